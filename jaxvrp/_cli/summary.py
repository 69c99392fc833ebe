"""This module summarises a plan in a few lines, however large the plan is."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from rich.console import Group, RenderableType
from rich.text import Text

from ..instances.cargo import dimensions, space_name
from ..instances.changes import describe_changes
from ..instances.errors import printable, rounded
from ..instances.features import (
    FLEET_RULES,
    features_of,
    has_priorities,
    has_prizes,
    has_profiles,
    is_electric,
    names_of,
)
from ..instances.formats.spreadsheets.reading import TableUse
from ..instances.margins import count_narrow, describe_margin, describe_reserve
from ..instances.messages import describe_charging
from ..instances.plan import Plan, Route
from ..instances.problem import Problem
from ..instances.schedule import has_times, unused_alternatives
from ..instances.trucks import Trucks
from ..instances.workload import count_served, describe_work, priority_served
from .columns import describe_columns
from .grids import count, facts
from .plan_tables import MAX_ROWS, plan_tables


def summarise(problem: Problem, plan: Plan, account: Sequence[TableUse] = ()) -> Group:
    """Return a plan's status and totals, and tables of its first routes and skipped stops.

    `account` says how the columns of the problem's tables were read.
    """
    status = plan.status + (" (interrupted)" if plan.interrupted else "")
    lines = {"Status": Text(status, "bold red" if plan.cost is None else "bold green")}
    if plan.reason:
        lines["Reason"] = Text(printable(plan.reason))
        if not plan.interrupted:
            hint = "--prize P gives the best plan that may leave stops out, at P each"
            if plan.changes and "time window" in plan.reason and not problem.soft_windows:
                hint += "; --late-cost C one that may be late, at C for each unit of time"
            lines["Hint"] = Text(hint)
    if plan.cost is not None:
        lines["Cost"] = Text(rounded(plan.cost), "bold")
        if plan.lower_bound is not None:
            lines["Bound"] = Text(_describe_bound(plan.cost, plan.lower_bound))
        lines |= _service(problem, plan)
        if problem.trucks:
            lines |= _echelons(problem, problem.trucks, plan)
        else:
            lines["Vehicles"] = Text(_describe_fleet(problem, plan.routes))
        lines |= {name: Text(total) for name, total in describe_work(problem, plan).items()}
        if is_electric(problem):
            lines |= _totals(plan.routes)
        lines |= _mean_ratios(plan.routes)
    lines |= {title: Text(line) for title, line in describe_changes(problem, plan).items()}
    lines |= rules(problem) | describe_columns(account)
    parts: list[RenderableType] = [facts(lines)]
    for table in plan_tables(problem, plan):
        parts += ["", table]
    return Group(*parts)


def rules(problem: Problem) -> dict[str, Text]:
    """Return labelled lines on the conventions in force, which a plan does not record."""
    lines = {"Rounding": Text(problem.round)}
    if fleet_rules := names_of(features_of(problem) & FLEET_RULES):
        lines["Rules"] = Text(", ".join(fleet_rules))
    if problem.geographic and problem.distances is None:
        speed = f", at {rounded(problem.speed)} km/h" if problem.speed and problem.time_unit else ""
        unless = ", unless a vehicle has its own profile or speed" if has_profiles(problem) else ""
        lines["Distances"] = Text(f"great-circle kilometres{speed}{unless}")
    if problem.time_unit and has_times(problem):
        lines["Time unit"] = Text(problem.time_unit)
    if problem.time_zone:
        lines["Time zone"] = Text(problem.time_zone)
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
        if problem.battery_reserve:
            lines["Battery"].append(f", a {describe_reserve(problem)}")
    if problem.window_margin:
        narrow = range(count_narrow(problem))
        but = f", but for {count(narrow, 'narrower window')}" if narrow else ""
        lines["Windows"] = Text(f"a {describe_margin(problem)} before each closes{but}")
    return lines


def _service(problem: Problem, plan: Plan) -> dict[str, Text]:
    """Return lines on the customers that a plan serves, and on those that it does not."""
    served = count_served(problem, plan)
    share = f"{served} of " if served < len(problem.customers) else ""
    lines = {"Routes": f"{len(plan.routes)}, for {share}{count(problem.customers, 'customer')}"}
    if plan.skipped:
        prizes = rounded(math.fsum(skipped.prize or 0 for skipped in plan.skipped))
        cost = f", whose prizes add {prizes} to the cost" if has_prizes(problem) else ""
        lines["Skipped"] = f"{len(plan.skipped)}{cost}"
    if unused := unused_alternatives(problem, plan):
        lines["Not needed"] = f"{len(unused)}, since another of the same group is served"
    if has_priorities(problem):
        lines["Priority"] = f"{priority_served(problem, plan)} served"
    return {name: Text(line) for name, line in lines.items()}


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
    """Join the first `MAX_ROWS` words with commas, and mark any others with an ellipsis."""
    return ", ".join(words[:MAX_ROWS] + (["..."] if len(words) > MAX_ROWS else []))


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
