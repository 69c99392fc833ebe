"""This module evaluates every granular relocate, swap and 2-opt* move of a population at once.

A move pairs a customer with one of its neighbours. The routes that it makes are concatenations of
a few spans of the plan, whose segments come from a table in constant time. So all moves take the
same instructions, and no loop depends on the data. The host decides which moves to make. After
"Speeding up Local Optimization in Vehicle Routing with Tensor-based GPU Acceleration".
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from . import lazy_chex as chex
from .encoding import NO_ROUTE, EncodedPlan
from .model import Model, vehicle_at
from .ops import at, choose, pick
from .segments import Arc, Segment, arc, drive, join, route_violations, visit

# The customer goes after its neighbour, goes before it, or changes places with it. In 2-opt*, the
# customer's route goes on with the neighbour's from there, and the other gets what is cut off.
RELOCATE_AFTER, RELOCATE_BEFORE, SWAP, TWO_OPT_STAR = range(NUM_MOVES := 4)

_EMPTY = 1, 0  # a span that ends before it starts


class Moves(NamedTuple):
    """Moves replace two routes, or one, by concatenations of spans of an encoded plan.

    Each of the two routes gets three spans. If they are the same route, it gets all six.
    """

    change: Array  # f32[...]: in cost, or infinity if the move is not allowed
    routes: Array  # i32[..., 2]
    spans: Array  # i32[..., 2, 3, 2]: a first and a last position, empty if the last is lower


class _Tables(NamedTuple):
    """The tables of a plan give any span's segment by one join, as a disjoint sparse table does.

    Level `k` cuts the positions into blocks of `2**k`.
    """

    plan: EncodedPlan
    arcs: Arc  # [positions]: to the next position
    prefixes: Segment  # [levels * positions]: from the start of the block up to the position
    suffixes: Segment  # [levels * positions]: from the position to the end of the block
    starts: Array  # i32[positions]: the position of the route's first depot
    ends: Array  # i32[positions]: that of its last
    unskilled: Array | None  # i32[types, positions + 1]: earlier stops that the type cannot serve


@jax.jit(static_argnames="count")
def best_moves(model: Model, plans: EncodedPlan, neighbours: Array, *, count: int) -> Moves:
    """Find the best move of each customer, and return the best of those in each plan.

    The cost is that of distances and vehicles. Soft windows, stations and packing are left out,
    since they have no segments. A move is not allowed if a route that it makes violates a rule.

    Parameters
    ----------
    model
        The problem.
    plans
        The population, with arrays i32[plans, positions]. Plans may leave customers out.
    neighbours
        i32[locations, neighbours]: the customers that each location is paired with.
    count
        The number of moves for each plan, at most the padded number of locations.

    Returns
    -------
    moves
        With leading axes [plans, count], the best first.
    """
    chex.assert_rank([plans.stops, neighbours], 2)

    def select(plan: EncodedPlan) -> Moves:
        moves = evaluate_moves(model, plan, neighbours)
        moves = jax.tree.map(lambda own: own.reshape(len(own), -1, *own.shape[3:]), moves)
        _, customers = jax.lax.top_k(-moves.change.min(axis=1), count)
        columns = moves.change[customers].argmin(axis=1)
        return jax.tree.map(lambda own: own[customers, columns], moves)

    return jax.vmap(select)(plans)


def evaluate_moves(model: Model, plan: EncodedPlan, neighbours: Array) -> Moves:
    """Evaluate the moves of one plan, with leading axes [locations, neighbours, NUM_MOVES]."""
    tables, size = _build_tables(model, plan), len(plan.stops)
    everywhere = jnp.arange(size, dtype=jnp.int32)
    # Only customers get a position, so that no index is written twice. None is at position 0.
    rows = jnp.where(at(model.is_customer, plan.stops), plan.stops, len(neighbours))
    positions = jnp.zeros(len(neighbours), jnp.int32).at[rows].set(everywhere, mode="drop")
    whole = _span(tables, tables.starts, tables.ends)
    costs = _cost(model, tables, everywhere, whole, tables.ends - tables.starts + 1)

    def moves_of(u: Array, v: Array) -> Moves:
        is_defined, spans = _define_moves(tables, u, v)
        change = jax.vmap(partial(_change, model, tables, costs, jnp.stack([u, v])))(spans)
        is_defined &= (u > 0) & (v > 0) & (u != v)
        routes = jnp.tile(at(plan.routes, jnp.stack([u, v])), (NUM_MOVES, 1))
        return Moves(jnp.where(is_defined, change, jnp.inf), routes, spans)

    return jax.vmap(jax.vmap(moves_of, (None, 0)))(positions, at(positions, neighbours))


def _define_moves(tables: _Tables, u: Array, v: Array) -> tuple[Array, Array]:
    """Return whether each move of the positions `u` and `v` is defined, and its spans."""
    start_u, end_u = pick((tables.starts, tables.ends), u)
    start_v, end_v = pick((tables.starts, tables.ends), v)
    is_within = start_u == start_v

    def spans(*pairs: tuple[Array | int, Array | int]) -> Array:
        return jnp.array(pairs, jnp.int32).reshape(2, 3, 2)

    def relocate(gap: Array) -> Array:
        head, tail = (start_u, u - 1), (u + 1, end_u)
        front, back = (start_v, gap), (gap + 1, end_v)
        between = spans(head, _EMPTY, tail, front, (u, u), back)
        forwards = spans(head, (u + 1, gap), (u, u), back, _EMPTY, _EMPTY)
        backwards = spans(front, (u, u), (gap + 1, u - 1), tail, _EMPTY, _EMPTY)
        return jnp.where(is_within, jnp.where(u < gap, forwards, backwards), between)

    low, high = jnp.minimum(u, v), jnp.maximum(u, v)
    swap = jnp.where(
        is_within,
        spans(
            (start_u, low - 1),
            (high, high),
            (low + 1, high - 1),
            (low, low),
            _EMPTY,
            (high + 1, end_u),
        ),
        spans((start_u, u - 1), (v, v), (u + 1, end_u), (start_v, v - 1), (u, u), (v + 1, end_v)),
    )
    # Each vehicle returns to its own depot.
    two_opt_star = spans(
        *[(start_u, u), (v, end_v - 1), (end_u, end_u)],
        *[(start_v, v - 1), (u + 1, end_u - 1), (end_v, end_v)],
    )
    is_defined = jnp.array([u != v + 1, u != v - 1, True, ~is_within])
    return is_defined, jnp.stack([relocate(v), relocate(v - 1), swap, two_opt_star])


def _change(model: Model, tables: _Tables, costs: Array, pair: Array, spans: Array) -> Array:
    """Return what a move adds to the cost, given a position in each of its two routes."""
    firsts, lasts = spans[..., 0], spans[..., 1]
    sizes = jnp.maximum(lasts - firsts + 1, 0)
    first_stops, last_stops = pick(tables.plan.stops, firsts), pick(tables.plan.stops, lasts)
    halves, last_stop = _span(tables, firsts[:, 0], lasts[:, 0]), last_stops[:, 0]
    for index in (1, 2):
        arrived = drive(halves, arc(model, last_stop, first_stops[:, index]))
        longer = join(arrived, _span(tables, firsts[:, index], lasts[:, index]))
        halves, last_stop = choose(
            sizes[:, index] > 0, (longer, last_stops[:, index]), (halves, last_stop)
        )
    is_within = jnp.equal(*at(tables.starts, pair))
    front, back = pick(halves, jnp.int32(0)), pick(halves, jnp.int32(1))
    joined = join(drive(front, arc(model, last_stop[0], first_stops[1, 0])), back)
    routes = choose(is_within, joined, halves)
    lengths = jnp.where(is_within, sizes.sum(), sizes.sum(axis=1))

    vehicle_types = _vehicle_types(tables, pair)
    violations = route_violations(vehicle_at(model, vehicle_types), routes)
    is_violated = reduce(jnp.logical_or, (amount > 0 for amount in violations.values()))
    is_violated = jnp.where(lengths > 2, is_violated, model.is_exact)
    if tables.unskilled is not None:
        rows = 0 if vehicle_types is None else vehicle_types[:, None]
        counts = tables.unskilled[rows, lasts + 1] - tables.unskilled[rows, firsts]
        is_violated |= ((sizes > 0) & (counts > 0)).any(axis=1)
    changes = _cost(model, tables, pair, routes, lengths) - at(costs, pair)
    return jnp.where(is_violated.any(), jnp.inf, jnp.where(is_within, changes[0], changes.sum()))


def _cost(model: Model, tables: _Tables, positions: Array, routes: Segment, sizes: Array) -> Array:
    """Return the cost of routes of `sizes` stops and depots, for the vehicles at `positions`."""
    vehicle = vehicle_at(model, _vehicle_types(tables, positions))
    return jnp.where(sizes > 2, vehicle.fixed_cost + vehicle.distance_cost * routes.distance, 0)


def _vehicle_types(tables: _Tables, positions: Array) -> Array | None:
    return pick(tables.plan.vehicle_types, positions)


def _span(tables: _Tables, first: Array, last: Array) -> Segment:
    """Return the segment from one position to another, which means nothing if that is earlier."""
    level = jnp.maximum(31 - jax.lax.clz(first ^ last), 0)  # at which they lie in adjacent blocks
    offset, middle = level * len(tables.plan.stops), last >> level << level
    front, back = pick(tables.suffixes, offset + first), pick(tables.prefixes, offset + last)
    return choose(first == last, front, join(drive(front, pick(tables.arcs, middle - 1)), back))


def _build_tables(model: Model, plan: EncodedPlan) -> _Tables:
    """Build the tables of one plan, each level from the one below."""
    size = len(plan.stops)
    positions = jnp.arange(size, dtype=jnp.int32)
    is_start = (plan.routes != jnp.roll(plan.routes, 1)) | (plan.routes == NO_ROUTE)
    starts = jax.lax.cummax(jnp.where(is_start, positions, 0))
    ends = jax.lax.cummin(jnp.where(jnp.roll(is_start, -1), positions, size - 1), reverse=True)
    arcs = arc(model, plan.stops, jnp.roll(plan.stops, -1))

    def double(blocks: tuple[Segment, Segment], half: Array) -> tuple[tuple, tuple]:
        prefixes, suffixes = blocks
        middle = positions & -half | half
        leg, is_upper = pick(arcs, middle - 1), positions >= middle
        longer_prefixes = join(drive(pick(suffixes, middle - half), leg), prefixes)
        longer_suffixes = join(drive(suffixes, leg), pick(prefixes, middle + half - 1))
        doubled = (
            choose(is_upper, longer_prefixes, prefixes),
            choose(is_upper, suffixes, longer_suffixes),
        )
        return doubled, blocks

    visits = visit(model, plan.stops, is_start)
    halves = 1 << jnp.arange((size - 1).bit_length(), dtype=jnp.int32)
    prefixes, suffixes = jax.tree.map(jnp.ravel, jax.lax.scan(double, (visits, visits), halves)[1])
    unskilled = None
    if model.cannot_serve is not None:
        counts = jnp.cumsum(model.cannot_serve[:, plan.stops], axis=1, dtype=jnp.int32)
        unskilled = jnp.pad(counts, [(0, 0), (1, 0)])
    return _Tables(plan, arcs, prefixes, suffixes, starts, ends, unskilled)
