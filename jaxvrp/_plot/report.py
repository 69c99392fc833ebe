"""This module writes the report, one HTML page that needs no other file, network or script."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..instances.cargo import Placement, dimensions
from ..instances.checker.loading import loads, space_use
from ..instances.checker.plan import Verdict
from ..instances.clock import SECONDS, clock_time
from ..instances.errors import printable, rounded
from ..instances.features import has_priorities, has_prizes, has_windows, time_origin
from ..instances.formats.output import encoded, write_atomically
from ..instances.plan import Plan, Route, TrunkRoute
from ..instances.problem import Problem
from ..instances.schedule import (
    BREAK,
    CUSTOMER_KINDS,
    RELOAD,
    Visit,
    group_numbers,
    has_fleet_rules,
    has_times,
    place,
    rows_of,
    shipment_of,
    trunk_visits,
    unused_alternatives,
)
from ..instances.workload import (
    Workload,
    count_served,
    describe_duration,
    describe_work,
    has_overtime,
    has_reloads,
    priority_served,
    workload,
)
from . import sketches
from .geometry import aspect, break_points, colour_routes, map_points, trip_stops
from .style import INK
from .verdicts import plan_to_draw

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters |= {"number": rounded, "size": dimensions, "text": printable}


class Load(NamedTuple):
    """A load holds a trip's deliveries or its backhauls, with the share of space they use."""

    title: str
    use: float
    placements: list[Placement]
    drawing: sketches.LoadDrawing


class Sheet(NamedTuple):
    """A sheet holds what the driver of one route is given."""

    number: str
    vehicle: str
    colour: str
    route: Route | TrunkRoute
    rows: list[Visit]
    loads: list[Load]
    work: Workload | None = None  # a truck has none

    @property
    def visits(self) -> list[Visit]:
        """Return the rows that are places, and not breaks."""
        return [row for row in self.rows if row.kind != BREAK]

    @property
    def is_truck(self) -> bool:
        """Return whether the route belongs to the first echelon."""
        return isinstance(self.route, TrunkRoute)


def write_report(path: Path, problem: Problem, checked: Plan | Verdict, title: str) -> None:
    """Render the report of a plan, and write it atomically."""
    plan, points = plan_to_draw(checked), map_points(problem)
    is_timed = has_times(problem)
    unit = problem.time_unit
    sheets = list(_sheets(problem, plan, colour_routes(points, plan.routes)))
    page = _TEMPLATES.get_template("report.html").render(
        title=title,
        problem=problem,
        plan=plan,
        violations=checked.violations if isinstance(checked, Verdict) else (),
        sheets=sheets,
        facts=_facts(problem, plan, sheets),
        points=points,
        is_timed=is_timed,
        has_windows=has_windows(problem) or any(route.breaks for route in plan.routes),
        has_hours=is_timed and has_fleet_rules(problem),
        has_overtime=has_overtime(problem),
        has_reloads=has_reloads(problem),
        has_prizes=has_prizes(problem),
        has_priorities=has_priorities(problem),
        is_joined=has_fleet_rules(problem),
        groups=group_numbers(problem),
        alternatives=unused_alternatives(problem, plan),
        customer_kinds=CUSTOMER_KINDS,
        trip_stops=partial(trip_stops, problem),
        break_points=partial(break_points, problem, points=points),
        duration=partial(describe_duration, problem),
        remarks=partial(_remarks, problem),
        sketches=sketches,
        frame=partial(sketches.Frame, aspect=aspect(problem)),
        axis=partial(sketches.Axis, seconds=SECONDS[unit] if unit and is_timed else None),
        place=partial(place, problem),
        time=partial(_time, problem),
        window=partial(_window, problem),
    )
    write_atomically(path, encoded(page))


def _sheets(problem: Problem, plan: Plan, colours: list[str]) -> Iterator[Sheet]:
    for number, (route, colour) in enumerate(zip(plan.routes, colours, strict=True), 1):
        usual = f"type {route.vehicle_type}" if len(problem.vehicle_types) > 1 else ""
        vehicle = route.vehicle_name or usual
        if route.vehicle is not None and has_fleet_rules(problem):
            vehicle = f"{vehicle} (vehicle {route.vehicle})".lstrip()
        rows, cargo = rows_of(problem, route), list(_loads(problem, route))
        yield Sheet(str(number), vehicle, colour, route, rows, cargo, workload(problem, route))
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        yield Sheet(f"T{number}", "truck", INK, trunk_route, trunk_visits(problem, trunk_route), [])


def _loads(problem: Problem, route: Route) -> Iterator[Load]:
    space = problem.vehicle_types[route.vehicle_type or 0].cargo_space
    for index, load in enumerate(every := loads(problem, route)):
        if load and space:
            trip, is_backhaul = divmod(index, 2)
            title = "Backhaul load" if is_backhaul else "Load"
            title += f" of trip {trip + 1}" if len(every) > 2 else ""
            drawing = sketches.draw_load(problem, route, load, space)
            yield Load(title, space_use(load, space), load, drawing)


def _facts(problem: Problem, plan: Plan, sheets: list[Sheet]) -> dict[str, str]:
    """Return the figures at the top of the report, by their labels."""
    facts = {"Status": f"{plan.status} (interrupted)" if plan.interrupted else plan.status}
    if plan.cost is None:
        return facts
    total = len(problem.customers)
    distance = math.fsum(s.route.distance or 0 for s in sheets)
    facts["Cost"] = rounded(plan.cost)
    if plan.lower_bound is not None:
        facts["Lower bound"] = rounded(plan.lower_bound)
    facts |= {
        "Routes": str(len(plan.routes)),
        "Served": f"{count_served(problem, plan)} of {total}",
    }
    if has_priorities(problem):
        facts["Priority served"] = priority_served(problem, plan)
    facts["Distance"] = rounded(distance)
    matrices = problem.distances, *(own.distances for own in problem.profiles.values())
    if problem.geographic and all(matrix is None for matrix in matrices):
        facts["Distance"] += " km"
    facts |= describe_work(problem, plan)
    if plan.skipped and has_prizes(problem):
        facts["Prizes forgone"] = rounded(math.fsum(own.prize or 0 for own in plan.skipped))
    return facts | ({} if problem.round == "none" else {"Rounding": problem.round})


def _time(problem: Problem, time: float | None) -> str:
    if time is None or math.isinf(time):
        return ""
    is_clock = problem.time_unit and has_times(problem)
    return clock_time(time, problem.time_unit or "minutes") if is_clock else rounded(time)


def _window(problem: Problem, visit: Visit) -> str:
    """Word the window of a row, which of several is the one that is used."""
    earliest, latest = visit.window or problem.time_windows[visit.location]
    if latest < math.inf:
        return f"{_time(problem, earliest)} to {_time(problem, latest)}"
    return f"from {_time(problem, earliest)}" if earliest > min(time_origin(problem), 0) else ""


def _remarks(problem: Problem, visit: Visit) -> str:
    """Word what a driver should know of a row beyond its name and its figures."""
    remarks = [] if visit.kind == "customer" else [visit.kind]
    if visit.kind == BREAK:
        where = (
            "on the road" if visit.location is None else f"at {place(problem, visit.location)[1]}"
        )
        return where if visit.name == BREAK else f"break {where}"
    if (shipment := shipment_of(problem, visit.location)) is not None:
        source, target = (place(problem, end)[1] for end in problem.shipments[shipment])
        remarks = [f"pickup for {target}" if visit.kind == "pickup" else f"delivery from {source}"]
    if visit.kind == RELOAD:
        remarks = [f"reload for trip {visit.trip}"]
    if visit.setup:
        remarks.append(f"setup {describe_duration(problem, visit.setup)}")
    if visit.release_wait:
        remarks.append(f"waits {describe_duration(problem, visit.release_wait)} for a release")
    elif visit.release is not None:
        remarks.append(f"released at {_time(problem, visit.release)}")
    if visit.location is not None and visit.location in problem.multiple_windows:
        remarks.append(f"one of {len(problem.multiple_windows[visit.location])} windows")
    return ", ".join(remarks)
