"""This module completes a partial plan by greedy insertion."""

import numpy as np

from ..compiler.decorators import entry
from ..edits import commit, confirm
from ..model import Model
from ..solution import Solution
from .optional_customers import unskip_all
from .recreate import recreate


@entry
def complete(model: Model, solution: Solution) -> None:
    """Insert every unassigned customer, whatever that violates, and the skipped ones that pay.

    Parameters
    ----------
    solution
        A loaded plan, which is changed in place and committed.
    """
    # The required customers go first, or the others could fill the trucks.
    while model.has_trucks and solution.totals[0].num_unassigned:
        recreate(model, solution, np.inf, np.inf, 1.0)
    unskip_all(solution)
    while solution.totals[0].num_unassigned:
        recreate(model, solution, np.inf, np.inf, 1.0)
    confirm(model, solution, np.inf)
    commit(solution)
