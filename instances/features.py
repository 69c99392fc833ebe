"""Questions that many parts ask of a problem."""

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .problem import Problem


def has_windows(problem: "Problem") -> bool:
    earliest, latest = problem.time_windows.T
    return bool(np.ptp(earliest) > 0 or np.isfinite(latest).any())


def is_timed(problem: "Problem") -> bool:
    """Whether travel times can matter to a plan."""
    return has_windows(problem) or any(v.max_duration < math.inf for v in problem.vehicle_types)


def has_prizes(problem: "Problem") -> bool:
    return len(problem.required) < len(problem.customers)


def has_other_ends(problem: "Problem") -> bool:
    return any(vehicle.end is not None for vehicle in problem.vehicle_types)


def is_straight(problem: "Problem") -> bool:
    """Whether no way round is shorter or faster than an arc."""
    has_matrix = problem.distances is not None or problem.durations is not None
    return not (has_matrix or problem.has_forbidden_arcs) and problem.round == "none"


def has_boxes(problem: "Problem") -> bool:
    return bool(problem.items) and len(problem.vehicle_types[0].cargo_space or ()) == 3


def is_electric(problem: "Problem") -> bool:
    return any(vehicle.battery for vehicle in problem.vehicle_types)


def time_origin(problem: "Problem") -> float:
    """Times are counted from the first depot to open, so that timestamps keep their precision."""
    depots = problem.satellites or problem.depots  # trucks ignore windows
    return float(min(problem.time_windows[depot, 0] for depot in depots))
