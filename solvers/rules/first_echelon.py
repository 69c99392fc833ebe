"""This module routes the first echelon: the trucks that supply a plan's satellites.

The search only knows what they cost. Their routes are found again when a plan is written out,
exactly if few satellites are in use.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations

import highspy
import numpy as np

from ...instances.plan import Plan, TrunkRoute, TrunkStop
from ..core.highs import new_programme
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..host.model import TOLERANCE, Model
from ..host.solution import RuleState
from ..host.truck_routes import (
    TruckRouter,
    Trucks,
    allocate_truck_router,
    optimise_order,
    satellite_order,
)

MAX_EXACT_SATELLITES = 6  # in use, up to which the trips are optimal
ORDER_TRIALS = 5000  # of the satellites' order

Trip = tuple[int, ...]  # the satellites that a truck visits


class FirstEchelonRule:
    """The first-echelon rule gives threads their truck routers, and plans their truck routes."""

    def __init__(self, data: ProblemData, model: Model) -> None:
        assert data.problem.trucks
        self._data, self._model, self._trucks = data, model, data.problem.trucks
        self.capacity = min(self._trucks.capacity, data.problem.demands.sum()) or 1.0
        count = 2**40 if self._trucks.count is None else self._trucks.count
        self._count = count if self._trucks.capacity else 0
        self._record = Trucks.zeros(1)
        for field in ("depot", "fixed_cost", "distance_cost"):
            self._record[field] = getattr(self._trucks, field)
        # Slightly more, as the screening allows, so that compiled code compares without tolerance.
        self._record["capacity"] = self.capacity * (1 + 20 * TOLERANCE)
        self._record["count"] = self._count
        self.trips(Routes.of())  # compiles off the clock

    def new_router(self) -> TruckRouter:
        """Allocate a truck router for one thread."""
        return allocate_truck_router(self._model, self._record, self._data.problem.satellites)

    def equip(self, state: RuleState) -> RuleState:
        """Add a new truck router to one thread's state."""
        return state._replace(truck_router=self.new_router())

    def write_out(self, routes: Routes, plan: Plan) -> Plan:
        """Add the routes of the trucks to a plan."""
        return replace(plan, trunk_routes=self.trunk_routes(routes))

    def trunk_routes(self, routes: Routes) -> tuple[TrunkRoute, ...]:
        """Route the trucks that supply a plan, and share the satellites' loads among them."""
        trips = self.trips(routes)
        amounts = split_deliveries(trips, self._loads(routes), self.capacity)
        return tuple(
            TrunkRoute(stops=tuple(TrunkStop(location=s, amount=left[s]) for s in trip))
            for trip, left in zip(trips, amounts, strict=True)
        )

    def trips(self, routes: Routes) -> list[Trip]:
        """Return the truck trips that supply a plan, at no more than the search's cost for them."""
        loads, router = self._loads(routes), self.new_router()
        router.loads[list(loads)] = list(loads.values())
        router.order[:] = satellite_order(self._model, routes, router.order)
        optimise_order(self._model, router, np.ones(1, np.uint64), ORDER_TRIALS if loads else 0)
        options = [[self._best_order(trip) for trip in _chained_trips(router, len(loads))]]
        if 0 < len(loads) <= MAX_EXACT_SATELLITES:
            options += self._optimal_trips(loads)
        return min(options, key=lambda trips: sum(map(self._cost, trips)))

    def _loads(self, routes: Routes) -> dict[int, float]:
        """Return the total demand at each satellite that has any."""
        depots = self._data.fleet("depot")[routes.vehicle_types][routes.owners]
        demands = self._data.problem.demands[routes.stops]
        loads = {depot: math.fsum(demands[depots == depot]) for depot in np.unique(depots).tolist()}
        return {depot: load for depot, load in loads.items() if load}

    def _cost(self, trip: Trip) -> float:
        trucks = self._trucks
        distance = self._data.distances[[trucks.depot, *trip], [*trip, trucks.depot]].sum()
        return trucks.fixed_cost + trucks.distance_cost * distance

    def _best_order(self, trip: Trip) -> Trip:
        """Return a trip in its cheapest order, or unchanged if it is too long to enumerate."""
        return (
            min(permutations(trip), key=self._cost) if len(trip) <= MAX_EXACT_SATELLITES else trip
        )

    def _optimal_trips(self, loads: dict[int, float]) -> Iterator[list[Trip]]:
        """Yield the cheapest list of trips, if HiGHS finds it.

        An integer programme chooses how many trucks visit each set of satellites. By Hall's
        theorem, the loads can be shared out if and only if every set is visited by as many trucks
        as its load fills.
        """
        sets = [s for size in range(len(loads)) for s in combinations(loads, size + 1)]
        trips, capacity = list(map(self._best_order, sets)), self._record["capacity"][0]
        costs = np.array(list(map(self._cost, trips)))
        highs = new_programme(mip_rel_gap=0.0)
        counts = highs.addIntegrals(len(sets), obj=(costs / (costs.max() or 1) * 1e3).tolist())
        highs.addConstr(counts.sum() <= self._count)
        for group in map(set, sets):
            visitors = [index for index, other in enumerate(sets) if not group.isdisjoint(other)]
            needed = math.ceil(sum(map(loads.__getitem__, group)) / capacity)
            highs.addConstr(counts[visitors].sum() >= needed)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            chosen = zip(trips, highs.getSolution().col_value, strict=True)
            yield [trip for trip, count in chosen for _ in range(round(count))]


def _chained_trips(router: TruckRouter, count: int) -> Iterator[Trip]:
    """Yield the trips behind the router's last cost, for `count` satellites in use."""
    capacity, remainders = router.trucks["capacity"][0], router.remainders[:count]
    for satellite in remainders["satellite"].tolist():
        yield from [(satellite,)] * (math.ceil(router.loads[satellite] / capacity) - 1)
    end, used = count, router.links["cost"][count, : count + 1].argmin()
    while end:
        start, used = router.links["start"][end, used], router.links["trucks"][end, used]
        trip: Trip = ()
        room = capacity
        for amount, _, satellite in remainders[start:end].tolist():
            trip = (*trip, satellite)
            if amount > room:
                yield trip
                trip, room = (satellite,), room + capacity
            room -= amount
        yield trip
        end = start


def split_deliveries(
    trips: list[Trip], loads: dict[int, float], capacity: float
) -> list[dict[int, float]]:
    """Return what each truck leaves at each of its satellites.

    The amounts are a maximum flow, found by augmenting paths.
    """
    amounts = [dict.fromkeys(trip, 0.0) for trip in trips]
    rooms = [capacity] * len(trips)

    def place(satellite: int, wanted: float, seen: set[int]) -> float:
        """Find room for part of a load, if need be by moving another to other trucks."""
        visitors = [t for t, trip in enumerate(trips) if satellite in trip and t not in seen]
        seen.update(visitors)
        for truck in sorted(visitors, key=lambda truck: (not rooms[truck], len(trips[truck]))):
            own = amounts[truck]
            for other in own:
                if not rooms[truck] and own[other] and other != satellite:
                    rooms[truck] = place(other, min(wanted, own[other]), seen)
                    own[other] -= rooms[truck]
            if taken := min(wanted, rooms[truck]):
                own[satellite], rooms[truck] = own[satellite] + taken, rooms[truck] - taken
                return taken
        return 0.0

    for satellite, load in loads.items():
        while load and (taken := place(satellite, load, set())):
            load -= taken
        # Rounding may leave a remainder, which is within the checker's tolerance.
        next(own for own in amounts if satellite in own)[satellite] += load
    return amounts
