"""This module lists the arcs, windows and loads along a route, for the checker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..breaks import RouteBreak
from ..features import time_origin, working_hours
from ..lookups import roles_of
from ..margins import with_margins
from ..messages import label
from ..problem import Problem
from ..vehicles import OPEN, VehicleType


class Past(NamedTuple):
    """A past is the record of a re-planned route's first places, in times from the time origin."""

    arrivals: list[float]  # by place, from the depot
    starts: list[float]
    breaks: list[RouteBreak]
    free: float  # from when the rest is timed
    onward: float  # the travel time from there to the next place
    waits_since: float  # the arrival at that place, if the vehicle is there already


class Itinerary(NamedTuple):
    """An itinerary holds a route's path from its depot to its end, with its arcs and windows.

    The arc of an open start or end has no length or duration. Nor do forbidden arcs, which are
    listed. Times count from the time origin.
    """

    path: list[int]
    distances: np.ndarray  # by arc
    durations: np.ndarray
    windows: np.ndarray  # by place, less any margin; the span, where there are several
    forbidden: list[tuple[int, int]]
    setups: np.ndarray  # by place
    stays: np.ndarray  # by place: the time for setup, service or reloading, without charging
    releases: np.ndarray  # by place: the earliest time to leave, which binds only at depots
    origin: float  # of the times
    past: Past | None = None


def itinerary(problem: Problem, vehicle: VehicleType, stops: Sequence[int]) -> Itinerary:
    """Return the itinerary of a vehicle that visits the stops in order."""
    path, roads = [vehicle.depot, *stops, vehicle.terminus], problem.for_vehicle(vehicle)
    distances, durations = (arcs(path[:-1], path[1:]) for arcs in (roads.distance, roads.duration))
    if vehicle.end == OPEN:
        distances[-1] = durations[-1] = 0
    if vehicle.open_start:
        distances[0] = durations[0] = 0
    forbidden = np.flatnonzero(np.isinf(distances))
    distances[forbidden] = durations[forbidden] = 0
    origin, windows = time_origin(problem), with_margins(problem).time_windows[path]
    windows[[0, -1]] = working_hours(problem, vehicle)
    setups = _setups(problem, vehicle, path)
    stays, releases = problem.service_times[path] + setups, np.full(len(path), -np.inf)
    for start, trip in trips_of(problem, stops):
        stays[start] += vehicle.reload_time if start else 0
        releases[start] = problem.release_times[trip].max(initial=-np.inf) - origin
    arcs = [(path[i], path[i + 1]) for i in forbidden]
    return Itinerary(
        path, distances, durations, windows - origin, arcs, setups, stays, releases, origin
    )


def _setups(problem: Problem, vehicle: VehicleType, path: list[int]) -> np.ndarray:
    """Return the setup time at each place of a path, which is 0 at an unchanged address."""
    if (setups := problem.setup_times[path]).any():
        has_moved = np.diff(problem._address_numbers[path]) != 0
        has_moved[0] |= vehicle.open_start
        setups[1:] *= has_moved
    return setups


def trips_of(problem: Problem, stops: Sequence[int]) -> list[tuple[int, list[int]]]:
    """Cut a route's stops at its reloads; give each trip's stops, after its depot's place."""
    trips: list[tuple[int, list[int]]] = [(0, [])]
    depots = roles_of(problem).depots
    for place, stop in enumerate(stops, 1):
        if stop in depots:
            trips.append((place, []))
        else:
            trips[-1][1].append(stop)
    return trips


def forbidden_arc(problem: Problem, origin: int, end: int) -> str:
    """Describe the use of a forbidden arc, as the end of a sentence about a route."""
    return f"drives from {label(problem, origin)} to {label(problem, end)}, which is forbidden"


def loads_along(demands: np.ndarray, pickups: np.ndarray, stops: Sequence[int]) -> np.ndarray:
    """Return the load on board on leaving the depot, and then each stop of one trip."""
    delivered, collected = demands[list(stops)], pickups[list(stops)]
    return np.append(delivered[::-1].cumsum()[::-1], 0) + np.append(0, collected.cumsum())
