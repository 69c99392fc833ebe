"""This module tabulates the first routes, trunk routes and skipped stops of a plan."""

import math
import textwrap
from collections.abc import Collection, Iterator, Sequence

from rich.console import Group, RenderableType

from ..instances.checker.loading import loads, space_use
from ..instances.clock import clock_time
from ..instances.errors import printable, rounded
from ..instances.features import has_boxes, has_other_ends, has_priorities, has_windows, is_electric
from ..instances.plan import Plan, Route, Skipped, Stop, TrunkRoute
from ..instances.problem import Problem
from ..instances.schedule import group_numbers, has_fleet_rules, has_times
from ..instances.trucks import Trucks
from ..instances.vehicles import OPEN
from ..instances.workload import has_reloads, workload
from .grids import WideOrNarrow, count, table

MAX_ROWS = 12
_VISITS_WIDTH, _SUPPLIES_WIDTH = 28, 42  # characters
_FIGURES = ("Route", "Stops", "Trips", "Cost", "Load", "Leaves", "Returns", "Ends", "Charged")


def plan_tables(problem: Problem, plan: Plan) -> Iterator[RenderableType]:
    """Yield a table for each of the trunk routes, routes and skipped stops that a plan has."""
    if (trucks := problem.trucks) and plan.trunk_routes:
        rows = [_describe_trunk_route(trucks, route) for route in plan.trunk_routes[:MAX_ROWS]]
        yield _tabulate("trunk route", rows, plan.trunk_routes)
    if plan.routes:
        rows = [_describe_route(problem, route) for route in plan.routes[:MAX_ROWS]]
        wide = _tabulate("route", rows, plan.routes)
        if has_fleet_rules(problem):  # their columns leave a terminal no room for the visits
            rows = [{key: cell for key, cell in row.items() if key != "Visits"} for row in rows]
            yield WideOrNarrow(wide, _tabulate("route", rows, plan.routes, whole=_FIGURES))
        else:
            yield wide
    if plan.skipped:
        rows = [_describe_skipped(problem, skipped) for skipped in plan.skipped[:MAX_ROWS]]
        yield _tabulate("skipped stop", rows, plan.skipped)


def _tabulate(
    noun: str, rows: list[dict[str, str]], routes: Sequence[object], whole: Collection[str] = ()
) -> Group:
    """Return a table of `rows`, which describe the first `routes`, and count those left out.

    The columns headed by `whole` are never wrapped.
    """
    result = table([noun.capitalize(), *rows[0]], words=["Visits", "Name", "Reason"])
    for column in result.columns:
        column.no_wrap = column.header in whole
    for number, row in enumerate(rows, 1):
        result.add_row(str(number), *row.values())
    if hidden := routes[len(rows) :]:
        return Group(result, f"and {count(hidden, f'more {noun}')}; --out or --json gives them all")
    return Group(result)


def _describe_trunk_route(trucks: Trucks, route: TrunkRoute) -> dict[str, str]:
    """Return the cells of a trunk route's row, by heading."""
    # Underscores keep an amount with its satellite when the list is shortened.
    visits = " ".join(f"{stop.location}_({rounded(stop.amount)})" for stop in route.stops)
    return {
        "Cost": rounded(route.cost),
        "Load": f"{rounded(route.load)}/{rounded(trucks.capacity)}",
        "Visits": textwrap.shorten(visits, _SUPPLIES_WIDTH, placeholder=" ...").replace("_", " "),
    }


def _describe_route(problem: Problem, route: Route) -> dict[str, str]:
    """Return the cells of a route's row, by heading, without columns that would say nothing."""
    cells, work = {}, workload(problem, route)
    if any(vehicle.open_start for vehicle in problem.vehicle_types):
        start = OPEN if route.open_start else route.depot_name or str(route.depot)
        cells["Start"] = printable(start)
    elif len(problem.depots) > 1:
        cells["Satellite" if problem.trucks else "Depot"] = printable(
            route.depot_name or str(route.depot)
        )
    if len(problem.vehicle_types) > len({vehicle.depot for vehicle in problem.vehicle_types}):
        cells["Type"] = printable(route.vehicle_name or str(route.vehicle_type))
    if has_other_ends(problem):
        end = route.depot_name or route.depot if route.end is None else route.end_name or route.end
        cells["End"] = printable(str(end))
    cells["Stops"] = str(work.stops)
    if has_reloads(problem):
        cells["Trips"] = str(work.trips)
    cells["Cost"] = rounded(route.cost)
    if any(math.isfinite(vehicle.capacity) for vehicle in problem.vehicle_types):
        peak = max(load or 0 for load in (route.load, *(stop.load for stop in route.stops)))
        capacity = problem.vehicle_types[route.vehicle_type or 0].capacity
        cells["Load"] = f"{rounded(peak)}/{rounded(capacity)}"
    for name in problem.extra_demands:
        peak = max(
            own[name] for own in (route.extra_loads, *(s.extra_loads for s in route.stops)) if own
        )
        limit = problem.vehicle_types[route.vehicle_type or 0].extra_capacities.get(name)
        cells[printable(name)] = rounded(peak) + ("" if limit is None else f"/{rounded(limit)}")
    if problem.items and (floor := problem.vehicle_types[route.vehicle_type or 0].cargo_space):
        uses = [f"{space_use(load, floor):.0%}" for load in loads(problem, route)]
        out, back = " ".join(uses[::2]), " ".join(uses[1::2])  # one share for each trip
        use = "Volume" if has_boxes(problem) else "Floor"
        cells |= {f"{use} out": out, f"{use} back": back} if problem.backhauls else {use: out}
    if has_windows(problem) or (has_fleet_rules(problem) and has_times(problem)):
        last = "Ends" if has_other_ends(problem) else "Returns"
        for heading, time in (("Leaves", route.departure), (last, route.arrival)):
            unit, zone = problem.time_unit, problem.time_zone
            cells[heading] = clock_time(time or 0, unit, zone=zone) if unit else rounded(time)
    width = _VISITS_WIDTH
    if is_electric(problem):
        cells["Charged"] = rounded(math.fsum(stop.charge or 0 for stop in route.stops))
        width -= len("  Charged")
    names = [_name(problem, stop) for stop in route.stops]
    visits = (", " if any(" " in name for name in names) else " ").join(names)
    return cells | {"Visits": textwrap.shorten(visits, width, placeholder=" ...")}


def _describe_skipped(problem: Problem, skipped: Skipped) -> dict[str, str]:
    """Return the cells of a skipped stop's row, by heading."""
    cells = {"Name": skipped.name or str(skipped.location)}
    if has_priorities(problem):
        cells["Priority"] = rounded(skipped.priority)
    if problem.groups:
        cells["Group"] = rounded(group_numbers(problem).get(skipped.location))
    cells["Reason"] = skipped.reason or ""
    return {heading: printable(cell) for heading, cell in cells.items()}


def _name(problem: Problem, stop: Stop) -> str:
    """Return a stop's name or number, in round brackets for a station and square for a reload."""
    name = printable(stop.name or str(stop.location))
    if stop.location in problem.depots:
        return f"[{name}]"
    return f"({name})" if stop.location in problem.stations else name
