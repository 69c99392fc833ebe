"""Why each optional customer is left out of a plan.

Unless a customer provably cannot be served, the reason is about this plan: what stands in the way
of adding it, with every other stop left as it is.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checker.itinerary import itinerary, loads_along
from ..checker.plan import Verdict, exceeds, replay, route_through
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import time_origin
from ..plan import Plan, Route, Skipped
from ..problem import Problem
from ..vehicles import OPEN
from .unservable import why_unservable


class _Gaps(NamedTuple):
    """The arcs of the routes, and of each type's spare vehicle. Times count from the origin."""

    route: np.ndarray
    position: np.ndarray
    kind: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    is_open: np.ndarray  # the route ends at the origin
    length: np.ndarray
    distance_left: np.ndarray
    leaving: np.ndarray  # the earliest time to leave the origin
    due: np.ndarray  # the latest time to reach the destination
    peaks: np.ndarray  # by dimension: the highest load up to the arc, and from it on


def plan_of(problem: Problem, verdict: Verdict) -> Plan:
    """A feasible plan as the checker has filled it in, with a reason for each skipped customer."""
    routes, skipped = verdict.routes, _explain(problem, verdict)
    return Plan(
        cost=verdict.cost, routes=routes, trunk_routes=verdict.trunk_routes, skipped=skipped
    )


def _explain(problem: Problem, verdict: Verdict) -> tuple[Skipped, ...]:
    if not verdict.skipped:
        return ()
    proven = why_unservable(problem, (skipped.location for skipped in verdict.skipped))
    plan = _Openings(problem, verdict.routes)
    return tuple(
        replace(skipped, reason=proven.get(skipped.location) or plan.reason(skipped.location))
        for skipped in verdict.skipped
    )


class _Openings:
    """Where a plan could take one more customer."""

    def __init__(self, problem: Problem, routes: tuple[Route, ...]) -> None:
        self._problem, self._dimensions = problem, dimensions_of(problem)
        self._routes = [*routes, *_spare_vehicles(problem, routes)]
        self._has_spare = len(self._routes) > len(routes)
        parts = [self._gaps_of(index, route) for index, route in enumerate(self._routes)]
        self._gaps = _Gaps(*map(np.concatenate, zip(*parts, strict=True))) if parts else None
        self._fixed_costs, self._rates = np.transpose(
            [(vehicle.fixed_cost, vehicle.distance_cost) for vehicle in problem.vehicle_types]
        )

    def reason(self, customer: int) -> str:
        if (gaps := self._gaps) is None:
            return "fleet: there is no vehicle"
        problem, prize = self._problem, self._problem.prizes[customer]
        onward = np.where(gaps.is_open, 0, problem.distance(customer, gaps.destination))
        detours = problem.distance(gaps.origin, customer) + onward - gaps.length
        is_left = np.ones(len(detours), bool)
        for rule, cause, is_kept in self._tests(gaps, customer, detours):
            if not (is_left := is_left & is_kept).any():
                return f"{rule}: {cause}" + ("" if self._has_spare else ", and no vehicle is spare")
        (left,), is_new = is_left.nonzero(), np.array([not route.stops for route in self._routes])
        kinds = gaps.kind[left]
        costs = (
            self._rates[kinds] * detours[left] + self._fixed_costs[kinds] * is_new[gaps.route[left]]
        )
        if costs.min() >= prize:
            return _too_dear(costs.min(), prize)
        best = left[costs.argmin()]
        return self._trial(customer, gaps.route[best], gaps.position[best])

    def _tests(
        self, gaps: _Gaps, customer: int, detours: np.ndarray
    ) -> Iterator[tuple[str, str, np.ndarray]]:
        """Each rule, how it is broken, and the gaps that keep it. Each test is a necessary one."""
        problem = self._problem
        yield "arc", "every way to it or from it is forbidden", np.isfinite(detours)
        for index, dimension in enumerate(self._dimensions):
            own = dimension.demands[customer], dimension.pickups[customer]
            peaks = (gaps.peaks[:, index] + own).max(axis=1)
            has_room = np.logical_not(exceeds(peaks, dimension.capacities[gaps.kind]))
            yield "capacity", f"no route has room for its {dimension.name or 'load'}", has_room
        fits = detours <= gaps.distance_left
        yield "distance", "it would make every route with room too long", fits
        earliest, latest = problem.time_windows[customer] - time_origin(problem)
        start = np.maximum(gaps.leaving + problem.duration(gaps.origin, customer), earliest)
        onward = np.where(gaps.is_open, 0, problem.duration(customer, gaps.destination))
        is_in_time = (start <= latest) | bool(problem.soft_windows)
        yield "time window", "no route with room can reach it before it closes", is_in_time
        is_harmless = start + problem.service_times[customer] + onward <= gaps.due
        yield "time window", "it would make every route with room late elsewhere", is_harmless

    def _trial(self, customer: int, index: int, position: int) -> str:
        """The checker's word on the cheapest place that passes the tests."""
        problem, route = self._problem, self._routes[index]
        stops = [*route.locations[:position], customer, *route.locations[position:]]
        longer, violations = replay(problem, route_through(stops, route.vehicle_type))
        place = f"route {index + 1}" if route.stops else "a route of its own"
        for violation in violations:
            if violation.rule != "loading":  # the trial has no positions
                return f"{violation.rule}: at its cheapest place, {place} {violation.message}"
        assert longer
        if (cost := (longer.cost or 0) - (route.cost or 0)) >= problem.prizes[customer]:
            return _too_dear(cost, problem.prizes[customer], f"to {place}")
        if problem.items:
            return f"loading: no way was found to pack its items in {place}, its cheapest place"
        return f"search: it fits in {place}, but the search ended before adding it"

    def _gaps_of(self, index: int, route: Route) -> _Gaps:
        problem, kind = self._problem, route.vehicle_type or 0
        vehicle = problem.vehicle_types[kind]
        way = itinerary(problem, vehicle, route.locations)
        lengths, count = way.distances * bool(route.stops), len(way.distances)
        services, (earliest, latest) = problem.service_times[way.path], way.windows.T
        if problem.soft_windows:
            latest = np.append(np.full(count, np.inf), latest[-1])
        marks = np.append(0, np.cumsum(services[:-1] + way.durations))  # if no one ever waits
        starts = marks + np.maximum.accumulate(earliest - marks)
        dues = marks + np.minimum.accumulate((latest - marks)[::-1])[::-1]
        loads = np.transpose([loads_along(*d[1:3], route.locations) for d in self._dimensions])
        peaks = np.maximum.accumulate(loads), np.maximum.accumulate(loads[::-1])[::-1]
        return _Gaps(
            route=np.full(count, index),
            position=np.arange(count),
            kind=np.full(count, kind),
            origin=np.array(way.path[:-1]),
            destination=np.array(way.path[1:]),
            is_open=(np.arange(count) == count - 1) & (vehicle.end == OPEN),
            length=lengths,
            distance_left=np.full(count, vehicle.max_distance - lengths.sum()),
            leaving=(starts + services)[:-1],
            due=dues[1:],
            peaks=np.stack(peaks, axis=-1),
        )


def _spare_vehicles(problem: Problem, routes: tuple[Route, ...]) -> Iterator[Route]:
    used = Counter(route.vehicle_type for route in routes)
    for kind, vehicle in enumerate(problem.vehicle_types):
        if used[kind] != vehicle.count and len(routes) != problem.max_vehicles:
            yield Route(vehicle_type=kind, stops=())


def _too_dear(cost: float, prize: float, where: str = "to this plan") -> str:
    return f"prize: adding it {where} costs at least {cost:.6g}, and its prize is {figure(prize)}"
