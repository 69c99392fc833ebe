"""This module works out where each vehicle stands at a time, and what it has done and carries."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..instances.breaks import RouteBreak
from ..instances.cargo import Placement
from ..instances.checker.itinerary import itinerary
from ..instances.checker.plan import replay
from ..instances.checker.resumption import (
    Place,
    count_past,
    has_goods,
    has_left,
    has_matrix,
    place_of,
    travel,
)
from ..instances.checker.tolerance import exceeds
from ..instances.clock import DAY, SECONDS
from ..instances.errors import InputError, InputWarning
from ..instances.features import time_origin
from ..instances.margins import with_margins
from ..instances.messages import label, name_of, vehicle_label
from ..instances.plan import Route, Stop, Waypoint
from ..instances.problem import Problem, great_circle
from ..instances.vehicles import OPEN
from .marks import Marks


@dataclass(frozen=True, kw_only=True)
class Standing:
    """A standing says how far one vehicle has got with its route.

    Attributes
    ----------
    record
        The route up to where and when the vehicle is next free. It has no stops and no departure
        if the vehicle has not left.
    ahead
        The stops that it has still to make.
    place, since
        Where it is next free, or None if it has not left; and from when it has waited there.
    on_board
        The customers whose goods it carries from a depot.
    bound_for
        The customer that it has set out for, if it will have to wait there.
    items
        Where the items lie, if it has not left.
    """

    record: Route
    ahead: tuple[Stop, ...]
    place: Place | None = None
    since: float = math.inf
    on_board: frozenset[int] = frozenset()
    bound_for: int | None = None
    items: tuple[Placement, ...] = ()

    @property
    def vehicle_type(self) -> int:
        """Return the index of the vehicle's type in the user's problem."""
        return self.record.vehicle_type or 0

    @property
    def free_at(self) -> float:
        """Return when a vehicle that has left is next free."""
        return self.record.free_at or 0.0


class _Visit(NamedTuple):
    """A visit is a stop of a timed route, whose service or reloading lasts until `end`."""

    stop: Stop
    arrival: float
    start: float
    end: float


def at_depot(route: Route, now: float | None) -> Standing:
    """Return the standing of a vehicle that has not left."""
    record = Route(vehicle_type=route.vehicle_type, vehicle=route.vehicle, stops=(), free_at=now)
    return Standing(record=record, ahead=route.stops, items=route.items)


def timed(problem: Problem, route: Route) -> Route:
    """Return a route with its stated times, if they are whole and in order, or else with ours."""
    vehicle = problem.vehicle_types[route.vehicle_type or 0]
    times = [route.departure, *(t for stop in route.stops for t in (stop.arrival, stop.start))]
    stated = [time for time in times if time is not None]
    is_whole = len(stated) == len(times) and len(route.breaks) == len(vehicle.breaks)
    half_day = DAY / 2 / SECONDS[problem.time_unit] if problem.time_unit else math.inf
    if stated and stated[0] < time_origin(problem) - half_day:  # it is the plan of another day
        route = without_record(route)
    elif is_whole and not any(exceeds(*pair) for pair in pairwise(stated)):
        return route
    if not route.stops:
        return route
    replayed, violations = replay(problem, route)
    if not replayed:
        raise InputError(f"a route of the initial plan {violations[0].message}")
    return replayed


def without_record(route: Route) -> Route:
    """Return a route without what an earlier re-planning recorded of its day."""
    if route.free_at is None and not route.waypoints:
        return route
    stops = tuple(replace(stop, progress=None, back_at=None) for stop in route.stops)
    return replace(route, stops=stops, free_at=None, waypoints=())


def standing_of(
    problem: Problem, route: Route, now: float, marks: Marks, cancelled: Sequence[float] = ()
) -> Standing:
    """Return a vehicle's standing by its timetable, unless marks or its present place differ.

    `cancelled` has the times at which the stops were due that the route has lost.
    """
    day = _Day(problem, timed(problem, route), now, marks, cancelled)
    planned, place = day.by_timetable(), _present_place(problem, route.vehicle_type or 0)
    done = day.done_stops(place)
    finished = {visit.stop.location for visit in day.visits if day.is_finished(visit)}
    is_behind_or_ahead = bool(done ^ finished) and bool(day.marked or place in route.locations)
    is_there = planned.place == place and (planned.since <= now or day.is_serving)
    is_stopped = day.vehicle.count == 0 and not day.is_serving and bool(planned.ahead)
    if is_behind_or_ahead or is_stopped or (place is not None and not is_there):
        return day.by_report(done, place)
    return planned


def _present_place(problem: Problem, vehicle_type: int) -> Place | None:
    """Return a vehicle's checked present place, which a matrix makes the nearest location."""
    vehicle, who = problem.vehicle_types[vehicle_type], vehicle_label(problem, vehicle_type)
    if (place := vehicle.present_place) is None:
        return None
    if vehicle.count not in (0, 1):
        raise InputError(f"{who} has a present place, so it must be one vehicle, with a count of 1")
    if not isinstance(place, tuple):
        if place >= problem.num_locations:
            raise InputError(f"{who} is at location {place}, which the problem lacks")
        return place
    if (points := problem.coordinates) is None:
        raise InputError(f"{who} is at coordinates, and the problem has none; name a stop")
    if problem.geographic and (abs(place[0]) > 180 or abs(place[1]) > 90):
        raise InputError(f"{who} is at {place}, which is no longitude and latitude")
    here = np.array(place)
    gaps = great_circle(points, here) if problem.geographic else np.hypot(*(points - here).T)
    if gaps[nearest := int(gaps.argmin())] and has_matrix(problem, vehicle):
        cause = f"is taken to be at {label(problem, nearest)}, the nearest place in the matrix"
        warnings.warn(f"{who} {cause}", InputWarning, stacklevel=2)
    return place if gaps[nearest] and not has_matrix(problem, vehicle) else nearest


class _Day:
    """A day is one vehicle's timed route, seen at the time `now`."""

    def __init__(
        self, problem: Problem, route: Route, now: float, marks: Marks, cancelled: Sequence[float]
    ) -> None:
        self._cancelled = cancelled
        self._problem, self._route, self._now, self._marks = problem, route, now, marks
        self.vehicle = problem.vehicle_types[route.vehicle_type or 0]
        self._departure = math.inf if route.departure is None else route.departure
        self._past = count_past(route)
        way = itinerary(problem, self.vehicle, route.locations)
        self.visits, self._begun = list[_Visit](), self._past
        for turn, stop in enumerate(route.stops, 1):
            start, release = stop.start or 0, way.origin + float(way.releases[turn])
            end = max(start + float(way.stays[turn]), release)
            end = min(end, route.free_at or 0) if turn <= self._past else end
            self.visits.append(_Visit(stop, stop.arrival or 0, start, end))
            if self._begun == turn - 1 and start < now and release <= now:
                self._begun = turn
        self.marked = {own: marks.done[own] for own in route.locations if own in marks.done}

    def is_finished(self, visit: _Visit) -> bool:
        """Return whether the timetable has a customer served by now."""
        is_customer = visit.stop.location not in self._problem.depots
        return is_customer and visit.start < self._now and visit.end <= self._now

    @property
    def is_serving(self) -> bool:
        """Return whether the timetable has the vehicle in the middle of a stop."""
        return bool(self._begun) and self.visits[self._begun - 1].end > self._now

    def done_stops(self, place: Place | None) -> set[int]:
        """Return the customers that are done.

        One with no mark follows the timetable, unless it comes after the last that is marked done,
        after one that is marked not done, or after the vehicle's present place.
        """
        locations, marked = self._route.locations, self.marked
        last = max((turn for turn, own in enumerate(locations) if marked.get(own)), default=-1)
        limits = [turn for turn, own in enumerate(locations) if own in marked]
        limits += [turn for turn, own in enumerate(locations) if own == place][:1]
        limit = max(last if last >= 0 else min(limits, default=len(locations)), self._past - 1)
        if place in locations and place not in self._problem.depots:
            limit = max(limit, locations.index(place))
        done = {
            visit.stop.location
            for turn, visit in enumerate(self.visits)
            if marked.get(visit.stop.location, turn <= limit and visit.start < self._now)
        }
        done |= {pickup for pickup, end in self._problem.shipments if end in done} & {*locations}
        if self.is_serving and (serving := locations[self._begun - 1]) not in marked:
            done -= {serving} if place in (None, serving) else set()
        return done.difference(self._problem.depots)

    def by_report(self, done: set[int], place: Place | None) -> Standing:
        """Return the standing of a vehicle that is now at `place`, or at its last done stop."""
        now, depots, vehicle = self._now, self._problem.depots, self.vehicle
        last = max((t for t, own in enumerate(self._route.locations) if own in done), default=-1)
        is_past = [
            own in done or (own in depots and turn < last)
            for turn, own in enumerate(self._route.locations)
        ]
        visits = [visit for visit, is_own in zip(self.visits, is_past, strict=True) if is_own]
        if not visits and (place == vehicle.depot or (place is None and self._departure >= now)):
            return at_depot(self._route, now)
        path: list[Place] = [vehicle.depot, *(visit.stop.location for visit in visits)]
        path.append(path[-1] if place is None else place)
        legs = [travel(self._problem, vehicle, arc)[1] for arc in pairwise(path)]
        departure, visits = _over_by(now, self._departure, visits, legs)
        rests = [own for own in self._route.breaks if own.start < now]
        free = max([now, *(own.start + own.duration for own in rests)])
        kept = [own for own in self._route.waypoints if own.after <= min(len(visits), self._past)]
        standing = self._standing(visits, rests, path[-1], free, since=free, waypoints=kept)
        return replace(standing, record=replace(standing.record, departure=departure))

    def by_timetable(self) -> Standing:
        """Return the standing of a vehicle that keeps to its times."""
        now, route, count = self._now, self._route, self._begun
        if not (count or has_left(route)) and self._departure >= now:
            return at_depot(route, now)
        visits = self.visits[:count]
        place: Place = visits[-1].stop.location if visits else self.vehicle.depot
        free = visits[-1].end if visits else self._departure
        if count == self._past and has_left(route):
            free = route.free_at or 0
            place = next((place_of(w) for w in route.waypoints[::-1] if w.after == count), place)
        rests = [own for own in route.breaks if own.after < count or exceeds(free, own.start)]
        pending = [own for own in route.breaks if own.after == count and own not in rests]
        while pending and pending[0].start < now and not exceeds(pending[0].start, free):
            rests.append(pending.pop(0))
            free = rests[-1].start + rests[-1].duration
        if free >= now:
            return self._standing(visits, rests, place, free, since=free)
        return self._on_the_way(visits, rests, pending, place, free)

    def _on_the_way(
        self,
        visits: list[_Visit],
        rests: list[RouteBreak],
        pending: list[RouteBreak],
        origin: Place,
        left: float,
    ) -> Standing:
        """Return the standing of a vehicle that has set out for its next place, or waits there."""
        now, vehicle = self._now, self.vehicle
        heading = next(iter(self.visits[len(visits) :]), None)
        place = heading.stop.location if heading else vehicle.terminus
        goal = origin if not heading and vehicle.end == OPEN else place
        is_free = vehicle.open_start and origin == vehicle.depot and not visits
        driving = 0.0 if is_free else travel(self._problem, vehicle, [origin, goal])[1]
        reach = left + (driving if math.isfinite(driving) else 0.0)
        while pending and pending[0].start < max(reach, now):
            rests.append(rest := pending.pop(0))
            reach = max(reach, rest.start) + rest.duration
        stated = heading.arrival if heading else self._route.arrival
        if stated is not None and not pending:  # it may have been by way of a cancelled stop
            was_elsewhere = any(left <= due < now for due in self._cancelled)
            is_known = stated <= now or (was_elsewhere and max(self._cancelled) < now)
            reach = stated if is_known else max(reach, min(stated, now + driving))
        free = max(reach, now)
        if not heading or not self._may_serve(place):
            return self._standing(visits, rests, goal, free, since=reach)
        if pending or not self._is_open(place, free):
            standing = self._standing(visits, rests, goal, free, since=reach)
            return replace(standing, bound_for=place)
        visit = _Visit(heading.stop, reach, free, free + (heading.end - heading.start))
        return self._standing([*visits, visit], rests, place, visit.end, since=visit.end)

    def _may_serve(self, location: int) -> bool:
        """Return whether a location is a customer that no rule gives to another vehicle."""
        index, rules = (
            self._route.vehicle_type,
            (self._problem.allowed_vehicles, self._marks.assigned),
        )
        is_allowed = all(index in own.get(location, [index]) for own in rules)
        return is_allowed and self.vehicle.count != 0 and location not in self._problem.depots

    def _is_open(self, location: int, time: float) -> bool:
        problem = with_margins(self._problem)
        windows = problem.multiple_windows.get(location, [problem.time_windows[location].tolist()])
        return any(
            not exceeds(earliest, time) and (problem.soft_windows or not exceeds(time, latest))
            for earliest, latest in windows
        )

    def _standing(
        self,
        visits: list[_Visit],
        rests: list[RouteBreak],
        place: Place,
        free: float,
        *,
        since: float,
        waypoints: Sequence[Waypoint] | None = None,
    ) -> Standing:
        """Return the standing of a vehicle that has made some visits, and is then at a place."""
        problem, route = self._problem, self._route
        stops = tuple(
            Stop(
                location=visit.stop.location,
                arrival=visit.arrival,
                start=visit.start,
                progress="done" if visit.end <= self._now else "under way",
            )
            for visit in visits
        )
        waypoints = list(route.waypoints if waypoints is None else waypoints)
        passed = [stops[-1].location if stops else self.vehicle.depot]
        if place != [*passed, *(place_of(w) for w in waypoints if w.after == len(stops))][-1]:
            waypoints.append(_waypoint(problem, len(stops), place))
        record = replace(
            at_depot(route, free).record,
            departure=self._departure,
            stops=stops,
            breaks=tuple(rests),
            waypoints=tuple(waypoints),
        )
        made = {id(visit.stop) for visit in visits}
        trips = np.cumsum(np.isin(route.locations, problem.depots))
        reloads = sum(stop.location in problem.depots for stop in stops)
        ahead = [(s, trip) for s, trip in zip(route.stops, trips, strict=True) if id(s) not in made]
        is_loaded = has_goods(problem)
        on_board = frozenset(
            stop.location
            for stop, trip in ahead
            if is_loaded[stop.location] and (trip <= reloads or stop.progress == "on board")
        )
        rest = tuple(stop for stop, _ in ahead)
        return Standing(record=record, ahead=rest, place=place, since=since, on_board=on_board)


def _waypoint(problem: Problem, after: int, place: Place) -> Waypoint:
    if isinstance(place, tuple):
        return Waypoint(after=after, coordinates=place)
    return Waypoint(after=after, location=place, name=name_of(problem, place))


def _over_by(
    now: float, departure: float, visits: list[_Visit], legs: list[float]
) -> tuple[float, list[_Visit]]:
    """Return a departure and visits that are all over by now, moving only those planned later.

    `legs` has the travel time to each visit, and from the last to where the vehicle is.
    """
    legs = [leg if math.isfinite(leg) else 0.0 for leg in legs]
    floor = max([-math.inf, *(own.end for own in visits if own.end <= now)])
    floor = max(floor, departure if departure < now else -math.inf)
    time, moved = now - legs[-1], list(visits)
    for turn in reversed(range(len(visits))):
        if (visit := visits[turn]).end <= now:
            break
        end = max(time, floor)
        start = visit.start if visit.start < now else end - (visit.end - visit.start)
        start = max([start, floor, *(own.start for own in visits[:turn] if own.start < now)])
        moved[turn] = _Visit(visit.stop, min(visit.arrival, start), start, max(end, start))
        time = moved[turn].arrival - legs[turn]
    return departure if departure < now else min(time, math.nextafter(now, -math.inf)), moved
