"""A tour is one route as the Lin-Kernighan search holds it: a path of nodes between fixed ends.

Nodes are numbered in their order when the route was read, so node 0 is the start and the last node
is the end. Customers in a row at one place make one node, since they would otherwise be each
other's only candidates. Every change is made of reversals, which a log can undo.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..compiler.records import Int32, Record, RecordArray, RecordTable
from ..compiler.references import by_reference
from ..model import LOCATION, Model, arc_distance, inbound_distance
from ..solution import Solution, path_of

NUM_NEAREST, NUM_CANDIDATES = 4, 7  # for each node. Those beyond the nearest lie in new directions.
MAX_DEPTH = 12  # moves in a chain
LOG_SIZE = 2**14  # reversals


class Candidate(Record):
    """A candidate is a node to which a move may add an arc."""

    node: int
    distance: float  # infinite in an unused record


class Reversal(Record):
    """A reversal turns round the nodes from position `first` to position `last`."""

    first: Int32
    last: Int32


class TourTotals(Record):
    """These totals say how much of a tour's arrays is filled."""

    size: int  # nodes
    num_logged: int
    num_active: int


@by_reference
class Tour(NamedTuple):
    """A tour holds the order of a route's nodes, and the state of the search on it."""

    locations: np.ndarray  # by node
    starts: np.ndarray  # by node: the position of its first stop in the route
    nodes: np.ndarray  # by position in the route: the node that starts there, or -1
    order: np.ndarray  # the node at each position
    positions: np.ndarray  # by node
    candidates: RecordTable[Candidate]  # by node, nearest first
    active: np.ndarray  # a stack of the nodes from which a move is still to be looked for
    is_active: np.ndarray  # by node
    chain: np.ndarray  # scratch: the ends of the arcs that the current chain has added
    log: RecordArray[Reversal]
    totals: RecordArray[TourTotals]  # one record


def allocate_tour(model: Model) -> Tour:
    """Allocate a tour with room for any route of the model."""
    size = len(model.sites) + 1
    return Tour(
        locations=np.zeros(size, LOCATION),
        starts=np.zeros(size, np.int64),
        nodes=np.zeros(size, np.int64),
        order=np.zeros(size, np.uint32),
        positions=np.zeros(size, np.uint32),
        candidates=Candidate.table(size, NUM_CANDIDATES),
        active=np.zeros(size, np.uint32),
        is_active=np.zeros(size, bool),
        chain=np.zeros(4 * MAX_DEPTH, np.int64),
        log=Reversal.zeros(LOG_SIZE),
        totals=TourTotals.zeros(1),
    )


@inline
def length(model: Model, tour: Tour, origin: int, destination: int) -> float:
    """Return the length of an arc. With symmetric customers, an end may be on either side."""
    if model.has_symmetric_customers:
        origin, destination = min(origin, destination), max(origin, destination)
    locations = tour.locations
    return arc_distance(model, locations[np.uint32(origin)], locations[np.uint32(destination)])


@inline
def position_of(tour: Tour, node: int) -> int:
    """Return a node's position."""
    return int64(tour.positions[np.uint32(node)])


@inline
def beside(tour: Tour, node: int, direction: int) -> int:
    """Return the next node in a direction, which is 1 or -1. Beyond an end, return -1."""
    position = position_of(tour, node) + direction
    return int64(tour.order[np.uint32(position)]) if 0 <= position < tour.totals[0].size else -1


@inline
def is_between(tour: Tour, first: int, node: int, last: int, direction: int) -> bool:
    """Return whether the way from `first` to `last` passes a node, if the ends were joined."""
    start = direction * position_of(tour, first)
    middle, end = direction * position_of(tour, node), direction * position_of(tour, last)
    return (start <= middle) ^ (middle <= end) ^ (start <= end)


@inline
def activate(tour: Tour, node: int) -> None:
    """Note that a move is to be looked for from a node."""
    if not tour.is_active[node]:
        totals = tour.totals[0]
        tour.is_active[node], tour.active[totals.num_active] = True, node
        totals.num_active += 1


@compiled
def _turn_round(tour: Tour, first: int, last: int) -> None:
    order, positions = tour.order, tour.positions
    for offset in range((last + 1 - first) // 2):
        left, right = np.uint32(first + offset), np.uint32(last - offset)
        one, other = order[right], order[left]
        order[left], order[right], positions[one], positions[other] = one, other, left, right


@compiled
def reverse(tour: Tour, first: int, last: int) -> None:
    """Reverse the nodes from position `first` to position `last`, and log that."""
    totals = tour.totals[0]
    tour.log[totals.num_logged].first, tour.log[totals.num_logged].last = first, last
    totals.num_logged += 1
    _turn_round(tour, first, last)


@compiled
def two_opt(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """Remove the arcs a-b and c-d, and reverse the nodes between them."""
    one = min(position_of(tour, a), position_of(tour, b))
    other = min(position_of(tour, c), position_of(tour, d))
    reverse(tour, min(one, other) + 1, max(one, other))


@compiled
def roll_back(tour: Tour, num_kept: int) -> None:
    """Undo the logged reversals but for the first `num_kept`."""
    totals = tour.totals[0]
    while totals.num_logged > num_kept:
        totals.num_logged -= 1
        _turn_round(tour, tour.log[totals.num_logged].first, tour.log[totals.num_logged].last)


@compiled
def _offer(model: Model, tour: Tour, node: int, other: int, count: int) -> int:
    """Add a node's next candidate, unless it lies behind one of the first `count`."""
    candidates, distance = tour.candidates[node], length(model, tour, node, other)
    for kept in candidates[: count if count >= NUM_NEAREST else 0]:
        if length(model, tour, kept.node, other) < distance:
            return count
    candidates[count].node, candidates[count].distance = other, distance
    return count + 1


@compiled
def _is_one_place(model: Model, one: int, other: int) -> bool:
    """Return whether two locations have the same arcs, to and from every location."""
    if arc_distance(model, one, other):
        return False
    for third in range(len(model.sites)):
        if arc_distance(model, one, third) != arc_distance(model, other, third):
            return False
        if inbound_distance(model, third, one) != inbound_distance(model, third, other):
            return False
    return True


@compiled
def read_route(model: Model, solution: Solution, index: int, tour: Tour) -> None:
    """Fill a tour with a route, and choose its candidates among the neighbours on that route."""
    path, size = path_of(solution, index), 0
    for position, location in enumerate(path):
        tour.nodes[position] = -1
        follows_customer = 1 < position < len(path) - 1
        if not (follows_customer and _is_one_place(model, path[position - 1], location)):
            tour.locations[size], tour.starts[size], tour.nodes[position] = location, position, size
            tour.order[size] = tour.positions[size] = size
            size += 1
    tour.totals[0].size, tour.totals[0].num_logged = size, 0
    for node in range(size):
        count = int64(0)
        for neighbour in model.neighbours[tour.locations[node]]:
            place = solution.places[neighbour]
            other = tour.nodes[place.position] if place.route == index else -1
            if other >= 0 and other != node and count < NUM_CANDIDATES:
                count = _offer(model, tour, node, other, count)
        for unused in tour.candidates[node][count:]:
            unused.node, unused.distance = node, np.inf


@compiled
def write_route(solution: Solution, index: int, tour: Tour) -> None:
    """Write the customers of the route that was read to `solution.incoming`, in their new order."""
    count = 0
    for node in tour.order[1 : tour.totals[0].size - 1]:
        for position in range(tour.starts[node], tour.starts[node + 1]):
            solution.incoming[count] = solution.stops[index, position]
            count += 1
