"""A whole plan as one sequence of fixed length, and the summaries of its routes.

Every vehicle has its depot, its customers and its depot again; an unused one has just the two
depots. Padding follows the last vehicle, and takes up the room of customers that are left out.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .model import Model, Vehicles, vehicle_at
from .ops import Tree, at, but_first, but_last, choose
from .segments import Arc, LoadSegment, Segment, arc, drive, join, visit

NO_ROUTE = -1


class EncodedPlan(NamedTuple):
    """An entry for each position. A population has one more axis in front."""

    stops: Array
    routes: Array  # the number of the vehicle; NO_ROUTE in the padding, which is never empty
    vehicle_types: Array | None  # the type of the vehicle, if there are several
    stations: Array | None = None  # the first and the last on the way to the next stop


class RouteSegments(NamedTuple):
    """For each position of a plan: the arc to the next, and its route up to it and from it on.

    Where order does not matter, totals will do: the head is the whole route but for that arc.
    """

    plan: EncodedPlan
    arcs: Arc
    heads: Segment
    tails: Segment | None


class Gaps(NamedTuple):
    """The room between each position and the next, and the route on either side of it."""

    is_real: Array  # both ends are in one route
    origin: Array
    destination: Array
    vehicle: Vehicles
    before: Segment
    arc: Arc
    after: Segment


def route_segments(model: Model, plan: EncodedPlan, arcs: Arc | None = None) -> RouteSegments:
    """`arcs` spares a look-up for each position, if the caller knows them."""
    if arcs is None:
        arcs = arc(model, plan.stops, jnp.roll(plan.stops, -1))
    if not model.is_ordered:
        return RouteSegments(plan, arcs, _rest_of_route(model, plan, arcs), None)
    is_departure = (plan.routes != jnp.roll(plan.routes, 1)) & (plan.routes != NO_ROUTE)
    return RouteSegments(plan, arcs, *_scan(plan, visit(model, plan.stops, is_departure), arcs))


def gaps(model: Model, route_segments: RouteSegments) -> Gaps:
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
    """Each position's route up to it, and from it on. Each pass doubles the stops covered."""
    positions = jnp.arange(size := len(plan.stops))

    def double(level: Array, ends: tuple[Segment, Segment]) -> tuple[Segment, Segment]:
        (heads, tails), span = ends, 1 << level
        earlier, front = _shifted((plan.routes, drive(heads, arcs)), span)
        later, back = _shifted((plan.routes, tails), -span)
        longer_tails = join(drive(tails, _shifted(arcs, 1 - span)), back)
        return (
            choose((earlier == plan.routes) & (positions >= span), join(front, heads), heads),
            choose((later == plan.routes) & (positions < size - span), longer_tails, tails),
        )

    return jax.lax.fori_loop(0, (size - 1).bit_length(), double, (visits, visits))


def _shifted(tree: Tree, places: Array | int) -> Tree:
    """Round a ring, towards the end. Unlike `pick`, it is vectorised on a CPU."""
    return jax.tree.map(lambda row: jnp.roll(row, places, axis=0), tree)


def _rest_of_route(model: Model, plan: EncodedPlan, arcs: Arc) -> Segment:
    bins = plan.routes - NO_ROUTE

    def total(values: Array) -> Array:
        return at(jax.ops.segment_sum(values, bins, len(bins) // 2 + 2), bins)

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
