"""This module scores a path under the commitments of a day that is planned anew."""

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..model import Model
from ..segments import excess
from .scheduler import NO_RELOAD, Scheduler, lookup


@inline
def has_left(scheduler: Scheduler | None, vehicle_type: int) -> bool:
    """Return whether a vehicle is on the road, so that its route may start with a reload."""
    if scheduler is None:
        return False
    return scheduler.drivers[vehicle_type].has_left


@inline
def move_cost(scheduler: Scheduler, vehicle_type: int, location: int) -> float:
    """Return what it costs that a vehicle type takes an order over from another."""
    order = scheduler.orders[location]
    return order.move_cost if order.driver != vehicle_type else 0.0


@compiled
def score_commitments(
    model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray
) -> tuple[float, float]:
    """Return what the commitments add to a path's cost, and to its violation of the order."""
    driver = scheduler.drivers[vehicle_type]
    cost, faults, rank, reloads = driver.cost_offset, 0, 0, 0
    for location in path[1:-1]:
        order = scheduler.orders[location]
        if model.sites[location].is_depot:
            reloads += 1
        elif driver.has_left:
            faults += order.is_on_first_trip if reloads else order.is_at_depot | driver.must_reload
        cost += move_cost(scheduler, vehicle_type, location)
        if order.rank:
            faults += order.rank < rank
            rank = int64(order.rank)
    return cost + driver.reload_cost * reloads, scheduler.fault_weight * faults


@compiled
def excess_load_on_the_road(
    model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray
) -> float:
    """Sum each trip's excess for a vehicle that has left, whose goods stay on board at a reload."""
    total = 0.0
    for dimension, goods in enumerate(scheduler.goods):
        carried = delivery = rise = peak = 0.0  # the first is for the trips after this one
        for location in path:
            carried += goods[location].delivery * scheduler.orders[location].is_on_board
        limit = scheduler.first_limits[dimension, vehicle_type]
        for location in path[1:]:
            own = goods[location]
            carried -= own.delivery * scheduler.orders[location].is_on_board
            delivery, rise = delivery + own.delivery, rise + own.pickup - own.delivery
            peak = max(peak, rise)
            if model.sites[location].is_depot:
                total += excess(carried + delivery + peak, limit)
                limit = scheduler.limits[dimension, vehicle_type]
                delivery = rise = peak = 0.0
    return total


@compiled
def first_reload(model: Model, scheduler: Scheduler, vehicle_type: int, customer: int) -> int:
    """Return the depot that a vehicle must call at before it serves a request, or `NO_RELOAD`."""
    driver, chosen, shortest = scheduler.drivers[vehicle_type], int64(NO_RELOAD), np.inf
    if not driver.has_left:
        return chosen
    is_needed = driver.must_reload | scheduler.orders[customer].is_at_depot
    for dimension, goods in enumerate(scheduler.goods):
        room = scheduler.first_limits[dimension, vehicle_type]
        is_needed |= excess(goods[customer].pickup, room) > 0
    for depot in scheduler.reload_depots:
        way = lookup(scheduler, driver.distances, model.vehicles[vehicle_type].depot, depot)
        way += lookup(scheduler, driver.distances, depot, customer)
        if is_needed and scheduler.can_reload[vehicle_type, depot] and way < shortest:
            chosen, shortest = int64(depot), way
    return chosen
