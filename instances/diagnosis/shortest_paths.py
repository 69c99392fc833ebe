"""This module gives lower bounds on the paths that a vehicle drives between locations."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Literal

import numpy as np

from ..battery import Battery
from ..checker.charging import TOLERANCE
from ..problem import Problem
from ..vehicles import OPEN, VehicleType

Arcs = Callable[[int | np.ndarray, int | np.ndarray], np.ndarray]
Measure = Literal["distance", "duration"]

MAX_FOR_DETOURS = 5000  # locations. Shortest paths take time in proportion to their square.
MAX_FOR_MATRIX = 1500  # locations, up to which the searches share a matrix of all arcs
SEARCHES_PER_TYPE = 4  # distance and duration, out and home


def roads_of(vehicle: VehicleType) -> Hashable:
    """Return a key that is equal for vehicle types with the same distances and travel times."""
    return vehicle.profile, vehicle.speed


class Ways:
    """This class gives the lengths of direct arcs or, with an effort, bounds on shortest paths.

    `effort` is the number of arcs that the searches may look at in all. Where it is too little for
    each depot, they start from all depots at once. Once it is spent, the bound is 0.
    """

    def __init__(self, problem: Problem, effort: float = 0) -> None:
        self._problem, self._size, self._detours = problem, problem.num_locations, effort > 0
        searches = max(effort // self._size**2, SEARCHES_PER_TYPE)
        self._searches = searches if self._size <= MAX_FOR_DETOURS else 0
        bases = {(roads_of(v), v.depot, v.terminus) for v in problem.vehicle_types}
        self._is_pooled = self._detours and SEARCHES_PER_TYPE * len(bases) > self._searches
        self._known: dict[Hashable, np.ndarray] = {}
        self._matrices: dict[Hashable, np.ndarray] = {}

    def out(self, vehicle: VehicleType, measure: Measure, *, reloads: bool = False) -> np.ndarray:
        """Return the way to each location from a route's start or, with `reloads`, any trip's."""
        if vehicle.open_start:
            return self._zeros()
        depots = (vehicle.depot, *(vehicle.reload_depots if reloads else ()))
        return self.from_nearest(vehicle, measure, self._pooled(depots))

    def home(self, vehicle: VehicleType, measure: Measure) -> np.ndarray:
        """Return the way from each location to a route's end."""
        if vehicle.end == OPEN:
            return self._zeros()
        return self.from_nearest(vehicle, measure, self._pooled((vehicle.terminus,)), reverse=True)

    def carried(self, vehicle: VehicleType, measure: Measure, pickup: int, delivery: int) -> float:
        """Return the way from the pickup of a shipment to its delivery."""
        if self._detours:
            return float(self.from_nearest(vehicle, measure, (pickup,))[delivery])
        if (key := (roads_of(vehicle), measure)) not in self._known:
            pickups, deliveries = np.transpose(self._problem.shipments)
            self._known[key] = np.zeros(self._size)
            self._known[key][pickups] = self._arcs(vehicle, measure)(pickups, deliveries)
        return float(self._known[key][pickup])

    def from_nearest(
        self,
        vehicle: VehicleType,
        measure: Measure,
        sources: tuple[int, ...],
        reverse: bool = False,
    ) -> np.ndarray:
        """Return the way to each location from the nearest source, or with `reverse` to that."""
        if (key := (roads_of(vehicle), measure, sources, reverse)) not in self._known:
            if not self._may_search():
                return self._zeros()
            arcs = self._arcs(vehicle, measure)
            arcs = _backwards(arcs) if reverse else arcs
            self._known[key] = _ways_from(list(sources), arcs, self._size, self._detours)
        return self._known[key]

    def stretches(self, vehicle: VehicleType, battery: Battery) -> np.ndarray:
        """Return each location's least distance from the charge before it to the charge after it.

        The first is the route's start or a station that a chain of stations leads to. The second is
        the route's end, or a station from which a chain leads there.
        """
        ends = (vehicle.depot, vehicle.open_start), (vehicle.terminus, vehicle.end == OPEN)
        if (key := (roads_of(vehicle), ends, battery.range)) not in self._known:
            if not self._may_search():
                return self._zeros()
            arcs, lengths = self._arcs(vehicle, "distance"), np.zeros(self._size)
            for (depot, is_open), own in zip(ends, (arcs, _backwards(arcs)), strict=True):
                if not is_open:
                    lengths += _since_charging(self._problem, depot, battery, own, self._detours)
            self._known[key] = lengths
        return self._known[key]

    def _may_search(self) -> bool:
        """Count one more search, and return whether the effort allows it."""
        self._searches -= 1
        return not self._detours or self._searches >= 0

    def _pooled(self, depots: tuple[int, ...]) -> tuple[int, ...]:
        return self._problem.depots if self._is_pooled else depots

    def _zeros(self) -> np.ndarray:
        if None not in self._known:
            self._known[None] = np.zeros(self._size)
        return self._known[None]

    def _arcs(self, vehicle: VehicleType, measure: Measure) -> Arcs:
        arcs: Arcs = getattr(self._problem.for_vehicle(vehicle), measure)
        if not self._detours or self._size > MAX_FOR_MATRIX:
            return arcs
        if (key := (roads_of(vehicle), measure)) not in self._matrices:
            if len(self._matrices) == SEARCHES_PER_TYPE:
                self._matrices.clear()
            self._matrices[key] = arcs(np.arange(self._size)[:, None], np.arange(self._size))
        return partial(_look_up, self._matrices[key])


def _look_up(matrix: np.ndarray, here: int | np.ndarray, there: int | np.ndarray) -> np.ndarray:
    """Return the arcs between some locations and all locations, in either direction."""
    if isinstance(here, int):
        return matrix[here]
    return matrix[:, there] if isinstance(there, int) else matrix[here, there]


def _backwards(arcs: Arcs) -> Arcs:
    """Return the arc function with every arc reversed."""
    return lambda here, there: arcs(there, here)


def _ways_from(sources: list[int], arcs: Arcs, size: int, detours: bool) -> np.ndarray:
    """Return the length to each location from the nearest source, by one arc unless `detours`."""
    everywhere = np.arange(size)
    lengths = arcs(np.array(sources)[:, None], everywhere).min(axis=0)
    settled = np.zeros(size)  # infinite once a location's length is final
    settled[sources] = np.inf
    # Dijkstra's algorithm, a row of arcs at a time.
    while detours and (waiting := lengths + settled)[nearest := int(waiting.argmin())] < np.inf:
        settled[nearest] = np.inf
        np.minimum(lengths, lengths[nearest] + arcs(nearest, everywhere), out=lengths)
    return lengths


def is_too_far(distance: np.ndarray | float, battery: Battery) -> np.ndarray | bool:
    """Return whether a distance is beyond a battery's range for certain.

    The checker forgives a little at each end of a stretch, and sums have their rounding.
    """
    return distance > battery.range * (1 + 3 * TOLERANCE)


def _since_charging(
    problem: Problem, depot: int, battery: Battery, arcs: Arcs, detours: bool
) -> np.ndarray:
    """Return the least distance to each location from the depot or a station within reach."""
    chargers, left = [depot], set(problem.stations)
    # Single arcs are cheap to try, and nearly always find every station.
    for by_detours in (False, True) if detours else (False,):
        while True:
            lengths = _ways_from(chargers, arcs, problem.num_locations, by_detours)
            if not (found := {s for s in left if not is_too_far(lengths[s], battery)}):
                break
            chargers, left = [*chargers, *found], left - found
    return lengths
