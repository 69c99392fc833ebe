"""The CROSS exchange swaps a string of one route with a string of another.

It is from Taillard et al., "A Tabu Search Heuristic for the Vehicle Routing Problem with Soft Time
Windows". Full routes can only swap strings of about equal load, so the strings grow by turns, the
lighter one first, and only those pairs are priced.
"""

import numpy as np

from ...compiler.decorators import compiled, inline
from ...model import Model
from ...rng import below, uniform
from ...solution import Solution
from .cuts import Cuts, added_cost

MAX_STOPS = 60  # in both strings together


@inline
def _delivery_passed(model: Model, solution: Solution, index: int, leg: int, step: int) -> float:
    """Return the delivery of the stop that a cut passes when it moves by `step`, 1 or -1."""
    return model.sites[solution.stops[np.uint32(index), np.uint32(leg + (step > 0))]].delivery


@compiled
def find_other_ends(model: Model, solution: Solution, cuts: Cuts, limit: float) -> Cuts:
    """Return the cheapest ends for two strings that start at `cuts`, in a random direction.

    The deliveries must fit, and the ends' new arcs cost below `limit`. Otherwise, return `cuts`.
    """
    index, leg, other_index, other_leg, is_reversing = cuts
    one, other = solution.routes[index], solution.routes[other_index]
    step = 2 * below(solution.rng, 2) - 1
    other_step = -step if is_reversing else step
    best, surplus = cuts, 0.0  # of the first string's load over the second's
    for count in range(MAX_STOPS):
        is_tie = surplus == 0 and other_leg != cuts.other_leg
        if not count or surplus < 0 or (is_tie and uniform(solution.rng) < 0.5):
            if not 0 <= leg + step <= one.size:
                break
            surplus += _delivery_passed(model, solution, index, leg, step)
            leg += step
        else:
            if not 0 <= other_leg + other_step <= other.size:
                break
            surplus -= _delivery_passed(model, solution, other_index, other_leg, other_step)
            other_leg += other_step
        ends = Cuts(index, leg, other_index, other_leg, is_reversing)
        cost, fits = added_cost(model, solution, ends), -one.room <= surplus <= other.room
        if (cost < limit) & fits & (other_leg != cuts.other_leg):
            best, limit = ends, cost
    return best
