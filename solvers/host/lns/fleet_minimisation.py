"""Fitting every customer into too few routes, with the rules kept hard.

This is the fleet minimisation of "Slack Induction by String Removals for Vehicle Routing
Problems". Customers that do not fit stay unplanned. The longer one has waited, the more it counts,
so hard customers push out easy ones.
"""

import numpy as np

from ....instances.penalties import FLEET
from ..compiler.decorators import copy, entry, expanded, inline
from ..edits import commit, undo
from ..model import Model
from ..rng import below, uniform
from ..rules.hooks import settle
from ..rules.loading import redraw_hopes
from ..solution import UNPLANNED, Solution, survey
from .recreate import recreate
from .ruin import random_customer, ruin

PROHIBITIVE = 1e100  # the penalty that makes a rule hard
_CEILING = 1e50
STEPS = 500  # in an iteration
FOCUS_RATE = 0.5  # how often the ruin is centred on an unplanned customer


@inline
def _weight(customers: np.ndarray, absences: np.ndarray) -> int:
    total = 0
    for customer in customers:
        total += absences[customer]
    return total


@inline
def _is_sound(model: Model, solution: Solution) -> bool:
    """Taking stops out can break a rule too, such as by leaving only backhauls."""
    # Prohibitive prices drown the rest of the change, so it counts from here.
    solution.tally[0].change = 0.0
    return settle(model, solution, _CEILING) and not survey(model, solution)[1] & ~(1 << FLEET)


@expanded
def _step(model: Model, solution: Solution, absences: np.ndarray, backup: np.ndarray) -> None:
    tally = solution.tally[0]
    before = backup[: tally.num_unplanned]
    copy(solution.unplanned[: len(before)], before)
    is_focused = uniform(solution.rng) < FOCUS_RATE
    centre = before[below(solution.rng, len(before))] if is_focused else random_customer(solution)
    redraw_hopes(solution, solution.loader)
    ruin(model, solution, centre)
    recreate(model, solution, _CEILING, np.inf, 1.0)
    after = solution.unplanned[: tally.num_unplanned]
    is_better = len(after) < len(before) or _weight(after, absences) < _weight(before, absences)
    if is_better and _is_sound(model, solution):
        commit(solution)
    else:
        undo(solution)
        copy(before, solution.unplanned)
        tally.num_unplanned = len(before)
    for customer in solution.unplanned[: tally.num_unplanned]:
        solution.places[customer].route = UNPLANNED
        absences[customer] += 1


@entry
def absorb(model: Model, solution: Solution, absences: np.ndarray, backup: np.ndarray) -> None:
    """Search for one iteration, or until no customer is unplanned."""
    for _ in range(STEPS):
        if not solution.tally[0].num_unplanned:
            break
        _step(model, solution, absences, backup)
