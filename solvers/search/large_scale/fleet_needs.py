"""This module estimates which vehicles each part of a large problem needs.

Leaders of one zone that the same vehicle types may serve form a *class*. Each class prefers the
types that serve it cheaply, and a type that too many prefer is made dearer until its vehicles
suffice. That is a transportation problem, which iterative scaling solves roughly.
"""

import math

import numpy as np

from ....instances.diagnosis.eligibility import Eligibility, requests_at
from ....instances.diagnosis.unservable import cargo_volume
from ....instances.dimensions import Dimension, depot_dimensions
from ....instances.features import working_hours
from ....instances.vehicles import OPEN, VehicleType, most_reloads
from .whole import Whole

SHARPNESS = 8  # a type at twice the cost is preferred 2**SHARPNESS times less
UTILISATION = 0.9  # of a type's vehicles, above which it is made dearer
SCALINGS = 60
MAX_TRIPS, MAX_STOPS = 3, 1000  # that a vehicle is taken to make, if nothing else limits them
_TINY = 1e-12


class FleetNeeds:
    """Fleet needs say how many vehicles of each type some leaders are likely to use."""

    def __init__(self, whole: Whole) -> None:
        problem, leaders = whole.problem, whole.leaders
        self._whole, self._dimensions = whole, depot_dimensions(problem)
        if problem.items:
            volumes = np.array(
                [sum(math.prod(i.size) for i in own) for own in problem.items], float
            )
            spaces = np.array([*map(cargo_volume, problem.vehicle_types)], float)
            self._dimensions = [*self._dimensions, Dimension("", volumes, 0 * volumes, spaces)]
        main = self._dimensions[0]
        loads = np.maximum(main.demands, main.pickups) * np.isfinite(main.capacities).any()
        self.work = loads + 1e-3 * (loads[leaders].mean() or 1)  # by location
        self._class_of = np.zeros(problem.num_locations, int)
        if len(problem.vehicle_types) == 1:
            self._can_serve, self._rates = np.ones((1, 1), bool), np.ones((1, 1))
            return
        kinds, is_eligible = self._kinds()
        keys = whole.zones[0][leaders] * len(is_eligible) + kinds
        _, firsts, self._class_of[leaders] = np.unique(keys, return_index=True, return_inverse=True)
        self._can_serve = is_eligible[kinds[firsts]]
        self._sizes = np.bincount(self._class_of[leaders])
        zones = whole.zones[0][leaders[firsts]]
        estimates = [self._estimate(index, zones) for index in range(len(problem.vehicle_types))]
        vehicles, costs = np.transpose(estimates, (1, 2, 0))
        shares = self._shares(vehicles * self._sizes[:, None], costs)
        # By class and type: the vehicles for each unit of work.
        self._rates = shares * vehicles / self._mean(self.work)[:, None]

    def vehicles(self, leaders: np.ndarray) -> np.ndarray:
        """Return, by type, a weight in proportion to the vehicles that some leaders need."""
        classes, members = np.unique(self._class_of[leaders], return_inverse=True)
        return np.bincount(members, self.work[leaders], len(classes)) @ self._rates[classes]

    def weighted(self, leaders: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return, by leader, the sum over the types of its need for each times `weights`."""
        classes, members = np.unique(self._class_of[leaders], return_inverse=True)
        return (self._rates[classes] @ weights)[members] * self.work[leaders]

    def can_serve(self, leaders: np.ndarray, fleet: np.ndarray) -> np.ndarray:
        """Return, by leader, whether a vehicle of `fleet` may serve it and can carry its load."""
        classes, members = np.unique(self._class_of[leaders], return_inverse=True)
        return self._can_serve[classes][:, fleet > 0].any(axis=1)[members]

    def favourites(self, leaders: np.ndarray, types: np.ndarray, count: int) -> np.ndarray:
        """Return the `count` most needed of some types, and the first choice of each leader."""
        if len(types) <= count:
            return types
        firsts = self._rates[np.unique(self._class_of[leaders])][:, types].argmax(axis=1)
        return types[np.union1d(firsts, np.argsort(-self.vehicles(leaders)[types])[:count])]

    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each leader's kind, and by kind and type whether the type can serve it."""
        problem, leaders = self._whole.problem, self._whole.leaders
        eligibility, numbers = Eligibility(problem), dict[frozenset[int], int]()
        columns = [np.zeros(len(leaders), int)]
        if problem.skills or problem.allowed_vehicles:
            allowed = map(eligibility.types, requests_at(problem, leaders.tolist()).values())
            columns[0][:] = [numbers.setdefault(own, len(numbers)) for own in allowed]
        loads = [np.maximum(own.demands, own.pickups)[leaders] for own in self._dimensions]
        for dimension, own in zip(self._dimensions, loads, strict=True):
            columns.append(np.unique(dimension.capacities).searchsorted(own))
        _, firsts, kinds = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        is_eligible = np.zeros((len(firsts), len(problem.vehicle_types)), bool)
        sets = list(numbers) or [eligibility.fleet]
        for row, first in zip(is_eligible, firsts, strict=True):
            row[list(sets[columns[0][first]])] = True
        for dimension, own in zip(self._dimensions, loads, strict=True):
            is_eligible &= own[firsts, None] <= dimension.capacities
        # Another member of a group may suit where its leader does not.
        is_eligible[~is_eligible.any(axis=1)] = self._whole.data.counts > 0
        return kinds.ravel(), is_eligible

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """Return, by class, the mean of values that are given by location."""
        leaders = self._whole.leaders
        return np.bincount(self._class_of[leaders], values[leaders]) / self._sizes

    def _estimate(self, index: int, zones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, by class, the share of one vehicle of a type that a leader takes and its cost."""
        problem = self._whole.problem
        vehicle = problem.vehicle_types[index]
        distance, driving = (own[zones] for own in self._round_trips(vehicle))
        per_trip = np.full(len(zones), float(MAX_STOPS))
        for own in self._dimensions:
            loads = self._mean(np.maximum(own.demands, own.pickups))
            per_trip = np.minimum(
                per_trip, np.floor(own.capacities[index] / (loads + _TINY) + 0.01)
            )
        start, end = working_hours(problem, vehicle)
        hours = min(end - start, vehicle.max_duration)
        stays = self._mean(problem.service_times) + _TINY
        most = np.minimum(vehicle.max_stops or MAX_STOPS, (hours - driving) / stays)
        per_route = np.minimum(per_trip * min(1 + most_reloads(vehicle), MAX_TRIPS), most).clip(1)
        travel = vehicle.distance_cost * distance
        travel += (vehicle.driving_cost + vehicle.duration_cost) * driving
        costs = vehicle.fixed_cost / per_route + travel / np.minimum(per_trip.clip(1), per_route)
        is_far = (distance > vehicle.max_distance) | (
            driving > min(hours, vehicle.max_driving_time)
        )
        return 1 / per_route, (costs + _TINY) * np.where(is_far, 10, 1)

    def _round_trips(self, vehicle: VehicleType) -> list[np.ndarray]:
        """Return the distance and the travel time of a route to each zone's centre."""
        roads, centres = self._whole.problem.for_vehicle(vehicle), self._whole.zones[1]
        trips = []
        for arcs in (roads.distance, roads.duration):
            legs = np.array([arcs(vehicle.depot, centres), arcs(centres, vehicle.terminus)])
            # A forbidden arc has a way round it, and an open end still has its first stop near.
            legs[np.isinf(legs)] = legs.max(where=np.isfinite(legs), initial=0)
            trips.append([not vehicle.open_start, vehicle.end != OPEN] @ legs + legs.min() / 100)
        return trips

    def _shares(self, vehicles: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Return the share of each class that each type serves, given what all of it takes."""
        ratios = (costs.min(axis=1, keepdims=True) / costs).clip(1e-3)
        preferences = ratios**SHARPNESS * self._can_serve
        supply = UTILISATION * self._whole.data.counts + _TINY
        discounts = np.ones(len(supply))
        for _ in range(SCALINGS):
            shares = preferences * discounts
            shares /= shares.sum(axis=1, keepdims=True)
            used = np.einsum("ct,ct->t", shares, vehicles) + _TINY
            discounts = (discounts * (supply / used) ** 1.5).clip(1e-100, 1)
        return shares
