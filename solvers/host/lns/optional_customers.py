"""This module lets ruin and recreate skip optional customers, and take them back.

A step also offers the skipped customers near its ruin an insertion, and `recreate` skips any whose
cost would reach its prize. Prizes are summed apart from costs, since huge ones would drown them.
"""

import numpy as np

from ..compiler.decorators import compiled, inline
from ..edits import unassign
from ..model import Model
from ..rng import below, uniform
from ..solution import SKIPPED, Solution, customers_of
from .recreate import open_route

MAX_UNSKIPPED = 10
REMOVAL_RATE = 0.3  # how often a ruined route also loses a customer anywhere along it
# Customers may pay only together, and be skipped with profit only together.
INFLATION_RATE, OPENING_RATE, CLOSING_RATE = 0.2, 0.02, 0.02
# Others pay only as a way to another stop, whatever their own prizes.
FORCING_RATE, FORCED_SHARE = 0.02, 0.7


@inline
def _unskip(solution: Solution, candidates: np.ndarray, most: int) -> None:
    """Put up to `most` of the skipped `candidates` on the unassigned list."""
    totals = solution.totals[0]
    for customer in candidates:
        if most and solution.places[customer].route == SKIPPED:
            solution.unassigned[totals.num_unassigned] = customer
            totals.num_unassigned += 1
            most -= 1


@compiled
def unskip_all(solution: Solution) -> None:
    """Put every skipped customer on the unassigned list."""
    _unskip(
        solution, solution.customers[: solution.totals[0].num_customers], len(solution.customers)
    )


@compiled
def _remove_optional(model: Model, solution: Solution, weight: float) -> None:
    """Make room by way of one optional customer, or give up a route that does not pay."""
    rng = solution.rng
    index = solution.journal.touched[below(rng, solution.totals[0].num_touched)]
    route, customers = solution.routes[index], customers_of(solution, index)
    if route.size and weight * route.prize < route.penalised_cost and uniform(rng) < CLOSING_RATE:
        unassign(model, solution, index, 1, route.size + 1)
    elif route.size and uniform(rng) < REMOVAL_RATE:
        position = below(rng, route.size)
        if model.prizes[customers[position]] < np.inf:
            unassign(model, solution, index, position + 1, position + 2)


@compiled
def reconsider_optional(model: Model, solution: Solution, centre: int, weight: float) -> float:
    """Unassign some optional customers after a ruin, and draw a factor for the prizes.

    The factor is `weight` or more.
    """
    rng, near = solution.rng, model.neighbours[centre]
    if solution.totals[0].num_touched:
        _remove_optional(model, solution, weight)
    if uniform(rng) < OPENING_RATE:
        _unskip(solution, near, 1 + below(rng, len(near)))
        open_route(model, solution)
    else:
        _unskip(solution, near, 1 + below(rng, MAX_UNSKIPPED))
    solution.totals[0].forced_share = FORCED_SHARE * (uniform(rng) < FORCING_RATE)
    is_inflated = uniform(rng) < INFLATION_RATE
    factor = 1 + uniform(rng) * solution.totals[0].num_unassigned
    return weight * factor if is_inflated else weight


@compiled
def prize_gain(solution: Solution) -> float:
    """Return how much more prize the plan collects than at the last commit."""
    gain, journal = 0.0, solution.journal
    for entry in range(solution.totals[0].num_touched):
        gain += solution.routes[journal.touched[entry]].prize - journal.routes[entry].prize
    return gain
