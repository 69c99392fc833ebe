"""This module fits an earlier plan to today's problem, and notes what does not fit."""

import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..instances.checker.plan import possible_types, replay
from ..instances.errors import InputError, InputWarning
from ..instances.matching import UNKNOWN, Index, Match, describe_stop, match, without_stops
from ..instances.messages import label
from ..instances.plan import Changes, Plan, Route, Stop
from ..instances.problem import Problem
from ..instances.requests import requests_of
from ..instances.workload import has_reloads


class OldPlan(NamedTuple):
    """An old plan is in the problem's numbers, and visits no customer twice."""

    plan: Plan  # with the routes whose vehicles the fleet still has, each with its type
    orphans: tuple[Route, ...]  # the others
    changes: Changes
    has_names: bool
    cancelled_starts: tuple[list[float], ...]  # by route: when its cancelled stops were due

    @property
    def is_changed(self) -> bool:
        """Return whether the problem has other orders or vehicles than the plan was made for."""
        changes = self.changes
        return bool(changes.cancelled or changes.new or changes.missing_vehicles)


def fit(problem: Problem, given: Plan) -> OldPlan:
    """Match a plan to a problem, and warn of what is doubtful.

    Raises `InputError` for a route that states only numbers, which the problem does not have.
    """
    matched = match(problem, given)
    has_names = any(stop.name or stop.id for route in given.routes for stop in route.stops)
    _question(problem, matched)
    cancelled, seen = [stop for _, stop in matched.unknown], set[int]()
    routes, orphans, missing, starts = [], [], [], []
    due = defaultdict[int, list[float]](list)
    for number, stop in matched.unknown:
        due[number] += [] if stop.start is None else [stop.start]
    for number, route in enumerate(matched.plan.routes, 1):
        is_kept = (
            [_is_kept(problem, route, stop, seen) for stop in route.stops] if has_names else []
        )
        pairs = zip(route.stops, is_kept, strict=False)
        cancelled += [s for s, keeps in pairs if not keeps and s.location not in problem.depots]
        route = without_stops(route, is_kept)
        if route.vehicle_type == UNKNOWN and route.vehicle_name:
            orphans.append(route)
            missing.append(route.vehicle_name)
        elif set(route.locations).difference(problem.depots, problem.stations) or (
            route.stops and not has_names
        ):
            routes.append(_typed(problem, route, number))
            starts.append(due[number])
    used = Counter[int]()
    for route in routes:
        vehicle = problem.vehicle_types[index := route.vehicle_type or 0]
        used[index] += 1
        if vehicle.count is not None and used[index] > vehicle.count and has_names:
            missing.append(vehicle.name or f"type {index}")
    known = [own for route in (*routes, *orphans) for own in route.locations]
    known += [own.location for own in matched.plan.skipped]
    changes = Changes(
        cancelled=tuple(cancelled), new=_new(problem, known), missing_vehicles=tuple(missing)
    )
    plan = Plan(routes=tuple(routes), trunk_routes=matched.plan.trunk_routes)
    return OldPlan(plan, tuple(orphans), changes, has_names, tuple(starts))


def for_new_orders(problem: Problem, given: Plan) -> Plan:
    """Return a plan without its ids, if the problem has none of them and some of its names.

    That is the plan of another day, on which the same customers had other orders.
    """
    ids, names = Index(problem.ids), Index(problem.names)
    others = {*problem.depots, *problem.stations}
    stops = [stop for route in given.routes for stop in route.stops if stop.id]
    if not ids or any(set(ids.find(stop.id)) - others for stop in stops):
        return given
    if not any(set(names.find(stop.name)) - others for stop in stops):
        return given
    message = "the problem has none of the initial plan's ids, so its stops go by their names"
    warnings.warn(message, InputWarning, stacklevel=2)

    def by_name(stop: Stop) -> Stop:
        return replace(stop, id=None, location=UNKNOWN) if stop.id and stop.name else stop

    routes = (replace(route, stops=tuple(map(by_name, route.stops))) for route in given.routes)
    return replace(given, routes=tuple(routes))


def _is_kept(problem: Problem, route: Route, stop: Stop, seen: set[int]) -> bool:
    """Return whether a stop is no second visit, and no reload of a fleet that has none."""
    if stop.location in problem.depots:
        return route.free_at is not None or has_reloads(problem)
    is_new = stop.location not in seen or stop.location in problem.stations
    seen.add(stop.location)
    return is_new


def _typed(problem: Problem, route: Route, number: int) -> Route:
    """Return a route with its vehicle type, if its numbers are all the problem's."""
    if len(types := possible_types(problem, route)) != 1 or not all(
        0 <= own < problem.num_locations for own in route.locations
    ):
        cause = replay(problem, route)[1][0].message
        raise InputError(f"route {number} of the initial plan {cause}")
    return replace(route, vehicle_type=types[0])


def _new(problem: Problem, known: list[int]) -> tuple[int, ...]:
    """Return the customers that are not known, nor are alternatives to one that is."""
    is_known = np.isin(np.arange(problem.num_locations), known)
    if problem.groups:
        leaders = requests_of(problem).leader
        is_grouped = np.isin(leaders, leaders[np.concatenate(problem.groups)])
        is_known |= is_grouped & np.isin(leaders, leaders[is_known])
    return tuple(problem.customers[~is_known[problem.customers]].tolist())


def _question(problem: Problem, matched: Match) -> None:
    doubts = []
    found = {location for route in matched.plan.routes for location in route.locations}
    if matched.unknown and not found.difference(problem.depots, problem.stations):
        first = describe_stop(matched.unknown[0][1])
        doubts.append(f"the problem has none of the initial plan's stops, such as {first!r}")
    for _, stop in matched.renamed[:1]:
        now = label(problem, stop.location)
        doubts.append(f"the initial plan's {describe_stop(stop)!r} goes by its id, and is {now}")
    for name in matched.guessed[:1]:
        cause = f"several places are called {name!r}, and each stop of the initial plan is taken"
        doubts.append(f"{cause} to be the one that suits its route; ids would tell them apart")
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
