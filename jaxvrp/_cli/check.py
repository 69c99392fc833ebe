"""The command `jaxvrp check` verifies a plan, and writes it out with new times."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from .._plot import load_writer, tiles_for
from ..instances.checker.plan import Verdict
from ..instances.checker.plan import check as check_plan
from ..instances.diagnosis.skipped import plan_of
from ..instances.errors import rounded
from ..instances.formats import Keywords, read_plan, read_with_account, write_plan
from ..instances.formats.spreadsheets.reading import TableUse, listed
from ..instances.matching import UNKNOWN, describe_stop, match
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.violations import describe_violation
from .columns import describe_columns
from .flags import ProblemFile, input_files
from .grids import count, facts
from .loads import with_loads
from .outputs import Attribution, Out, Plot, TilesUrl, check_plan_outputs
from .roads import RoadProgress, along_roads, shows_roads
from .summary import rules, summarise
from .terminal import ExitStatus, say, show

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

PlanFile = Annotated[
    Path,
    typer.Argument(metavar="PLAN", help="A JSON, CSV, workbook, VROOM, .sol or 3L-CVRP plan."),
]


def check(
    file: ProblemFile,
    plan: PlanFile,
    overrides: Keywords,
    out: Out = None,
    plot: Plot = None,
    tiles: TilesUrl = None,
    attribution: Attribution = None,
) -> int:
    """Verify a plan, and name each rule that it breaks. Write it out even if it breaks some."""
    with RoadProgress():
        problem, account = read_with_account(file, **overrides)
    given = read_plan(plan, problem, encoding=overrides.get("encoding"))
    check_plan_outputs(problem, out, plot, [plan, *input_files(file, overrides)])
    streets = tiles_for(plot or (), problem, tiles, attribution)
    if plan.suffix.lower() in _TABLE_SUFFIXES:  # which have no positions for the items
        given = with_loads(problem, given)
    if verdict := check_plan(problem, given):
        timed = plan_of(problem, verdict)
        show(summarise(problem, timed, account))
    else:
        timed = Plan(status="broken", routes=verdict.routes, trunk_routes=verdict.trunk_routes)
        _show_violations(problem, verdict, account)
        _question_names(problem, given, f"{plan} does not match {file}")
        if out or plot:
            first = describe_violation(problem, verdict.violations[0])
            say(f"warning: the plan is written out, though it is broken: {first}")
    if shows_roads(out, plot):
        timed = along_roads(problem, timed, overrides)
    checked = (
        timed if verdict else replace(verdict, routes=timed.routes, trunk_routes=timed.trunk_routes)
    )
    for path in out or ():
        write_plan(path, problem, checked)
    for path in plot or ():
        load_writer(path, streets)(path, problem, checked, file.name)
        say(f"Drew {path}")
    return ExitStatus.SUCCESS if verdict else ExitStatus.NO_PLAN


def _show_violations(problem: Problem, verdict: Verdict, account: Sequence[TableUse]) -> None:
    lines = {"Status": Text(f"broken, with {count(verdict.violations, 'violation')}", "bold red")}
    lines |= {"Cost": Text(rounded(verdict.cost))} if verdict.routes else {}
    show(facts(lines | rules(problem) | describe_columns(account)))
    show("\n" + "".join(f"{describe_violation(problem, own)}\n" for own in verdict.violations))


def _question_names(problem: Problem, plan: Plan, heading: str) -> None:
    """Warn of the names that the problem lacks, since the plan may be another day's."""
    matched = match(problem, plan)
    names = [describe_stop(stop) for _, stop in (*matched.unknown, *matched.renamed)]
    names += [own.vehicle_name or "" for own in matched.plan.routes if own.vehicle_type == UNKNOWN]
    if names:
        say(f"warning: {heading}, in {listed(names, 5)}; `solve --initial` takes such changes")
