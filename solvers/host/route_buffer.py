"""The route buffer collects the feasible routes that a search meets, for set partitioning."""

from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import compiled, entry
from .compiler.records import Record, RecordArray, UInt64
from .compiler.references import by_reference
from .model import Model
from .solution import Solution, customers_of

CAPACITY = 2**15
_MEAN_SIZE = 24


class Column(Record):
    """A column describes one route of the buffer or the route pool."""

    key: UInt64  # identifies its customers and its vehicle type
    cost: float
    priority: float  # lowest first: the cost of the best plan that had it, or its reduced cost
    start: int  # of its stops


class BufferTotals(Record):
    """These totals say how much of a route buffer is filled."""

    num_columns: int
    num_stops: int


@by_reference
class RouteBuffer(NamedTuple):
    """A route buffer is a hash table that keeps the cheapest order of each set of customers."""

    slots: np.ndarray  # 0, or 1 more than the index of a column
    columns: RecordArray[Column]
    routes: Routes
    totals: RecordArray[BufferTotals]  # one record


def allocate_route_buffer() -> RouteBuffer:
    """Allocate an empty buffer for one thread."""
    sizes = (_MEAN_SIZE * CAPACITY, CAPACITY, CAPACITY)
    return RouteBuffer(
        slots=np.zeros(2 * CAPACITY, np.int32),
        columns=Column.zeros(CAPACITY),
        routes=Routes(*(np.zeros(size, np.int32) for size in sizes)),
        totals=BufferTotals.zeros(1),
    )


def drain(route_buffer: RouteBuffer) -> tuple[Routes, np.ndarray]:
    """Empty the buffer, and return its routes and their columns."""
    count, num_stops = route_buffer.totals.item()
    stops, sizes, vehicles = route_buffer.routes
    route_buffer.slots.fill(0)
    route_buffer.totals.fill(0)
    routes = Routes(stops[:num_stops].copy(), sizes[:count].copy(), vehicles[:count].copy())
    return routes, route_buffer.columns[:count].copy()


@compiled
def _column_of(route_buffer: RouteBuffer, key: np.uint64, size: int) -> int:
    """Return the index of a key's column, which is added if it is new; -1 if there is no room."""
    slot, totals = int(key >> np.uint64(40)) % len(route_buffer.slots), route_buffer.totals[0]
    while route_buffer.slots[slot]:
        if route_buffer.columns[route_buffer.slots[slot] - 1].key == key:
            return route_buffer.slots[slot] - 1
        slot = (slot + 1) % len(route_buffer.slots)
    if totals.num_columns == CAPACITY or totals.num_stops + size > len(route_buffer.routes.stops):
        return -1
    column = route_buffer.columns[totals.num_columns]
    column.key, column.start = key, totals.num_stops
    column.cost = column.priority = np.inf
    route_buffer.routes.sizes[totals.num_columns] = size
    totals.num_stops += size
    totals.num_columns += 1
    route_buffer.slots[slot] = totals.num_columns
    return totals.num_columns - 1


@compiled
def collect_routes(
    model: Model, solution: Solution, route_buffer: RouteBuffer, priority: float
) -> None:
    """Collect the feasible routes of the current plan."""
    for index in range(solution.totals[0].num_routes):
        route, customers = solution.routes[index], customers_of(solution, index)
        if route.violated or not route.size:
            continue
        key = np.uint64(route.vehicle)
        for customer in customers:
            key += model.sites[customer].key
        found = _column_of(route_buffer, key, len(customers))
        if found < 0 or route_buffer.routes.sizes[found] != route.size:
            continue
        column = route_buffer.columns[found]
        column.priority = min(column.priority, priority)
        if route.cost < column.cost:
            column.cost, route_buffer.routes.vehicle_types[found] = route.cost, route.vehicle
            for offset, customer in enumerate(customers, column.start):
                route_buffer.routes.stops[offset] = customer


@entry
def collect_all_routes(model: Model, solution: Solution, route_buffer: RouteBuffer) -> None:
    """Collect the feasible routes of the current plan, ahead of all others in priority.

    Parameters
    ----------
    route_buffer
        Receives the routes, as far as it has room.
    """
    collect_routes(model, solution, route_buffer, -np.inf)
