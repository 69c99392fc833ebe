"""This module replays a re-planned route, whose first part is a record of the past.

The times of that part are taken as they are stated, and no window, capacity or forbidden arc is
held against it. The rest is timed and checked from `Route.free_at` on.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from ..dimensions import Dimension, depot_dimensions
from ..lookups import once_per_problem
from ..messages import label, moment
from ..plan import Route, Waypoint
from ..problem import Problem
from ..vehicles import OPEN, VehicleType
from .itinerary import Itinerary, Past, itinerary, trips_of
from .route_rules import Violation
from .timetable import Timetable, timetable
from .tolerance import exceeds

PAST = ("done", "under way")

Place = int | tuple[float, float]  # a location, or coordinates


def count_past(route: Route) -> int:
    """Return how many of a route's first stops are a record of the past."""
    if route.free_at is None:
        return 0
    return len(list(takewhile(lambda stop: stop.progress in PAST, route.stops)))


def has_left(route: Route) -> bool:
    """Return whether a route's vehicle had left when its day was re-planned."""
    if route.free_at is None or route.departure is None:
        return False
    return route.departure < route.free_at or count_past(route) > 0


@once_per_problem
def has_goods(problem: Problem) -> np.ndarray:
    """Return whether anything is loaded for each location at a depot."""
    amounts = [dimension.demands for dimension in depot_dimensions(problem)]
    amounts += [np.array([*map(len, problem.items)])] if problem.items else []
    return np.any(amounts, axis=0)


def travel(problem: Problem, vehicle: VehicleType, places: Sequence[Place]) -> tuple[float, float]:
    """Return the distance and the driving time through some places."""
    roads, locations = problem.for_vehicle(vehicle), np.arange(len(places))
    if any(isinstance(place, tuple) for place in places):
        assert roads.coordinates is not None
        points = [own if isinstance(own, tuple) else roads.coordinates[own] for own in places]
        shared = ("geographic", "speed", "time_unit", "round")
        roads = Problem(coordinates=np.array(points), **{f: getattr(roads, f) for f in shared})
    else:
        locations = np.array(places, int)
    arcs = locations[:-1], locations[1:]
    return math.fsum(roads.distance(*arcs)), math.fsum(roads.duration(*arcs))


def has_matrix(problem: Problem, vehicle: VehicleType) -> bool:
    """Return whether a vehicle's arcs are looked up, so that it can be only at a location."""
    roads = problem.for_vehicle(vehicle)
    return roads.distances is not None or roads.durations is not None


def place_of(waypoint: Waypoint) -> Place:
    """Return a waypoint's location, or else its coordinates."""
    x, y = waypoint.coordinates or (0, 0)
    return (x, y) if waypoint.location is None else waypoint.location


def record_fault(problem: Problem, vehicle: VehicleType, route: Route) -> str:
    """Return why a route's waypoints or its record of the past cannot be replayed, or ""."""
    for own in route.waypoints:
        is_point = len(own.coordinates or ()) == 2 and not has_matrix(problem, vehicle)
        is_place = is_point if own.location is None else 0 <= own.location < problem.num_locations
        if not (is_place and 0 <= own.after <= len(route.stops)):
            return "has a waypoint that is at no place of the problem, or of the route"
    if not (count_past(route) or has_left(route)):
        return ""
    if vehicle.battery:
        return "was under way with a battery, whose charge at that time is not known"
    past = route.stops[: count_past(route)]
    times = [route.departure, *(t for stop in past for t in (stop.arrival, stop.start))]
    stated = [time for time in (*times, route.free_at) if time is not None]
    if len(stated) <= len(times) or any(exceeds(*pair) for pair in pairwise(stated)):
        return "has stops that are done or under way, whose times are missing or out of order"
    return ""


def itinerary_of(problem: Problem, vehicle: VehicleType, route: Route) -> Itinerary:
    """Return a route's itinerary, by way of its waypoints and with any record of its past."""
    way = itinerary(problem, vehicle, route.locations)
    if route.free_at is None and not route.waypoints:
        return way
    count, last = count_past(route), len(route.stops)
    onward, is_there = float(way.durations[count]), False
    for arc in {own.after for own in route.waypoints}:
        places = [place_of(own) for own in route.waypoints if own.after == arc]
        start = [] if vehicle.open_start and not arc else [way.path[arc]]
        end = [] if vehicle.end == OPEN and arc == last else [way.path[arc + 1]]
        distance, duration = travel(problem, vehicle, [*start, *places, *end])
        if math.isfinite(distance):
            way.distances[arc], way.durations[arc] = distance, duration
            way.forbidden[:] = [own for own in way.forbidden if [*own] != way.path[arc : arc + 2]]
            if arc == count:
                onward, is_there = (
                    travel(problem, vehicle, places[-1:] + end)[1],
                    places[-1:] == end,
                )
    if route.free_at is None:
        return way
    for first, trip in trips_of(problem, route.locations):
        backs = (stop.back_at for stop in route.stops[first : first + len(trip)])
        way.releases[first] = max([way.releases[first], *(t - way.origin for t in backs if t)])
    if not has_left(route):
        way.windows[0, 0] = max(way.windows[0, 0], route.free_at - way.origin)
        return way
    departure, stops = (route.departure or 0) - way.origin, route.stops[:count]
    rests = [replace(own, start=own.start - way.origin) for own in route.breaks]
    free = route.free_at - way.origin
    waits_since = route.stops[count].arrival if is_there and count < last else None
    past = Past(
        arrivals=[departure, *((stop.arrival or 0) - way.origin for stop in stops)],
        starts=[departure, *((stop.start or 0) - way.origin for stop in stops)],
        breaks=[own for own in rests if exceeds(free, own.start)][: len(vehicle.breaks)],
        free=free,
        onward=onward,
        waits_since=free if waits_since is None else min(waits_since - way.origin, free),
    )
    driven = set(pairwise(way.path[: count + 1]))
    return way._replace(past=past, forbidden=[arc for arc in way.forbidden if arc not in driven])


def timetable_of(
    problem: Problem, vehicle: VehicleType, way: Itinerary, charge_times: list[float]
) -> Timetable:
    """Return a route's timetable, which goes on from any record of its past."""
    if not (past := way.past):
        return timetable(problem, vehicle, way, charge_times)
    count, taken = len(past.starts) - 1, len(past.breaks)
    by_place = ("distances", "durations", "windows", "setups", "stays", "releases")
    parts = {name: getattr(way, name)[count:].copy() for name in by_place}
    rest = way._replace(path=way.path[count:], past=None, **parts)
    rest.durations[0], rest.stays[0], rest.releases[0] = past.onward, 0, -math.inf
    rest.windows[0] = past.free, math.inf
    resumed = replace(vehicle, breaks=vehicle.breaks[taken:], latest_start=way.origin + past.free)
    times = timetable(problem, resumed, rest, charge_times[count:])
    if times.arrivals[1] <= past.free + 1e-14 * abs(way.origin + past.free):
        times.arrivals[1] = past.waits_since
    windows = np.concatenate([way.windows[: count + 1], times.windows[1:]])
    for place, start in enumerate(past.starts):
        if several := problem.multiple_windows.get(way.path[place]):
            options = np.array(several) - way.origin
            windows[place] = options[
                np.maximum(options[:, 0] - start, start - options[:, 1]).argmin()
            ]
    departures = [
        start + stay for start, stay in zip(past.starts, way.stays.tolist(), strict=False)
    ]
    rests = [
        replace(own, after=min(own.after, count), name=rule.name)
        for own, rule in zip(past.breaks, vehicle.breaks, strict=False)
    ]
    return Timetable(
        arrivals=past.arrivals + times.arrivals[1:],
        starts=past.starts + times.starts[1:],
        departures=departures + times.departures[1:],
        windows=windows,
        breaks=rests + [replace(own, after=own.after + count) for own in times.breaks],
        break_windows=[(-math.inf, math.inf)] * taken + times.break_windows,
    )


def check_resumption(problem: Problem, way: Itinerary, route: Route) -> Iterator[Violation]:
    """Yield a violation for each stop that the trip under way cannot serve, having left."""
    if not way.past:
        return
    is_loaded = has_goods(problem)
    ahead = route.stops[count_past(route) :]
    for stop in takewhile(lambda own: own.location not in problem.depots, ahead):
        who, release = label(problem, stop.location), problem.release_times[stop.location]
        if stop.progress == "on board":
            continue
        if is_loaded[stop.location]:
            yield Violation("order", f"has left without the goods for {who}, and does not reload")
        elif exceeds(release - way.origin, way.past.free):
            yield Violation(
                "order", f"has left before {who} is released at {moment(problem, release)}"
            )


def carried_loads(
    problem: Problem, vehicle_type: int, route: Route, dimension: Dimension
) -> np.ndarray | float:
    """Return what is on board at each place beside the loads of its own trip.

    That is goods which stay on board during a reload, and what was collected before the route.
    """
    commitments = problem._commitments
    if not (outing := commitments and commitments.outings.get(vehicle_type)) and not has_left(
        route
    ):
        return 0.0
    carried = commitments.on_board if commitments else set()
    carried |= {stop.location for stop in route.stops if stop.progress == "on board"}
    loads, trips = np.zeros(len(route.stops) + 1), trips_of(problem, route.locations)
    under_way = max(start for start, _ in trips if start <= count_past(route))
    for start, trip in trips:
        loads[under_way:start] += math.fsum(dimension.demands[[s for s in trip if s in carried]])
    if outing:
        loads[: len(trips[0][1]) + 1] += outing.collected[dimension.name]
    return loads


def with_return(vehicle: VehicleType) -> VehicleType:
    """Return a vehicle type that may come back for more, as one that has left may have to."""
    if vehicle.reload_depots:
        return vehicle
    return replace(vehicle, reload_depots=(vehicle.depot, vehicle.terminus))
