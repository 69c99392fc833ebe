"""This module encodes a whole plan as one sequence of fixed length, and summarises its routes.

Every vehicle has its depot, its customers and its depot again; an unused one has just the two
depots. Padding follows the last vehicle, and takes up the room of customers that are left out.
There is always some padding. Annealing lists unassigned customers one position into it.
With depot 0, the routes [3, 1] and [2] and the unassigned customer 4 are:

    stops   0  3  1  0  0  2  0  0  4  0
    routes  0  0  0  0  1  1  1 -1 -1 -1
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .model import Model, Vehicles, vehicle_at
from .ops import Tree, at, but_first, but_last, choose, exact_segment_sum, pick
from .segments import Arc, LoadSegment, Segment, arc, drive, join, route_releases, visit

NO_ROUTE = -1


class EncodedPlan(NamedTuple):
    """An encoded plan has an entry for each position. A population has one more axis in front."""

    stops: Array  # i32[positions]: locations
    routes: Array  # i32[positions]: the number of the vehicle, or NO_ROUTE in the padding
    vehicle_types: Array | None  # i32[positions]: the type of the vehicle, if there are several
    stations: Array | None = None  # i32[positions, 2]: the first and last before the next stop


class RouteSegments(NamedTuple):
    """Route segments summarise each position's route up to it, and from it on.

    Where order does not matter, totals will do: the head is the whole route but for the position's
    own arc, and there are no tails.
    """

    plan: EncodedPlan
    arcs: Arc  # [positions]: to the next position
    heads: Segment  # [positions]: from the depot up to the position, inclusive
    tails: Segment | None  # [positions]: from the position, inclusive, back to the depot


class Gaps(NamedTuple):
    """A gap lies between a position and the next, where a customer could be inserted."""

    is_real: Array  # bool[gaps]: both ends are in one route
    origin: Array  # i32[gaps]: a location
    destination: Array  # i32[gaps]
    vehicle: Vehicles  # [gaps], or scalars if there is one type
    before: Segment  # [gaps]: the route up to the origin
    arc: Arc  # [gaps]
    after: Segment  # [gaps]: the route from the destination on


def padded_from(model: Model, plan: EncodedPlan, sources: Array) -> EncodedPlan:
    """Gather a plan's positions `sources`, with padding for those past its end."""
    is_kept, taken = sources < len(plan.stops), pick(plan, sources)
    return taken._replace(
        stops=jnp.where(is_kept, taken.stops, model.depots[0]),
        routes=jnp.where(is_kept, taken.routes, NO_ROUTE),
    )


def route_segments(model: Model, plan: EncodedPlan, arcs: Arc | None = None) -> RouteSegments:
    """Compute the prefix and suffix segments at every position of one plan.

    Passing `arcs`, if the caller knows them, spares a look-up for each position.
    """
    if arcs is None:
        arcs = arc(model, plan.stops, jnp.roll(plan.stops, -1), drivers(model, plan))
    if not model.is_ordered:
        return RouteSegments(plan, arcs, _rest_of_route(model, plan, arcs), None)
    is_departure = (plan.routes != jnp.roll(plan.routes, 1)) & (plan.routes != NO_ROUTE)
    # The cost at a soft window depends on the departure, so a release cannot wait for the end.
    releases = model.soft and route_releases(model, plan.stops, plan.routes - NO_ROUTE)
    visits = visit(model, plan.stops, is_departure, releases)
    return RouteSegments(plan, arcs, *_scan(plan, visits, arcs))


def drivers(model: Model, plan: EncodedPlan) -> Vehicles | None:
    """Return the vehicle at each position of a plan if its arcs depend on that, and else None."""
    return None if model.profiles is None else vehicle_at(model, plan.vehicle_types)


def gaps(model: Model, route_segments: RouteSegments) -> Gaps:
    """Pair each position of a plan with the next, and with its route on either side."""
    left, arcs, before = but_last(route_segments[:3])
    right, after = but_first((route_segments.plan, route_segments.tails))
    return Gaps(
        is_real=(left.routes == right.routes) & (left.routes != NO_ROUTE),
        origin=left.stops,
        destination=right.stops,
        vehicle=vehicle_at(model, left.vehicle_types),
        before=before,
        arc=arcs,
        after=after or jax.tree.map(jnp.zeros_like, before),
    )


def _scan(plan: EncodedPlan, visits: Segment, arcs: Arc) -> tuple[Segment, Segment]:
    """Compute the heads and tails by a parallel scan, in which each pass doubles their length."""
    positions = jnp.arange(size := len(plan.stops))

    def double(level: Array, ends: tuple[Segment, Segment]) -> tuple[Segment, Segment]:
        (heads, tails), span = ends, 1 << level
        earlier, front = _rolled((plan.routes, drive(heads, arcs)), span)
        later, back = _rolled((plan.routes, tails), -span)
        longer_tails = join(drive(tails, _rolled(arcs, 1 - span)), back)
        return (
            choose((earlier == plan.routes) & (positions >= span), join(front, heads), heads),
            choose((later == plan.routes) & (positions < size - span), longer_tails, tails),
        )

    return jax.lax.fori_loop(0, (size - 1).bit_length(), double, (visits, visits))


def _rolled(tree: Tree, places: Array | int) -> Tree:
    """Roll every array towards its end. Unlike `pick`, this is vectorised on a CPU."""
    return jax.tree.map(lambda row: jnp.roll(row, places, axis=0), tree)


def _rest_of_route(model: Model, plan: EncodedPlan, arcs: Arc) -> Segment:
    """Total each position's route, but for the distance of the position's own arc."""
    bins = plan.routes - NO_ROUTE

    def total(values: Array) -> Array:
        return at(exact_segment_sum(values, bins, len(bins) // 2 + 2), bins)

    distance = jnp.zeros_like(arcs.distance)
    if model.vehicles.max_distance is not None:  # nothing else reads it
        own = jnp.where(plan.routes == jnp.roll(plan.routes, -1), arcs.distance, 0)
        distance = total(own) - own
    goods, volumes = jax.tree.map(
        lambda column: total(at(column, plan.stops)), (model.goods, model.volumes)
    )
    return Segment(
        distance, tuple(LoadSegment(own.delivery, None) for own in goods), None, None, volumes
    )
