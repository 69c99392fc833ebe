"""The scheduler holds the data of a fleet's rules, and one thread's memory for scheduling routes.

A *path* is a route written out, with the depots at its ends. A depot inside it is a reload. Times
count from the problem's time origin.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import inline
from ..compiler.records import Int32, Record, RecordArray, RecordTable
from ..compiler.references import by_reference
from ..model import Goods, Model
from ..stations.labelling import Labeller

NO_RELOAD = -1


class Driver(Record):
    """A driver record holds what a vehicle type adds to `Vehicle` under a fleet's rules."""

    duration_cost: float
    overtime_after: float
    overtime_cost: float
    driving_cost: float
    max_driving_time: float
    latest_start: float
    reload_time: float
    max_stops: float
    max_reloads: float
    break_time: float  # of all its breaks
    first_break: int  # its breaks are those from here up to `end_break`
    end_break: int
    # Each of these is an index into `Scheduler.matrices`. The inbound ones are transposed.
    distances: int
    durations: int
    inbound_distances: int
    inbound_durations: int
    minds_duration: bool  # a shorter route is cheaper, or might be needed
    is_earlier_better: bool  # at every stop, and there is at most one break of one window
    # The rest is an `Outing`, for a vehicle that has left.
    has_left: bool
    must_reload: bool
    elapsed: float
    cost_offset: float
    reload_cost: float


class Order(Record):
    """An order record holds what a location adds to `Site` under a fleet's rules."""

    setup: float
    release: float
    address: int
    partner: int  # the other end of its shipment, or -1
    first_window: Int32  # its windows are those from here up to `end_window`
    end_window: Int32
    loads: Int32  # shipments: 1 at a pickup, and -1 at a delivery
    # The rest is from the `Commitments`.
    rank: Int32  # or 0
    move_cost: float  # if another type than `driver` serves it
    driver: Int32
    is_on_board: bool
    is_on_first_trip: bool
    is_at_depot: bool


class Window(Record):
    """A window gives the times within which a service or a break may start."""

    earliest: float
    latest: float


class BreakRecord(Record):
    """A break record gives a break's length and its windows."""

    duration: float
    first_window: Int32
    end_window: Int32


class Leg(Record):
    """A leg is the arc to one place of a path, and the stay there."""

    distance: float
    duration: float
    stay: float  # setup, service, reloading and charging
    release: float  # the earliest time to leave
    charge: float  # as the distance that it covers


class StoredClock(Record):
    """A stored clock is a `Clock` in an array."""

    busy: float
    ready: float
    latest: float
    warp: float
    cost: float


class Gap(Record):
    """A gap describes an arc of a route, so that an insertion there is priced in constant time.

    Its times are bounds: they leave breaks and charging out, and span several windows.
    """

    distance: float
    duration: float
    reload_cost: float  # of the distance of the cheapest detour to a depot
    stay: float  # at its origin
    leave: float  # the earliest time to leave its origin, if its trip waits for no release
    due: float  # the latest time to reach its destination with no more time warp
    late: float  # the time warp that the arc and its trip's release cause
    warp: float  # the time warp up to its origin
    # These are of its trip.
    busy: float  # the time from the depot to leaving its origin, without waiting
    trip_due: float  # the latest time to leave the depot, for the stops before it
    release_before: float  # the last release among the stops before it
    release_after: float
    load: float  # on the arc
    peak_before: float  # the highest load up to the arc
    peak_after: float  # and from it on
    to_deliver: float  # goods from the depot that are still on board
    collected: float  # goods for the depot that are on board
    excess_load: float
    num_shipments: int  # on board


class Summary(Record):
    """A summary holds the totals of a route whose gaps are known."""

    distance: float
    driving: float
    busy: float  # driving, stays and breaks
    num_stops: int
    num_reloads: int


class Choice(Record):
    """A choice says where a request goes in a route."""

    position: int  # before which its first stop goes
    partner_position: int  # likewise for a shipment's delivery, or else 0
    reload: int  # the depot of a new reload beside it, or `NO_RELOAD`
    is_reload_first: bool


@by_reference
class StationFinder(NamedTuple):
    """A station finder proposes stations for a path. Scheduling then judges each proposal."""

    model: Model  # with each arc as short and as fast as stations could make it
    labeller: Labeller  # whose rows are the places of the path
    has_shortcuts: bool  # passing a station can be shorter or faster than an arc
    is_station: np.ndarray  # by location
    path: np.ndarray  # scratch: a path with its stations, which ends where the array does
    chosen: np.ndarray  # the label and the charging policy of the last best proposal


@by_reference
class Scheduler(NamedTuple):
    """A scheduler's arrays down to `can_reload` are shared by all threads, and never change."""

    matrices: np.ndarray
    drivers: RecordArray[Driver]  # by vehicle type
    orders: RecordArray[Order]  # by location
    windows: RecordArray[Window]
    breaks: RecordArray[BreakRecord]
    goods: RecordTable[Goods]  # by load dimension, the main one first, and location
    limits: np.ndarray  # by load dimension and vehicle type
    first_limits: np.ndarray  # the same, less what a vehicle that has left has collected
    reload_depots: np.ndarray  # of any vehicle type
    can_reload: np.ndarray  # by vehicle type and location
    longest_route_cost: float
    fault_weight: float  # a broken commitment's violation of the order, or 0 if there are none
    has_multiple_windows: bool
    is_soft: bool
    is_metric: bool
    has_exact_gaps: bool  # they give an insertion's cost, and not only a bound
    legs: RecordArray[Leg]  # by place, for the path that was laid out last
    clocks: np.ndarray  # of `StoredClock`: by place, odd or even, breaks taken, and rank
    num_clocks: np.ndarray
    gaps: RecordTable[Gap]  # by route and the position of the arc's origin
    summaries: RecordArray[Summary]  # by route
    route_goods: RecordTable[Goods]  # by route and load dimension
    path: np.ndarray  # scratch: a route with a change
    least_costs: np.ndarray  # scratch, by position
    choices: RecordArray[Choice]  # the best insertion so far, and the one on trial
    stations: StationFinder | None


@inline
def lookup(scheduler: Scheduler, matrix: int, row: int, column: int) -> float:
    """Return an entry of one of the matrices."""
    return scheduler.matrices[np.uint64(matrix), np.uint64(row), np.uint64(column)]


@inline
def setup_time(scheduler: Scheduler, origin: int, location: int) -> float:
    """Return the setup time at a location that is reached from `origin`."""
    order = scheduler.orders[np.uint64(location)]
    return order.setup if order.address != scheduler.orders[np.uint64(origin)].address else 0.0


@inline
def time_cost(driver: Driver, duration: float) -> float:
    """Return what a route's duration costs, with overtime."""
    overtime = max(duration - driver.overtime_after, 0.0)
    return driver.duration_cost * duration + driver.overtime_cost * overtime
