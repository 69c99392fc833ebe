"""Split: the cheapest way to cut a tour of all the customers into routes, as a shortest path.

Each route serves its linehauls and then its backhauls, both in the order of the tour. Soft windows
have no joinable summary, and are left to the local search. So is packing: only volume counts here.
"""

from typing import NamedTuple

import numpy as np

from ...instances.penalties import LOAD, SPACE
from .compiler.decorators import compiled, entry, inline
from .compiler.references import by_reference
from .model import Model
from .rules.capacities import extra_overload
from .rules.loading import Loader, overflow, volume_of
from .segments import Segment, departure, join, price, score, visit
from .snapshot import Snapshot

OVERLOAD = 1.5  # times the capacity: a heavier route is not worth pricing


@by_reference
class SplitTables(NamedTuple):
    """The shortest paths, by position in the tour and number of routes so far."""

    prices: np.ndarray
    starts: np.ndarray  # of the last route
    spare: np.ndarray  # vehicles of each type
    penalties: np.ndarray
    loader: Loader | None


class Load(NamedTuple):
    """The customers of a route to be. A part whose first location is negative is empty."""

    linehauls: Segment
    backhauls: Segment
    linehaul_volume: float
    backhaul_volume: float


def allocate_cuts(
    model: Model, size: int, fleet: np.ndarray, penalties: np.ndarray, loader: Loader | None
) -> SplitTables:
    """For a tour of `size` customers."""
    shape = (size + 1, min(fleet.sum(), model.max_routes, size) + 1)
    return SplitTables(np.empty(shape), np.empty(shape, np.int32), fleet.copy(), penalties, loader)


@inline
def _no_load() -> Load:
    nothing = Segment(-1, -1, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return Load(nothing, nothing, 0.0, 0.0)


@compiled
def _chain(model: Model, a: Segment, b: Segment) -> Segment:
    return b if a.first < 0 else a if b.first < 0 else join(model, a, b)


@inline
def _add(model: Model, cuts: SplitTables, load: Load, customer: int) -> Load:
    linehauls, backhauls, linehaul_volume, backhaul_volume = load
    stop, volume = visit(model, customer), volume_of(cuts.loader, customer)
    if model.sites[customer].is_backhaul:
        return Load(
            linehauls, _chain(model, backhauls, stop), linehaul_volume, backhaul_volume + volume
        )
    return Load(
        _chain(model, linehauls, stop), backhauls, linehaul_volume + volume, backhaul_volume
    )


@compiled
def _cheapest_vehicle(
    model: Model, cuts: SplitTables, load: Load, stops: np.ndarray
) -> tuple[float, int, bool]:
    """The lowest price among the spare vehicles, its type, and whether all are far overloaded."""
    customers = _chain(model, load.linehauls, load.backhauls)
    lowest, best, is_overloaded = np.inf, 0, True
    for vehicle_type, vehicle in enumerate(model.vehicles):
        if cuts.spare[vehicle_type] > 0:
            route = _chain(model, departure(model, vehicle.depot), customers)
            route = _chain(model, route, visit(model, vehicle.depot))
            asked = price(model, cuts.penalties, score(model, vehicle, route))
            excess = overflow(cuts.loader, vehicle_type, load.linehaul_volume)
            excess += overflow(cuts.loader, vehicle_type, load.backhaul_volume)
            overload = extra_overload(model, vehicle_type, stops) if model.has_dimensions else 0.0
            asked += cuts.penalties[SPACE] * excess + cuts.penalties[LOAD] * overload
            for limit in model.limits[:, vehicle_type]:
                excess = max(excess, overload / limit)
            is_overloaded &= route.peak > OVERLOAD * vehicle.capacity or 1 + excess > OVERLOAD
            if asked < lowest:
                lowest, best = asked, vehicle_type
    return lowest, best, is_overloaded


@compiled
def _find_paths(model: Model, cuts: SplitTables, tour: np.ndarray, is_counted: bool) -> None:
    """Unless routes are counted, all paths stay in the first column."""
    most = cuts.prices.shape[1] - 1
    width, step = (most, 1) if is_counted else (1, 0)
    for end in range(len(tour) + 1):
        for count in range(width + step):
            cuts.prices[end, count] = np.inf
    cuts.prices[0, 0] = 0.0
    for start in range(len(tour)):
        load = _no_load()
        for end in range(start + 1, len(tour) + 1):
            load = _add(model, cuts, load, tour[end - 1])
            asked, _, is_overloaded = _cheapest_vehicle(model, cuts, load, tour[start:end])
            for count in range(width):
                if cuts.prices[start, count] + asked < cuts.prices[end, count + step]:
                    cuts.prices[end, count + step] = cuts.prices[start, count] + asked
                    cuts.starts[end, count + step] = start
            # Routes of an even share stay allowed, so that the fleet always suffices.
            if is_overloaded and (end - start) * most >= len(tour):
                break


@inline
def _count_routes(cuts: SplitTables) -> int:
    count, end = 0, len(cuts.starts) - 1
    while end:
        count, end = count + 1, cuts.starts[end, 0]
    return count


@inline
def _best_count(model: Model, cuts: SplitTables) -> int:
    prices, best = cuts.prices[-1], cuts.prices.shape[1] - 1
    for count in range(0 if model.is_exact else best):
        if prices[count] < prices[best]:
            best = count
    return best


@compiled
def _emit(model: Model, cuts: SplitTables, customers: np.ndarray, plan: Snapshot) -> None:
    """Add a route to a plan, with the best vehicle that is left."""
    routes, tally, load = plan.routes, plan.tally[0], _no_load()
    for is_backhaul in (False, True):
        for customer in customers:
            if model.sites[customer].is_backhaul == is_backhaul:
                routes.stops[tally.num_stops], load = customer, _add(model, cuts, load, customer)
                tally.num_stops += 1
    vehicle_type = _cheapest_vehicle(model, cuts, load, customers)[1]
    routes.sizes[tally.num_routes], routes.vehicle_types[tally.num_routes] = (
        len(customers),
        vehicle_type,
    )
    cuts.spare[vehicle_type] -= 1
    tally.num_routes += 1


@entry
def split(model: Model, cuts: SplitTables, tour: np.ndarray, plan: Snapshot) -> None:
    """Write the routes to `plan`, last first. With one vehicle type, the cut is optimal."""
    _find_paths(model, cuts, tour, False)
    column, count, most = 0, _count_routes(cuts), cuts.prices.shape[1] - 1
    if count > most or (model.is_exact and count < most):
        _find_paths(model, cuts, tour, True)
        column = _best_count(model, cuts)
    plan.tally[0].num_stops, plan.tally[0].num_routes, end = 0, 0, len(tour)
    while end:
        start = cuts.starts[end, column]
        _emit(model, cuts, tour[start:end], plan)
        column, end = max(column - 1, 0), start
