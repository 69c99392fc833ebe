"""Optional customers as a rule of the search.

A step offers skipped customers near its ruin a place too, and `recreate` skips any whose price
would reach its prize. Prizes are summed apart from prices, since huge ones would drown them.
"""

import numpy as np

from ..compiler.decorators import compiled, inline
from ..edits import unplan
from ..model import Model
from ..rng import below, uniform
from ..solution import SKIPPED, Solution, customers_of
from .recreate import open_route

MAX_RECALLED = 10
EVICTION_RATE = 0.3  # how often a ruined route also loses a customer anywhere along it
# Customers may pay only together, and be skipped with profit only together.
KEEN_RATE, FOUNDING_RATE, CLOSING_RATE = 0.2, 0.02, 0.02


@inline
def _recall(solution: Solution, candidates: np.ndarray, most: int) -> None:
    tally = solution.tally[0]
    for customer in candidates:
        if most and solution.places[customer].route == SKIPPED:
            solution.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned, most = tally.num_unplanned + 1, most - 1


@compiled
def recall_all(solution: Solution) -> None:
    _recall(
        solution, solution.customers[: solution.tally[0].num_customers], len(solution.customers)
    )


@compiled
def _evict(model: Model, solution: Solution) -> None:
    """Make room by way of one optional customer, or give up a route that does not pay."""
    rng = solution.rng
    index = solution.journal.touched[below(rng, solution.tally[0].num_touched)]
    route, customers = solution.routes[index], customers_of(solution, index)
    if route.size and route.prize < route.price and uniform(rng) < CLOSING_RATE:
        unplan(model, solution, index, 1, route.size + 1)
    elif route.size and uniform(rng) < EVICTION_RATE:
        position = below(rng, route.size)
        if model.prizes[customers[position]] < np.inf:
            unplan(model, solution, index, position + 1, position + 2)


@compiled
def reconsider(model: Model, solution: Solution, centre: int) -> float:
    """After a ruin, put more customers in question. Gives the factor for prizes in `recreate`."""
    rng, near = solution.rng, model.neighbours[centre]
    if solution.tally[0].num_touched:
        _evict(model, solution)
    if uniform(rng) < FOUNDING_RATE:
        _recall(solution, near, 1 + below(rng, len(near)))
        open_route(model, solution)
    else:
        _recall(solution, near, 1 + below(rng, MAX_RECALLED))
    return 1 + (uniform(rng) < KEEN_RATE) * uniform(rng) * solution.tally[0].num_unplanned


@compiled
def prize_gain(solution: Solution) -> float:
    """Since the last commit."""
    gain, journal = 0.0, solution.journal
    for entry in range(solution.tally[0].num_touched):
        gain += solution.routes[journal.touched[entry]].prize - journal.routes[entry].prize
    return gain
