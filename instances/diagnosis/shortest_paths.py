"""This module gives lower bounds on the paths between a depot and each location."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..battery import Battery
from ..checker.charging import TOLERANCE
from ..problem import Problem
from ..vehicles import OPEN, VehicleType

Arcs = Callable[[int | np.ndarray, int | np.ndarray], np.ndarray]


class Ends(NamedTuple):
    """The ends of a route are the depots where it starts and finishes."""

    start: int
    end: int | None  # None for an open route

    @classmethod
    def of(cls, vehicle: VehicleType) -> "Ends":
        """Return the ends of a vehicle type's routes."""
        return cls(vehicle.depot, None if vehicle.end == OPEN else vehicle.terminus)


def trips(problem: Problem, ends: Ends, detours: bool) -> np.ndarray:
    """Return the distance out and home, then the time out and home, in shape (locations, 4).

    They are by shortest paths with `detours`, and by direct arcs without.
    """
    size, lengths = problem.num_locations, []
    for arcs in (problem.distance, problem.duration):
        lengths.append(ways_from([ends.start], arcs, size, detours))
        lengths.append(
            np.zeros(size)
            if ends.end is None
            else ways_from([ends.end], backwards(arcs), size, detours)
        )
    return np.stack(lengths, axis=1)


def backwards(arcs: Arcs) -> Arcs:
    """Return the arc function with every arc reversed."""
    return lambda here, there: arcs(there, here)


def ways_from(sources: list[int], arcs: Arcs, size: int, detours: bool) -> np.ndarray:
    """Return the length to each location from the nearest source, by one arc unless `detours`."""
    everywhere = np.arange(size)
    lengths = arcs(np.array(sources)[:, None], everywhere).min(axis=0)
    settled = np.isin(everywhere, sources)
    # Dijkstra's algorithm, a row of arcs at a time.
    while detours and (waiting := np.where(settled, np.inf, lengths)).min() < np.inf:
        nearest = int(waiting.argmin())
        settled[nearest] = True
        lengths = np.minimum(lengths, lengths[nearest] + arcs(nearest, everywhere))
    return lengths


def is_too_far(distance: np.ndarray | float, battery: Battery) -> np.ndarray | bool:
    """Return whether a distance is beyond a battery's range for certain.

    The checker forgives a little at each end of a stretch, and sums have their rounding.
    """
    return distance > battery.range * (1 + 3 * TOLERANCE)


def stretches(problem: Problem, ends: Ends, battery: Battery, detours: bool) -> np.ndarray:
    """Return each location's least distance from the charge before it to the charge after it.

    The first is the depot or a station that a chain of stations leads to. The second is the route's
    end, or a station from which a chain leads there.
    """
    before = _since_charging(problem, ends.start, battery, problem.distance, detours)
    if ends.end is None:
        return before
    return before + _since_charging(
        problem, ends.end, battery, backwards(problem.distance), detours
    )


def _since_charging(
    problem: Problem, depot: int, battery: Battery, arcs: Arcs, detours: bool
) -> np.ndarray:
    """Return the least distance to each location from the depot or a station within reach."""
    chargers, left = [depot], set(problem.stations)
    # Single arcs are cheap to try, and nearly always find every station.
    for by_detours in (False, True) if detours else (False,):
        while True:
            lengths = ways_from(chargers, arcs, problem.num_locations, by_detours)
            if not (found := {s for s in left if not is_too_far(lengths[s], battery)}):
                break
            chargers, left = [*chargers, *found], left - found
    return lengths
