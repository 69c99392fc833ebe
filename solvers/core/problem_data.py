"""This module derives dense arrays from a problem, and the scales of temperatures and penalties."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...instances.dimensions import Dimension, depot_dimensions, dimensions_of
from ...instances.features import SCHEDULED, Feature, Features, features_of, is_timed, time_origin
from ...instances.margins import with_margins
from ...instances.penalties import PENALTIES
from ...instances.problem import Problem
from ...instances.requests import Requests, requests_of
from ...instances.skills import cannot_serve
from . import fast_paths
from .items import ItemData

NUM_NEIGHBOURS = 100
HIGH_FIXED_COST = 5  # in cost scales: above it, annealing rarely closes a route
HIGH_PRIZE = 20  # in cost scales: above it, a customer is rarely skipped for its cost
MANY_CUSTOMERS = 150
_BLOCK = 256  # rows of a matrix worked on at a time, to keep temporaries small


@dataclass(frozen=True, eq=False)
class ProblemData:
    """Problem data holds the arrays from which the host and device models are built.

    Each is computed on first use. Times count from the problem's time origin. Any margin on windows
    and any battery reserve are applied to the problem here, so that no search has to know them.
    """

    problem: Problem

    def __post_init__(self) -> None:
        vars(self)["problem"] = with_margins(self.problem)

    @cached_property
    def features(self) -> Features:
        """Return the features of the problem."""
        return features_of(self.problem)

    def allows(self, fast_path: Features) -> bool:
        """Return whether a fast path, given as its list of features, is valid for the problem."""
        return self.features <= fast_path

    @cached_property
    def is_scheduled(self) -> bool:
        """Return whether the host scores a route by scheduling it, and not by its segments."""
        return bool(self.features & SCHEDULED)

    @cached_property
    def requests(self) -> Requests:
        """Return how shipments and groups tie customers together."""
        return requests_of(self.problem)

    @cached_property
    def is_leader(self) -> np.ndarray:
        """Return a mask of the customers that each stand for a request or a group in a list."""
        return self.is_customer & (self.requests.leader == np.arange(len(self.is_customer)))

    def related_customers(self, stops: np.ndarray) -> np.ndarray:
        """Return the customers among some stops, and the rest of their shipments and groups."""
        return self.requests.related(stops[self.is_customer[stops]])

    @cached_property
    def distances(self) -> np.ndarray:
        """Return the distance matrix, of shape (locations, locations)."""
        return np.concatenate([self.problem.distance(*arcs) for arcs in self._blocks()])

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """Return the distances from `origins` to `destinations`, which are broadcast together."""
        return self.distances[np.asarray(origins), np.asarray(destinations)]

    @cached_property
    def durations(self) -> np.ndarray:
        """Return the travel time matrix, which is the distance matrix if none is stated."""
        if self.problem.durations is None and not self.problem.speed:
            return self.distances
        return np.concatenate([self.problem.duration(*arcs) for arcs in self._blocks()])

    @cached_property
    def is_symmetric(self) -> bool:
        """Return whether every arc is as long as its reverse."""
        return self.problem.distances is None or np.array_equal(self.distances, self.distances.T)

    @cached_property
    def has_symmetric_customers(self) -> bool:
        """Return whether every arc between two customers is as long as its reverse."""
        differs = self.is_symmetric or (self.distances != self.distances.T)
        return differs is True or not differs[np.ix_(self.is_customer, self.is_customer)].any()

    @cached_property
    def is_metric(self) -> bool:
        """Return whether the triangle inequality nearly always holds among near customers."""
        if self.problem.distances is None:
            return True
        origins = self.problem.customers[:, None]
        distances = self.distances
        stops = self.neighbours[origins[:, 0], :10]
        ends = self.neighbours[stops, min(2, stops.shape[1] - 1)]
        savings = distances[origins, ends] - distances[origins, stops] - distances[stops, ends]
        return bool((savings > self.typical_distance / 10).mean() < 0.01)

    @cached_property
    def has_whole_costs(self) -> bool:
        """Return whether every plan costs a whole number, so that a bound can be rounded up."""
        factors = self.fleet("fixed_cost"), self.fleet("distance_cost"), self.distances
        has_other_costs = self.problem.soft_windows or self.is_scheduled
        return not (has_other_costs or any((values % 1).any() for values in factors))

    @cached_property
    def is_timed(self) -> bool:
        """Return whether any rule of the problem depends on time."""
        return is_timed(self.problem)

    @cached_property
    def is_depot(self) -> np.ndarray:
        """Return a mask of the locations that are depots."""
        return np.isin(np.arange(self.problem.num_locations), self.problem.depots)

    @cached_property
    def is_customer(self) -> np.ndarray:
        """Return a mask of the locations that are customers."""
        return np.isin(np.arange(self.problem.num_locations), self.problem.customers)

    @cached_property
    def is_backhaul(self) -> np.ndarray:
        """Return a mask of the locations that are backhaul customers."""
        return np.isin(np.arange(self.problem.num_locations), self.problem.backhauls)

    @cached_property
    def earliest(self) -> np.ndarray:
        """Return the start of each location's time window."""
        return self.problem.time_windows[:, 0] - time_origin(self.problem)

    @cached_property
    def due(self) -> np.ndarray:
        """Return the end of each location's time window, hard or soft."""
        return self.problem.time_windows[:, 1] - time_origin(self.problem)

    @cached_property
    def latest(self) -> np.ndarray:
        """Return the hard end of each location's time window, or infinity if it is soft."""
        return np.where(self.is_depot | (not self.problem.soft_windows), self.due, np.inf)

    @cached_property
    def cannot_serve(self) -> np.ndarray:
        """Return, by vehicle type and location, whether a skill is lacking; empty with none."""
        if not (needed := self.problem.skills):
            return np.zeros((0, 0), bool)
        return cannot_serve(needed, (vehicle.skills for vehicle in self.problem.vehicle_types))

    @cached_property
    def item_data(self) -> ItemData | None:
        """Return the items as arrays, or None if the problem has none."""
        return ItemData.of(self.problem)

    @cached_property
    def counts(self) -> np.ndarray:
        """Return the number of vehicles of each type.

        It is capped by `max_vehicles`, and by the number of customers, since no plan needs more.
        """
        most, limit = len(self.problem.customers), self.problem.max_vehicles
        most = most if limit is None else min(most, limit)
        types = self.problem.vehicle_types
        return np.array([most if v.count is None else min(v.count, most) for v in types])

    @cached_property
    def max_routes(self) -> int:
        """Return the largest number of routes that the fleet allows."""
        limit, vehicles = self.problem.max_vehicles, int(self.counts.sum())
        return vehicles if limit is None else min(vehicles, limit)

    @cached_property
    def is_separable(self) -> bool:
        """Return whether groups of routes can be improved apart, each with part of the fleet."""
        return self.allows(fast_paths.SEPARABLE)

    @cached_property
    def needs_route_elimination(self) -> bool:
        """Return whether vehicles are so dear that a search should try to close routes."""
        is_dear = self.fleet("fixed_cost").min() > HIGH_FIXED_COST * self.cost_scale
        return bool(is_dear) and self.allows(fast_paths.ROUTE_ELIMINATION)

    def fleet(self, field: str) -> np.ndarray:
        """Return one field of every vehicle type, as an array."""
        return np.array([getattr(vehicle, field) for vehicle in self.problem.vehicle_types])

    @cached_property
    def min_routes(self) -> int:
        """Return a lower bound on the number of routes, from the loads and capacities."""
        required = self.problem.required
        fewest = min(len(required), 1)
        if Feature.RELOADS in self.features:
            return fewest
        for _, demands, pickups, capacities in depot_dimensions(self.problem):
            if load := max(demands[required].sum(), pickups[required].sum()):
                fewest = max(fewest, int(np.ceil(load / capacities.max() - 1e-9)))
        return fewest

    @cached_property
    def extra_dimensions(self) -> list[Dimension]:
        """Return the extra load dimensions that some vehicle type limits.

        They are scaled to the main dimension, whose penalty they share.
        """
        main, *others = depot_dimensions(self.problem)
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
        """Return the distance to each location from the nearest depot, or satellite if any."""
        return self.distances[list(self.problem.satellites or self.problem.depots)].min(axis=0)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """Return the nearest customers of each location, nearest first.

        The shape is (locations, at most `NUM_NEIGHBOURS`). A customer is first in its own row.
        """
        customers = self.problem.customers
        lists = []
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
        """Return the typical distance between customers that are near each other."""
        return self._typical(self.distances)

    @cached_property
    def cost_scale(self) -> float:
        """Return the cost of a typical small change to a plan, the unit of temperature."""
        soft = self.problem.soft_windows
        rates = sum(map(self.fleet, ("driving_cost", "duration_cost", "overtime_cost")))
        rate = np.mean(rates) + self.problem.longest_route_cost / max(self.min_routes, 1)
        time_cost = rate and rate * self._typical(self.durations)
        candidates = (
            self.typical_distance * self.fleet("distance_cost").mean() + time_cost,
            self._typical(self.durations) * (soft.early_cost + soft.late_cost) if soft else 0,
            self.fleet("fixed_cost").mean() / 100,
        )
        return float(next((scale for scale in candidates if scale > 0), 1.0))

    @cached_property
    def suits_long_annealing(self) -> bool:
        """Return whether the problem has many customers and cheap steps, for a long annealing."""
        return len(self.problem.customers) >= MANY_CUSTOMERS and self.allows(fast_paths.CHEAP)

    @cached_property
    def temperature_scale(self) -> float:
        """Return the unit of the host's temperatures, which is the cost scale for most problems.

        Where near customers have other windows, need other vehicles or are often skipped, or trips
        are short, a plan's arcs are longer than those between them, and so are the changes.
        """
        factor = 1.5 if self.is_timed and self.suits_long_annealing else 1.0
        if self.cannot_serve.size:
            factor /= max(1 - self.cannot_serve[:, self.problem.customers].mean(), 0.4) ** 2
        is_selective = 0 < self.typical_prize < HIGH_PRIZE * self.cost_scale
        if is_selective or self.features & {Feature.GROUPS, Feature.RELOADS}:
            factor = max(factor, 2.5)
        return factor * self.cost_scale

    @cached_property
    def has_equal_costs(self) -> bool:
        """Return whether a route costs the same whichever vehicle type drives it."""
        fields = "depot", "fixed_cost", "distance_cost"
        return all(len(set(self.fleet(field))) == 1 for field in fields)

    @cached_property
    def penalties(self) -> np.ndarray:
        """Return the first penalty for a unit of each violation, in the order of `PENALTIES`."""
        return self._penalties_for(self.typical_prize)

    @cached_property
    def penalty_range(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each penalty.

        Penalties stay high enough to recover quickly, and may rise until a new vehicle pays.
        """
        dearest = own.dearest if (own := self.problem._commitments) else 0
        vehicle = (self.fleet("fixed_cost").max() + dearest) / self.cost_scale
        trip = 2 * np.median(self.depot_distance) / self.typical_distance
        highest = self._penalties_for(self._prizes.max()) * 1000 * (1 + vehicle + trip)
        return self._penalties_for(0) / 100, highest

    @cached_property
    def typical_prize(self) -> float:
        """Return the median prize, or 0 if there is none."""
        return float(np.median(self._prizes))

    @property
    def _prizes(self) -> np.ndarray:
        """Return the finite prizes, or a single zero if there is none."""
        prizes = self.problem.prizes[np.isfinite(self.problem.prizes) & self.requests.is_first]
        return prizes if len(prizes) else np.zeros(1)

    def _penalties_for(self, prize: float) -> np.ndarray:
        """Return penalties at which `prize` is not worth a violation."""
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
        """Return the mean positive entry between near customers, or failing that, overall."""
        customers = self.problem.customers
        for arcs in (matrix[customers[:, None], self.neighbours[customers, 1:11]], matrix):
            if len(lengths := arcs[arcs > 0]):
                # Capped, so that entries that stand for "forbidden" do not set the scale.
                return float(np.minimum(lengths, 10 * np.quantile(lengths, 0.25)).mean())
        return 1.0

    def _blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return origins and destinations that cover a matrix, `_BLOCK` rows at a time."""
        everywhere = np.arange(self.problem.num_locations)
        starts = range(0, len(everywhere), _BLOCK)
        return [(everywhere[start : start + _BLOCK, None], everywhere) for start in starts]


def _typical_load(dimension: Dimension) -> float:
    """Return the mean positive load of a location, or 1 if there is none."""
    loads = np.maximum(dimension.demands, dimension.pickups)
    return float(loads[loads > 0].mean()) if loads.any() else 1.0
