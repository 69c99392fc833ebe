"""Questions that many parts ask of a problem."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .clock import clock_time
from .errors import figure

if TYPE_CHECKING:
    from .problem import Problem


class Dimension(NamedTuple):
    """A measure of loads. The main one has no name."""

    name: str
    demands: np.ndarray
    pickups: np.ndarray
    capacities: np.ndarray  # by vehicle type

    @property
    def suffix(self) -> str:
        """What follows an amount in a message."""
        return f" in {self.name}" if self.name else ""


def dimensions_of(problem: "Problem") -> list[Dimension]:
    """The main one comes first."""
    types = problem.vehicle_types
    found = [Dimension("", problem.demands, problem.pickups, np.array([v.capacity for v in types]))]
    for name, demands in problem.extra_demands.items():
        capacities = np.array([v.extra_capacities.get(name, math.inf) for v in types])
        found.append(Dimension(name, demands, problem.extra_pickups[name], capacities))
    return found


def kind_of(problem: "Problem", location: int) -> str:
    if location in problem.depots:
        return "satellite" if location in problem.satellites else "depot"
    return "station" if location in problem.stations else "customer"


def name_of(problem: "Problem", location: int) -> str | None:
    return problem.names[location] if problem.names else None


def label(problem: "Problem", location: int) -> str:
    """How messages refer to a location."""
    name = name_of(problem, location)
    return f"{kind_of(problem, location)} {location}" + (f" ({name})" if name else "")


def moment(problem: "Problem", time: float) -> str:
    """How messages write a time of day."""
    if problem.time_unit and math.isfinite(time):
        return clock_time(time, problem.time_unit, with_seconds=True)
    return figure(time)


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


def describe_charging(problem: "Problem") -> str:
    return f"{'full' if problem.full_recharge else 'partial'} recharging"


def time_origin(problem: "Problem") -> float:
    """Times are counted from the first depot to open, so that timestamps keep their precision."""
    depots = problem.satellites or problem.depots  # trucks ignore windows
    return float(min(problem.time_windows[depot, 0] for depot in depots))
