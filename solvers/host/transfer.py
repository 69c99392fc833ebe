"""Moving plans into and out of a draft."""

from typing import NamedTuple

import numpy as np

from ..routes import Routes
from .draft import SKIPPED, UNPLANNED, Draft, customers_of, forgone, survey
from .edits import assign, commit, splice, total_prize
from .jit import compiled, entry
from .loading import redraw_hopes
from .model import LOCATION, Model, record
from .prizes import recall_all
from .recreate import recreate
from .references import by_reference
from .segments import departure, store, visit
from .settling import settle
from .supply import reroute_trucks
from .trunk import Trunk, in_order


@by_reference
class Snapshot(NamedTuple):
    """Room for a copy of a plan."""

    routes: Routes
    tally: np.ndarray
    satellites: np.ndarray  # in the order of the trunk


def allocate_snapshot(model: Model, trunk: Trunk | None) -> Snapshot:
    routes = Routes(*(np.zeros(len(model.sites), np.int32) for _ in Routes._fields))
    tally = np.zeros(1, record(f8="cost", i8="num_stops num_routes"))
    return Snapshot(routes, tally, trunk.order.copy() if trunk else np.zeros(0, LOCATION))


def copy_routes(model: Model, snapshot: Snapshot) -> Routes:
    (stops, sizes, vehicles), (_, num_stops, num_routes) = snapshot.routes, snapshot.tally.item()
    plan = Routes(stops[:num_stops].copy(), sizes[:num_routes].copy(), vehicles[:num_routes].copy())
    return in_order(model, plan, snapshot.satellites) if model.is_supplied else plan


@compiled
def _clear(model: Model, draft: Draft) -> None:
    for location in range(len(model.sites)):
        draft.places[location].route = UNPLANNED
        if model.sites[location].is_depot:
            store(draft.heads[location], departure(model, location))
            store(draft.tails[location], visit(model, location))


@entry
def load(model: Model, draft: Draft, routes: Routes) -> None:
    """Fill a draft whose routes are zeroed. Customers in play that are left out are unplanned
    or, if they are optional, skipped.
    """
    _clear(model, draft)
    redraw_hopes(draft, draft.loader)
    tally, offset = draft.tally[0], 0
    tally.num_routes, tally.num_used, tally.num_unplanned = len(routes.sizes), 0, 0
    tally.prizes = total_prize(model, draft.customers[: tally.num_customers])
    tally.has_prizes = model.has_prizes
    for index, size in enumerate(routes.sizes):
        for position in range(size):
            draft.incoming[position] = routes.stops[offset + position]
        assign(model, draft, index, routes.vehicles[index])
        splice(model, draft, index, 1, 1, draft.incoming[:size])
        offset += size
    settle(model, draft, np.inf)
    reroute_trucks(model, draft, draft.trunk, 0.0, True)
    commit(draft)
    for customer in draft.customers[: tally.num_customers]:
        if draft.places[customer].route != UNPLANNED:
            continue
        if model.prizes[customer] < np.inf:
            draft.places[customer].route = SKIPPED
        else:
            draft.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned += 1


@entry
def complete(model: Model, draft: Draft) -> None:
    """Insert every unplanned customer, whatever rules that breaks, and skipped ones that pay."""
    recall_all(draft)
    while draft.tally[0].num_unplanned:
        recreate(model, draft, np.inf, np.inf, 1.0)
    settle(model, draft, np.inf)
    commit(draft)


@compiled
def _save_order(trunk: Trunk | None, snapshot: Snapshot) -> None:
    if trunk is not None:
        for position, satellite in enumerate(trunk.order):
            snapshot.satellites[position] = satellite


@entry
def save(draft: Draft, snapshot: Snapshot) -> None:
    routes, tally = snapshot.routes, snapshot.tally[0]
    tally.cost, tally.num_stops, tally.num_routes = draft.tally[0].trunk_cost + forgone(draft), 0, 0
    _save_order(draft.trunk, snapshot)
    for index in range(draft.tally[0].num_routes):
        route = draft.routes[index]
        if route.size:
            routes.sizes[tally.num_routes] = route.size
            routes.vehicles[tally.num_routes] = route.vehicle
            tally.num_routes += 1
            tally.cost += route.cost
            for customer in customers_of(draft, index):
                routes.stops[tally.num_stops] = customer
                tally.num_stops += 1


@compiled
def save_if_best(model: Model, draft: Draft, best: Snapshot) -> None:
    cost, broken = survey(model, draft)
    if not broken and cost < best.tally[0].cost:
        save(draft, best)
