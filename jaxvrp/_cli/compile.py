"""The command `jaxvrp compile` compiles the search ahead, for an image or a service."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from .._options import Options
from ..instances.errors import InputError, printable
from ..instances.features import Features, features_of
from ..instances.formats import Keywords
from ..instances.formats.batches import read_batch
from ..instances.problem import Problem
from .terminal import ExitStatus, say, show

Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILES]", help="Problems like yours. Default: the common rules."),
]
Portable = Annotated[
    bool, typer.Option("--portable", help="Compile host code for any CPU of this architecture.")
]


def compile_ahead(
    overrides: Keywords, options: Options, files: Files = None, portable: Portable = False
) -> int:
    """Compile ahead, so that later searches under the same rules start at once."""
    from .._compile import common_problems, compile_problems, find_cache_folder

    if overrides and not files:
        raise InputError("a flag that describes a problem needs the problem's file")
    problems = _read(files, overrides) if files else common_problems(options)
    folder = find_cache_folder()
    say("Compiling the search.")
    with closing(compile_problems(problems, options, is_portable=portable)) as names:
        for name in names:
            show(f"Compiled for {printable(name)}\n")
    show(f"The host code is in {printable(str(folder))}\n")
    return ExitStatus.SUCCESS


def _read(files: list[Path], overrides: Keywords) -> dict[str, Problem]:
    """Read each file's problem by name, or from a set the first with each combination of rules."""
    problems = {}
    for file in files:
        seen: set[Features] = set()
        for index, problem in enumerate(own := read_batch(file, **overrides)):
            if (features := features_of(problem)) not in seen:
                seen.add(features)
                problems[f"{file}, problem {index}" if len(own) > 1 else str(file)] = problem
    return problems
