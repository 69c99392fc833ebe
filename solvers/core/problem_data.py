"""A problem as dense arrays, with the scales that temperatures and penalties follow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...instances.dimensions import Dimension, dimensions_of
from ...instances.features import Features, features_of, is_timed, time_origin
from ...instances.penalties import PENALTIES
from ...instances.problem import Problem
from . import fast_paths
from .items import ItemData

NUM_NEIGHBOURS = 100
_BLOCK = 256  # rows of a matrix worked on at a time, to keep temporaries small


@dataclass(frozen=True, eq=False)
class ProblemData:
    """What both the host and the device are built from. Times count from the time origin."""

    problem: Problem

    @cached_property
    def features(self) -> Features:
        """Return the features of the problem."""
        return features_of(self.problem)

    def allows(self, fast_path: Features) -> bool:
        """Return whether a fast path, given as its list of features, is valid for the problem."""
        return self.features <= fast_path

    @cached_property
    def distances(self) -> np.ndarray:
        return np.concatenate([self.problem.distance(*arcs) for arcs in self._blocks()])

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        return self.distances[np.asarray(origins), np.asarray(destinations)]

    @cached_property
    def durations(self) -> np.ndarray:
        if self.problem.durations is None and not self.problem.speed:
            return self.distances
        return np.concatenate([self.problem.duration(*arcs) for arcs in self._blocks()])

    @cached_property
    def is_symmetric(self) -> bool:
        return self.problem.distances is None or np.array_equal(self.distances, self.distances.T)

    @cached_property
    def is_metric(self) -> bool:
        """Whether a detour by way of a near customer is hardly ever the shorter way."""
        if self.problem.distances is None:
            return True
        origins, distances = self.problem.customers[:, None], self.distances
        stops = self.neighbours[origins[:, 0], :10]
        ends = self.neighbours[stops, min(2, stops.shape[1] - 1)]
        savings = distances[origins, ends] - distances[origins, stops] - distances[stops, ends]
        return bool((savings > self.typical_distance / 10).mean() < 0.01)

    @cached_property
    def has_whole_costs(self) -> bool:
        """Whether every plan costs a whole number, so that a bound can be rounded up."""
        factors = self.fleet("fixed_cost"), self.fleet("distance_cost"), self.distances
        return not (self.problem.soft_windows or any((values % 1).any() for values in factors))

    @cached_property
    def is_timed(self) -> bool:
        return is_timed(self.problem)

    @cached_property
    def is_depot(self) -> np.ndarray:
        return np.isin(np.arange(self.problem.num_locations), self.problem.depots)

    @cached_property
    def is_customer(self) -> np.ndarray:
        return np.isin(np.arange(self.problem.num_locations), self.problem.customers)

    @cached_property
    def is_backhaul(self) -> np.ndarray:
        return np.isin(np.arange(self.problem.num_locations), self.problem.backhauls)

    @cached_property
    def earliest(self) -> np.ndarray:
        return self.problem.time_windows[:, 0] - time_origin(self.problem)

    @cached_property
    def due(self) -> np.ndarray:
        """The end of each window, hard or soft."""
        return self.problem.time_windows[:, 1] - time_origin(self.problem)

    @cached_property
    def latest(self) -> np.ndarray:
        """The hard end of each window."""
        return np.where(self.is_depot | (not self.problem.soft_windows), self.due, np.inf)

    @cached_property
    def item_data(self) -> ItemData | None:
        return ItemData.of(self.problem)

    @cached_property
    def counts(self) -> np.ndarray:
        """Vehicles of each type. No plan needs more of one type than there are customers."""
        most, limit = len(self.problem.customers), self.problem.max_vehicles
        most = most if limit is None else min(most, limit)
        types = self.problem.vehicle_types
        return np.array([most if v.count is None else min(v.count, most) for v in types])

    @cached_property
    def max_routes(self) -> int:
        limit, vehicles = self.problem.max_vehicles, int(self.counts.sum())
        return vehicles if limit is None else min(vehicles, limit)

    @cached_property
    def is_separable(self) -> bool:
        """Whether groups of routes can be improved apart, each with its share of the fleet."""
        return self.allows(fast_paths.SEPARABLE)

    def fleet(self, field: str) -> np.ndarray:
        """One field of every vehicle type."""
        return np.array([getattr(vehicle, field) for vehicle in self.problem.vehicle_types])

    @cached_property
    def min_routes(self) -> int:
        """A lower bound from the loads."""
        required, fewest = self.problem.required, min(len(self.problem.required), 1)
        for _, demands, pickups, capacities in dimensions_of(self.problem):
            if load := max(demands[required].sum(), pickups[required].sum()):
                fewest = max(fewest, int(np.ceil(load / capacities.max() - 1e-9)))
        return fewest

    @cached_property
    def extra_dimensions(self) -> list[Dimension]:
        """Those that have a limit. They are scaled to the main one, whose penalty they share."""
        main, *others = dimensions_of(self.problem)
        return [
            Dimension(
                other.name,
                *(rows * _typical_load(main) / _typical_load(other) for rows in other[1:]),
            )
            for other in others
            if np.isfinite(other.capacities).any()
        ]

    @cached_property
    def depot_distance(self) -> np.ndarray:
        """The distance to each location from the nearest depot."""
        return self.distances[list(self.problem.satellites or self.problem.depots)].min(axis=0)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """For each location, the nearest customers, nearest first. A customer leads its own row."""
        customers, lists = self.problem.customers, []
        count = min(NUM_NEIGHBOURS, len(customers))
        for rows, _ in self._blocks():
            gaps = np.minimum(self.distances[rows, customers], self.distances[customers, rows])
            gaps[rows == customers] = -1
            nearest = np.argpartition(gaps, count - 1, axis=1)[:, :count]
            order = np.take_along_axis(gaps, nearest, axis=1).argsort(axis=1, kind="stable")
            lists.append(customers[np.take_along_axis(nearest, order, axis=1)])
        return np.concatenate(lists)

    @cached_property
    def typical_distance(self) -> float:
        """The typical distance between customers that are near each other."""
        return self._typical(self.distances)

    @cached_property
    def cost_scale(self) -> float:
        """What a typical small change to a plan costs. It is the unit of temperature."""
        soft = self.problem.soft_windows
        candidates = (
            self.typical_distance * self.fleet("distance_cost").mean(),
            self._typical(self.durations) * (soft.early_cost + soft.late_cost) if soft else 0,
            self.fleet("fixed_cost").mean() / 100,
        )
        return float(next((scale for scale in candidates if scale > 0), 1.0))

    @cached_property
    def penalties(self) -> np.ndarray:
        """Return the first penalty for a unit of each violation, in the order of `PENALTIES`."""
        return self._penalties_for(np.median(self._prizes))

    @cached_property
    def penalty_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Prices stay high enough to recover quickly, and may rise until a new vehicle pays."""
        vehicle = self.fleet("fixed_cost").max() / self.cost_scale
        trip = 2 * np.median(self.depot_distance) / self.typical_distance
        highest = self._penalties_for(self._prizes.max()) * 1000 * (1 + vehicle + trip)
        return self._penalties_for(0) / 100, highest

    @property
    def _prizes(self) -> np.ndarray:
        prizes = self.problem.prizes[np.isfinite(self.problem.prizes)]
        return prizes if len(prizes) else np.zeros(1)

    def _penalties_for(self, prize: float) -> np.ndarray:
        """Prices at which a prize is not worth breaking a rule for."""
        typical = {
            "load": _typical_load(dimensions_of(self.problem)[0]),
            "duration": self._typical(self.durations),
            "distance": self.typical_distance,
            "count": 1.0,
        }
        units = np.array([typical[own.measure] / own.parts for own in PENALTIES])
        takes_a_vehicle = np.array([own.takes_a_vehicle for own in PENALTIES])
        return (self.cost_scale + prize) / units + takes_a_vehicle * self.fleet("fixed_cost").max()

    def _typical(self, matrix: np.ndarray) -> float:
        customers = self.problem.customers
        for arcs in (matrix[customers[:, None], self.neighbours[customers, 1:11]], matrix):
            if len(lengths := arcs[arcs > 0]):
                # Capped, so that entries that stand for "forbidden" do not set the scale.
                return float(np.minimum(lengths, 10 * np.quantile(lengths, 0.25)).mean())
        return 1.0

    def _blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        everywhere = np.arange(self.problem.num_locations)
        starts = range(0, len(everywhere), _BLOCK)
        return [(everywhere[start : start + _BLOCK, None], everywhere) for start in starts]


def _typical_load(dimension: Dimension) -> float:
    loads = np.maximum(dimension.demands, dimension.pickups)
    return float(loads[loads > 0].mean()) if loads.any() else 1.0
