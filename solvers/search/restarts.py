"""This module runs an iterative search, and restarts it whenever it stagnates."""

from typing import Protocol

from ..core.run import Run


class Restartable(Protocol):
    """A restartable search goes on in iterations, and can forget what it has learnt."""

    stale: int  # iterations without a better plan

    def iterate(self) -> None:
        """Search for one iteration."""

    def restart(self) -> None:
        """Forget all that has been learnt."""


def run_with_restarts(run: Run, search: Restartable, restart_after: int) -> None:
    """Spend the budget on a search, restarting it after `restart_after` stale iterations."""
    run.budget.begin()
    for _ in run.budget.phase(1, is_last=True):
        search.iterate()
        if run.has_converged:
            break
        if search.stale >= restart_after:
            search.restart()
