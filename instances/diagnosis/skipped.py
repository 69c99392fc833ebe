"""This module explains why each optional customer is left out of a plan.

Unless a customer provably cannot be served, the reason is about this plan: what stands in the way
of adding it, with every other stop left as it is.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checker.first_echelon import spare_supply
from ..checker.itinerary import itinerary, loads_along
from ..checker.plan import Verdict, replay, route_through
from ..checker.tolerance import exceeds
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import FLEET_RULES, features_of, time_origin
from ..plan import Plan, Route, Skipped
from ..problem import Problem
from ..vehicles import OPEN
from .unservable import why_unservable


class _Positions(NamedTuple):
    """Insertion positions are the arcs of the routes and of each type's spare vehicle.

    Times count from the time origin.
    """

    route: np.ndarray
    position: np.ndarray
    vehicle_type: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    is_open: np.ndarray  # the route ends at the origin
    length: np.ndarray
    distance_left: np.ndarray
    leaving: np.ndarray  # the earliest time to leave the origin
    due: np.ndarray  # the latest time to reach the destination
    peaks: np.ndarray  # by dimension: the highest load up to the arc, and from it on


def plan_of(problem: Problem, verdict: Verdict) -> Plan:
    """Return the plan of a feasible verdict, with a reason for each skipped customer."""
    routes, skipped = verdict.routes, _explain(problem, verdict)
    return Plan(
        cost=verdict.cost, routes=routes, trunk_routes=verdict.trunk_routes, skipped=skipped
    )


def _explain(problem: Problem, verdict: Verdict) -> tuple[Skipped, ...]:
    """Return a verdict's skipped customers, each with its reason."""
    if not verdict.skipped or features_of(problem) & FLEET_RULES:
        return verdict.skipped
    proven = why_unservable(problem, (skipped.location for skipped in verdict.skipped))
    plan = _Insertions(problem, verdict)
    return tuple(
        replace(skipped, reason=proven.get(skipped.location) or plan.reason(skipped.location))
        for skipped in verdict.skipped
    )


class _Insertions:
    """This class tests where a plan could take one more customer."""

    def __init__(self, problem: Problem, verdict: Verdict) -> None:
        routes = verdict.routes
        self._depots = np.array([vehicle.depot for vehicle in problem.vehicle_types])
        self._supply = spare_supply(problem, verdict.trunk_routes) if problem.trucks else None
        self._problem, self._dimensions = problem, dimensions_of(problem)
        self._routes = [*routes, *_spare_vehicles(problem, routes)]
        self._has_spare = len(self._routes) > len(routes)
        parts = [self._positions_of(index, route) for index, route in enumerate(self._routes)]
        self._positions = (
            _Positions(*map(np.concatenate, zip(*parts, strict=True))) if parts else None
        )
        self._fixed_costs, self._rates = np.transpose(
            [(vehicle.fixed_cost, vehicle.distance_cost) for vehicle in problem.vehicle_types]
        )

    def reason(self, customer: int) -> str:
        """Return what keeps a customer out of the plan, as "rule: cause"."""
        if (positions := self._positions) is None:
            return "fleet: there is no vehicle"
        problem, prize = self._problem, self._problem.prizes[customer]
        onward = np.where(positions.is_open, 0, problem.distance(customer, positions.destination))
        detours = problem.distance(positions.origin, customer) + onward - positions.length
        is_left = np.ones(len(detours), bool)
        for rule, cause, is_kept in self._tests(positions, customer, detours):
            if not (is_left := is_left & is_kept).any():
                return f"{rule}: {cause}" + ("" if self._has_spare else ", and no vehicle is spare")
        (left,) = is_left.nonzero()
        is_new = np.array([not route.stops for route in self._routes])
        vehicle_types = positions.vehicle_type[left]
        costs = (
            self._rates[vehicle_types] * detours[left]
            + self._fixed_costs[vehicle_types] * is_new[positions.route[left]]
            + problem.handling_costs[self._depots[vehicle_types]] * problem.demands[customer]
        )
        if costs.min() >= prize:
            return _costs_over_prize(costs.min(), prize)
        best = left[costs.argmin()]
        return self._trial(customer, positions.route[best], positions.position[best])

    def _tests(
        self, positions: _Positions, customer: int, detours: np.ndarray
    ) -> Iterator[tuple[str, str, np.ndarray]]:
        """Yield each rule, how it is broken, and the positions that pass a necessary test."""
        problem = self._problem
        yield "arc", "every way to it or from it is forbidden", np.isfinite(detours)
        if problem.skills:
            needed = set(problem.skills[customer])
            is_able = np.array([needed.issubset(own.skills) for own in problem.vehicle_types])
            yield "skills", "no route's vehicle has its skills", is_able[positions.vehicle_type]
        for index, dimension in enumerate(self._dimensions):
            own = dimension.demands[customer], dimension.pickups[customer]
            peaks = (positions.peaks[:, index] + own).max(axis=1)
            has_room = np.logical_not(exceeds(peaks, dimension.capacities[positions.vehicle_type]))
            yield "capacity", f"no route has room for its {dimension.name or 'load'}", has_room
        fits = detours <= positions.distance_left
        yield "distance", "it would make every route with room too long", fits
        earliest, latest = problem.time_windows[customer] - time_origin(problem)
        start = np.maximum(
            positions.leaving + problem.duration(positions.origin, customer), earliest
        )
        onward = np.where(positions.is_open, 0, problem.duration(customer, positions.destination))
        is_in_time = (start <= latest) | bool(problem.soft_windows)
        yield "time window", "no route with room can reach it before it closes", is_in_time
        is_harmless = start + problem.service_times[customer] + onward <= positions.due
        yield "time window", "it would make every route with room late elsewhere", is_harmless
        if self._supply is not None:
            is_supplied = problem.demands[customer] <= self._supply[self._depots]
            cause = "no route with room has a satellite whose trucks have room for its load"
            yield "trucks", cause, is_supplied[positions.vehicle_type]

    def _trial(self, customer: int, index: int, position: int) -> str:
        """Return the checker's reason against the cheapest insertion that passes the tests."""
        problem, route = self._problem, self._routes[index]
        stops = [*route.locations[:position], customer, *route.locations[position:]]
        longer, violations = replay(problem, route_through(stops, route.vehicle_type))
        place = f"route {index + 1}" if route.stops else "a route of its own"
        for violation in violations:
            if violation.rule != "loading":  # the trial has no positions
                return f"{violation.rule}: at its cheapest place, {place} {violation.message}"
        assert longer
        if (cost := (longer.cost or 0) - (route.cost or 0)) >= problem.prizes[customer]:
            return _costs_over_prize(cost, problem.prizes[customer], f"to {place}")
        if problem.items:
            return f"loading: no way was found to pack its items in {place}, its cheapest place"
        return f"search: it fits in {place}, but the search ended before adding it"

    def _positions_of(self, index: int, route: Route) -> _Positions:
        """Return the insertion positions of one route."""
        problem = self._problem
        vehicle_type = route.vehicle_type or 0
        vehicle = problem.vehicle_types[vehicle_type]
        way = itinerary(problem, vehicle, route.locations)
        count = len(way.distances)
        lengths = way.distances if route.stops else np.zeros(count)
        services = problem.service_times[way.path]
        earliest, latest = way.windows.T
        if problem.soft_windows:
            latest = np.append(np.full(count, np.inf), latest[-1])
        marks = np.append(0, np.cumsum(services[:-1] + way.durations))  # if no one ever waits
        starts = marks + np.maximum.accumulate(earliest - marks)
        dues = marks + np.minimum.accumulate((latest - marks)[::-1])[::-1]
        loads = np.transpose([loads_along(*d[1:3], route.locations) for d in self._dimensions])
        peaks = np.maximum.accumulate(loads), np.maximum.accumulate(loads[::-1])[::-1]
        return _Positions(
            route=np.full(count, index),
            position=np.arange(count),
            vehicle_type=np.full(count, vehicle_type),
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
    """Yield an empty route for each vehicle type that has a vehicle left."""
    used = Counter(route.vehicle_type for route in routes)
    for vehicle_type, vehicle in enumerate(problem.vehicle_types):
        if used[vehicle_type] != vehicle.count and len(routes) != problem.max_vehicles:
            yield Route(vehicle_type=vehicle_type, stops=())


def _costs_over_prize(cost: float, prize: float, where: str = "to this plan") -> str:
    """Return the reason for a customer that costs at least its prize to insert."""
    return f"prize: adding it {where} costs at least {cost:.6g}, and its prize is {figure(prize)}"
