"""A solution is the mutable plan that one thread works on. This module lays it out and reads it.

A route's stops are a row of `stops`: the depot at position 0, the customers at 1 to `size`, and
the depot again. A depot among the customers is a reload. The segments of its heads and tails, or
under a scheduler its gaps, are worked out only when asked for, and kept until an edit changes them.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ...instances.penalties import FLEET, NUM_PENALTIES
from .compiler.decorators import compiled, expanded, inline
from .compiler.records import Int32, Record, RecordArray
from .compiler.references import by_reference
from .model import LOCATION, Model, Vehicle, max_stops
from .packing.loader import Loader
from .scheduling.scheduler import Scheduler
from .segments import Segment, StoredSegment, join, read_segment, visit, write_segment
from .stations.charger import Charger
from .truck_routes import TruckRouter

UNASSIGNED, SKIPPED = -1, -2  # in place of a route. Only with a prize or in a group is one skipped.


class Route(Record):
    """A route record holds the totals of one row of `stops`, and what is known about it."""

    delivery: float
    pickup: float
    distance: float  # without detours to stations
    cost: float
    penalised_cost: float
    excess_load: float
    reducible_cost: float  # the part of the penalised cost that one more customer might take away
    room: float  # a delivery over this costs at least its excess times the penalty
    prize: float  # of all its customers; no part of either cost
    # The whole-route rules fill in these.
    window_cost: float
    extra_excess_load: float  # in the extra dimensions
    space_violation: float  # how far its loads are from being packed, in cargo spaces
    skill_violation: float  # customers for which its vehicle lacks a skill
    detour: float  # the distance that stations add
    delay: float  # the time that they add
    deficit: float  # how far they are from making it feasible, as a distance
    # Only a scheduler fills in these.
    duration: float
    excess_stops: float

    size: Int32  # customers and reloads
    num_backhauls: Int32  # these two are kept only if the model `is_plain_in_order`
    misorders: Int32
    vehicle: Int32  # its vehicle type
    violated: Int32  # a bit for each penalty
    is_touched: Int32  # since the last commit
    # Each pair counts customers from the start of the route, and from its end.
    known_heads: Int32  # those whose segments are valid
    known_tails: Int32
    labelled_heads: Int32  # those whose charging labels are valid
    labelled_tails: Int32
    kept_heads: Int32  # those that no edit has touched since the last commit
    kept_tails: Int32
    has_gaps: Int32  # the scheduler's are up to date


class LoadedRoute(Route):
    """With items, a route also sums up two loads: that of its linehauls, and of its backhauls."""

    keys: Annotated[np.ndarray, (np.uint64, 2)]  # by which the packing cache knows them
    volumes: Annotated[np.ndarray, (np.float64, 2)]
    space_violations: Annotated[np.ndarray, (np.float64, 2)]
    is_assumed: Annotated[np.ndarray, (np.int32, 2)]  # to fit, though no packer has tried


class Place(Record):
    """A place says where a customer is. Its route may also be `UNASSIGNED` or `SKIPPED`."""

    route: Int32
    position: Int32


class Request(Record):
    """A request record says how a customer is tied to others by a shipment or a group."""

    partner: int  # the other end of its shipment, or -1
    leader: int  # the customer that stands for its request or its group in a list
    alternative: int  # the first stop of the group's next request, in a circle


class Totals(Record):
    """The totals are the scalars of a solution, which compiled code can change only in a record."""

    change: float  # in the penalised cost, since the last commit
    joint_cost: float  # of all routes together: the trucks', or that of the longest route
    kept_joint_cost: float  # at the last commit
    prizes: float  # of all the solution's customers
    mean_leg: float  # the mean length of the plan's legs, when the iteration began
    forced_share: float  # of the optional customers, which are inserted whatever they cost
    num_customers: int
    num_routes: int  # some of which may be empty
    num_used: int  # vehicles
    num_unassigned: int
    num_touched: int  # routes in the journal
    num_saved: int  # stops in the journal
    is_granular: bool  # insertions are looked for only near the customer
    is_aggressive: bool  # the local search ignores the detours to stations that a move leads to
    has_free_trucks: bool  # insertions ignore what the trucks cost, but not what they can carry
    can_skip: bool  # a customer may be on no route, and yet not unassigned


class SisrSettings(NamedTuple):
    """These settings steer ruin and recreate. `SisrParameters` says what they mean."""

    mean_removed: float
    max_string_length: float
    blink_rate: float


class RuleState(NamedTuple):
    """The rule state is one thread's memory for the costly rules; None for those not in use."""

    loader: Loader | None = None
    charger: Charger | None = None
    truck_router: TruckRouter | None = None
    scheduler: Scheduler | None = None
    requests: RecordArray[Request] | None = None  # by location


@by_reference
class Journal(NamedTuple):
    """The journal keeps the routes touched since the last commit as they were, for an undo."""

    touched: np.ndarray
    routes: RecordArray[Route]
    stops: np.ndarray
    legs: np.ndarray


@by_reference
class Solution(NamedTuple):
    """A solution holds a plan for the whole problem or for a subproblem, and scratch space."""

    stops: np.ndarray  # by route and position
    legs: np.ndarray  # the distance from each stop to the next
    routes: RecordArray[Route]
    places: RecordArray[Place]  # by location
    heads: RecordArray[StoredSegment]  # by location: from the depot up to it
    tails: RecordArray[StoredSegment]  # by location: from it back to the depot
    customers: np.ndarray  # those that the plan is for
    unassigned: np.ndarray
    spare: np.ndarray  # unused vehicles of each type
    penalties: np.ndarray
    totals: RecordArray[Totals]  # one record
    journal: Journal
    incoming: np.ndarray  # scratch: customers on their way into a route
    trial: np.ndarray  # scratch: a route written out
    keys: np.ndarray  # scratch: the keys of a sort
    rng: np.ndarray
    sisr: SisrSettings
    loader: Loader | None
    charger: Charger | None
    truck_router: TruckRouter | None
    scheduler: Scheduler | None
    requests: RecordArray[Request] | None


def count_rows(model: Model) -> int:
    """Return one more route than can be used, so that there is always an empty one to open."""
    return min(model.max_routes, len(model.sites)) + 1


def allocate_solution(model: Model, sisr: SisrSettings, rules: RuleState) -> Solution:
    """Allocate an empty solution with room for any plan of the model."""
    size, rows = max_stops(model), count_rows(model)
    route = Route if rules.loader is None else LoadedRoute
    journal = Journal(
        touched=np.zeros(rows, np.uint32),
        routes=route.zeros(rows),
        stops=np.zeros(size + 2 * rows, LOCATION),
        legs=np.zeros(size + 2 * rows),
    )
    return Solution(
        stops=np.zeros((rows, size + 2), LOCATION),
        legs=np.zeros((rows, size + 2)),
        routes=route.zeros(rows),
        places=Place.zeros(size),
        heads=StoredSegment.zeros(size),
        tails=StoredSegment.zeros(size),
        customers=np.zeros(size, LOCATION),
        unassigned=np.zeros(2 * size, LOCATION),
        spare=np.zeros(len(model.vehicles), np.int64),
        penalties=np.zeros(NUM_PENALTIES),
        totals=Totals.zeros(1),
        journal=journal,
        incoming=np.zeros(2 * size, LOCATION),
        trial=np.zeros(size, LOCATION),
        keys=np.zeros(2 * size),
        rng=np.zeros(1, np.uint64),
        sisr=sisr,
        **rules._asdict(),
    )


@compiled
def _extend_heads(model: Model, heads: RecordArray[StoredSegment], stops: np.ndarray) -> None:
    segment = read_segment(heads[stops[0]])
    for stop in stops[1:]:
        segment = join(model, segment, visit(model, stop))
        write_segment(heads[stop], segment)


@compiled
def _extend_tails(model: Model, tails: RecordArray[StoredSegment], stops: np.ndarray) -> None:
    segment = read_segment(tails[stops[-1]])
    for position in range(len(stops) - 2, -1, -1):
        segment = join(model, visit(model, stops[position]), segment)
        write_segment(tails[stops[position]], segment)


@inline
def head(model: Model, solution: Solution, index: int, position: int) -> Segment:
    """Return the segment of a route from its depot up to and including a position."""
    route, stops = solution.routes[index], solution.stops[index]
    if position > route.known_heads:
        _extend_heads(model, solution.heads, stops[route.known_heads : position + 1])
        route.known_heads = position
    return read_segment(solution.heads[stops[position]])


@inline
def tail(model: Model, solution: Solution, index: int, position: int) -> Segment:
    """Return the segment of a route from a position back to its depot."""
    route, stops = solution.routes[index], solution.stops[index]
    end = route.size + 1
    if end - position > route.known_tails:
        _extend_tails(model, solution.tails, stops[position : end - route.known_tails + 1])
        route.known_tails = end - position
    return read_segment(solution.tails[stops[position]])


@expanded
def customers_of(solution: Solution, index: int) -> np.ndarray:
    """Return a view of a route's customers."""
    return solution.stops[index][1 : solution.routes[index].size + 1]


@expanded
def path_of(solution: Solution, index: int) -> np.ndarray:
    """Return a view of a route's stops, with the depots at its ends."""
    return solution.stops[index][: solution.routes[index].size + 2]


@inline
def is_scheduled(scheduler: Scheduler | None) -> bool:
    """Return whether there is a scheduler. It is known when compiling, so asking is free."""
    return scheduler is not None


@inline
def vehicle_of(model: Model, route: Route) -> Vehicle:
    """Return the vehicle type that drives a route."""
    return model.vehicles[np.uint32(route.vehicle)]


@inline
def is_plain(model: Model, route: Route) -> bool:
    """Return whether a route's total distance and loads give its score under the cheap rules."""
    return model.is_plain | (model.is_plain_in_order & (not route.misorders))


@inline
def can_open(model: Model, solution: Solution, vehicle_type: int) -> bool:
    """Return whether there is a vehicle of a type for one more route."""
    return solution.spare[vehicle_type] > 0 and solution.totals[0].num_used < model.max_routes


@compiled
def forgone_prizes(solution: Solution) -> float:
    """Sum the prizes of the skipped customers."""
    collected = 0.0
    for route in solution.routes[: solution.totals[0].num_routes]:
        collected += route.prize
    return max(solution.totals[0].prizes - collected, 0.0)


@inline
def score_plan(model: Model, solution: Solution) -> tuple[float, int]:
    """Return the plan's cost, and a bit mask of the rules that it violates."""
    cost, violated = solution.totals[0].joint_cost, 0
    for route in solution.routes[: solution.totals[0].num_routes]:
        cost += route.cost
        violated |= route.violated
    if model.is_exact:
        for spare in solution.spare:
            violated |= (spare > 0) << FLEET
    if model.has_prizes:
        cost += forgone_prizes(solution)
    return cost, violated
