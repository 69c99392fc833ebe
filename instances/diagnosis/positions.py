"""This module lists where a plan could take one more stop, and the room and time left there.

Times count from the time origin. They leave out breaks and charging, and take several windows as
their span, so a stop that does not fit by them does not fit at all.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..checker.itinerary import Itinerary, itinerary, loads_along, trips_of
from ..dimensions import Dimension, depot_dimensions
from ..features import working_hours
from ..plan import Route
from ..problem import Problem
from ..vehicles import OPEN, VehicleType, most_reloads

NO_RELOAD, RELOAD_BEFORE, RELOAD_AFTER = 0, 1, 2


class Positions(NamedTuple):
    """Insertion positions are the arcs of some routes, and the new trips that they could add.

    A new trip starts at a reload, which is then the origin, or else ends at one as its destination.
    """

    route: np.ndarray
    before: np.ndarray  # the number of the route's stops before it
    reload: np.ndarray
    is_first: np.ndarray  # of its trip
    origin: np.ndarray
    destination: np.ndarray
    is_open_start: np.ndarray  # the route starts at the new stop
    is_open_end: np.ndarray
    length: np.ndarray  # the distance that the arcs of the new stop replace
    driving: np.ndarray  # likewise
    next_setup: np.ndarray  # at the destination
    leaving: np.ndarray  # the earliest time to leave the origin
    since_depot: np.ndarray  # the least time from the start of the trip until then
    release_due: np.ndarray  # the latest start of the trip, for its stops up to the origin
    due: np.ndarray  # the latest time to reach the destination
    shift_due: np.ndarray  # likewise, for the end of the shift alone
    loads: np.ndarray  # by dimension: the trip's highest up to the arc, from it on, and on it


def positions_of(problem: Problem, routes: Sequence[Route]) -> Positions:
    """Return the insertion positions of one route or more, each trip's together and in order."""
    dimensions, parts = depot_dimensions(problem), []
    for number, route in enumerate(routes):
        vehicle = problem.vehicle_types[route.vehicle_type or 0]
        way = itinerary(problem, vehicle, route.locations)
        parts.append(arcs := _arcs(problem, vehicle, way, dimensions, number))
        if route.stops and arcs.is_first.sum() <= most_reloads(vehicle):
            parts += _new_trips(problem, vehicle, way, arcs)
    return Positions(*map(np.concatenate, zip(*parts, strict=True)))


def _arcs(
    problem: Problem, vehicle: VehicleType, way: Itinerary, dimensions: list[Dimension], number: int
) -> Positions:
    """Return the positions on the arcs of a route."""
    count, trips = len(way.distances), trips_of(problem, way.path[1:-1])
    index, is_driven = np.arange(count), count > 1
    earliest, latest = way.windows.T.copy()
    latest[0] = math.inf if vehicle.latest_start is None else vehicle.latest_start - way.origin
    if problem.soft_windows:
        latest[~np.isin(way.path, problem.depots)] = np.inf
    marks = np.append(0, np.cumsum(way.stays[:-1] + way.durations))  # if no one ever waits
    leaving_marks = marks + way.stays
    ready = np.maximum(earliest - marks, way.releases - leaving_marks)
    firsts = np.repeat([first for first, _ in trips], [len(trip) + 1 for _, trip in trips])
    spare = latest - marks
    release_due = np.concatenate(
        [
            np.minimum.accumulate(
                np.append(np.inf if first else spare[0], spare[first + 1 :][: len(trip)])
            )
            for first, trip in trips
        ]
    )
    shift_end = math.inf if vehicle.shift_end is None else vehicle.shift_end - way.origin
    return Positions(
        route=np.full(count, number),
        before=index,
        reload=np.full(count, NO_RELOAD),
        is_first=index == firsts,
        origin=np.array(way.path[:-1]),
        destination=np.array(way.path[1:]),
        is_open_start=(index == 0) & vehicle.open_start,
        is_open_end=(index == count - 1) & (vehicle.end == OPEN),
        length=way.distances * is_driven,
        driving=way.durations * is_driven,
        next_setup=way.setups[1:],
        leaving=(leaving_marks + np.maximum.accumulate(ready))[:-1],
        since_depot=leaving_marks[:-1] - leaving_marks[firsts],
        release_due=release_due + leaving_marks[firsts],
        due=(marks + np.minimum.accumulate(spare[::-1])[::-1])[1:],
        shift_due=shift_end - (marks[-1] - marks[1:]),
        loads=np.concatenate([_loads(dimensions, trip) for _, trip in trips]),
    )


def _loads(dimensions: list[Dimension], trip: list[int]) -> np.ndarray:
    """Return `Positions.loads` for one trip, of shape (arcs, dimensions, 3)."""
    loads = np.transpose([loads_along(own.demands, own.pickups, trip) for own in dimensions])
    peaks = np.maximum.accumulate(loads), np.maximum.accumulate(loads[::-1])[::-1]
    return np.stack([*peaks, loads], axis=-1)


def _new_trips(
    problem: Problem, vehicle: VehicleType, way: Itinerary, arcs: Positions
) -> Iterator[Positions]:
    """Yield the positions on a trip of their own: after each of a route's trips, and before all."""
    roads, depots = problem.for_vehicle(vehicle), np.array(vehicle.reload_depots)
    lasts = np.flatnonzero(np.append(arcs.is_first[1:], True))

    def copies(rows: np.ndarray, reload: int) -> tuple[Positions, np.ndarray]:
        own = Positions(*(column[rows.repeat(len(depots))] for column in arcs))
        zeros = np.zeros(len(own.origin))
        own = own._replace(reload=own.reload + reload, is_first=zeros == 0, since_depot=zeros)
        return own._replace(loads=np.zeros_like(own.loads)), np.tile(depots, len(rows))

    after, reloads = copies(lasts, RELOAD_BEFORE)
    travel = roads.duration(after.origin, reloads)
    opens = problem.time_windows[reloads, 0] - way.origin
    yield after._replace(
        origin=reloads,
        is_open_start=np.zeros(len(reloads), bool),
        length=after.length - roads.distance(after.origin, reloads),
        driving=after.driving - travel,
        leaving=np.maximum(after.leaving + travel, opens) + vehicle.reload_time,
        release_due=np.full(len(reloads), np.inf),
    )
    before, reloads = copies(np.array([0]), RELOAD_AFTER)
    travel = roads.duration(reloads, before.destination)
    closes = problem.time_windows[reloads, 1] - way.origin
    onward = np.where(np.isfinite(travel), travel, 0) + vehicle.reload_time - before.next_setup
    yield before._replace(
        destination=reloads,
        length=before.length - roads.distance(reloads, before.destination),
        driving=before.driving - travel,
        next_setup=np.zeros(len(reloads)),
        leaving=np.full(len(reloads), working_hours(problem, vehicle)[0] - way.origin),
        due=np.minimum(before.due - onward, closes),
        shift_due=before.shift_due - onward,
    )
