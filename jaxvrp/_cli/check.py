"""The command `jaxvrp check` verifies a plan against a problem."""

from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from ..instances.checker.plan import check as check_plan
from ..instances.diagnosis.skipped import plan_of
from ..instances.errors import printable
from ..instances.formats import Keywords, read_plan, read_with_account
from .columns import describe_columns
from .flags import ProblemFile
from .grids import count, facts
from .roads import RoadProgress
from .summary import rules, summarise
from .terminal import ExitStatus, show

PlanFile = Annotated[
    Path, typer.Argument(metavar="PLAN", help="A JSON, VROOM, .sol or 3L-CVRP plan.")
]


def check(file: ProblemFile, plan: PlanFile, overrides: Keywords) -> int:
    """Verify a plan, and name each rule that it breaks."""
    with RoadProgress():
        problem, account = read_with_account(file, **overrides)
    if verdict := check_plan(problem, read_plan(plan, problem)):
        show(summarise(problem, plan_of(problem, verdict), account))
        return ExitStatus.SUCCESS
    status = Text(f"broken, with {count(verdict.violations, 'violation')}", "bold red")
    show(facts({"Status": status, **rules(problem), **describe_columns(account)}))
    show("\n" + "".join(f"{printable(str(violation))}\n" for violation in verdict.violations))
    return ExitStatus.NO_PLAN
