"""Pictures and reports of plans. Only a picture loads Matplotlib, and never a window system."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from ..instances.formats.output import check_writable
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.schedule import replayed

PLOT_SUFFIXES = (".html", ".png", ".svg")


def plot(path: str | PathLike[str], problem: Problem, plan: Plan, *, title: str = "Routes") -> None:
    """Write a report of a plan as one `.html` page, or a picture as `.png` or `.svg`."""
    check_writable(path := Path(path), PLOT_SUFFIXES)
    painter(path)(path, problem, replayed(problem, plan), title)


def painter(path: Path) -> Callable[[Path, Problem, Plan, str], None]:
    """It takes up to a second to load, which would be too long to wait for after Ctrl-C."""
    if path.suffix.lower() == ".html":
        from .report import write_report

        return write_report
    from .picture import write_picture

    return write_picture
