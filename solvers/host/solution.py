"""A plan being worked on: its memory, and how it is read.

A route's stops are a row of `stops`: the depot at position 0, the customers at 1 to `size`, and
the depot again. Summaries of its heads and tails are worked out only when asked for, and are kept
until an edit spoils them.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...instances.penalties import FLEET, NUM_PENALTIES
from .compiler.decorators import Record, compiled, expanded, inline
from .compiler.references import by_reference
from .model import LOCATION, Model, record
from .segments import SEGMENT, Segment, join, recall, store, visit
from .truck_routes import TruckRouter

if TYPE_CHECKING:
    from .rules.charging import Charger
    from .rules.loading import Loader

UNPLANNED, SKIPPED = -1, -2  # in place of a route. Only a customer with a prize can be skipped.

ROUTE = record(
    # `curable`: the part of the price that one more customer might take away.
    # `shortfall`: how far its loads are from lying on the hold.
    # `detour`, `delay`: what stations add. `deficit`: how far they are from making it feasible.
    # `prize`: that of all its customers. It is no part of its cost or its price.
    f8="delivery pickup distance cost window_cost price overload curable shortfall"
    " detour delay deficit extra_overload prize",
    # `known_*`, `labelled_*`: customers at each end whose summaries, or labels, are valid.
    # `kept_*`: customers at each end that no edit has touched since the last commit.
    i4="size vehicle broken known_heads known_tails kept_heads kept_tails is_touched"
    " labelled_heads labelled_tails",
)
# With items, a route also sums up the loads of its linehauls and its backhauls.
_LOADS = {"keys": "u8", "volumes": "f8", "shortfalls": "f8", "doubts": "i4"}
LOADED_ROUTE = np.dtype([(name, code, 2) for name, code in _LOADS.items()] + ROUTE.descr, True)
PLACE = record(i4="route position")
TALLY = record(
    # `change`: in price, since the last commit. `kept_trunk_cost`: at that commit.
    # `prizes`: those of all the customers in play.
    f8="change trunk_cost kept_trunk_cost prizes",
    i8="num_customers num_routes num_used num_unplanned num_touched num_saved",
    # `is_aggressive`: the local search makes moves whatever detours to stations they lead to.
    b1="is_aggressive has_prizes",
)


@by_reference
class Journal(NamedTuple):
    """The routes touched since the last commit, as they were."""

    touched: np.ndarray
    routes: np.ndarray
    stops: np.ndarray
    legs: np.ndarray


@by_reference
class Solution(NamedTuple):
    stops: np.ndarray
    legs: np.ndarray  # the distance from each stop to the next
    routes: np.ndarray  # those below `num_routes` are in play, and some of them may be empty
    places: np.ndarray  # by location
    heads: np.ndarray  # by location: from the depot up to it
    tails: np.ndarray  # by location: from it back to the depot
    customers: np.ndarray  # those in play, which may be one region of the problem
    unplanned: np.ndarray
    spare: np.ndarray  # unused vehicles of each type
    penalties: np.ndarray
    tally: np.ndarray
    journal: Journal
    incoming: np.ndarray  # scratch: customers on their way into a route
    trial: np.ndarray  # scratch: a route written out, or the keys of a sort
    keys: np.ndarray
    rng: np.ndarray
    loader: "Loader | None"
    charger: "Charger | None"
    trunk: TruckRouter | None


def allocate_draft(
    model: Model, loader: "Loader | None", charger: "Charger | None", trunk: TruckRouter | None
) -> Solution:
    size, route = len(model.sites), ROUTE if loader is None else LOADED_ROUTE
    # One more route than can be used, so that there is always an empty one to open.
    shape = (min(model.max_routes, size) + 1, size + 2)
    journal = Journal(
        touched=np.zeros(shape[0], np.uint32),
        routes=np.zeros(shape[0], route),
        stops=np.zeros(size + 2 * shape[0], LOCATION),
        legs=np.zeros(size + 2 * shape[0]),
    )
    return Solution(
        stops=np.zeros(shape, LOCATION),
        legs=np.zeros(shape),
        routes=np.zeros(shape[0], route),
        places=np.zeros(size, PLACE),
        heads=np.zeros(size, SEGMENT),
        tails=np.zeros(size, SEGMENT),
        customers=np.zeros(size, LOCATION),
        unplanned=np.zeros(size, LOCATION),
        spare=np.zeros(len(model.vehicles), np.int64),
        penalties=np.zeros(NUM_PENALTIES),
        tally=np.zeros(1, TALLY),
        journal=journal,
        incoming=np.zeros(2 * size, LOCATION),
        trial=np.zeros(size, LOCATION),
        keys=np.zeros(size),
        rng=np.zeros(1, np.uint64),
        loader=loader,
        charger=charger,
        trunk=trunk,
    )


@compiled
def _extend_heads(model: Model, heads: np.ndarray, stops: np.ndarray) -> None:
    segment = recall(heads[stops[0]])
    for stop in stops[1:]:
        segment = join(model, segment, visit(model, stop))
        store(heads[stop], segment)


@compiled
def _extend_tails(model: Model, tails: np.ndarray, stops: np.ndarray) -> None:
    segment = recall(tails[stops[-1]])
    for position in range(len(stops) - 2, -1, -1):
        segment = join(model, visit(model, stops[position]), segment)
        store(tails[stops[position]], segment)


@inline
def head(model: Model, solution: Solution, index: int, position: int) -> Segment:
    """A route from its depot up to and including a position."""
    route, stops = solution.routes[index], solution.stops[index]
    if position > route.known_heads:
        _extend_heads(model, solution.heads, stops[route.known_heads : position + 1])
        route.known_heads = position
    return recall(solution.heads[stops[position]])


@inline
def tail(model: Model, solution: Solution, index: int, position: int) -> Segment:
    """A route from a position back to its depot."""
    route, stops = solution.routes[index], solution.stops[index]
    end = route.size + 1
    if end - position > route.known_tails:
        _extend_tails(model, solution.tails, stops[position : end - route.known_tails + 1])
        route.known_tails = end - position
    return recall(solution.tails[stops[position]])


@expanded
def customers_of(solution: Solution, index: int) -> np.ndarray:
    return solution.stops[index][1 : solution.routes[index].size + 1]


@inline
def vehicle_of(model: Model, route: Record) -> Record:
    return model.vehicles[np.uint32(route.vehicle)]


@inline
def can_open(model: Model, solution: Solution, vehicle_type: int) -> bool:
    """Whether there is a vehicle of a type for one more route."""
    return solution.spare[vehicle_type] > 0 and solution.tally[0].num_used < model.max_routes


@compiled
def forgone(solution: Solution) -> float:
    """The prizes of the skipped customers."""
    collected = 0.0
    for route in solution.routes[: solution.tally[0].num_routes]:
        collected += route.prize
    return max(solution.tally[0].prizes - collected, 0.0)


@inline
def survey(model: Model, solution: Solution) -> tuple[float, int]:
    """The plan's cost, and a bit for each rule that it breaks."""
    cost, broken = solution.tally[0].trunk_cost, 0
    for route in solution.routes[: solution.tally[0].num_routes]:
        cost += route.cost
        broken |= route.broken
    if model.is_exact:
        for spare in solution.spare:
            broken |= (spare > 0) << FLEET
    return cost + forgone(solution) if model.has_prizes else cost, broken
