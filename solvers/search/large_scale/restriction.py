"""This module writes a subproblem as a problem of its own, and converts routes to it and back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ....instances.checker.plan import duration_of, replay
from ....instances.errors import InputError
from ....instances.limits import MAX_MATRIX_ROWS
from ....instances.plan import Route, Stop
from ....instances.problem import Problem
from ....instances.trucks import Trucks
from ...core.priorities import dearest_route
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...core.transforms import reformulate, restrict
from ...host.worker import Worker
from ...rules.rule_set import RuleSet
from .partition import Subproblem
from .scored_routes import ScoredRoutes, find_witnesses
from .stations import StationChooser
from .trucks import unit_costs
from .whole import Whole

NEAR_RELOAD_DEPOTS = 6  # that a vehicle type keeps, beside those in use
MIN_PENALTY = 0.05  # as a multiple of the initial ones, which differ between subproblems


class Restriction:
    """A restriction is a subproblem with its own numbers for locations and vehicle types.

    `data` is its reformulated problem, and `routes` and `witnesses` are the plan that it starts on.
    """

    def __init__(self, whole: Whole, stations: StationChooser, subproblem: Subproblem) -> None:
        self._whole, self._subproblem = whole, subproblem
        self.has_witnesses = whole.has_witnesses
        self._types = np.flatnonzero(subproblem.fleet)
        self._locations = locations = self._choose_locations(stations)
        self._problem = restrict(whole.problem, locations, subproblem.fleet, self._changes())
        self.data = ProblemData(reformulate(self._with_sure_prizes_required(self._problem)))
        stops, sizes, types = subproblem.plan.routes
        self.routes = Routes(
            locations.searchsorted(stops).astype(np.int32),
            sizes,
            self._types.searchsorted(types).astype(np.int32),
        )
        self.witnesses = tuple(
            _renumbered(own, locations.searchsorted, self._types.searchsorted)
            for own in subproblem.plan.known_witnesses
        )

    def score(
        self, worker: Worker, rules: RuleSet, routes: Routes, penalties: np.ndarray
    ) -> ScoredRoutes:
        """Return a subproblem's routes in the whole's numbers. The worker loses its plan."""
        data, problem = self.data, self._whole.problem
        worker.load(routes, data.problem.customers, data.counts, penalties)
        routes, solution = worker.current(), worker.solution
        rows = solution.routes[solution.places["route"][routes.stops[routes.starts]]]
        own = Routes(
            self._locations[routes.stops].astype(np.int32),
            routes.sizes,
            self._types[routes.vehicle_types].astype(np.int32),
        )
        scored = ScoredRoutes(
            own,
            np.where(rows["violated"], np.inf, rows["cost"]),
            rows["duration"].copy(),
            np.tile(np.maximum(penalties / data.penalties, MIN_PENALTY), (len(rows), 1)),
            find_witnesses(problem, own, self._subproblem.plan.known_witnesses),
        )
        if self.has_witnesses:
            self._add_witnesses(rules, routes, scored)
        if problem.trucks:
            loads = np.bincount(own.owners, problem.demands[own.stops], len(rows))
            depots = self._whole.data.fleet("depot")[own.vehicle_types]
            scored.costs[:] -= loads * unit_costs(problem, depots)
        return scored

    def _add_witnesses(self, rules: RuleSet, routes: Routes, scored: ScoredRoutes) -> None:
        """Find the stations and placements of the new routes, and let the checker judge them."""
        is_new = np.isfinite(scored.costs) & ~scored.witnesses.astype(bool)
        new = routes.take(is_new)
        for index, route in zip(np.flatnonzero(is_new), rules.write_out(new).routes, strict=True):
            checked, violations = replay(self._problem, route)
            if checked and not violations:
                scored.witnesses[index] = _renumbered(route, self._locations.take, self._types.take)
                scored.durations[index] = duration_of(checked)
            else:
                scored.costs[index] = np.inf

    def _choose_locations(self, stations: StationChooser) -> np.ndarray:
        """Return the customers, and the depots and stations that their vehicles may need."""
        problem, (plan, unplanned, *_) = self._whole.problem, self._subproblem
        customers = self._whole.data.related_customers(np.append(plan.routes.stops, unplanned))
        if len(customers) > MAX_MATRIX_ROWS:
            rules = "a route with any rule but capacity, such as a window or a longest duration"
            cause = f"a route would need {len(customers):,} stops"
            raise InputError(f"{cause}, over the limit of {MAX_MATRIX_ROWS:,} for {rules}")
        fleet = [problem.vehicle_types[index] for index in self._types]
        others = [depot for own in fleet for depot in (own.depot, own.terminus)]
        others += [problem.trucks.depot] if problem.trucks else []
        others += [stop for own in plan.known_witnesses for stop in own.locations]
        for depots in map(np.array, {own.reload_depots for own in fleet if own.reload_depots}):
            gaps = problem.distance(customers[::10, None], depots).mean(axis=0)
            others += depots[gaps.argsort()[:NEAR_RELOAD_DEPOTS]].tolist()
        every = customers, plan.routes.stops, others, stations.choose(customers, fleet)
        return np.unique(np.concatenate(every))

    def _changes(self) -> dict[str, Any]:
        """Return the fields that state the subproblem's share of the rules for all routes."""
        problem, own, locations = self._whole.problem, self._subproblem, self._locations
        changes: dict[str, Any] = {
            "max_vehicles": own.max_routes if own.max_routes < own.fleet.sum() else None,
            "longest_route_cost": problem.longest_route_cost * own.longest_route_share,
        }
        if problem.trucks:
            depot = int(locations.searchsorted(problem.trucks.depot))
            changes["trucks"] = Trucks(depot=depot, count=1, capacity=own.supply, distance_cost=0)
            changes["handling_costs"] = problem.handling_costs[locations] + np.where(
                np.isin(locations, problem.satellites), unit_costs(problem, locations), 0
            )
        return changes

    def _with_sure_prizes_required(self, problem: Problem) -> Problem:
        """Return the problem that is searched, whose routes last no longer than the whole's.

        If all its customers are served and none would be worth skipping, it has no prizes, since
        the search is faster without.
        """
        own, changes = self._subproblem, dict[str, Any]()
        if own.max_duration < math.inf and not problem.full_recharge:
            changes["vehicle_types"] = [
                replace(v, max_duration=min(v.max_duration, own.max_duration))
                for v in problem.vehicle_types
            ]
        prizes = self._whole.problem.prizes[self._whole.leaders_on(own.plan.routes)]
        if np.isfinite(prizes).any() and own.plan.is_feasible and not len(own.unplanned):
            # `dearest_route` allows for twice the way there and back.
            trips = (dearest_route(problem, v) + v.fixed_cost for v in problem.vehicle_types)
            if prizes.min() >= max(trips) / 2:
                changes["prizes"] = None
        return replace(problem, **changes) if changes else problem


def _renumbered(route: Route, location_of: Any, type_of: Any) -> Route:
    """Return a route's stops, charges and placements under other numbers."""
    numbers = dict(zip(route.locations, location_of(route.locations).tolist(), strict=True))
    return Route(
        vehicle_type=int(type_of(route.vehicle_type or 0)),
        stops=tuple(Stop(location=numbers[s.location], charge=s.charge) for s in route.stops),
        items=tuple(replace(own, customer=numbers[own.customer]) for own in route.items),
    )
