"""This module totals the drivers' work and the unserved stops, for the summary and the report."""

import math
from typing import NamedTuple

from .checker.plan import duration_of
from .clock import SECONDS
from .errors import rounded
from .plan import Plan, Route
from .problem import Problem
from .requests import requests_of
from .schedule import has_fleet_rules, has_times, unused_alternatives
from .vehicles import most_reloads


class Workload(NamedTuple):
    """A workload measures one route. Times are in the problem's unit."""

    stops: int
    trips: int
    duration: float  # with waiting and breaks
    overtime: float


def workload(problem: Problem, route: Route) -> Workload:
    """Return the workload of a replayed route.

    With fleet rules, only customers count as stops, as they do for `max_stops`.
    """
    vehicle, duration = problem.vehicle_types[route.vehicle_type or 0], duration_of(route)
    reloads = sum(location in problem.depots for location in route.locations)
    stations = sum(location in problem.stations for location in route.locations)
    stops = len(route.stops) - reloads - (stations if stations and has_fleet_rules(problem) else 0)
    return Workload(stops, reloads + 1, duration, max(duration - vehicle.overtime_after, 0))


def has_reloads(problem: Problem) -> bool:
    """Return whether any vehicle may make several trips."""
    return any(map(most_reloads, problem.vehicle_types))


def has_overtime(problem: Problem) -> bool:
    """Return whether any vehicle's route can be overtime."""
    return any(vehicle.overtime_after < math.inf for vehicle in problem.vehicle_types)


def count_served(problem: Problem, plan: Plan) -> int:
    """Return the number of customers that a feasible plan visits."""
    return len(problem.customers) - len(plan.skipped) - len(unused_alternatives(problem, plan))


def describe_duration(problem: Problem, time: float) -> str:
    """Format a length of time, such as "7 h 05 min", or as a number if time has no unit."""
    if not problem.time_unit:
        return rounded(time)
    if 0 < (seconds := round(time * SECONDS[problem.time_unit])) < 60:
        return f"{seconds} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def describe_work(problem: Problem, plan: Plan) -> dict[str, str]:
    """Return a replayed plan's totals by their labels, for the fleet rules that the problem has."""
    if not (plan.routes and has_fleet_rules(problem)):
        return {}
    work, totals = [workload(problem, route) for route in plan.routes], {}
    if has_times(problem):
        worked = describe_duration(problem, math.fsum(own.duration for own in work))
        totals["Hours worked" if problem.time_unit else "Time worked"] = worked
    if has_overtime(problem):
        totals["Overtime"] = describe_duration(problem, math.fsum(own.overtime for own in work))
    if has_reloads(problem):
        totals["Trips"] = str(sum(own.trips for own in work))
    if rests := [rest.duration for route in plan.routes for rest in route.breaks]:
        totals["Breaks"] = f"{len(rests)}, lasting {describe_duration(problem, math.fsum(rests))}"
    if problem.longest_route_cost:
        longest = max(own.duration for own in work)
        cost = rounded(problem.longest_route_cost * longest)
        totals["Longest route"] = f"{describe_duration(problem, longest)}, costing {cost}"
    return totals


def priority_served(problem: Problem, plan: Plan) -> str:
    """Return a text such as "7 of 9", in which a shipment or a group counts its priority once."""
    leaders = requests_of(problem).leader.tolist()
    highest: dict[int, float] = {}
    for leader, priority in zip(leaders, problem.priorities.tolist(), strict=True):
        highest[leader] = max(highest.get(leader, 0), priority)
    served = {leaders[location] for route in plan.routes for location in route.locations}
    totals = (math.fsum(highest[leader] for leader in own) for own in (served, highest))
    return " of ".join(map(rounded, totals))
