"""This module writes the report, one HTML page that needs no other file, network or script."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..instances.cargo import Placement, dimensions
from ..instances.checker.loading import loads, space_use
from ..instances.clock import SECONDS, clock_time
from ..instances.errors import printable, rounded
from ..instances.features import has_windows, time_origin
from ..instances.formats.output import encoded, write_atomically
from ..instances.plan import Plan, Route, TrunkRoute
from ..instances.problem import Problem
from ..instances.schedule import Visit, has_times, place, trunk_visits, visits_of
from . import sketches
from .geometry import aspect, colour_routes, map_points
from .style import INK

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_TEMPLATES.filters |= {"number": rounded, "size": dimensions, "text": printable}


class Load(NamedTuple):
    """A load holds a vehicle's deliveries or its backhauls, with the share of space they use."""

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
    visits: list[Visit]
    loads: list[Load]

    @property
    def is_truck(self) -> bool:
        """Return whether the route belongs to the first echelon."""
        return isinstance(self.route, TrunkRoute)


def write_report(path: Path, problem: Problem, plan: Plan, title: str) -> None:
    """Render the report of a plan, and write it atomically."""
    points = map_points(problem)
    is_timed = has_times(problem)
    unit = problem.time_unit
    sheets = list(_sheets(problem, plan, colour_routes(points, plan.routes)))
    page = _TEMPLATES.get_template("report.html").render(
        title=title,
        problem=problem,
        plan=plan,
        sheets=sheets,
        facts=_facts(problem, plan, sheets),
        points=points,
        is_timed=is_timed,
        has_windows=has_windows(problem),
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
        visits, cargo = visits_of(problem, route), list(_loads(problem, route))
        yield Sheet(str(number), route.vehicle_name or usual, colour, route, visits, cargo)
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        yield Sheet(f"T{number}", "truck", INK, trunk_route, trunk_visits(problem, trunk_route), [])


def _loads(problem: Problem, route: Route) -> Iterator[Load]:
    space = problem.vehicle_types[route.vehicle_type or 0].cargo_space
    for title, load in zip(("Load", "Backhaul load"), loads(problem, route), strict=True):
        if load and space:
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
    facts |= {"Routes": str(len(plan.routes)), "Served": f"{total - len(plan.skipped)} of {total}"}
    facts["Distance"] = rounded(distance)
    if problem.geographic and problem.distances is None:
        facts["Distance"] += " km"
    if plan.skipped:
        facts["Prizes forgone"] = rounded(math.fsum(own.prize or 0 for own in plan.skipped))
    return facts | ({} if problem.round == "none" else {"Rounding": problem.round})


def _time(problem: Problem, time: float | None) -> str:
    if time is None or math.isinf(time):
        return ""
    is_clock = problem.time_unit and has_times(problem)
    return clock_time(time, problem.time_unit or "minutes") if is_clock else rounded(time)


def _window(problem: Problem, location: int) -> str:
    earliest, latest = problem.time_windows[location]
    if latest < math.inf:
        return f"{_time(problem, earliest)} to {_time(problem, latest)}"
    return f"from {_time(problem, earliest)}" if earliest > min(time_origin(problem), 0) else ""
