"""This package draws pictures and HTML reports of plans.

Only a picture loads Matplotlib, and nothing loads a window system.
"""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from ..instances.checker.plan import Verdict
from ..instances.formats.output import check_writable
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.schedule import replayed

PLOT_SUFFIXES = (".html", ".png", ".svg")


def plot(
    path: str | PathLike[str], problem: Problem, plan: Plan | Verdict, *, title: str = "Routes"
) -> None:
    """Write a plan as a self-contained HTML report, or as a picture.

    Parameters
    ----------
    path
        The file, which is replaced atomically if it exists. `.html` gives one page with a map and
        a sheet for each route, which needs no other file and no network. `.png` and `.svg` give a
        picture of the routes, the best cost over time, and any loads and battery levels.
    problem
        The problem that the plan is for. If it has no coordinates, the map is fitted to its
        distances.
    plan
        The plan to draw, or the `Verdict` of `check` on one. A verdict is drawn even if the plan
        breaks rules, and the report then says which.
    title
        The heading of the page or picture.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written or a `Plan` is not feasible
        for the problem.
    """
    check_writable(path := Path(path), PLOT_SUFFIXES)
    checked = plan if isinstance(plan, Verdict) else replayed(problem, plan)
    load_writer(path)(path, problem, checked, title)


def load_writer(path: Path) -> Callable[[Path, Problem, Plan | Verdict, str], None]:
    """Import and return the function that writes the format that the path's suffix names.

    The function takes a replayed plan, or the verdict on a plan that may break rules.
    The import takes up to a second, so the command does it before the search, not after Ctrl-C.
    """
    if path.suffix.lower() == ".html":
        from .report import write_report

        return write_report
    from .picture import write_picture

    return write_picture
