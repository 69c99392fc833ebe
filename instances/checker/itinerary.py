"""This module lists the arcs, windows and loads along a route, for the checker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..features import time_origin
from ..messages import label
from ..problem import Problem
from ..vehicles import OPEN, VehicleType


class Itinerary(NamedTuple):
    """An itinerary holds a route's path from its depot to its end, with its arcs and windows.

    An open route's last arc has no length or duration. Nor do forbidden arcs, which are listed.
    """

    path: list[int]
    distances: np.ndarray  # by arc
    durations: np.ndarray
    windows: np.ndarray  # by place, from the time origin
    forbidden: list[tuple[int, int]]


def itinerary(problem: Problem, vehicle: VehicleType, stops: Sequence[int]) -> Itinerary:
    """Return the itinerary of a vehicle that visits the stops in order."""
    path = [vehicle.depot, *stops, vehicle.terminus]
    distances, durations = (
        arcs(path[:-1], path[1:]) for arcs in (problem.distance, problem.duration)
    )
    if vehicle.end == OPEN:
        distances[-1] = durations[-1] = 0
    forbidden = np.flatnonzero(np.isinf(distances))
    distances[forbidden] = durations[forbidden] = 0
    windows = problem.time_windows[path] - time_origin(problem)
    windows[0, 1], windows[-1, 0] = windows[-1, 1], windows[0, 0]  # both ends have the same hours
    return Itinerary(
        path, distances, durations, windows, [(path[i], path[i + 1]) for i in forbidden]
    )


def forbidden_arc(problem: Problem, origin: int, end: int) -> str:
    """Describe the use of a forbidden arc, as the end of a sentence about a route."""
    return f"drives from {label(problem, origin)} to {label(problem, end)}, which is forbidden"


def loads_along(demands: np.ndarray, pickups: np.ndarray, stops: Sequence[int]) -> np.ndarray:
    """Return the load on board on leaving the depot, and then on leaving each stop."""
    delivered, collected = demands[list(stops)], pickups[list(stops)]
    return np.append(delivered[::-1].cumsum()[::-1], 0) + np.append(0, collected.cumsum())
