"""Fleet minimisation fits every customer into a fixed number of routes, with the rules kept hard.

It follows "Slack Induction by String Removals for Vehicle Routing Problems". Customers that do not
fit stay unassigned. The more often one has been absent, the more it counts, so hard customers push
out easy ones.
"""

import numpy as np

from ....instances.penalties import FLEET
from ..compiler.decorators import copy, entry, expanded, inline
from ..edits import commit, confirm, undo
from ..model import Model
from ..rng import below, uniform
from ..rules import hooks
from ..solution import UNASSIGNED, Solution, score_plan
from .recreate import recreate
from .ruin import random_customer, ruin

PROHIBITIVE = 1e100  # the penalty that makes a rule hard
_CEILING = 1e50
STEPS = 500  # in an iteration
FOCUS_RATE = 0.5  # how often the ruin is centred on an unassigned customer


@inline
def _weight(customers: np.ndarray, absences: np.ndarray) -> int:
    """Sum the absence counters of some customers."""
    total = 0
    for customer in customers:
        total += absences[customer]
    return total


@inline
def _is_feasible(model: Model, solution: Solution) -> bool:
    """Check the routes, since removals can violate a rule too, as by leaving only backhauls."""
    # Prohibitive penalties drown the rest of the change, so it counts from here.
    solution.totals[0].change = 0.0
    return confirm(model, solution, _CEILING) and not score_plan(model, solution)[1] & ~(1 << FLEET)


@expanded
def _step(model: Model, solution: Solution, absences: np.ndarray, backup: np.ndarray) -> None:
    """Ruin and recreate, and accept if fewer or less often absent customers are left out."""
    totals = solution.totals[0]
    before = backup[: totals.num_unassigned]
    copy(solution.unassigned[: len(before)], before)
    is_focused = uniform(solution.rng) < FOCUS_RATE
    centre = before[below(solution.rng, len(before))] if is_focused else random_customer(solution)
    hooks.on_step(solution)
    ruin(model, solution, centre)
    recreate(model, solution, _CEILING, np.inf, 1.0)
    after = solution.unassigned[: totals.num_unassigned]
    is_better = len(after) < len(before) or _weight(after, absences) < _weight(before, absences)
    if is_better and _is_feasible(model, solution):
        commit(solution)
    else:
        undo(solution)
        copy(before, solution.unassigned)
        totals.num_unassigned = len(before)
    for customer in solution.unassigned[: totals.num_unassigned]:
        solution.places[customer].route = UNASSIGNED
        absences[customer] += 1


@entry
def fit_unassigned(
    model: Model, solution: Solution, absences: np.ndarray, backup: np.ndarray
) -> None:
    """Search for one iteration of `STEPS` steps, or until no customer is unassigned.

    Parameters
    ----------
    solution
        Feasible routes under `PROHIBITIVE` penalties. It is changed in place.
    absences
        The absence counters, int64 of shape (locations,), which grow from call to call.
    backup
        Scratch, uint32 of shape (locations,).
    """
    for _ in range(STEPS):
        if not solution.totals[0].num_unassigned:
            break
        _step(model, solution, absences, backup)
