"""This package draws pictures and HTML reports of plans.

Only a picture loads Matplotlib, and nothing loads a window system.
"""

from collections.abc import Callable, Collection
from functools import partial
from os import PathLike
from pathlib import Path

from ..instances.checker.plan import Verdict, check
from ..instances.errors import InputError
from ..instances.formats.output import check_writable
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.schedule import replayed
from .tiles import Tiles, as_tiles

PLOT_SUFFIXES = (".html", ".png", ".svg")


def plot(
    path: str | PathLike[str],
    problem: Problem,
    plan: Plan | Verdict,
    *,
    title: str = "Routes",
    tiles: str | None = None,
    attribution: str | None = None,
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
    tiles
        For a report, the address of a street map's tiles, with `{z}`, `{x}` and `{y}`. The reader's
        browser loads them. Default: there are no streets, and the report contacts nothing.
    attribution
        The credit that the tiles' provider asks for. Default: that of OpenStreetMap.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written, a `Plan` is not feasible for the
        problem, or the tiles cannot be used.
    """
    check_writable(path := Path(path), PLOT_SUFFIXES)
    streets = tiles_for([path], problem, tiles, attribution)
    if isinstance(plan, Plan) and plan.status == "broken":  # as read from an edited plan's file
        plan = check(problem, plan)
    checked = plan if isinstance(plan, Verdict) else replayed(problem, plan)
    load_writer(path, streets)(path, problem, checked, title)


def tiles_for(
    paths: Collection[Path], problem: Problem, url: str | None, attribution: str | None
) -> Tiles | None:
    """Return the checked tiles for the reports among some paths, or None without a `url`."""
    if url is not None and not any(map(_is_report, paths)):
        raise InputError("tiles are for an .html report, and none is being written")
    return as_tiles(problem, url, attribution)


def load_writer(
    path: Path, tiles: Tiles | None = None
) -> Callable[[Path, Problem, Plan | Verdict, str], None]:
    """Import and return the function that writes the format that the path's suffix names.

    The function takes a replayed plan, or the verdict on a plan that may break rules.
    The import takes up to a second, so the command does it before the search, not after Ctrl-C.
    """
    if _is_report(path):
        from .report import write_report

        return partial(write_report, tiles=tiles)
    from .picture import write_picture

    return write_picture


def _is_report(path: Path) -> bool:
    return path.suffix.lower() == ".html"
