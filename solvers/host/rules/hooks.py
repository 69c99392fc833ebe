"""Putting the costly rules' questions, once a change looks good enough to keep."""

from ..compiler.decorators import compiled, inline, int64
from ..edits import rescore
from ..model import Model
from ..solution import Solution
from .first_echelon import resupply
from .loading import Loader, doubt_of, try_loads


@compiled
def _settle(model: Model, solution: Solution, loader: Loader | None, allowance: float) -> None:
    if loader is None:
        return
    tally = solution.tally[0]
    while tally.change <= allowance:
        worst, most = 0, 0.0
        for index in solution.journal.touched[: tally.num_touched]:
            if doubt_of(solution, loader, index) > most:
                worst, most = int64(index), doubt_of(solution, loader, index)
        if not most:
            return
        try_loads(model, solution, loader, worst)
        rescore(model, solution, worst)


@inline
def settle(model: Model, solution: Solution, allowance: float) -> bool:
    """Price the trucks, and replace hopes by answers in the touched routes, most doubtful first.

    Says whether the price has risen by no more than `allowance`. If it has, hopes may remain, and
    the change must be undone.
    """
    resupply(model, solution, solution.trunk)
    _settle(model, solution, solution.loader, allowance)
    return solution.tally[0].change <= allowance
