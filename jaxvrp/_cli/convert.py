"""The commands `jaxvrp convert`, `sample` and `schema` each write or print a file."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..instances.formats import Keywords, read_with_account, write_problem
from ..instances.formats.json import problem_schema
from ..instances.samples import SAMPLES, SampleName
from .columns import describe_columns
from .flags import ProblemFile, input_files
from .grids import facts
from .outputs import check_output
from .roads import RoadProgress
from .terminal import ExitStatus, say, show

Target = Annotated[Path, typer.Argument(metavar="OUT.json", help="The file to write.")]
Name = Annotated[
    SampleName,
    typer.Argument(
        metavar="[NAME]",
        help="towns (time windows), stops and vans (spreadsheets), pallets (floors), boxes, "
        "electric, satellites (trucks), parcels (batteries, windows and boxes) or shifts "
        "(batteries, breaks and reloaded pallets).",
    ),
]


def convert(file: ProblemFile, out: Target, overrides: Keywords) -> int:
    """Write a problem, with its flags and tables, as one JSON file."""
    with RoadProgress():
        problem, account = read_with_account(file, **overrides)
    check_output(out, [".json"], input_files(file, overrides))
    write_problem(out, problem)
    if account:
        show(facts(describe_columns(account)), aside=True)
    say(f"Wrote {out}")
    return ExitStatus.SUCCESS


def sample(name: Name = "towns") -> int:
    """Print a problem, as a file to try the other commands on."""
    show(SAMPLES[name].read_text(encoding="utf-8"))
    return ExitStatus.SUCCESS


def schema() -> int:
    """Print the JSON Schema of the problem format."""
    show(json.dumps(problem_schema.schema(), indent=1) + "\n")
    return ExitStatus.SUCCESS
