"""This module runs a local search whose moves the device evaluates, and the host accepts."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...instances.checker.plan import replay, route_through
from ...instances.features import Feature
from ...instances.plan import Route
from ...instances.rows import PADDING
from ...kernels.model import Model
from ...kernels.moves import Moves, best_moves
from ...kernels.route_cost import score_routes
from ..core import fast_paths
from ..core.parameters import PsiParameters
from ..core.routes import Routes
from ..core.run import Run
from .devices import draw_keys
from .encoding import encode
from .model import build_model
from .psi import BatchCharger
from .shapes import max_arcs, width_for
from .trace_cache import CachedKernel

GRANULARITY = 20  # neighbours of each customer
CANDIDATES = 16  # moves of each plan that reach the host in a pass
MAX_PASSES = 30
STATION_SHARE = 0.5  # of the stations, which PSI tries on each arc
_NOISE, _FLOAT32_NOISE = 1e-9, 1e-5  # relative

_best_moves = CachedKernel(best_moves)


class Move(NamedTuple):
    """A move gives new stops, which may be none, to one or two routes of a plan."""

    routes: list[int]  # indices
    vehicle_types: list[int]
    stops: list[list[int]]


class DeviceLocalSearch:
    """A device local search improves `batch` plans at once by relocate, swap and 2-opt*.

    In each pass, the move kernel finds the best moves by segments. PSI inserts stations into the
    routes that they make, if there are batteries, and the route-cost kernel gives the whole cost of
    those routes. The host then makes the best moves that share no route, if the checker finds them
    feasible and cheaper in float64.
    """

    def __init__(self, run: Run, device: jax.Device, batch: int) -> None:
        self._run, self.batch = run, batch
        data = run.data
        self._model = build_model(data, device)
        locations = len(self._model.is_customer)
        neighbours = data.neighbours[:, : GRANULARITY + 1]
        padding = [(0, locations - len(neighbours)), (0, GRANULARITY + 1 - neighbours.shape[1])]
        neighbours = np.pad(neighbours, padding, "edge")[:, 1:]  # the first is the customer itself
        self._neighbours = jax.device_put(neighbours.astype(np.int32), device)
        self._positions = width_for(len(data.problem.customers), data.max_routes)
        self._route_width = max_arcs(data)
        self._charger = None
        if Feature.BATTERIES in data.features:
            self._charger = BatchCharger(data, device, STATION_SHARE, PsiParameters())
            self._route_width *= 2  # a station on each arc

    def descend(self, plans: Sequence[Sequence[Route]]) -> list[list[Route]]:
        """Improve at most `batch` plans, and return the routes of those that became cheaper.

        A plan with a route that the checker refuses is passed over.
        """
        checked = (self._check(plan) for plan in plans)
        active = [routes for routes in checked if routes]
        improved: dict[int, list[Route]] = {}
        for _ in range(MAX_PASSES):
            if not active or self._run.budget.is_spent:
                break
            proposals = zip(active, self._propose(active), strict=True)
            active = [routes for routes, moves in proposals if self._accept(routes, moves)]
            improved |= {id(routes): routes for routes in active}
        return list(improved.values())

    def _check(self, routes: Sequence[Route]) -> list[Route] | None:
        """Return the routes with their float64 costs, or None if one is infeasible."""
        replays = [replay(self._run.data.problem, route) for route in routes]
        feasible = [route for route, violations in replays if route and not violations]
        return feasible if len(feasible) == len(routes) else None

    def _propose(self, plans: list[list[Route]]) -> list[list[Move]]:
        """Return for each plan the moves that the kernels find improving, the best first."""
        found = self._find_moves(plans)
        moves = [move for own in found for move in own]
        if self._charger:
            self._insert_stations(self._charger, moves)
        costs = iter(self._score(moves))
        proposals = []
        for routes, own in zip(plans, found, strict=True):
            changes = [next(costs) - _cost_of(routes, move.routes) for move in own]
            order = np.argsort(changes, kind="stable")
            proposals.append([own[index] for index in order if changes[index] < 0])
        return proposals

    def _find_moves(self, plans: list[list[Route]]) -> list[list[Move]]:
        """Run the move kernel, and return the best moves of each plan, without stations."""
        data = self._run.data
        stations = np.array(data.problem.stations, int)
        flat = [
            Routes.of([r.locations for r in own], [r.vehicle_type or 0 for r in own])
            for own in plans
        ]
        flat = [routes.without(stations) for routes in flat]
        flat += flat[:1] * (self.batch - len(flat))
        fleets = np.array([routes.used(len(data.counts)) for routes in flat])
        encoded = encode(data, flat, fleets, self._positions)
        found = jax.device_get(
            _best_moves(self._model, encoded, self._neighbours, count=CANDIDATES)
        )
        # Where segments leave a cost out, a move that seems to lose may yet gain.
        limit = 0 if data.allows(fast_paths.SEGMENT_COSTS) else math.inf
        return [
            [
                _decode(Moves._make(own[row, rank] for own in found), encoded.stops[row], flat[row])
                for rank in np.flatnonzero(found.change[row] < limit)
            ]
            for row in range(len(plans))
        ]

    def _insert_stations(self, charger: BatchCharger, moves: list[Move]) -> None:
        """Insert stations into the routes of the moves by PSI. A route that fails gets none."""
        slots = [(move, side) for move in moves for side, stops in enumerate(move.stops) if stops]
        routes = Routes.of(
            [move.stops[side] for move, side in slots],
            [move.vehicle_types[side] for move, side in slots],
        )
        charged = charger.insert(routes, draw_keys(self._run.rng))
        for (move, side), stops in zip(slots, charged, strict=True):
            move.stops[side] = stops or move.stops[side]

    def _score(self, moves: list[Move]) -> list[float]:
        """Return the cost of each move's routes by the route-cost kernel, infinite if it fails."""
        rows = np.full((self.batch * CANDIDATES, 2, self._route_width), PADDING, np.int32)
        vehicle_types = np.zeros(rows.shape[:2], np.int32)
        for index, move in enumerate(moves):
            vehicle_types[index, : len(move.stops)] = move.vehicle_types
            for side, stops in enumerate(move.stops):
                # A route that is too long is over its capacity, and the checker refuses it.
                rows[index, side, : len(stops)] = stops[: self._route_width]
        costs = _route_costs(self._model, rows.reshape(-1, rows.shape[2]), vehicle_types.ravel())
        return np.asarray(costs, float).reshape(-1, 2).sum(axis=1)[: len(moves)].tolist()

    def _accept(self, routes: list[Route], moves: list[Move]) -> bool:
        """Make, in place, the moves that pass the checker and share no route with an earlier one.

        Return whether there were any.
        """
        changed: set[int] = set()
        made: list[Route] = []
        for move in moves:
            if not changed.isdisjoint(move.routes):
                continue
            pairs = zip(move.stops, move.vehicle_types, strict=True)
            new = self._check([route_through(*pair) for pair in pairs if pair[0]])
            limit = _cost_of(routes, move.routes) * (1 - _NOISE)
            if new and _cost_of(new, range(len(new))) < limit:
                changed.update(move.routes)
                made += new
        routes[:] = [route for index, route in enumerate(routes) if index not in changed] + made
        return bool(changed)


def _cost_of(routes: list[Route], indices: Sequence[int]) -> float:
    return sum(routes[index].cost or 0.0 for index in indices)


def _decode(move: Moves, stops: np.ndarray | jax.Array, plan: Routes) -> Move:
    """Convert one of the kernel's moves, given the stops of the encoded plan."""
    front, back = (
        [stop for first, last in spans for stop in stops[first : last + 1].tolist()]
        for spans in move.spans.tolist()
    )
    routes = list(dict.fromkeys(move.routes.tolist()))
    paths = [front, back] if len(routes) == 2 else [front + back]
    return Move(routes, plan.vehicle_types[routes].tolist(), [path[1:-1] for path in paths])


@CachedKernel
@jax.jit
def _route_costs(model: Model, rows: jax.Array, vehicle_types: jax.Array) -> jax.Array:
    """Return each row's cost for its own vehicle type, or infinity if its battery runs out."""

    def cost_of(row: jax.Array, vehicle_type: jax.Array) -> jax.Array:
        distance, _, _, cost, deficit = score_routes(model, row[None], vehicle_type)[:5]
        cost = jnp.where(deficit > _FLOAT32_NOISE * distance, jnp.inf, cost)
        return jnp.where(row[0] == PADDING, 0, cost[0])

    return jax.vmap(cost_of)(rows, vehicle_types)
