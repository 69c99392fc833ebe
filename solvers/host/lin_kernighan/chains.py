"""This module improves a tour by chains of sequential 3-opt moves.

It follows Helsgaun, "An effective implementation of the Lin-Kernighan traveling salesman
heuristic", and its names: a move removes the arcs t1-t2, t3-t4 and t5-t6, and adds t2-t3, t4-t5 and
t6-t1. With asymmetric arcs, only the move that reverses nothing is made, which is Or-opt.
"""

from typing import NamedTuple

from ..compiler.decorators import compiled, inline, int64
from ..model import Model
from .tour import (
    LOG_SIZE,
    MAX_DEPTH,
    Tour,
    activate,
    beside,
    is_between,
    length,
    position_of,
    roll_back,
    two_opt,
)

_NOISE = 1e-9  # as a share of the arcs at stake: a smaller gain could be undone for ever

NO_MOVE, TWO_OPT, THREE_OPT, TWO_REVERSALS, OR_OPT = range(5)


class Move(NamedTuple):
    """A move holds its kind, its nodes after t1 and t2, and the gain of the chain up to it."""

    kind: int
    t3: int
    t4: int
    t5: int
    t6: int  # t4 again in a 2-opt move
    gain: float  # without the arc that closes the tour
    is_improving: bool  # with that arc


@inline
def _arc(model: Model, tour: Tour, one: int, other: int) -> float:
    """Return the length of the arc into `one`. Asymmetric searches run against the route."""
    return length(model, tour, other, one)


@inline
def _pays(model: Model, tour: Tour, t1: int, last: int, gain: float) -> bool:
    """Return whether a chain gains once it is closed."""
    return gain * (1 - _NOISE) > _arc(model, tour, t1, last)


@inline
def _was_added(tour: Tour, depth: int, one: int, other: int) -> bool:
    """Return whether the chain has added an arc, which it may then not remove."""
    for at in range(0, 4 * depth, 2):
        a, b = tour.chain[at], tour.chain[at + 1]
        if (a == one and b == other) or (a == other and b == one):
            return True
    return False


@compiled
def _best_extension(
    model: Model, tour: Tour, t1: int, t2: int, begun: Move, depth: int, best: Move
) -> Move:
    """Complete a move from its t4, and return one that pays, or else the most promising so far."""
    direction = position_of(tour, t2) - position_of(tour, t1)
    t3, t4, is_closed = begun.t3, begun.t4, begun.kind == TWO_OPT
    for candidate in tour.candidates[t4]:
        t5, gain = candidate.node, begun.gain - candidate.distance
        if gain <= 0 or abs(position_of(tour, t5) - position_of(tour, t4)) == 1:
            continue
        is_inside = is_between(tour, t2, t5, t3, direction)
        if not (is_closed or is_inside):
            continue
        for side in range(1 if is_closed or not model.has_symmetric_customers else 2):
            is_ahead = is_inside and not side
            t6 = beside(tour, t5, direction if is_ahead else -direction)
            if t6 < 0 or t6 == t1:
                continue
            kind = THREE_OPT if is_closed else (OR_OPT if is_ahead else TWO_REVERSALS)
            total = gain + _arc(model, tour, t5, t6)
            is_improving = _pays(model, tour, t1, t6, total)
            if is_improving or (total > best.gain and not _was_added(tour, depth, t5, t6)):
                best = Move(int64(kind), t3, t4, t5, t6, total, is_improving)
                if is_improving:
                    return best
    return best


@compiled
def _best_move(model: Model, tour: Tour, t1: int, t2: int, gain: float, depth: int) -> Move:
    """Return the first move that pays, or else the one that leaves the most gain to go on with."""
    direction = position_of(tour, t2) - position_of(tour, t1)
    best = Move(int64(NO_MOVE), t1, t1, t1, t1, 0.0, False)
    for candidate in tour.candidates[t2]:
        t3, rest = candidate.node, gain - candidate.distance
        if rest <= 0 or abs(position_of(tour, t3) - position_of(tour, t2)) == 1:
            continue
        for kind in range(NO_MOVE, 1 + (TWO_OPT if model.has_symmetric_customers else NO_MOVE)):
            t4 = beside(tour, t3, -direction if kind == TWO_OPT else direction)
            if t4 < 0:
                continue
            total = rest + _arc(model, tour, t3, t4)
            is_improving = kind == TWO_OPT and _pays(model, tour, t1, t4, total)
            begun = Move(kind, t3, t4, t4, t4, total, is_improving)
            best = (
                begun if is_improving else _best_extension(model, tour, t1, t2, begun, depth, best)
            )
            if best.is_improving:
                return best
    return best


@inline
def _make(tour: Tour, t1: int, t2: int, move: Move) -> None:
    """Make a move as a series of 2-opt moves."""
    kind, t3, t4, t5, t6, _, _ = move
    if kind == TWO_REVERSALS:
        two_opt(tour, t1, t2, t6, t5)
        two_opt(tour, t2, t5, t3, t4)
        return
    two_opt(tour, t1, t2, t3, t4)
    if kind == THREE_OPT:
        two_opt(tour, t1, t4, t5, t6)
    elif kind == OR_OPT:
        two_opt(tour, t1, t3, t6, t5)
        two_opt(tour, t3, t5, t2, t4)


@compiled
def _try_chain(model: Model, tour: Tour, t1: int, t2: int) -> float:
    """Chain moves from the arc t1-t2 until the tour is shorter, and return by how much, or 0."""
    gain, num_kept = _arc(model, tour, t1, t2), tour.totals[0].num_logged
    for depth in range(MAX_DEPTH):
        move = _best_move(model, tour, t1, t2, gain, depth)
        if move.kind == NO_MOVE or (depth == MAX_DEPTH - 1 and not move.is_improving):
            break
        _make(tour, t1, t2, move)
        for at, node in enumerate((t2, move.t3, move.t4, move.t5), 4 * depth):
            tour.chain[at] = node
        t2, gain = move.t6, move.gain
        if move.is_improving:
            for node in tour.chain[: 4 * depth + 4]:
                activate(tour, node)
            activate(tour, t1)
            activate(tour, t2)
            return gain - _arc(model, tour, t1, t2)
    roll_back(tour, num_kept)
    return 0.0


@compiled
def descend(model: Model, tour: Tour) -> float:
    """Try chains from the active nodes until none is left, and return the distance saved."""
    totals, saved = tour.totals[0], 0.0
    while totals.num_active:
        totals.num_active -= 1
        t1 = int64(tour.active[totals.num_active])
        tour.is_active[t1] = False
        for direction in range(-1, 2 if model.has_symmetric_customers else 0, 2):
            t2 = beside(tour, t1, direction)
            if t2 >= 0 and totals.num_logged < LOG_SIZE - 3 * MAX_DEPTH:
                saved += _try_chain(model, tour, t1, t2)
    return saved
