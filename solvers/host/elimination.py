"""Fitting every customer into too few routes, with the rules kept hard.

This is the fleet minimisation of "Slack Induction by String Removals for Vehicle Routing
Problems". Customers that do not fit stay unplanned. The longer one has waited, the more it counts,
so hard customers push out easy ones.
"""

import numpy as np

from .chance import below, uniform
from .draft import UNPLANNED, Draft, survey
from .edits import commit, undo
from .jit import copy, entry, expanded, inline
from .loading import redraw_hopes
from .model import FLEET, Model
from .recreate import recreate
from .ruin import random_customer, ruin
from .settling import settle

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
def _is_sound(model: Model, draft: Draft) -> bool:
    """Taking stops out can break a rule too, such as by leaving only backhauls."""
    # Prohibitive prices drown the rest of the change, so it counts from here.
    draft.tally[0].change = 0.0
    return settle(model, draft, _CEILING) and not survey(model, draft)[1] & ~(1 << FLEET)


@expanded
def _step(model: Model, draft: Draft, absences: np.ndarray, backup: np.ndarray) -> None:
    tally = draft.tally[0]
    before = backup[: tally.num_unplanned]
    copy(draft.unplanned[: len(before)], before)
    is_focused = uniform(draft.rng) < FOCUS_RATE
    centre = before[below(draft.rng, len(before))] if is_focused else random_customer(draft)
    redraw_hopes(draft, draft.loader)
    ruin(model, draft, centre)
    recreate(model, draft, _CEILING, np.inf, 1.0)
    after = draft.unplanned[: tally.num_unplanned]
    is_better = len(after) < len(before) or _weight(after, absences) < _weight(before, absences)
    if is_better and _is_sound(model, draft):
        commit(draft)
    else:
        undo(draft)
        copy(before, draft.unplanned)
        tally.num_unplanned = len(before)
    for customer in draft.unplanned[: tally.num_unplanned]:
        draft.places[customer].route = UNPLANNED
        absences[customer] += 1


@entry
def absorb(model: Model, draft: Draft, absences: np.ndarray, backup: np.ndarray) -> None:
    """Search for one iteration, or until no customer is unplanned."""
    for _ in range(STEPS):
        if not draft.tally[0].num_unplanned:
            break
        _step(model, draft, absences, backup)
