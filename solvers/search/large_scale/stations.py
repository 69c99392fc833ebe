"""This module chooses the stations of a subproblem: those near it, and those on the way to it."""

from collections.abc import Iterable

import numpy as np

from ....instances.problem import Problem
from ....instances.vehicles import OPEN, VehicleType

NEAR_STATIONS = 24  # that a subproblem takes, beside those that it may need


class StationChooser:
    """A station chooser keeps the shortest chains of stations from each depot."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._stations = problem, np.array(problem.stations, int)
        self._parents: dict[tuple[int, float], np.ndarray] = {}

    def choose(self, customers: np.ndarray, fleet: Iterable[VehicleType]) -> np.ndarray:
        """Return the stations with which some vehicle types can serve some customers."""
        stations = self._stations
        bases = {
            (depot, own.battery.range)
            for own in fleet
            if own.battery
            for depot in (own.depot, own.depot if own.end == OPEN else own.terminus)
        }
        if not bases or len(stations) <= NEAR_STATIONS:
            return stations if bases else stations[:0]
        gaps = self._problem.distance(customers[:, None], stations)
        nearest = gaps.argmin(axis=1)
        # Stations rank by the customers to which they are nearest, and then by their distance.
        order = np.lexsort([gaps.min(axis=0), -np.bincount(nearest, minlength=len(stations))])
        chosen = set(order[:NEAR_STATIONS].tolist())
        near_enough = np.maximum(gaps.min(axis=1), min(reach for _, reach in bases) / 5)
        least = gaps[:, list(chosen)].min(axis=1)
        while (is_far := least > near_enough).any():
            chosen.add(station := int(nearest[is_far.argmax()]))
            least = np.minimum(least, gaps[:, station])
        ends = list(chosen)
        for parents in (self._chains_from(*base) for base in bases):
            for station in ends:
                while (station := int(parents[station])) >= 0:
                    chosen.add(station)
        return stations[list(chosen)]

    def _chains_from(self, depot: int, reach: float) -> np.ndarray:
        """Return the station before each on a shortest chain from a depot, or -1, by Dijkstra."""
        if (depot, reach) not in self._parents:
            stations, distance = self._stations, self._problem.distance
            lengths, parents = distance(depot, stations), np.full(len(stations), -1)
            lengths[lengths > reach] = np.inf
            settled = np.zeros(len(stations))  # infinite once a station's length is final
            while (waiting := lengths + settled)[last := int(waiting.argmin())] < np.inf:
                settled[last], hops = np.inf, distance(stations[last], stations)
                is_shorter = (hops <= reach) & (lengths[last] + hops < lengths)
                lengths[is_shorter], parents[is_shorter] = lengths[last] + hops[is_shorter], last
            self._parents[depot, reach] = parents
        return self._parents[depot, reach]
