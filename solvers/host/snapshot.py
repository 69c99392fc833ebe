"""This module loads plans into a solution, and saves them from it into snapshots."""

from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import compiled, entry
from .compiler.records import Record, RecordArray
from .compiler.references import by_reference
from .edits import commit, confirm, set_vehicle, splice, total_prize
from .model import LOCATION, Model, max_stops
from .requests import settle_requests
from .rules import hooks
from .segments import departure, visit, write_segment
from .solution import SKIPPED, UNASSIGNED, Solution, customers_of, forgone_prizes, score_plan
from .truck_routes import TruckRouter, in_satellite_order


class SnapshotTotals(Record):
    """These totals give a snapshot's cost, and how much of its arrays is filled."""

    cost: float
    num_stops: int
    num_routes: int


@by_reference
class Snapshot(NamedTuple):
    """A snapshot is room for a copy of a plan, which compiled code can fill."""

    routes: Routes
    totals: RecordArray[SnapshotTotals]  # one record
    satellites: np.ndarray  # in the order in which trucks visit them


def allocate_snapshot(model: Model, router: TruckRouter | None) -> Snapshot:
    """Allocate a snapshot with room for any plan of the model."""
    routes = Routes(*(np.zeros(max_stops(model), np.int32) for _ in Routes._fields))
    satellites = router.order.copy() if router else np.zeros(0, LOCATION)
    return Snapshot(routes, SnapshotTotals.zeros(1), satellites)


def copy_routes(model: Model, snapshot: Snapshot) -> Routes:
    """Copy the plan out of a snapshot. With trucks, its routes follow their satellites' order."""
    stops, sizes, types = snapshot.routes
    _, num_stops, num_routes = snapshot.totals.item()
    plan = Routes(stops[:num_stops].copy(), sizes[:num_routes].copy(), types[:num_routes].copy())
    return in_satellite_order(model, plan, snapshot.satellites) if model.has_trucks else plan


@compiled
def _clear(model: Model, solution: Solution) -> None:
    for location in range(len(model.sites)):
        solution.places[location].route = UNASSIGNED
        if model.sites[location].is_depot:
            write_segment(solution.heads[location], departure(model, location))
            write_segment(solution.tails[location], visit(model, location))


@entry
def load(model: Model, solution: Solution, routes: Routes) -> None:
    """Fill a solution with a plan, and score it.

    Parameters
    ----------
    solution
        Its route records must be zero, and its customers, spare vehicles and penalties set.
    routes
        The plan, within the fleet. Customers that it leaves out become unassigned or, if they are
        optional, skipped.
    """
    _clear(model, solution)
    hooks.on_step(solution)
    totals, offset = solution.totals[0], 0
    totals.num_routes, totals.num_used, totals.num_unassigned = len(routes.sizes), 0, 0
    totals.prizes = total_prize(model, solution.customers[: totals.num_customers])
    totals.can_skip = model.has_prizes or solution.requests is not None
    for index, size in enumerate(routes.sizes):
        for position in range(size):
            solution.incoming[position] = routes.stops[offset + position]
        set_vehicle(model, solution, index, routes.vehicle_types[index])
        splice(model, solution, index, 1, 1, solution.incoming[:size])
        offset += size
    for customer in solution.customers[: totals.num_customers]:
        if solution.places[customer].route != UNASSIGNED:
            continue
        if model.prizes[customer] < np.inf:
            solution.places[customer].route = SKIPPED
        else:
            solution.unassigned[totals.num_unassigned] = customer
            totals.num_unassigned += 1
    settle_requests(model, solution, solution.requests)
    confirm(model, solution, np.inf)
    hooks.improve_plan(model, solution, 0.0, True)
    commit(solution)


@compiled
def _save_order(router: TruckRouter | None, snapshot: Snapshot) -> None:
    if router is not None:
        for position, satellite in enumerate(router.order):
            snapshot.satellites[position] = satellite


@entry
def save(solution: Solution, snapshot: Snapshot) -> None:
    """Copy a solution's plan and its cost, without penalties, into a snapshot.

    Parameters
    ----------
    snapshot
        Is overwritten with the routes that are not empty.
    """
    routes, totals = snapshot.routes, snapshot.totals[0]
    totals.cost = solution.totals[0].joint_cost + forgone_prizes(solution)
    totals.num_stops = totals.num_routes = 0
    _save_order(solution.truck_router, snapshot)
    for index in range(solution.totals[0].num_routes):
        route = solution.routes[index]
        if route.size:
            routes.sizes[totals.num_routes] = route.size
            routes.vehicle_types[totals.num_routes] = route.vehicle
            totals.num_routes += 1
            totals.cost += route.cost
            for customer in customers_of(solution, index):
                routes.stops[totals.num_stops] = customer
                totals.num_stops += 1


@compiled
def save_if_best(model: Model, solution: Solution, best: Snapshot) -> None:
    """Save the plan in `best` if it is feasible and cheaper than the one there."""
    cost, violated = score_plan(model, solution)
    if not violated and cost < best.totals[0].cost:
        save(solution, best)
