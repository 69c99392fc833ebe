"""The command `jaxvrp batch` solves a set of problems, or many files, in one time limit."""

import statistics
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from .._batch import search_batch
from .._batch.progress import show_progress
from .._options import Options
from ..instances.errors import figure, printable
from ..instances.formats import Keywords
from ..instances.formats.batches import (
    PLANS_SUFFIXES,
    check_plans_format,
    read_batch,
    read_plans,
    write_plans,
)
from ..instances.plan import Plan
from ..solvers.core.budget import Budget
from .flags import SEARCH, input_files
from .interrupts import Interrupts
from .outputs import check_output
from .terminal import ExitStatus, show

MAX_LISTED = 10  # problems without a plan, in the summary

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILES", help="Sets of problems in .npz files, or single problems."),
]
Initial = Annotated[
    Path | None,
    typer.Option(
        metavar="PLANS", help="Start from a plan for each problem.", rich_help_panel=SEARCH.title
    ),
]
Out = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="Save the plans: .npz or .jsonl. Repeatable."),
]


def batch(
    context: typer.Context,
    files: Files,
    overrides: Keywords,
    options: Options,
    initial: Initial = None,
    out: Out = None,
) -> int:
    """Solve many problems, with --time for all together. Ctrl-C keeps what there is."""
    sets = [(file, read_batch(file, **overrides)) for file in files]
    problems = [problem for _, own in sets for problem in own]
    names = [
        f"{file}, problem {index}" if len(own) > 1 else str(file)
        for file, own in sets
        for index in range(len(own))
    ]
    starts = read_plans(initial, problems) if initial else None
    for path in out or ():
        check_output(path, PLANS_SUFFIXES, [*files, *input_files(files[0], overrides)])
        check_plans_format(path, problems)
    with Interrupts() as interrupts:
        with show_progress(len(problems)) as update:

            def watch(done: int, budget: Budget) -> None:
                update(done, budget)
                interrupts.poll()

            plans = search_batch(problems, options, context.obj, starts, watch)
        try:
            for path in out or ():
                write_plans(path, problems, plans)
        finally:
            show(_summarise(names, plans))
    is_complete = all(plan.cost is not None for plan in plans)
    return ExitStatus.SUCCESS if is_complete else ExitStatus.NO_PLAN


def _summarise(names: list[str], plans: list[Plan]) -> str:
    """Return the count of each status, the mean cost, and the first problems without a plan."""
    counts = Counter(plan.status for plan in plans)
    statuses = ", ".join(f"{count} {status}" for status, count in counts.most_common())
    lines = [f"Problems   {len(plans)}: {statuses}"]
    if costs := [plan.cost for plan in plans if plan.cost is not None]:
        lines.append(f"Mean cost  {figure(round(statistics.fmean(costs), 6))}")
    missing = [(name, plan) for name, plan in zip(names, plans, strict=True) if plan.cost is None]
    lines += [f"{name}: {plan.status}: {plan.reason}" for name, plan in missing[:MAX_LISTED]]
    if len(missing) > MAX_LISTED:
        lines.append(f"and {len(missing) - MAX_LISTED} more without a plan")
    return "".join(f"{printable(line)}\n" for line in lines)
