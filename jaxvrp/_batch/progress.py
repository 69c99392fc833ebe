"""This module shows how many problems of a batch are finished, on standard error."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..solvers.core.budget import Budget

Watch = Callable[[int, Budget], None]  # takes the number of finished problems

_LINES = 10  # for a whole batch, if standard error is no terminal


@contextmanager
def show_progress(total: int) -> Iterator[Watch]:
    """Give a function that updates a bar, or that prints a few lines for a file or a pipe."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _Lines(total).update
        return
    columns = bars.SpinnerColumn("line"), bars.BarColumn(), bars.TextColumn("{task.description}")
    settings = {"auto_refresh": False, "transient": True, "redirect_stdout": False}
    with bars.Progress(*columns, console=console, **settings) as bar:  # type: ignore[arg-type]
        task = bar.add_task("starting", total=total)

        def update(done: int, budget: Budget) -> None:
            state = _describe(done, total, budget)
            bar.update(task, completed=done, description=state, refresh=True)

        yield update


class _Lines:
    """These lines report each tenth of a batch, and the first pause for compiling."""

    def __init__(self, total: int) -> None:
        self._total, self._shown, self._has_told_of_compiling = total, 0, False

    def update(self, done: int, budget: Budget) -> None:
        is_news = budget.paused_at is not None and not self._has_told_of_compiling
        self._has_told_of_compiling |= is_news
        if (tenths := _LINES * done // self._total) > self._shown or is_news:
            self._shown = tenths
            with suppress(OSError, AttributeError):  # standard error may be closed
                sys.stderr.write(f"{_describe(done, self._total, budget)}\n")


def _describe(done: int, total: int, budget: Budget) -> str:
    state = f"{done} of {total} problems"
    if budget.paused_at is not None:
        return f"{state}, compiling off the clock"
    if done == total or math.isinf(budget.seconds):
        return state
    return f"{state}, {math.ceil(max(budget.seconds - budget.elapsed, 0))} s left"
