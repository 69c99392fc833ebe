"""SISR's ruin removes a string of stops from each of a few routes near one customer.

It follows Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle Routing
Problems".
"""

from ..compiler.decorators import compiled, expanded, inline
from ..edits import splice, unassign
from ..model import Model
from ..rng import below, uniform
from ..solution import Solution, can_open, customers_of

SPLIT_RATE = 0.5  # how often a string spares some stops in its middle
SPLIT_END_RATE = 0.1  # the probability, at each spared stop, that it is the last


@expanded
def _remove_string(model: Model, solution: Solution, customer: int, longest: float) -> None:
    """Unassign a string of up to `longest` stops round a customer, perhaps sparing its middle."""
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
            unassign(model, solution, index, first, first + count)


@compiled
def ruin(model: Model, solution: Solution, centre: int) -> None:
    """Remove a string from each of a few routes, those nearest to the customer `centre` first."""
    totals = solution.totals[0]
    longest = min(solution.sisr.max_string_length, totals.num_customers / max(totals.num_routes, 1))
    max_strings = max(4 * solution.sisr.mean_removed / (1 + longest) - 1, 1)
    num_strings = 1 + int(uniform(solution.rng) * max_strings)
    for customer in model.neighbours[centre]:
        index = solution.places[customer].route
        if index >= 0 and not solution.routes[index].is_touched:
            _remove_string(model, solution, customer, longest)
            if totals.num_touched >= num_strings:
                break


@compiled
def exchange_tails(model: Model, solution: Solution) -> None:
    """Let two ruined routes trade what follows their cuts, as 2-opt* does."""
    touched, count = solution.journal.touched, solution.totals[0].num_touched
    if count < 2:
        return
    pair, total = (touched[0], touched[1 + below(solution.rng, count - 1)]), 0
    for index in pair:
        route = solution.routes[index]
        if not (route.size or can_open(model, solution, route.vehicle)):
            return  # it was emptied, and another route has taken its vehicle
        for customer in customers_of(solution, index)[route.kept_heads :]:
            solution.incoming[total] = customer
            total += 1
    middle = solution.routes[pair[0]].size - solution.routes[pair[0]].kept_heads
    for index in pair:
        route = solution.routes[index]
        tail = solution.incoming[middle:total] if index == pair[0] else solution.incoming[:middle]
        splice(model, solution, index, route.kept_heads + 1, route.size + 1, tail)


@compiled
def reverse_route(model: Model, solution: Solution, index: int) -> None:
    """Reverse the order of a route's customers."""
    customers = customers_of(solution, index)
    for position, customer in enumerate(customers):
        solution.incoming[len(customers) - 1 - position] = customer
    splice(model, solution, index, 1, len(customers) + 1, solution.incoming[: len(customers)])


@inline
def random_customer(solution: Solution) -> int:
    """Draw one of the solution's customers."""
    return solution.customers[below(solution.rng, solution.totals[0].num_customers)]
