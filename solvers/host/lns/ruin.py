"""String removal, after Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems": cut a string of stops out of each of a few routes near one customer.
"""

from ..compiler.decorators import compiled, expanded, inline
from ..edits import splice, unplan
from ..model import Model
from ..rng import below, uniform
from ..solution import Solution, can_open, customers_of

LONGEST_STRING = 10
SPLIT_RATE = 0.5  # how often a string spares some stops in its middle
SPLIT_END_RATE = 0.1  # the chance, at each spared stop, that it is the last


@expanded
def _remove_string(model: Model, solution: Solution, customer: int, longest: float) -> None:
    rng, place = solution.rng, solution.places[customer]
    index, position = place.route, place.position
    size = solution.routes[index].size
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
            unplan(model, solution, index, first, first + count)


@compiled
def ruin(model: Model, solution: Solution, centre: int) -> None:
    tally = solution.tally[0]
    longest = min(LONGEST_STRING, tally.num_customers / max(tally.num_routes, 1))
    num_strings = 1 + int(
        uniform(solution.rng) * max(4 * model.mean_removed / (1 + longest) - 1, 1)
    )
    for customer in model.neighbours[centre]:
        index = solution.places[customer].route
        if index >= 0 and not solution.routes[index].is_touched:
            _remove_string(model, solution, customer, longest)
            if tally.num_touched >= num_strings:
                break


@compiled
def cross_tails(model: Model, solution: Solution) -> None:
    """Let two ruined routes trade what follows their cuts. Strings alone seldom move that much."""
    touched, count = solution.journal.touched, solution.tally[0].num_touched
    if count < 2:
        return
    pair, total = (touched[0], touched[1 + below(solution.rng, count - 1)]), 0
    for index in pair:
        if not (
            solution.routes[index].size or can_open(model, solution, solution.routes[index].vehicle)
        ):
            return  # it was emptied, and another route has taken its vehicle
        for customer in customers_of(solution, index)[solution.routes[index].kept_heads :]:
            solution.incoming[total] = customer
            total += 1
    middle = solution.routes[pair[0]].size - solution.routes[pair[0]].kept_heads
    for index in pair:
        route = solution.routes[index]
        tail = solution.incoming[middle:total] if index == pair[0] else solution.incoming[:middle]
        splice(model, solution, index, route.kept_heads + 1, route.size + 1, tail)


@compiled
def reverse_route(model: Model, solution: Solution, index: int) -> None:
    customers = customers_of(solution, index)
    for position, customer in enumerate(customers):
        solution.incoming[len(customers) - 1 - position] = customer
    splice(model, solution, index, 1, len(customers) + 1, solution.incoming[: len(customers)])


@inline
def random_customer(solution: Solution) -> int:
    return solution.customers[below(solution.rng, solution.tally[0].num_customers)]
