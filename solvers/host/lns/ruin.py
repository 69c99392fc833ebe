"""SISR's ruin removes a string of stops from each of a few routes near one customer.

It follows Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle Routing
Problems".
"""

from ..compiler.decorators import compiled, expanded, inline
from ..edits import splice, unassign
from ..model import Model
from ..rng import below, uniform
from ..solution import UNASSIGNED, Solution, customers_of

SPLIT_RATE = 0.5  # how often a string spares some stops in its middle
SPLIT_END_RATE = 0.1  # the probability, at each spared stop, that it is the last
# How often a route that passes the centre again, so many stops further on, may lose another string.
REPEAT_RATE, APART = 0.5, 10
NUM_NEAR = 25  # neighbours of a focus, among which centres are drawn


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


@inline
def _is_apart(solution: Solution, customer: int) -> bool:
    """Return whether a customer lies on another part of its route than the strings removed."""
    place = solution.places[customer]
    route = solution.routes[place.route]
    return not route.kept_heads - APART < place.position < route.size - route.kept_tails + APART


@compiled
def ruin(model: Model, solution: Solution, centre: int) -> None:
    """Remove a string from each of a few routes, those nearest to the customer `centre` first."""
    totals = solution.totals[0]
    longest = min(solution.sisr.max_string_length, totals.num_customers / max(totals.num_routes, 1))
    max_strings = max(4 * solution.sisr.mean_removed / (1 + longest) - 1, 1)
    num_strings = 1 + int(uniform(solution.rng) * max_strings)
    may_repeat = model.has_cheap_rules and uniform(solution.rng) < REPEAT_RATE
    for customer in model.neighbours[centre]:
        index = solution.places[customer].route
        if index < 0:
            continue
        if not solution.routes[index].is_touched or (may_repeat and _is_apart(solution, customer)):
            _remove_string(model, solution, customer, longest)
            num_strings -= 1
            if not num_strings:
                break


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


@inline
def customer_near(model: Model, solution: Solution, focus: int) -> int:
    """Draw one of the solution's customers, which is near `focus` if it has many there."""
    near = model.neighbours[focus]
    customer = near[below(solution.rng, min(NUM_NEAR, len(near)))]
    return random_customer(solution) if solution.places[customer].route == UNASSIGNED else customer
