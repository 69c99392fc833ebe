"""This module chooses the routes, the unplanned customers and the vehicles of each subproblem."""

import math
from typing import NamedTuple

import numpy as np

from ....instances.bisection import along_longest_extent
from ...core.decomposition import bisect_routes, count_subproblems, size_for_routes
from ...core.routes import Routes
from .fleet_needs import FleetNeeds
from .scored_routes import ScoredRoutes
from .whole import Whole

MAX_CUSTOMERS = 3000  # in a subproblem of several routes
MAX_UNLIMITED_TYPES = 8  # that a subproblem is offered, beside those that it uses or must have
SKIPPED_PER_STOP = 1.5  # that a sweep offers, for each stop that the fleet makes or could make


class Subproblem(NamedTuple):
    """A subproblem holds some routes and what else it may use, in the whole's numbers."""

    plan: ScoredRoutes
    unplanned: np.ndarray  # leaders
    fleet: np.ndarray  # the vehicles of each type, with those in use
    max_routes: int  # of all types together
    longest_route_share: float = 1.0  # of the cost of the longest route
    max_duration: float = math.inf  # of a route, so that the whole plan's longest does not grow
    supply: float = math.inf  # that trucks can bring it

    @property
    def size(self) -> int:
        """Return the number of its stops and unplanned leaders."""
        return len(self.plan.routes.stops) + len(self.unplanned)


class Partitioner:
    """A partitioner cuts a problem into subproblems of about `size` customers."""

    def __init__(self, whole: Whole, size: int, threads: int, rng: np.random.Generator) -> None:
        self._whole, self._size, self._threads, self._rng = whole, size, threads, rng
        self._needs = FleetNeeds(whole)
        self._empty = ScoredRoutes.unscored(whole.problem, Routes.of())

    def without_plan(self) -> list[Subproblem]:
        """Share out all the customers and vehicles, for a first plan."""
        data = self._whole.data
        return self._with_joint_rules(
            self._bisect(self._whole.leaders, data.counts, data.max_routes), self._empty
        )

    def around(self, plan: ScoredRoutes) -> list[Subproblem]:
        """Cut a plan into neighbouring routes, and share out what it leaves unused."""
        routes, unplanned = plan.routes, self._offered(plan.routes)
        # An unplanned leader is cut like a route of its own.
        ones = np.ones(len(unplanned), np.int32)
        units = Routes.merge([routes, Routes(unplanned.astype(np.int32), ones, ones)])
        size = size_for_routes(self._whole.data, routes, self._size)
        count = count_subproblems(units, self._threads, size)
        count = min(count, count_subproblems(routes, self._threads, 1) + self._fillable(routes))
        count = max(count, math.ceil(len(units.stops) / MAX_CUSTOMERS))
        first = len(routes.sizes)
        parts = [
            (plan.take(own[own < first]), unplanned[own[own >= first] - first])
            for own in bisect_routes(units, count, self._whole.problem.distance, self._rng)
        ]
        return self._with_joint_rules(self._rehoused(self._with_vehicles(parts, routes)), plan)

    def _bisect(self, leaders: np.ndarray, fleet: np.ndarray, most: int) -> list[Subproblem]:
        """Cut leaders across their longest extent, and the fleet by their needs, recursively."""
        whole, needs = self._whole, self._needs
        most = min(most, int(fleet.sum()))
        stops = len(leaders) * len(whole.problem.customers) / len(whole.leaders)
        if stops <= self._size or most == 1 or len(leaders) == 1:
            return [self._first_subproblem(leaders, fleet, most)]
        leaders = leaders[along_longest_extent(leaders, whole.problem.distance)]
        work = np.cumsum(needs.work[leaders])
        share = most // 2 / most
        cut = int(work.searchsorted(share * work[-1]).clip(1, len(leaders) - 1))
        total = needs.vehicles(leaders)
        shares = np.divide(
            needs.vehicles(leaders[:cut]), total, np.full(len(total), share), where=total > 0
        )
        limited = fleet * ~whole.is_unlimited
        order = np.argsort(whole.data.fleet("capacity"), kind="stable")
        near = np.zeros_like(fleet)
        near[order] = np.diff(np.round(np.cumsum((shares * limited)[order])), prepend=0)
        if not (fleet > limited).any():
            near = _leaving_one_each(near, fleet, shares)
            # Vehicles are whole, so the cut moves to where they suffice equally on both sides.
            claims = np.divide(fleet, total, np.zeros(len(total)), where=total > 0)
            reached = np.cumsum(needs.weighted(leaders, claims))
            cut = int(reached.searchsorted(near[total > 0].sum()).clip(1, len(leaders) - 1))
        fleets = near + fleet - limited, fleet - near
        is_near = np.arange(len(leaders)) < cut
        can_near, can_far = (needs.can_serve(leaders, own) for own in fleets)
        is_near = np.where(can_near == can_far, is_near, can_near)
        if is_near.all() or not is_near.any():
            return [self._first_subproblem(leaders, fleet, most)]
        limit = round(most * needs.work[leaders[is_near]].sum() / work[-1])
        limit = int(np.clip(limit, max(most - fleets[1].sum(), 1), min(fleets[0].sum(), most - 1)))
        if whole.problem.max_vehicles is None:
            limit, most = fleets[0].sum(), fleets[0].sum() + fleets[1].sum()
        return [
            *self._bisect(leaders[is_near], fleets[0], limit),
            *self._bisect(leaders[~is_near], fleets[1], most - limit),
        ]

    def _first_subproblem(self, leaders: np.ndarray, fleet: np.ndarray, most: int) -> Subproblem:
        """Return a subproblem with no routes. Later sweeps offer the optional leaders it omits."""
        is_optional = self._whole.is_optional[leaders]
        optional = self._most_promising(leaders[is_optional], Routes.of(), 2 * self._size)
        leaders = np.append(leaders[~is_optional], optional)
        fleet = np.where(self._whole.is_unlimited, self._unlimited(leaders), fleet)
        return Subproblem(self._empty, leaders, fleet, most)

    def _unlimited(self, leaders: np.ndarray) -> np.ndarray:
        """Return, by type, the vehicles that some leaders are offered of the unlimited types."""
        whole = self._whole
        types = np.flatnonzero(whole.is_unlimited)
        fleet = np.zeros_like(whole.data.counts)
        fleet[self._needs.favourites(leaders, types, MAX_UNLIMITED_TYPES)] = len(leaders)
        return fleet

    def _spare_stops(self, routes: Routes) -> float:
        """Estimate how many stops the unused vehicles could make."""
        spare = self._whole.data.max_routes - len(routes.sizes)
        return spare * (routes.sizes.mean() if len(routes.sizes) else self._size)

    def _fillable(self, routes: Routes) -> int:
        """Return how many more subproblems the unused vehicles could fill with unplanned stops."""
        unplanned = len(self._whole.unplanned(routes))
        return int(min(self._spare_stops(routes), unplanned) / self._size)

    def _offered(self, routes: Routes) -> np.ndarray:
        """Return the required leaders that are unplanned, and as many skipped ones as may fit."""
        unplanned = self._whole.unplanned(routes)
        is_optional = self._whole.is_optional[unplanned]
        room = max(self._size, SKIPPED_PER_STOP * (len(routes.stops) + self._spare_stops(routes)))
        optional = self._most_promising(unplanned[is_optional], routes, int(room))
        return np.append(unplanned[~is_optional], optional)

    def _most_promising(self, skipped: np.ndarray, routes: Routes, count: int) -> np.ndarray:
        """Draw `count` skipped leaders, mostly with high prizes and near a route or a depot."""
        if len(skipped) <= count:
            return skipped
        whole, (zone_of, centres) = self._whole, self._whole.zones
        depots = np.unique(whole.data.fleet("depot"))
        visited = np.unique(zone_of[whole.leaders_on(routes)])
        gaps = np.vstack(
            [whole.problem.distance(depots[:, None], centres), whole.zone_distances[visited]]
        ).min(axis=0)
        ranks = np.sort(gaps).searchsorted(gaps) + 1 + len(visited)
        weights = (whole.problem.prizes[skipped] / ranks[zone_of[skipped]]) ** 2
        return skipped[np.argsort(-weights / self._rng.exponential(size=len(skipped)))[:count]]

    def _with_vehicles(
        self, parts: list[tuple[ScoredRoutes, np.ndarray]], routes: Routes
    ) -> list[Subproblem]:
        """Give each part its own vehicles, and spare ones by its needs.

        Parts that are not feasible take all that they can use. In every other sweep of a feasible
        plan, so do those that skip customers.
        """
        whole, counts = self._whole, self._whole.data.counts
        leaders = [np.append(whole.leaders_on(plan.routes), left) for plan, left in parts]
        is_short = np.array(
            [not (plan.is_feasible and whole.is_optional[left].all()) for plan, left in parts]
        )
        if not is_short.any() and whole.is_optional.any() and self._rng.random() < 0.5:
            is_short = np.array([len(left) > 0 for _, left in parts])
        weights = np.array([self._needs.vehicles(own) for own in leaders])
        weights = np.column_stack([weights, [len(own) for own in leaders]])
        urgent = weights * is_short[:, None]
        weights = np.where(urgent.any(axis=0), urgent, np.where(weights.any(axis=0), weights, 1))
        spare = np.append(counts - routes.used(len(counts)), whole.data.max_routes)
        spare[-1] -= len(routes.sizes)
        shares = self._apportion(spare, weights)
        subproblems = []
        for (plan, left), own, share in zip(parts, leaders, shares, strict=True):
            fleet = np.where(whole.is_unlimited, self._unlimited(own), share[:-1])
            fleet += plan.routes.used(len(counts))
            is_free = whole.problem.max_vehicles is None
            most = fleet.sum() if is_free else min(fleet.sum(), len(plan.costs) + share[-1])
            subproblems.append(Subproblem(plan, left, fleet, int(most)))
        return subproblems

    def _apportion(self, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Share each whole amount in proportion to a column of weights, rounding at random."""
        reached = np.cumsum(weights, axis=0)
        reached = reached / reached[-1] * amounts + 0.999 * self._rng.random(len(amounts))
        return np.diff(reached.astype(int), axis=0, prepend=0)

    def _rehoused(self, subproblems: list[Subproblem]) -> list[Subproblem]:
        """Move the unplanned leaders that a subproblem cannot serve to the nearest one that can."""

        def can_serve(own: Subproblem, leaders: np.ndarray) -> np.ndarray:
            return self._needs.can_serve(leaders, own.fleet) & (own.max_routes > 0)

        stays = [can_serve(own, own.unplanned) for own in subproblems]
        pairs = list(zip(subproblems, stays, strict=True))
        if not len(moving := np.concatenate([own.unplanned[~stay] for own, stay in pairs])):
            return subproblems
        whole, zone_of = self._whole, self._whole.zones[0]
        least, hosts = np.full(len(moving), np.inf), np.full(len(moving), -1)
        for index, own in enumerate(subproblems):
            zones = np.unique(zone_of[np.append(whole.leaders_on(own.plan.routes), own.unplanned)])
            gaps = whole.zone_distances[zones].min(axis=0).clip(max=1e30)[zone_of[moving]]
            # A required leader goes to any vehicle rather than to none.
            is_forced = ~whole.is_optional[moving] & (own.max_routes > 0)
            gaps = np.where(can_serve(own, moving), gaps, np.where(is_forced, gaps + 1e31, np.inf))
            hosts[gaps < least], least = index, np.minimum(gaps, least)
        rehoused = []
        for index, (own, stay) in enumerate(pairs):
            guests = self._rng.permutation(moving[hosts == index])
            is_kept = ~whole.is_optional[guests] | (np.arange(len(guests)) < self._size)
            rehoused.append(own._replace(unplanned=np.append(own.unplanned[stay], guests[is_kept])))
        return [own for own in rehoused if own.size]

    def _with_joint_rules(self, parts: list[Subproblem], plan: ScoredRoutes) -> list[Subproblem]:
        """Share out the cost of the longest route, and what the trucks can bring."""
        whole, problem = self._whole, self._whole.problem
        if problem.longest_route_cost and parts:
            longest = np.array([own.plan.durations.max(initial=0) for own in parts])
            weights = (longest / longest.max()) ** 20 + 1e-3 if longest.any() else longest + 1
            is_capped = longest.any() and math.isfinite(whole.cost(plan))
            cap = longest.max() * (1 + 1e-9) if is_capped else math.inf
            parts = [
                own._replace(longest_route_share=share, max_duration=cap)
                for own, share in zip(parts, weights / weights.sum(), strict=True)
            ]
        if (trucks := problem.trucks) and trucks.count is not None and whole.is_optional.any():
            waiting = (own.unplanned[~whole.is_optional[own.unplanned]] for own in parts)
            loads = [
                problem.demands[own.plan.routes.stops].sum() + problem.demands[required].sum()
                for own, required in zip(parts, waiting, strict=True)
            ]
            spare = max((trucks.count and trucks.count * trucks.capacity) - sum(loads), 0)
            shares = self._rng.dirichlet(np.ones(len(parts)))
            parts = [
                own._replace(supply=load + spare * share)
                for own, load, share in zip(parts, loads, shares, strict=True)
            ]
        return parts


def _leaving_one_each(near: np.ndarray, fleet: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the near side's vehicles, changed by one if either side would have none."""
    if not near.any():
        near[np.where(fleet > 0, shares, -1).argmax()] += 1
    elif (near == fleet).all():
        near[np.where(fleet > 0, shares, 2).argmin()] -= 1
    return near
