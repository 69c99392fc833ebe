"""This module keeps the times of whole routes at each position, and updates them with no scan.

All times are in ticks. A route that ends at the earliest at `ready`, and may leave until `leave`,
lasts `ready - leave`, or only its travel and service if it need not wait.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import NO_ROUTE, EncodedPlan, drivers
from ..model import FixedPointHours, FixedPointTimes, Model, Vehicles, lns_of
from ..ops import at, shifted, with_inserted
from ..segments import arc_cell, pay


class Span(NamedTuple):
    """A span holds the times of a whole route."""

    busy: Array  # i32[...]: travel and service
    driving: Array | None  # i32[...]: travel alone
    leave: Array  # i32[...]: the latest departure
    ready: Array  # i32[...]: the earliest end

    @property
    def duration(self) -> Array:
        """Return the least time from the departure to the end."""
        return jnp.maximum(self.busy, self.ready - self.leave)


class Schedule(NamedTuple):
    """A schedule gives the times of each position."""

    elapsed: Array  # i32[positions]: travel and service since its route's departure
    earliest: Array  # i32[positions]: given the stops before it, and its route's release
    latest: Array  # i32[positions]: given the stops after it
    span: Span  # [positions]


class GapTimes(NamedTuple):
    """These are the times on either side of a gap."""

    elapsed: Array  # i32[...]: at its origin
    next_elapsed: Array  # i32[...]: at its destination
    earliest: Array  # i32[...]: at its origin
    next_latest: Array  # i32[...]: at its destination
    span: Span


class Visit(NamedTuple):
    """A visit holds the times of a customer in a gap, and what it makes of its route."""

    elapsed: Array  # i32[...]
    earliest: Array  # i32[...]
    latest: Array  # i32[...]
    detour: Array  # i32[...]: the travel and service that it adds
    release: Array | None  # i32[]
    span: Span
    is_on_time: Array  # bool[...]


def summarise(
    model: Model, plan: EncodedPlan, is_real: Array, amounts: list[Array]
) -> tuple[tuple[Array, ...], Schedule, Array]:
    """Scan all routes at once, and return their totals of `amounts`, the schedule and lateness.

    Time is put back between routes, so that none reaches the next.
    """
    (times, hours), stops = _ticks(model), plan.stops
    positions, is_routed = jnp.arange(len(stops), dtype=jnp.int32), plan.routes != NO_ROUTE
    is_first = ~shifted(is_real, 1)
    cells = arc_cell(model, stops, shifted(stops, -1), drivers(model, plan))
    legs = shifted(jnp.where(is_real, at(times.durations.ravel(), cells), -times.horizon), 1)
    services = [] if hours.services is None else [at(hours.services, stops)]
    clock, *sums = jnp.cumsum(jnp.stack([legs, *amounts, *services]), axis=1, dtype=jnp.int32)
    opens = jnp.where(is_routed, at(times.earliest, stops), 0)
    closes = jnp.where(is_routed, at(times.latest, stops), times.horizon)
    if hours.latest_start is not None:
        latest_start = _of_type(hours.latest_start, plan.vehicle_types)
        closes = jnp.where(is_first & is_routed, jnp.minimum(closes, latest_start), closes)
    rising = [jnp.where(is_first, positions, 0), opens - clock]
    offsets = jnp.maximum(plan.routes, 0) * (times.horizon + 2)  # each route outranks those before
    if hours.releases is not None:
        rising.append(offsets + at(hours.releases, stops))
    # Reversed and negated, the minima from the end share one scan with the maxima from the start.
    falling = [jnp.where(is_real, len(stops), positions), closes - clock]
    highest = jax.lax.cummax(jnp.stack([*(-row[::-1] for row in falling), *rising]), axis=1)
    (lasts, latest), (firsts, earliest, *releases) = -highest[:2, ::-1], highest[2:]

    ends = jnp.stack([firsts, lasts])  # each array of indices takes an accelerator a launch
    start, end = at(clock, ends)
    elapsed, busy, ready = clock - start, end - start, end + at(earliest, ends)[1]
    earliest, leave = earliest + clock, start + at(latest, ends)[0]
    for row in releases:
        release = jnp.where(is_routed, at(row, ends)[1] - offsets, 0)
        earliest, ready = (
            jnp.maximum(earliest, release + elapsed),
            jnp.maximum(ready, release + busy),
        )
    totals = [last - first for first, last in (at(row, ends) for row in sums)]
    span = Span(busy, busy - totals.pop() if services else None, leave, ready)
    lateness = jnp.maximum(earliest - closes, 0).sum(dtype=jnp.float32) * times.tick
    return tuple(totals), Schedule(elapsed, earliest, latest + clock, span), lateness


def gap_times(schedule: Schedule) -> GapTimes:
    """Pair the times of each position with those of the next."""
    elapsed, earliest, latest, span = schedule
    return GapTimes(elapsed, shifted(elapsed, -1), earliest, shifted(latest, -1), span)


def visit_in(model: Model, gap: GapTimes, customer: Array, into: Array, out_of: Array) -> Visit:
    """Time a customer in gaps, given the cells of the arcs into it and out of it."""
    (times, hours), old = _ticks(model), gap.span
    before, after = (at(times.durations.ravel(), cell) for cell in (into, out_of))
    elapsed = gap.elapsed + before
    earliest = jnp.maximum(gap.earliest + before, at(times.earliest, customer))
    latest = jnp.minimum(gap.next_latest - after, at(times.latest, customer))
    detour, leave = elapsed + after - gap.next_elapsed, jnp.minimum(old.leave, latest - elapsed)
    is_on_time, release = earliest <= latest, None
    if hours.releases is not None:
        release = at(hours.releases, customer)
        is_on_time &= release <= leave
        earliest = jnp.maximum(earliest, release + elapsed)
    busy, driving = old.busy + detour, None
    if old.driving is not None and hours.services is not None:
        driving = old.driving + detour - at(hours.services, customer)
    span = Span(busy, driving, leave, jnp.maximum(old.ready, earliest + busy - elapsed))
    return Visit(elapsed, earliest, latest, detour, release, span, is_on_time)


def with_visit(old: Schedule, visit: Visit, gap: Array, is_joined: Array) -> Schedule:
    """Update a schedule for a visit in the gap after a position. `is_joined` marks its route."""
    is_later = jnp.arange(len(is_joined), dtype=jnp.int32) > gap
    elapsed = old.elapsed + jnp.where(is_joined & is_later, visit.detour, 0)
    pushed = jnp.where(is_later, visit.earliest + elapsed - visit.elapsed, old.earliest)
    if visit.release is not None:
        pushed = jnp.maximum(pushed, visit.release + elapsed)
    pulled = jnp.where(is_later, old.latest, visit.latest + elapsed - visit.elapsed)
    new = Schedule(
        elapsed, jnp.maximum(old.earliest, pushed), jnp.minimum(old.latest, pulled), visit.span
    )
    own = Schedule(visit.elapsed, visit.earliest, visit.latest, visit.span)
    return jax.tree.map(
        lambda changed, row, entry: with_inserted(jnp.where(is_joined, changed, row), gap, entry),
        *(new, old, own),
    )


def added_cost(model: Model, vehicle: Vehicles, old: Span, new: Span) -> Array:
    """Return by how much a route's time costs more with a new span."""
    tick, cost = _ticks(model)[0].tick, jnp.float32(0)
    if (wages := vehicle.wages) is not None:
        cost += pay(wages, tick * new.duration) - pay(wages, tick * old.duration)
    if vehicle.driving_cost is not None and old.driving is not None and new.driving is not None:
        cost += vehicle.driving_cost * tick * (new.driving - old.driving)
    return cost


def cost_beyond_arcs(model: Model, vehicle: Vehicles, span: Span) -> Array:
    """Return the cost of a route's waiting and overtime, which no single arc carries."""
    if (wages := vehicle.wages) is None:
        return jnp.float32(0)
    tick = _ticks(model)[0].tick
    overtime = jnp.maximum(tick * span.duration - wages.overtime_after, 0)
    return wages.rate * tick * (span.duration - span.busy) + wages.overtime_rate * overtime


def excess_time(model: Model, vehicle_types: Array | None, span: Span) -> Array:
    """Return by how much routes exceed their longest duration and driving time, as float32."""
    times, hours = _ticks(model)
    total = jnp.zeros(span.busy.shape, jnp.float32)
    for own, limit in (span.duration, hours.max_duration), (span.driving, hours.max_driving_time):
        if own is not None and limit is not None:
            total += times.tick * jnp.maximum(own - _of_type(limit, vehicle_types), 0)
    return total


def _of_type(column: Array, vehicle_types: Array | None) -> Array:
    return at(column, 0 if vehicle_types is None else vehicle_types)


def _ticks(model: Model) -> tuple[FixedPointTimes, FixedPointHours]:
    fixed = lns_of(model).fixed_point
    assert fixed is not None
    assert fixed.times is not None
    assert fixed.hours is not None
    return fixed.times, fixed.hours
