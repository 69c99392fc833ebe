"""Split finds the cheapest way to cut a giant tour into routes, as a shortest path.

Each route serves its linehauls and then its backhauls, both in the order of the tour. Soft windows
have no segment, and are left to the local search. So is packing: only volume counts here.
"""

from typing import NamedTuple

import numpy as np

from .compiler.decorators import compiled, entry, inline, int64
from .compiler.references import by_reference
from .model import Model
from .packing.loader import Loader
from .rules import hooks
from .segments import (
    LoadSegment,
    Segment,
    TimeSegment,
    departure,
    join,
    penalised_cost,
    score,
    visit,
)
from .snapshot import Snapshot

OVERLOAD = 1.5  # times the capacity: a heavier route is not worth evaluating


@by_reference
class SplitTables(NamedTuple):
    """These tables hold the shortest paths, by position in the tour and number of routes so far."""

    costs: np.ndarray
    starts: np.ndarray  # of the last route
    spare: np.ndarray  # vehicles of each type
    penalties: np.ndarray
    loader: Loader | None


class Candidate(NamedTuple):
    """A candidate is the customers of a route to be. A segment that starts at -1 is empty."""

    linehauls: Segment
    backhauls: Segment
    rules: hooks.SplitState


def allocate_split_tables(
    model: Model, size: int, fleet: np.ndarray, penalties: np.ndarray, loader: Loader | None
) -> SplitTables:
    """Allocate the tables for a tour of `size` customers and the vehicles in `fleet`."""
    shape = (size + 1, min(fleet.sum(), model.max_routes, size) + 1)
    return SplitTables(np.empty(shape), np.empty(shape, np.int32), fleet.copy(), penalties, loader)


@inline
def _empty_candidate() -> Candidate:
    goods, time = LoadSegment(0.0, 0.0, 0.0), TimeSegment(0.0, 0.0, 0.0, 0.0)
    nothing = Segment(int64(-1), int64(-1), int64(0), 0.0, goods, time)
    return Candidate(nothing, nothing, hooks.SplitState(0.0, 0.0))


@compiled
def _chain(model: Model, a: Segment, b: Segment) -> Segment:
    """Join two segments, of which either may be empty."""
    return b if a.first < 0 else a if b.first < 0 else join(model, a, b)


@inline
def _add(model: Model, tables: SplitTables, candidate: Candidate, customer: int) -> Candidate:
    stop = visit(model, customer)
    rules = hooks.extend_split_state(model, tables.loader, candidate.rules, customer)
    if model.sites[customer].is_backhaul:
        return Candidate(candidate.linehauls, _chain(model, candidate.backhauls, stop), rules)
    return Candidate(_chain(model, candidate.linehauls, stop), candidate.backhauls, rules)


@compiled
def _cheapest_vehicle(
    model: Model, tables: SplitTables, candidate: Candidate, stops: np.ndarray
) -> tuple[float, int, bool]:
    """Return the least penalised cost, its vehicle type, and whether all are far overloaded."""
    customers = _chain(model, candidate.linehauls, candidate.backhauls)
    lowest, best, is_overloaded = np.inf, 0, True
    for vehicle_type, vehicle in enumerate(model.vehicles):
        if tables.spare[vehicle_type] > 0:
            route = _chain(model, departure(model, vehicle.depot), customers)
            route = _chain(model, route, visit(model, vehicle.depot))
            cost = penalised_cost(model, tables.penalties, score(vehicle, route))
            penalty, excess = hooks.split_cost(
                model, tables.loader, tables.penalties, vehicle_type, candidate.rules, stops
            )
            cost += penalty
            is_overloaded &= route.load.peak > OVERLOAD * vehicle.capacity or 1 + excess > OVERLOAD
            if cost < lowest:
                lowest, best = cost, vehicle_type
    return lowest, best, is_overloaded


@compiled
def _find_paths(model: Model, tables: SplitTables, tour: np.ndarray, is_counted: bool) -> None:
    """Fill the tables. Unless routes are counted, all paths stay in the first column."""
    most = tables.costs.shape[1] - 1
    width, step = (most, 1) if is_counted else (1, 0)
    for end in range(len(tour) + 1):
        for count in range(width + step):
            tables.costs[end, count] = np.inf
    tables.costs[0, 0] = 0.0
    for start in range(len(tour)):
        candidate = _empty_candidate()
        for end in range(start + 1, len(tour) + 1):
            candidate = _add(model, tables, candidate, tour[end - 1])
            cost, _, is_overloaded = _cheapest_vehicle(model, tables, candidate, tour[start:end])
            for count in range(width):
                if tables.costs[start, count] + cost < tables.costs[end, count + step]:
                    tables.costs[end, count + step] = tables.costs[start, count] + cost
                    tables.starts[end, count + step] = start
            # Routes of an even share stay allowed, so that the fleet always suffices.
            if is_overloaded and (end - start) * most >= len(tour):
                break


@inline
def _count_routes(tables: SplitTables) -> int:
    count, end = 0, len(tables.starts) - 1
    while end:
        count, end = count + 1, tables.starts[end, 0]
    return count


@inline
def _best_count(model: Model, tables: SplitTables) -> int:
    costs, best = tables.costs[-1], tables.costs.shape[1] - 1
    for count in range(0 if model.is_exact else best):
        if costs[count] < costs[best]:
            best = count
    return best


@compiled
def _emit(model: Model, tables: SplitTables, customers: np.ndarray, plan: Snapshot) -> None:
    """Add a route to a plan, with the best vehicle that is left."""
    routes, totals, candidate = plan.routes, plan.totals[0], _empty_candidate()
    for is_backhaul in (False, True):
        for customer in customers:
            if model.sites[customer].is_backhaul == is_backhaul:
                routes.stops[totals.num_stops], candidate = (
                    customer,
                    _add(model, tables, candidate, customer),
                )
                totals.num_stops += 1
    vehicle_type = _cheapest_vehicle(model, tables, candidate, customers)[1]
    routes.sizes[totals.num_routes] = len(customers)
    routes.vehicle_types[totals.num_routes] = vehicle_type
    tables.spare[vehicle_type] -= 1
    totals.num_routes += 1


@entry
def split(model: Model, tables: SplitTables, tour: np.ndarray, plan: Snapshot) -> None:
    """Cut a giant tour into routes. With one vehicle type, the cut is optimal.

    Parameters
    ----------
    tables
        From `allocate_split_tables`. They are used up.
    tour
        Every customer once, uint32 of shape (customers,).
    plan
        Receives the routes, last first. Its cost is not set.
    """
    _find_paths(model, tables, tour, False)
    column, count, most = 0, _count_routes(tables), tables.costs.shape[1] - 1
    if count > most or (model.is_exact and count < most):
        _find_paths(model, tables, tour, True)
        column = _best_count(model, tables)
    plan.totals[0].num_stops, plan.totals[0].num_routes, end = 0, 0, len(tour)
    while end:
        start = tables.starts[end, column]
        _emit(model, tables, tour[start:end], plan)
        column, end = max(column - 1, 0), start
