"""String removal, after Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems": cut a string of stops out of each of a few routes near one customer.
"""

from .chance import below, uniform
from .draft import Draft, can_open, customers_of
from .edits import splice, unplan
from .jit import compiled, expanded, inline
from .model import Model

LONGEST_STRING = 10
SPLIT_RATE = 0.5  # how often a string spares some stops in its middle
SPLIT_END_RATE = 0.1  # the chance, at each spared stop, that it is the last


@expanded
def _remove_string(model: Model, draft: Draft, customer: int, longest: float) -> None:
    rng, place = draft.rng, draft.places[customer]
    index, position = place.route, place.position
    size = draft.routes[index].size
    length, spared = 1 + int(uniform(rng) * min(size, longest)), 0
    if 1 < length < size and uniform(rng) < SPLIT_RATE:
        spared = 1
        while length + spared < size and uniform(rng) > SPLIT_END_RATE:
            spared += 1
    span = length + spared
    lowest, highest = max(1, position + 1 - span), min(position, size + 1 - span)
    start = lowest + below(rng, highest + 1 - lowest)
    front = 1 + below(rng, length - 1) if spared else length
    # The far part goes first, so that the near part keeps its positions.
    for first, count in ((start + front + spared, length - front), (start, front)):
        if count:
            unplan(model, draft, index, first, first + count)


@compiled
def ruin(model: Model, draft: Draft, centre: int) -> None:
    tally = draft.tally[0]
    longest = min(LONGEST_STRING, tally.num_customers / max(tally.num_routes, 1))
    num_strings = 1 + int(uniform(draft.rng) * max(4 * model.mean_removed / (1 + longest) - 1, 1))
    for customer in model.neighbours[centre]:
        index = draft.places[customer].route
        if index >= 0 and not draft.routes[index].is_touched:
            _remove_string(model, draft, customer, longest)
            if tally.num_touched >= num_strings:
                break


@compiled
def cross_tails(model: Model, draft: Draft) -> None:
    """Let two ruined routes trade what follows their cuts. Strings alone seldom move that much."""
    touched, count = draft.journal.touched, draft.tally[0].num_touched
    if count < 2:
        return
    pair, total = (touched[0], touched[1 + below(draft.rng, count - 1)]), 0
    for index in pair:
        if not (draft.routes[index].size or can_open(model, draft, draft.routes[index].vehicle)):
            return  # it was emptied, and another route has taken its vehicle
        for customer in customers_of(draft, index)[draft.routes[index].kept_heads :]:
            draft.incoming[total] = customer
            total += 1
    middle = draft.routes[pair[0]].size - draft.routes[pair[0]].kept_heads
    for index in pair:
        route = draft.routes[index]
        tail = draft.incoming[middle:total] if index == pair[0] else draft.incoming[:middle]
        splice(model, draft, index, route.kept_heads + 1, route.size + 1, tail)


@compiled
def reverse_route(model: Model, draft: Draft, index: int) -> None:
    customers = customers_of(draft, index)
    for position, customer in enumerate(customers):
        draft.incoming[len(customers) - 1 - position] = customer
    splice(model, draft, index, 1, len(customers) + 1, draft.incoming[: len(customers)])


@inline
def random_customer(draft: Draft) -> int:
    return draft.customers[below(draft.rng, draft.tally[0].num_customers)]
