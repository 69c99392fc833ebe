"""This module presents a problem as a graph: node 0 is the depot, and the others are customers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ...host.compiler.records import RecordArray
from ...host.pricing.ng_labelling import Consumption

IDLE_SHARE = 0.25  # of an even share of one vehicle. Below it, a customer's visits are counted.


class FlowConstraint(NamedTuple):
    """A flow constraint limits the total flow on the arcs from some nodes to others.

    Every row of the tree's master has this form.
    """

    tails: np.ndarray  # a mask of nodes
    heads: np.ndarray  # likewise
    lower: float
    upper: float

    @classmethod
    def entering(cls, nodes: np.ndarray, lower: float, upper: float = math.inf) -> "FlowConstraint":
        """Return the constraint that limits the flow into a set of nodes."""
        return cls(~nodes, nodes, lower, upper)

    @property
    def arcs(self) -> bytes:
        """Return a hashable key for the constraint's set of arcs."""
        return self.tails.tobytes() + self.heads.tobytes()


@dataclass(frozen=True, eq=False)
class Network:
    """A network holds the nodes, arcs and resources, with costs in units of the cost scale."""

    data: ProblemData

    @cached_property
    def locations(self) -> np.ndarray:
        """Return the problem's location for each node."""
        problem = self.data.problem
        return np.append(problem.vehicle_types[0].depot, problem.customers)

    @property
    def size(self) -> int:
        """Return the number of nodes, with the depot."""
        return len(self.locations)

    @cached_property
    def costs(self) -> np.ndarray:
        """Return the cost of each arc; a route's fixed cost is on its first."""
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
    def upper_bound(self) -> float:
        """Return a cost that is higher than any plan's."""
        finite = np.nan_to_num(self.costs, posinf=0)
        return 1 + float(finite[1:].max(axis=1).sum() + finite[0].sum())

    @cached_property
    def uses(self) -> RecordArray[Consumption]:
        """Return the share of a vehicle's resources that each node uses.

        Tiny customers would let an ng-route cycle for ever, so they use a third, artificial
        resource.
        """
        data = self.data
        uses = Consumption.zeros(self.size)
        if capacity := data.problem.vehicle_types[0].capacity:
            uses["weight"] = data.problem.demands[self.locations] / capacity
        if (item_data := data.item_data) and item_data.volumes.sum() > item_data.cargo_volumes[0]:
            uses["area"] = item_data.volumes[self.locations] / item_data.cargo_volumes[0]
        is_idle = (uses["weight"] + uses["area"])[1:] < IDLE_SHARE / self.size
        uses["idle"][1:] = is_idle / max(is_idle.sum(), 1)
        return uses

    @cached_property
    def fleet(self) -> tuple[int, int]:
        """Return the fewest routes that a plan can have, and the most."""
        most = self.data.max_routes
        if self.data.problem.exact_fleet:
            return most, most
        return int(self.min_routes(np.arange(self.size) > 0)), most

    def min_routes(self, sets: np.ndarray) -> np.ndarray:
        """Return how many routes each set of nodes needs at least, by its weight and its area."""
        shares = np.maximum(sets @ self.uses["weight"], sets @ self.uses["area"])
        return np.maximum(np.ceil(shares - 1e-7), 1)

    def mask(self, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return a Boolean array that is true at the given nodes."""
        return np.bincount(nodes, minlength=self.size) > 0

    def members(self, routes: Routes) -> np.ndarray:
        """Return, by route and node, whether the route visits the node."""
        members = np.zeros((len(routes.sizes), self.size), bool)
        members[routes.owners, routes.stops] = True
        return members

    def nodes_of(self, customers: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return the nodes for the locations of some customers."""
        return (np.searchsorted(self.locations[1:], customers) + 1).astype(np.int32)

    def of_locations(self, routes: Routes) -> Routes:
        """Convert routes of the problem's locations to routes of nodes."""
        return routes._replace(stops=self.nodes_of(routes.stops))

    def costs_of(self, routes: Routes, costs: np.ndarray | None = None) -> np.ndarray:
        """Return the cost of each route, under the given arc costs or else the true ones."""
        tails, heads, starts = arcs_of(routes)
        return np.add.reduceat((self.costs if costs is None else costs)[tails, heads], starts)


def arcs_of(routes: Routes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the tail and head of every arc of some routes, and where each route's arcs start."""
    starts = routes.starts
    tails, heads = (np.insert(routes.stops, at, 0) for at in (starts, starts + routes.sizes))
    return tails, heads, starts + np.arange(len(starts))


def as_routes(paths: Sequence[Sequence[int]]) -> Routes:
    """Return paths of nodes as routes of the only vehicle type."""
    return Routes.of(paths, [0] * len(paths))
