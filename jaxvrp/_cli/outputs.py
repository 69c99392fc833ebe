"""This module defines the output flags, and refuses a bad path before a search is spent on it."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from .._plot import PLOT_SUFFIXES
from ..instances.errors import InputError
from ..instances.formats import PLAN_SUFFIXES, check_plan_format
from ..instances.formats.output import check_writable
from ..instances.problem import Problem

Out = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH",
        help="Save the plan: .json, .csv, .xlsx, .geojson, .sol or .vroom.json. Repeatable.",
    ),
]
Plot = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="An .html report, or a .png or .svg picture. Repeatable."),
]
TilesUrl = Annotated[
    str | None,
    typer.Option(metavar="URL", help="Streets for the report: tiles, with {z}, {x} and {y}."),
]
Attribution = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The tiles' credit. Default: OpenStreetMap's.")
]


def check_output(path: Path | None, suffixes: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`, which must exist."""
    if path:
        check_writable(path, suffixes)
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path}: this is an input, and would be overwritten")


def check_plan_outputs(problem: Problem, out: Out, plot: Plot, inputs: Collection[Path]) -> None:
    """Refuse any path for a plan or a plot that `check_output` does, or that cannot hold it."""
    for path in out or ():
        check_output(path, PLAN_SUFFIXES, inputs)
        check_plan_format(path, problem)
    for path in plot or ():
        check_output(path, PLOT_SUFFIXES, inputs)
