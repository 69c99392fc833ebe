"""A problem as branch-and-price sees it: node 0 is the depot, and the others are the customers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...host.pricing.ng_labelling import USE

IDLE_SHARE = 0.25  # of an even share of one vehicle. Below it, a customer's visits are counted.


class FlowConstraint(NamedTuple):
    """Limits on the flow along the arcs from some nodes to others. Every row has this form."""

    tails: np.ndarray
    heads: np.ndarray
    least: float
    most: float

    @classmethod
    def entering(cls, nodes: np.ndarray, least: float, most: float = math.inf) -> "FlowConstraint":
        return cls(~nodes, nodes, least, most)

    @property
    def arcs(self) -> bytes:
        return self.tails.tobytes() + self.heads.tobytes()


@dataclass(frozen=True, eq=False)
class Network:
    """Costs are in units of the problem's cost scale."""

    data: ProblemData

    @cached_property
    def locations(self) -> np.ndarray:
        problem = self.data.problem
        return np.append(problem.vehicle_types[0].depot, problem.customers)

    @property
    def size(self) -> int:
        return len(self.locations)

    @cached_property
    def costs(self) -> np.ndarray:
        """By arc. A route's fixed cost is on its first."""
        vehicle = self.data.problem.vehicle_types[0]
        distances = self.data.distances[np.ix_(self.locations, self.locations)]
        # That limit stands for forbidden arcs.
        costs = np.where(
            distances > vehicle.max_distance, np.inf, vehicle.distance_cost * distances
        )
        costs[0, 1:] += vehicle.fixed_cost
        np.fill_diagonal(costs, np.inf)
        return costs / self.data.cost_scale

    @cached_property
    def ceiling(self) -> float:
        """More than any plan costs."""
        finite = np.nan_to_num(self.costs, posinf=0)
        return 1 + float(finite[1:].max(axis=1).sum() + finite[0].sum())

    @cached_property
    def uses(self) -> np.ndarray:
        """Tiny customers would let a relaxed route go round for ever, so they use a third share."""
        data, uses = self.data, np.zeros(self.size, USE)
        if capacity := data.problem.vehicle_types[0].capacity:
            uses["weight"] = data.problem.demands[self.locations] / capacity
        if (item_data := data.item_data) and item_data.volumes.sum() > item_data.cargo_volumes[0]:
            uses["area"] = item_data.volumes[self.locations] / item_data.cargo_volumes[0]
        is_idle = (uses["weight"] + uses["area"])[1:] < IDLE_SHARE / self.size
        uses["idle"][1:] = is_idle / max(is_idle.sum(), 1)
        return uses

    @cached_property
    def fleet(self) -> tuple[int, int]:
        """The fewest routes and the most."""
        most, everyone = self.data.max_routes, np.arange(self.size) > 0
        return most if self.data.problem.exact_fleet else int(self.routes_for(everyone)), most

    def routes_for(self, sets: np.ndarray) -> np.ndarray:
        """How many routes each set of nodes needs at least, by its weight and its area."""
        shares = np.maximum(sets @ self.uses["weight"], sets @ self.uses["area"])
        return np.maximum(np.ceil(shares - 1e-7), 1)

    def mask(self, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.bincount(nodes, minlength=self.size) > 0

    def members(self, routes: Routes) -> np.ndarray:
        """By route and node: whether it is visited."""
        members = np.zeros((len(routes.sizes), self.size), bool)
        members[routes.owners, routes.stops] = True
        return members

    def nodes_of(self, customers: Sequence[int] | np.ndarray) -> np.ndarray:
        return (np.searchsorted(self.locations[1:], customers) + 1).astype(np.int32)

    def of_locations(self, routes: Routes) -> Routes:
        return routes._replace(stops=self.nodes_of(routes.stops))

    def costs_of(self, routes: Routes, costs: np.ndarray | None = None) -> np.ndarray:
        tails, heads, starts = arcs_of(routes)
        return np.add.reduceat((self.costs if costs is None else costs)[tails, heads], starts)


def arcs_of(routes: Routes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two ends of every arc, and where each route's arcs start."""
    starts = routes.starts
    tails, heads = (np.insert(routes.stops, at, 0) for at in (starts, starts + routes.sizes))
    return tails, heads, starts + np.arange(len(starts))


def as_routes(paths: Sequence[Sequence[int]]) -> Routes:
    return Routes.of(paths, [0] * len(paths))
