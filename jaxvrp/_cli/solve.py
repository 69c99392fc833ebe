"""The command `jaxvrp solve` searches for a plan, and `demo` runs it on a sample."""

import re
from pathlib import Path
from typing import Annotated

import typer

from .._options import Options
from .._plot import load_writer, tiles_for
from .._replan.marks import Wishes
from ..instances.errors import InputError
from ..instances.formats import (
    Keywords,
    read_plan,
    read_with_account,
    write_plan,
)
from ..instances.formats.json import plan_json
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.samples import SAMPLES, DemoName
from ..solvers.core import whole_loops
from .flags import SEARCH, Cluster, ProblemFile, input_files
from .interrupts import Interrupts
from .outputs import Attribution, Out, Plot, TilesUrl, check_plan_outputs
from .progress import ProgressBar
from .roads import RoadProgress, along_roads, shows_roads
from .summary import summarise
from .terminal import ExitStatus, say, show

Initial = Annotated[
    Path | None,
    typer.Option(metavar="PLAN", help="Start from a plan.", rich_help_panel=SEARCH.title),
]
Now = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Re-plan the day of --initial from this time, such as 10:30.",
        rich_help_panel=SEARCH.title,
    ),
]
MoveCost = Annotated[
    float | None,
    typer.Option(
        metavar="COST",
        help="For each order that gets another vehicle than in --initial.",
        rich_help_panel=SEARCH.title,
    ),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH",
        help="Save the search here, and go on from it.",
        rich_help_panel=SEARCH.title,
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print the plan as JSON, and the summary on standard error.")
]
DemoPlot = Annotated[
    Path, typer.Option(metavar="PATH", help="An .html report, or a .png or .svg picture.")
]
Demo = Annotated[
    DemoName,
    typer.Argument(
        metavar="[NAME]", help="towns, pallets, boxes, electric, satellites, parcels or shifts."
    ),
]


def demo(
    context: typer.Context,
    options: Options,
    name: Demo = "towns",
    plot: DemoPlot = Path("jaxvrp-demo.png"),
) -> int:
    """Solve a sample, by default with capacities and time windows, and draw it."""
    return solve(context, SAMPLES[name], {}, options, plot=[plot])


def solve(
    context: typer.Context,
    file: ProblemFile,
    overrides: Keywords,
    options: Options,
    initial: Initial = None,
    now: Now = None,
    move_cost: MoveCost = None,
    checkpoint: Checkpoint = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
    tiles: TilesUrl = None,
    attribution: Attribution = None,
) -> int:
    """Search for the cheapest plan. Ctrl-C stops early and keeps the best so far."""
    if options.method == "population":
        whole_loops.enable()
    with RoadProgress() as fetching:
        problem, account = read_with_account(file, **overrides)
    start = read_plan(initial, problem, encoding=overrides.get("encoding")) if initial else None
    check_plan_outputs(problem, out, plot, input_files(file, overrides))
    if now and problem.time_unit in ("minutes", "seconds") and re.fullmatch(r"\d\d?(\.\d+)?", now):
        raise InputError(
            f"--now {now} may be an hour or a number of {problem.time_unit}; write it as 10:30"
        )
    if checkpoint and checkpoint.resolve() in [
        path.resolve() for path in (*(out or ()), *(plot or ()))
    ]:
        raise InputError(f"{checkpoint}: the checkpoint needs a file of its own")
    streets = tiles_for(plot or (), problem, tiles, attribution)
    writers = {path: load_writer(path, streets) for path in plot or ()}
    with Interrupts() as interrupts:
        plan = ProgressBar().search(
            file.name,
            problem,
            options,
            started=context.obj + fetching.seconds,
            interrupts=interrupts,
            initial=start,
            wishes=Wishes(now=now, move_cost=move_cost or 0.0),
            checkpoint=checkpoint,
            cluster=cluster,
        )
        if as_json or shows_roads(out, plot):
            plan = along_roads(problem, plan, overrides)
        try:
            for path in out or ():
                _save(path, problem, plan)
        finally:  # if the disk is full, this is the only copy
            if as_json:
                show(plan_json.dumps(plan))
            show(summarise(problem, plan, account), aside=as_json)
        for path, draw in writers.items():
            draw(path, problem, plan, file.name)
            say(f"Drew {path}")
    return ExitStatus.NO_PLAN if plan.cost is None else ExitStatus.SUCCESS


def _save(path: Path, problem: Problem, plan: Plan) -> None:
    """Write a plan, or say why not if there is none and the format cannot state that."""
    if plan.cost is None and path.suffix.lower() != ".json":
        say(f"{path} is not written: there is no plan, and only JSON can say so")
    else:
        write_plan(path, problem, plan)
