"""Collecting the feasible routes that a search passes through, for set partitioning."""

from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import compiled, entry
from .compiler.references import by_reference
from .model import Model, record
from .solution import Solution, customers_of

CAPACITY = 2**15
_MEAN_SIZE = 24

# `key` identifies the customers and vehicle type. `company` is the cost of the best plan that
# the route was seen in.
COLUMN = record(u8="key", f8="cost company", i8="start")


@by_reference
class RouteBuffer(NamedTuple):
    """A hash table that keeps the cheapest order of each set of customers."""

    slots: np.ndarray  # 0, or 1 more than the index of a column
    columns: np.ndarray
    routes: Routes
    tally: np.ndarray


def allocate_harvest() -> RouteBuffer:
    sizes = (_MEAN_SIZE * CAPACITY, CAPACITY, CAPACITY)
    return RouteBuffer(
        slots=np.zeros(2 * CAPACITY, np.int32),
        columns=np.zeros(CAPACITY, COLUMN),
        routes=Routes(*(np.zeros(size, np.int32) for size in sizes)),
        tally=np.zeros(1, record(i8="num_columns num_stops")),
    )


def drain(route_buffer: RouteBuffer) -> tuple[Routes, np.ndarray]:
    """Take out the routes and their columns."""
    (count, num_stops), (stops, sizes, vehicles) = route_buffer.tally.item(), route_buffer.routes
    route_buffer.slots.fill(0)
    route_buffer.tally.fill(0)
    routes = Routes(stops[:num_stops].copy(), sizes[:count].copy(), vehicles[:count].copy())
    return routes, route_buffer.columns[:count].copy()


@compiled
def _column_of(route_buffer: RouteBuffer, key: np.uint64, size: int) -> int:
    """The index of a key's column, which is added if it is new; -1 if there is no room."""
    slot, tally = int(key >> np.uint64(40)) % len(route_buffer.slots), route_buffer.tally[0]
    while route_buffer.slots[slot]:
        if route_buffer.columns[route_buffer.slots[slot] - 1].key == key:
            return route_buffer.slots[slot] - 1
        slot = (slot + 1) % len(route_buffer.slots)
    if tally.num_columns == CAPACITY or tally.num_stops + size > len(route_buffer.routes.stops):
        return -1
    column = route_buffer.columns[tally.num_columns]
    column.key, column.cost, column.company, column.start = key, np.inf, np.inf, tally.num_stops
    route_buffer.routes.sizes[tally.num_columns] = size
    tally.num_stops += size
    tally.num_columns += 1
    route_buffer.slots[slot] = tally.num_columns
    return tally.num_columns - 1


@compiled
def gather(model: Model, solution: Solution, route_buffer: RouteBuffer, company: float) -> None:
    """Collect the feasible routes of the current plan."""
    for index in range(solution.tally[0].num_routes):
        route, customers = solution.routes[index], customers_of(solution, index)
        if route.broken or not route.size:
            continue
        key = np.uint64(route.vehicle)
        for customer in customers:
            key += model.sites[customer].key
        found = _column_of(route_buffer, key, len(customers))
        if found < 0 or route_buffer.routes.sizes[found] != route.size:
            continue
        column = route_buffer.columns[found]
        column.company = min(column.company, company)
        if route.cost < column.cost:
            column.cost, route_buffer.routes.vehicle_types[found] = route.cost, route.vehicle
            for offset, customer in enumerate(customers, column.start):
                route_buffer.routes.stops[offset] = customer


@entry
def gather_all(model: Model, solution: Solution, route_buffer: RouteBuffer) -> None:
    gather(model, solution, route_buffer, -np.inf)
