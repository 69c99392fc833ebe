"""Moving plans into and out of a draft."""

from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import compiled, entry
from .compiler.references import by_reference
from .edits import assign, commit, splice, total_prize
from .lns.optional_customers import recall_all
from .lns.recreate import recreate
from .model import LOCATION, Model, record
from .rules.first_echelon import reroute_trucks
from .rules.hooks import settle
from .rules.loading import redraw_hopes
from .segments import departure, store, visit
from .solution import SKIPPED, UNPLANNED, Solution, customers_of, forgone, survey
from .truck_routes import TruckRouter, in_order


@by_reference
class Snapshot(NamedTuple):
    """Room for a copy of a plan."""

    routes: Routes
    tally: np.ndarray
    satellites: np.ndarray  # in the order of the trunk


def allocate_snapshot(model: Model, trunk: TruckRouter | None) -> Snapshot:
    routes = Routes(*(np.zeros(len(model.sites), np.int32) for _ in Routes._fields))
    tally = np.zeros(1, record(f8="cost", i8="num_stops num_routes"))
    return Snapshot(routes, tally, trunk.order.copy() if trunk else np.zeros(0, LOCATION))


def copy_routes(model: Model, snapshot: Snapshot) -> Routes:
    (stops, sizes, vehicles), (_, num_stops, num_routes) = snapshot.routes, snapshot.tally.item()
    plan = Routes(stops[:num_stops].copy(), sizes[:num_routes].copy(), vehicles[:num_routes].copy())
    return in_order(model, plan, snapshot.satellites) if model.is_supplied else plan


@compiled
def _clear(model: Model, solution: Solution) -> None:
    for location in range(len(model.sites)):
        solution.places[location].route = UNPLANNED
        if model.sites[location].is_depot:
            store(solution.heads[location], departure(model, location))
            store(solution.tails[location], visit(model, location))


@entry
def load(model: Model, solution: Solution, routes: Routes) -> None:
    """Fill a draft whose routes are zeroed. Customers in play that are left out are unplanned
    or, if they are optional, skipped.
    """
    _clear(model, solution)
    redraw_hopes(solution, solution.loader)
    tally, offset = solution.tally[0], 0
    tally.num_routes, tally.num_used, tally.num_unplanned = len(routes.sizes), 0, 0
    tally.prizes = total_prize(model, solution.customers[: tally.num_customers])
    tally.has_prizes = model.has_prizes
    for index, size in enumerate(routes.sizes):
        for position in range(size):
            solution.incoming[position] = routes.stops[offset + position]
        assign(model, solution, index, routes.vehicle_types[index])
        splice(model, solution, index, 1, 1, solution.incoming[:size])
        offset += size
    settle(model, solution, np.inf)
    reroute_trucks(model, solution, solution.trunk, 0.0, True)
    commit(solution)
    for customer in solution.customers[: tally.num_customers]:
        if solution.places[customer].route != UNPLANNED:
            continue
        if model.prizes[customer] < np.inf:
            solution.places[customer].route = SKIPPED
        else:
            solution.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned += 1


@entry
def complete(model: Model, solution: Solution) -> None:
    """Insert every unplanned customer, whatever rules that breaks, and skipped ones that pay."""
    recall_all(solution)
    while solution.tally[0].num_unplanned:
        recreate(model, solution, np.inf, np.inf, 1.0)
    settle(model, solution, np.inf)
    commit(solution)


@compiled
def _save_order(trunk: TruckRouter | None, snapshot: Snapshot) -> None:
    if trunk is not None:
        for position, satellite in enumerate(trunk.order):
            snapshot.satellites[position] = satellite


@entry
def save(solution: Solution, snapshot: Snapshot) -> None:
    routes, tally = snapshot.routes, snapshot.tally[0]
    tally.cost, tally.num_stops, tally.num_routes = (
        solution.tally[0].trunk_cost + forgone(solution),
        0,
        0,
    )
    _save_order(solution.trunk, snapshot)
    for index in range(solution.tally[0].num_routes):
        route = solution.routes[index]
        if route.size:
            routes.sizes[tally.num_routes] = route.size
            routes.vehicle_types[tally.num_routes] = route.vehicle
            tally.num_routes += 1
            tally.cost += route.cost
            for customer in customers_of(solution, index):
                routes.stops[tally.num_stops] = customer
                tally.num_stops += 1


@compiled
def save_if_best(model: Model, solution: Solution, best: Snapshot) -> None:
    cost, broken = survey(model, solution)
    if not broken and cost < best.tally[0].cost:
        save(solution, best)
