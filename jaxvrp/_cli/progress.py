"""This module runs a search that the user can watch and stop."""

import math
import sys
from typing import Any

from rich import progress as bars
from rich.table import Column

from .._options import Options
from .._solve import search
from ..instances.errors import printable, rounded
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..solvers.runtime.supervisor import Progress
from .interrupts import Interrupts
from .terminal import console, is_terminal, say

COMPILING = "Compiling the search. This is done once, kept for later runs, and is off the clock."


class ProgressBar:
    """A progress bar follows searches on standard error, if that is a terminal."""

    def __init__(self) -> None:
        self._has_told_of_compiling = False

    def search(
        self,
        title: str,
        problem: Problem,
        options: Options,
        *,
        started: float,
        interrupts: Interrupts,
        **outside: Any,
    ) -> Plan:
        """Run a search under a bar named `title`, and return its plan.

        `outside` holds any `initial`, `wishes`, `checkpoint` and `cluster`.
        """

        def watch(progress: Progress) -> None:
            if progress.is_compiling and not self._has_told_of_compiling:
                self._has_told_of_compiling = True
                say(COMPILING)
            bar.update(task, completed=progress.done, state=_describe(progress), refresh=True)
            interrupts.poll()

        bar = new_bar()
        task = bar.add_task(printable(title), total=1, state="starting")
        with bar:
            return search(problem, options, started=started, watch=watch, **outside)


def new_bar() -> bars.Progress:
    """Return a bar for standard error, whose tasks have a text called `state`."""
    return bars.Progress(
        bars.SpinnerColumn("line"),
        bars.TextColumn(
            "{task.description}", markup=False, table_column=Column(max_width=32, no_wrap=True)
        ),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[state]}", markup=False),
        console=console(stderr=True),
        disable=not is_terminal(sys.stderr),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )


def _describe(progress: Progress) -> str:
    """Return the text beside the bar: the best cost, any bound, and what is left."""
    if progress.is_compiling:
        return "compiling"
    best = f"best {rounded(progress.cost)}" if math.isfinite(progress.cost) else "no plan yet"
    if math.isfinite(progress.bound):
        best += f", bound {rounded(progress.bound)}"
        if 0 < progress.bound <= progress.cost < math.inf:
            best += f", gap {progress.cost / progress.bound - 1:.2%}"
    best += f", nodes {progress.nodes}" if progress.nodes else ""
    if math.isfinite(progress.seconds_left):
        return f"{best}, {math.ceil(progress.seconds_left)} s left"
    return f"{best}, {progress.done:.0%} done"
