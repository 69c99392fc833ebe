"""This module tests which positions of a plan could take a request, rule by rule.

Each test is a necessary condition, with every other stop left as it is.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..checker.tolerance import TOLERANCE, exceeds
from ..dimensions import dimensions_of
from ..features import has_release_times, time_origin
from ..plan import Route
from ..problem import Problem
from .eligibility import Eligibility, Request, skills_of
from .positions import RELOAD_AFTER, RELOAD_BEFORE, Positions, positions_of
from .shortest_paths import roads_of

MAX_CELLS = 500_000  # positions times stops, whose arcs are looked up at once

_NO_ARC = "every way to it or from it is forbidden"
_NO_ROOM = "no route has room for its {}"
_CLOSED = "no route with room can reach it before it closes"
_LATE_ELSEWHERE = "it would make every route with room late elsewhere"
# The arrays of `Insertions` whose last axis is by position.
_BY_POSITION = (
    *("_types", "_supply", "_handling_costs", "_stops_left", "_is_empty", "_used", "_limits"),
    *("_fixed_costs", "_rates", "_roads"),
)

# The rule, how it is broken, and the positions that pass.
Test = tuple[str, str, np.ndarray]


class Obstacle(NamedTuple):
    """An obstacle is a rule that no position keeps, of those that keep the rules before it."""

    rule: str
    cause: str


class Insertion(NamedTuple):
    """An insertion is a route with a request at the cheapest place that passes every test."""

    route: int
    stops: list[int]
    least_cost: float  # of any place, for the vehicle, its driving and any handling


class _Visit(NamedTuple):
    """A visit puts some stops in a row at each position. Its arrays are by position."""

    stops: Request
    legs: list[np.ndarray]  # the travel time to each stop, and then to the destination
    stays: list[np.ndarray]  # the last is less any setup that the destination is spared
    distance: np.ndarray  # that is added
    driving: np.ndarray

    @property
    def time(self) -> np.ndarray:
        """Return the time that is added, without waiting."""
        return self.driving + sum(self.stays)


class Insertions:
    """This class finds the cheapest place for a request in some routes, or what rules all out.

    With trucks, `supply` is what they could still bring to each location.
    """

    def __init__(
        self, problem: Problem, routes: Sequence[Route], supply: np.ndarray | None = None
    ) -> None:
        self._problem, self._routes, self._origin = problem, routes, time_origin(problem)
        self._at = at = positions_of(problem, routes)
        self._dimensions, self._eligibility = dimensions_of(problem), Eligibility(problem)
        self._has_releases, self._has_setups = has_release_times(problem), problem.setup_times.any()
        self._types = np.array([route.vehicle_type or 0 for route in routes])[at.route]
        depots = self._column("depot").astype(int)
        self._supply = None if supply is None else supply[depots]
        self._handling_costs = problem.handling_costs[depots]
        others = {*problem.depots, *problem.stations}
        stops = np.array([sum(own not in others for own in r.locations) for r in routes])
        self._stops_left = self._column("max_stops") - stops[at.route]
        distance, driving = (
            np.bincount(at.route, np.where(at.reload, 0, own))[at.route]
            for own in (at.length, at.driving)
        )
        self._used, self._is_empty = np.array([distance, driving]), stops[at.route] == 0
        self._limits = np.array([self._column("max_distance"), self._column("max_driving_time")])
        self._fixed_costs = self._column("fixed_cost") * self._is_empty
        self._rates = np.array(
            [self._column(f"{n}_cost") for n in ("distance", "driving", "duration")]
        )
        self._drivers = {roads_of(vehicle): vehicle for vehicle in problem.vehicle_types}
        numbers = {key: number for number, key in enumerate(self._drivers)}
        self._roads = np.array([numbers[roads_of(v)] for v in problem.vehicle_types])[self._types]

    def cheapest(self, requests: Sequence[Request]) -> Iterator[Insertion | Obstacle]:
        """Yield the answer for each request in turn."""
        step = max(MAX_CELLS // (2 * len(self._types)), 1)
        for block in (requests[first : first + step] for first in range(0, len(requests), step)):
            arcs = self._arcs(block)
            yield from (self._cheapest(request, arcs) for request in block)

    @property
    def num_positions(self) -> int:
        """Return the number of positions that are tested."""
        return len(self._types)

    def near(self, stops: np.ndarray, count: int) -> "Insertions":
        """Return the insertions at about `count` positions near some stops, and in empty routes."""
        at, part = self._at, copy.copy(self)
        gaps = self._problem.distance(stops[:, None], at.origin).min(axis=0)
        gaps[self._is_empty] = np.inf
        chosen = np.argsort(gaps, kind="stable")[:count]
        empty = np.flatnonzero(self._is_empty)
        gaps = self._problem.distance(stops[0], at.origin[empty])
        chosen = np.union1d(chosen, empty[np.argsort(gaps, kind="stable")[:count]])
        # A shipment's ends may only be paired where no position between them is left out.
        is_first = at.is_first[chosen] | (np.diff(chosen, prepend=-2) > 1)
        part._at = Positions(*(column[chosen] for column in at))._replace(is_first=is_first)
        for name in _BY_POSITION:
            if (values := getattr(self, name)) is not None:
                setattr(part, name, values[..., chosen])
        return part

    def screen(self, stops: np.ndarray) -> Iterator[Obstacle | float]:
        """Yield for each single stop an obstacle, or a lower bound on the cost of its driving.

        It tests only loads and closing times, but for all the stops at once.
        """
        problem, at, stops = self._problem, self._at, stops[:, None]
        is_left = np.ones((len(stops), self.num_positions), bool)
        obstacles: list[Obstacle | None] = [None] * len(stops)

        def keep(is_kept: np.ndarray, rule: str, cause: str) -> None:
            is_left[:] &= is_kept
            for index in np.flatnonzero(~is_left.any(axis=1)).tolist():
                obstacles[index] = obstacles[index] or Obstacle(rule, cause)

        for index, dimension in enumerate(self._dimensions):
            up_to, onward, _ = at.loads[:, index].T
            peaks = np.maximum(up_to + dimension.demands[stops], onward + dimension.pickups[stops])
            has_room = ~exceeds(peaks, dimension.capacities[self._types])
            keep(has_room, "capacity", _NO_ROOM.format(dimension.name or "load"))
        costs, legs = np.full(is_left.shape, np.inf), np.zeros((2, 2, *is_left.shape))
        for number, vehicle in enumerate(self._drivers.values()):
            roads = problem.for_vehicle(vehicle)
            rows, columns = np.nonzero(is_left & (self._roads == number))
            own = stops[rows, 0]
            for leg, ends in enumerate([(at.origin[columns], own), (own, at.destination[columns])]):
                legs[leg][:, rows, columns] = roads.distance(*ends), roads.duration(*ends)
        legs[0][..., at.is_open_start] = legs[1][..., at.is_open_end] = 0
        keep(np.isfinite(legs[0, 0] + legs[1, 0]), "arc", _NO_ARC)
        if not problem.soft_windows:
            earliest, latest = np.moveaxis(problem.time_windows[stops] - self._origin, -1, 0)
            arrivals = at.leaving + legs[0, 1]
            keep(arrivals <= _forgiving(latest), "time window", _CLOSED)
            arrivals = np.maximum(arrivals, earliest) + problem.service_times[stops] + legs[1, 1]
            keep(arrivals - at.next_setup <= _forgiving(at.due), "time window", _LATE_ELSEWHERE)
        rows, columns = np.nonzero(is_left)
        added = legs[:, :, rows, columns].sum(axis=0) - [at.length[columns], at.driving[columns]]
        costs[rows, columns] = (self._rates[:2, columns] * added).sum(axis=0)
        least = (costs + self._fixed_costs).min(axis=1).tolist()
        return (obstacle or cost for obstacle, cost in zip(obstacles, least, strict=True))

    def _column(self, field: str) -> np.ndarray:
        """Return a field of the vehicle at each position, with infinity for None."""
        values = (getattr(vehicle, field) for vehicle in self._problem.vehicle_types)
        return np.array([math.inf if own is None else own for own in values], float)[self._types]

    def _arcs(self, requests: Sequence[Request]) -> dict[int, np.ndarray]:
        """Return each stop's arcs, of shape (3, 2, positions).

        They lead to it, on from it, and to its request's last stop. Each has a length and a time.
        """
        at = self._at
        stops, lasts = np.array([(s, own[-1]) for own in requests for s in own]).T[..., None]
        found = np.zeros((len(stops), 3, 2, len(self._types)))
        for number, vehicle in enumerate(self._drivers.values()):
            roads, (own,) = self._problem.for_vehicle(vehicle), np.nonzero(self._roads == number)
            ends = (at.origin[own], stops), (stops, at.destination[own]), (stops, lasts)
            for leg, pair in enumerate(ends):
                found[:, leg, 0, own] = roads.distance(*pair)
                found[:, leg, 1, own] = roads.duration(*pair)
        found[:, 0, :, at.is_open_start] = found[:, 1, :, at.is_open_end] = 0
        return dict(zip(stops.ravel().tolist(), found, strict=True))

    def _visit(self, stops: Request, arcs: dict[int, np.ndarray]) -> _Visit:
        problem, at = self._problem, self._at
        legs = [arcs[stops[0]][0], *(arcs[stop][2] for stop in stops[:-1]), arcs[stops[-1]][1]]
        stays = [problem.service_times[stop] for stop in stops]
        if self._has_setups:
            addresses = problem._address_numbers
            before = np.where(at.is_open_start, -1, addresses[at.origin])
            for turn, stop in enumerate(stops):
                stays[turn] = stays[turn] + problem.setup_times[stop] * (before != addresses[stop])
                before = addresses[stop]
            stays[-1] = stays[-1] - at.next_setup * (addresses[at.destination] == before)
        distance, driving = sum(legs[1:], legs[0])
        return _Visit(
            stops, [leg[1] for leg in legs], stays, distance - at.length, driving - at.driving
        )

    def _cheapest(self, request: Request, arcs: dict[int, np.ndarray]) -> Insertion | Obstacle:
        # A shipment's ends go in a row, or at two positions of a trip with room between them.
        visits = [self._visit(request, arcs)]
        visits += [self._visit((stop,), arcs) for stop in request if len(request) > 1]
        is_left = np.ones((len(visits), len(self._types)), bool)
        runs = np.cumsum(self._at.is_first)
        for rule, cause, is_kept in self._tests(request, visits):
            is_left &= is_kept
            if rule == "capacity":
                runs = runs + np.cumsum(~is_kept)
            if not is_left[0].any() and not (len(request) > 1 and _has_pair(is_left[1:], runs)):
                return Obstacle(rule, cause)
        driven, timed = np.full((2, *is_left.shape), np.inf)
        for row, (visit, left) in enumerate(zip(visits, is_left, strict=True)):
            by_distance, by_driving, by_time = (rate[left] for rate in self._rates)
            driven[row, left] = (
                by_distance * visit.distance[left] + by_driving * visit.driving[left]
            )
            timed[row, left] = driven[row, left] + by_time * visit.time[left]
        for costs in (driven, timed):
            costs[:2] += self._fixed_costs
            costs[0] += self._handling_costs * self._problem.demands[request[0]]
        return self._insertion(request, _best(timed, runs)[1], _best(driven, runs)[0])

    def _insertion(self, request: Request, places: tuple[int, int], cost: float) -> Insertion:
        at, first = self._at, places[0]
        stops, new = self._routes[at.route[first]].locations, [[stop] for stop in request]
        if at.reload[first] == RELOAD_BEFORE:
            new[0].insert(0, int(at.origin[first]))
        elif at.reload[first] == RELOAD_AFTER:
            new[-1].append(int(at.destination[first]))
        for place, added in list(zip(places, new, strict=False))[::-1]:
            stops[at.before[place] : at.before[place]] = added
        return Insertion(int(at.route[first]), stops, cost)

    def _tests(self, request: Request, visits: list[_Visit]) -> Iterator[Test]:
        """Yield the tests in order."""
        problem, types = self._problem, self._types
        is_open = np.isfinite([visit.distance for visit in visits])
        yield "arc", _NO_ARC, is_open
        if needed := set(skills_of(problem, request)):
            is_able = np.array([needed.issubset(own.skills) for own in problem.vehicle_types])
            yield "skills", "no route's vehicle has its skills", is_able[types]
        if any(stop in problem.allowed_vehicles for stop in request):
            is_able = np.isin(types, list(self._eligibility.types(request)))
            yield "vehicle", "no route has a vehicle that is allowed there", is_able
        has_stops = self._stops_left >= len(request)
        yield "stops", "no route that may take it has enough stops left", has_stops
        for index, dimension in enumerate(self._dimensions):
            up_to, onward, on_arc = self._at.loads[:, index].T
            demand, pickup = dimension.demands[request[0]], dimension.pickups[request[0]]
            is_shipped = len(request) > 1
            peaks = on_arc + pickup if is_shipped else np.maximum(up_to + demand, onward + pickup)
            has_room = ~exceeds(peaks, dimension.capacities[types])
            yield "capacity", _NO_ROOM.format(dimension.name or "load"), has_room
        for measure, rule, cause, used, limits in zip(
            ("distance", "driving"),
            ("distance", "driving time"),
            ("too long", "drive for too long"),
            self._used,
            self._limits,
            strict=True,
        ):
            if np.isfinite(limits).any():
                added = [getattr(visit, measure) for visit in visits]
                added[1:] = [own + added[-turn].min() for turn, own in enumerate(added[1:], 1)]
                fits = used + np.array(added) <= _forgiving(limits)
                yield rule, f"it would make every route with room {cause}", fits
        yield from self._time_tests(request, visits)
        if self._supply is not None:
            cause = "no route with room has a satellite whose trucks have room for its load"
            yield "trucks", cause, problem.demands[request[0]] <= self._supply

    def _time_tests(self, request: Request, visits: list[_Visit]) -> Iterator[Test]:
        at, release = self._at, self._problem.release_times[list(request)].max() - self._origin
        # The other end of a shipment saves time where a detour is the faster way.
        saved = [0.0, *(max(-other.time.min(), 0.0) for other in visits[:0:-1])]
        leavings = [at.leaving]
        if self._has_releases and release > 0:
            leavings.append(np.maximum(at.leaving, release + at.since_depot))
        for is_held, leaving in enumerate(leavings):
            drives = [self._drive(v, leaving - own) for v, own in zip(visits, saved, strict=True)]
            is_in_time, arrivals = map(np.array, zip(*drives, strict=True))
            is_harmless = arrivals <= _forgiving(at.due)
            if is_held:
                is_harmless &= is_in_time & (release <= _forgiving(at.release_due + max(saved)))
                yield "release", "waiting for its goods would make every route late", is_harmless
                return
            yield "time window", _CLOSED, is_in_time
            cause = "it would keep every route with room out after its shift ends"
            yield "shift", cause, arrivals <= _forgiving(at.shift_due)
            yield "time window", _LATE_ELSEWHERE, is_harmless

    def _drive(self, visit: _Visit, clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether a visit keeps its windows, and when it then reaches the destination."""
        problem, is_in_time = self._problem, np.ones(len(clock), bool)
        for stop, leg, stay in zip(visit.stops, visit.legs, visit.stays, strict=False):
            arrival = clock + leg
            earliest, latest = problem.time_windows[stop] - self._origin
            clock = np.maximum(arrival, earliest)
            if not problem.soft_windows:
                is_in_time &= arrival <= _forgiving(latest)
                for (_, closes), (opens, _) in pairwise(problem.multiple_windows.get(stop, ())):
                    closes, opens = closes - self._origin, opens - self._origin
                    clock[(arrival > _forgiving(closes)) & (arrival < opens)] = opens
            clock = clock + stay
        return is_in_time, clock + visit.legs[-1]


def _forgiving(limit: np.ndarray | float) -> np.ndarray | float:
    """Return a limit with the checker's tolerance. Unlike `exceeds`, it suits infinities."""
    return limit + TOLERANCE * np.abs(limit)


def _has_pair(is_left: np.ndarray, runs: np.ndarray) -> bool:
    """Return whether a position for a pickup comes before one for its delivery, in one run."""
    last_runs = np.maximum.accumulate(np.where(is_left[0], runs, -1))
    return bool((is_left[1, 1:] & (last_runs[:-1] == runs[1:])).any())


def _best(costs: np.ndarray, runs: np.ndarray) -> tuple[float, tuple[int, int]]:
    """Return the least cost of a request, and the positions of its first and last stops.

    `costs` has a row for all its stops together and, for a shipment, one for each end by itself.
    """
    place = int(costs[0].argmin())
    best = float(costs[0, place]), (place, place)
    if len(costs) == 1 or (size := len(runs)) == 1:
        return best
    # Ranks that fall with each run let one scan find the cheapest pickup so far in every run.
    order = np.argsort(costs[1])
    ranks = np.empty(size, np.int64)
    ranks[order] = np.arange(size)
    pickups = order[np.minimum.accumulate(ranks - runs * size) % size][:-1]
    totals = np.where(runs[:-1] == runs[1:], costs[1, pickups] + costs[2, 1:], np.inf)
    place = int(totals.argmin())
    return min(best, (float(totals[place]), (int(pickups[place]), place + 1)))
