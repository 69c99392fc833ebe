"""This module summarises a plan in a few lines, however large the plan is."""

import math
import textwrap
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from statistics import fmean

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ..instances.cargo import dimensions, space_name
from ..instances.checker.loading import loads, space_use
from ..instances.clock import clock_time
from ..instances.errors import printable, rounded
from ..instances.features import has_boxes, has_other_ends, has_windows, is_electric
from ..instances.formats.spreadsheets.reading import TableUse
from ..instances.messages import describe_charging
from ..instances.plan import Plan, Route, Skipped, Stop, TrunkRoute
from ..instances.problem import Problem
from ..instances.schedule import has_times
from ..instances.trucks import Trucks
from .columns import describe_columns

_MAX_ROUTES = 12
_VISITS_WIDTH, _SUPPLIES_WIDTH = 28, 42  # characters


def summarise(problem: Problem, plan: Plan, account: Sequence[TableUse] = ()) -> Group:
    """Return a plan's status and totals, and tables of its first routes and skipped stops.

    `account` says how the columns of the problem's tables were read.
    """
    status = plan.status + (" (interrupted)" if plan.interrupted else "")
    lines = {"Status": Text(status, "bold red" if plan.cost is None else "bold green")}
    if plan.reason:
        lines["Reason"] = Text(printable(plan.reason))
        if not (problem.trucks or plan.interrupted):
            lines["Hint"] = Text(
                "--prize P gives the best plan that may leave stops out, at P each"
            )
    if plan.cost is not None:
        lines["Cost"] = Text(rounded(plan.cost), "bold")
        if plan.lower_bound is not None:
            lines["Bound"] = Text(_describe_bound(plan.cost, plan.lower_bound))
        served = f"{len(problem.customers) - len(plan.skipped)} of " if plan.skipped else ""
        lines["Routes"] = Text(
            f"{len(plan.routes)}, for {served}{count(problem.customers, 'customer')}"
        )
        if plan.skipped:
            prizes = math.fsum(skipped.prize or 0 for skipped in plan.skipped)
            lines["Skipped"] = Text(
                f"{len(plan.skipped)}, whose prizes add {rounded(prizes)} to the cost"
            )
        if problem.trucks:
            lines |= _echelons(problem, problem.trucks, plan)
        else:
            lines["Vehicles"] = Text(_describe_fleet(problem, plan.routes))
        if is_electric(problem):
            lines |= _totals(plan.routes)
        lines |= _mean_ratios(plan.routes)
    lines |= rules(problem) | describe_columns(account)
    parts: list[RenderableType] = [facts(lines)]
    if (trucks := problem.trucks) and plan.trunk_routes:
        rows = [_describe_trunk_route(trucks, route) for route in plan.trunk_routes[:_MAX_ROUTES]]
        parts += ["", _tabulate("trunk route", rows, plan.trunk_routes)]
    if plan.routes:
        rows = [_describe_route(problem, route) for route in plan.routes[:_MAX_ROUTES]]
        parts += ["", _tabulate("route", rows, plan.routes)]
    if plan.skipped:
        rows = [_describe_skipped(skipped) for skipped in plan.skipped[:_MAX_ROUTES]]
        parts += ["", _tabulate("skipped stop", rows, plan.skipped)]
    return Group(*parts)


def rules(problem: Problem) -> dict[str, Text]:
    """Return labelled lines on the conventions in force, which a plan does not record."""
    lines = {"Rounding": Text(problem.round)}
    if problem.geographic and problem.distances is None:
        speed = f", at {rounded(problem.speed)} km/h" if problem.speed and problem.time_unit else ""
        lines["Distances"] = Text(f"great-circle kilometres{speed}")
    if problem.time_unit and has_times(problem):
        lines["Time unit"] = Text(problem.time_unit)
    if problem.items:
        spaces = dict.fromkeys(v.cargo_space or () for v in problem.vehicle_types)
        sizes_named = f"{space_name(next(iter(spaces)))} {' or '.join(map(dimensions, spaces))}"
        lines["Loading"] = Text(f"{sizes_named}, {problem.loading.describe()}")
    if is_electric(problem):
        sizes = dict.fromkeys(
            rounded(v.battery.capacity) for v in problem.vehicle_types if v.battery
        )
        stations = count(problem.stations, "station")
        lines["Battery"] = Text(f"{' or '.join(sizes)}, {stations}, {describe_charging(problem)}")
    return lines


def facts(lines: Mapping[str, Text]) -> Table:
    """Return a grid of two columns, with each label beside its value."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    for name, value in lines.items():
        grid.add_row(name, value)
    return grid


def table(headings: Iterable[str], *, words: Collection[str]) -> Table:
    """Return an empty table whose columns align right, apart from those headed by `words`."""
    result = Table(box=None, pad_edge=False)
    for heading in headings:
        result.add_column(heading, justify="left" if heading in words else "right", overflow="fold")
    return result


def count(things: Sized, noun: str) -> str:
    """Return the number of `things` with their noun, as in "1 route" or "2 routes"."""
    return f"{len(things)} {noun}{'' if len(things) == 1 else 's'}"


def _describe_bound(cost: float, bound: float) -> str:
    """Describe a lower bound, and the gap to it if there is one."""
    if not 0 < bound < cost:
        return rounded(bound)
    excess = math.ceil(10_000 * (cost / bound - 1)) / 100  # rounded up, so that it stays true
    return f"{rounded(bound)}, so the cost is at most {excess:.2f} % above optimal"


def _describe_fleet(problem: Problem, routes: Sequence[Route]) -> str:
    """Describe how many vehicles of each type the routes use."""
    used = Counter(route.vehicle_type for route in routes)
    shares = [_share(used[index], v.count) for index, v in enumerate(problem.vehicle_types)]
    if len(shares) == 1:
        return shares[0]
    listed = [
        f"{share} ({_type_name(problem, index)})"
        for index, share in enumerate(shares)
        if used[index]
    ]
    return _shortlist(listed)


def _type_name(problem: Problem, vehicle_type: int) -> str:
    return printable(problem.vehicle_types[vehicle_type].name or f"type {vehicle_type}")


def _echelons(problem: Problem, trucks: Trucks, plan: Plan) -> dict[str, Text]:
    """Return lines on each fleet with its part of the cost, and on the satellites used."""
    first = math.fsum(route.cost or 0 for route in plan.trunk_routes)
    second = math.fsum(route.cost or 0 for route in plan.routes)
    stops = [stop for route in plan.trunk_routes for stop in route.stops]
    handling = math.fsum(problem.handling_costs[stop.location] * stop.amount for stop in stops)
    of_trucks = f"{_share(len(plan.trunk_routes), trucks.count)}, costing {rounded(first)}"
    of_trucks += f", of which {rounded(handling)} is handling" if handling else ""
    of_vehicles = f"{_share(len(plan.routes), _fleet_size(problem))}, costing {rounded(second)}"
    used = sorted({route.depot or 0 for route in plan.routes})
    of_satellites = _share(len(used), len(problem.satellites))
    of_satellites += f" ({_shortlist([*map(str, used)])})" if used else ""
    return {
        "Trucks": Text(of_trucks),
        "Satellites": Text(of_satellites),
        "Vehicles": Text(of_vehicles),
    }


def _fleet_size(problem: Problem) -> int | None:
    """Return the most vehicles that a plan may use, or None if there is no limit."""
    counts = [vehicle.count for vehicle in problem.vehicle_types]
    limits = problem.max_vehicles, None if None in counts else sum(filter(None, counts))
    return min((limit for limit in limits if limit is not None), default=None)


def _share(used: int, limit: int | None) -> str:
    """Return a text such as "3 of 5"."""
    return f"{used} of {'any number' if limit is None else limit}"


def _shortlist(words: list[str]) -> str:
    """Join the first `_MAX_ROUTES` words with commas, and mark any others with an ellipsis."""
    return ", ".join(words[:_MAX_ROUTES] + (["..."] if len(words) > _MAX_ROUTES else []))


def _totals(routes: Sequence[Route]) -> dict[str, Text]:
    """Return the total distance and charge, since electric results are compared by distance."""
    charges = [stop.charge for route in routes for stop in route.stops if stop.charge]
    return {
        "Distance": Text(rounded(math.fsum(route.distance or 0 for route in routes))),
        "Charged": Text(f"{rounded(math.fsum(charges))}, in {count(charges, 'stop')}"),
    }


def _mean_ratios(routes: Sequence[Route]) -> dict[str, Text]:
    """Return a line with the mean of each ratio that the routes report, if there are any."""
    means = [
        f"{fmean(ratios):.1%} {name.replace('_', ' ')}"
        for name in ("volume_use", "mass_use", "profit_ratio")
        if (ratios := [ratio for route in routes if (ratio := getattr(route, name)) is not None])
    ]
    return {"On average": Text(", ".join(means))} if means else {}


def _tabulate(noun: str, rows: list[dict[str, str]], routes: Sequence[object]) -> Group:
    """Return a table of `rows`, which describe the first `routes`, and count those left out."""
    result = table([noun.capitalize(), *rows[0]], words=["Visits", "Name", "Reason"])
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
    cells = {}
    if len(problem.depots) > 1:
        cells["Satellite" if problem.trucks else "Depot"] = printable(
            route.depot_name or str(route.depot)
        )
    if len(problem.vehicle_types) > len({vehicle.depot for vehicle in problem.vehicle_types}):
        cells["Type"] = printable(route.vehicle_name or str(route.vehicle_type))
    if has_other_ends(problem):
        end = route.depot_name or route.depot if route.end is None else route.end_name or route.end
        cells["End"] = printable(str(end))
    cells |= {"Stops": str(len(route.stops)), "Cost": rounded(route.cost)}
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
        out, back = (f"{space_use(load, floor):.0%}" for load in loads(problem, route))
        use = "Volume" if has_boxes(problem) else "Floor"
        cells |= {f"{use} out": out, f"{use} back": back} if problem.backhauls else {use: out}
    if has_windows(problem):
        last = "Ends" if has_other_ends(problem) else "Returns"
        for heading, time in (("Leaves", route.departure), (last, route.arrival)):
            unit = problem.time_unit
            cells[heading] = clock_time(time or 0, unit) if unit else rounded(time)
    width = _VISITS_WIDTH
    if is_electric(problem):
        cells["Charged"] = rounded(math.fsum(stop.charge or 0 for stop in route.stops))
        width -= len("  Charged")
    names = [_name(problem, stop) for stop in route.stops]
    visits = (", " if any(" " in name for name in names) else " ").join(names)
    return cells | {"Visits": textwrap.shorten(visits, width, placeholder=" ...")}


def _describe_skipped(skipped: Skipped) -> dict[str, str]:
    """Return the cells of a skipped stop's row, by heading."""
    cells = {"Name": skipped.name or str(skipped.location), "Reason": skipped.reason or ""}
    return {heading: printable(cell) for heading, cell in cells.items()}


def _name(problem: Problem, stop: Stop) -> str:
    """Return a stop's name or number, in brackets if it is a charging station."""
    name = printable(stop.name or str(stop.location))
    return f"({name})" if stop.location in problem.stations else name
