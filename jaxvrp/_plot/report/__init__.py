"""This package writes the report, one HTML page that needs no other file and no network.

The tables and the sheets are plain markup, since a phone's preview of a file runs no script. The
script only draws maps, and reads the users' texts from the tables.
"""

import base64
import hashlib
import math
from pathlib import Path

import jinja2

from ...instances.cargo import dimensions
from ...instances.changes import describe_changes
from ...instances.checker.plan import Verdict
from ...instances.errors import rounded
from ...instances.features import has_priorities, has_prizes
from ...instances.formats.output import encoded, write_atomically
from ...instances.plan import Plan
from ...instances.problem import Problem
from ...instances.schedule import group_numbers
from ...instances.workload import describe_work, has_overtime, has_reloads, priority_served
from ..tiles import Tiles
from ..verdicts import plan_to_draw
from .maps import Maps
from .places import Places, off_route
from .sheets import Sheet, faults_of, sheets_of
from .stop_tables import StopTables
from .timetable import Timetable, battery_chart
from .wording import Wording, readable

_FOLDER = Path(__file__).with_name("templates")
_MAX_WITH_SMALL_MAPS = 5000  # stops; with more, the script draws a sheet's map when it is in view
_SCRIPTS = "view.js", "tiles.js", "drawing.js", "gestures.js", "page.js"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters |= {"number": rounded, "size": dimensions, "text": readable}
_TEMPLATES.globals["zip"] = zip
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def write_report(
    path: Path, problem: Problem, checked: Plan | Verdict, title: str, tiles: Tiles | None = None
) -> None:
    """Write the report of a replayed plan, or of the verdict on any plan, atomically."""
    plan, wording, places = plan_to_draw(checked), Wording(problem), Places(problem)
    verdict = checked if isinstance(checked, Verdict) else None
    faults, maps = faults_of(problem, verdict), Maps(problem)
    sheets = sheets_of(problem, plan, maps.points, faults, verdict)
    others, timetable = off_route(problem, plan), Timetable(problem, sheets, wording)
    script = "".join((_FOLDER / name).read_text("utf-8") for name in _SCRIPTS)
    page = _TEMPLATES.get_template("report.html").render(
        title=title,
        problem=problem,
        plan=plan,
        facts=_facts(problem, plan, sheets, wording),
        faults=faults,
        changes=describe_changes(problem, plan),
        sheets=sheets,
        others=others,
        places=places,
        wording=wording,
        maps=maps,
        has_small_maps=sum(len(route.stops) for route in plan.routes) <= _MAX_WITH_SMALL_MAPS,
        map_data=maps.overview(sheets, others, timetable, tiles),
        timetable=timetable,
        battery_chart=battery_chart,
        stop_tables=StopTables(problem, plan, places, wording),
        groups=group_numbers(problem),
        has_overtime=has_overtime(problem),
        has_reloads=has_reloads(problem),
        has_prizes=has_prizes(problem),
        has_priorities=has_priorities(problem),
        tiles=tiles,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomically(path, encoded(page))


def _facts(problem: Problem, plan: Plan, sheets: list[Sheet], wording: Wording) -> dict[str, str]:
    """Return the figures at the top of the report, by their labels."""
    facts = {"Status": f"{plan.status} (interrupted)" if plan.interrupted else plan.status}
    if plan.cost is None:
        return facts
    facts["Cost"] = rounded(plan.cost)
    if plan.lower_bound is not None:
        facts["Lower bound"] = rounded(plan.lower_bound)
    visited = {location for route in plan.routes for location in route.locations}
    served = visited.intersection(problem.customers.tolist())
    facts["Routes"] = str(len(plan.routes))
    facts["Served"] = f"{len(served)} of {len(problem.customers)}"
    if has_priorities(problem):
        facts["Priority served"] = priority_served(problem, plan)
    facts["Distance"] = wording.distance(math.fsum(own.route.distance or 0 for own in sheets))
    if wording.is_timed and plan.routes:
        worked = math.fsum(own.work.duration for own in sheets if own.work)
        facts["Hours worked" if problem.time_unit else "Time worked"] = wording.duration(worked)
    facts |= describe_work(problem, plan)
    if plan.skipped and has_prizes(problem):
        facts["Prizes forgone"] = rounded(math.fsum(own.prize or 0 for own in plan.skipped))
    return facts | ({} if problem.round == "none" else {"Rounding": problem.round})
