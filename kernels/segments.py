"""This module evaluates the cheap rules by segments, which concatenate in constant time.

A segment summarises consecutive stops. This is the device's form of the host's segments, and as
there a late vehicle is warped back to the end of the window and pays for the time warp. Every
function but `scan_arrivals` and `route_releases` works element by element on arrays of any shape.
"""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import DISTANCE, LOAD, ORDER, SPACE, STOPS, TIME
from .model import Goods, Model, Vehicles, Volumes, Wages
from .ops import at, choose, shifted

_TOLERANCE = 5e-7  # relative: the noise of a float32 sum
_TIME_TOLERANCE = 1e-6  # relative to the times of the route itself


class Arc(NamedTuple):
    """An arc is the drive from one stop to the next."""

    distance: Array  # f32[...]
    duration: Array | None  # f32[...]: with the service at its origin
    misorders: Array | None  # f32[...]: 1 if it violates the rule that linehauls come first
    driving: Array | None = None  # f32[...]: the travel time alone


class Pickups(NamedTuple):
    """Pickups extend a load segment for problems in which the load can also rise."""

    pickup: Array  # f32[...]: the total
    peak: Array  # f32[...]: the highest load of the segment's own goods


class TimeSegment(NamedTuple):
    """A time segment summarises the schedule of consecutive stops."""

    duration: Array  # f32[...]: driving, service and waiting
    warp: Array  # f32[...]: the time warp
    earliest: Array  # f32[...]: the first starting time that gives this duration and warp
    latest: Array  # f32[...]: the last


class LoadSegment(NamedTuple):
    """A load segment summarises the goods of consecutive stops, in one dimension."""

    delivery: Array  # f32[...]: the total
    returns: Pickups | None

    @property
    def peak(self) -> Array:
        """Return the highest load on board, counting only the segment's own goods."""
        return self.delivery if self.returns is None else self.returns.peak


class Segment(NamedTuple):
    """A segment summarises consecutive stops for all the cheap rules."""

    distance: Array  # f32[...]
    loads: tuple[LoadSegment, ...]  # by dimension, the main one first
    misorders: Array | None  # f32[...]: the arcs that violate the rule that linehauls come first
    schedule: TimeSegment | None
    volumes: Volumes | None
    driving: Array | None = None  # f32[...]: the travel time
    stops: Array | None = None  # f32[...]: the number of customers
    release: Array | None = None  # f32[...]: the last of its release times

    @property
    def load(self) -> Array:
        """Return the peak load in the main dimension."""
        return self.loads[0].peak


def arc_cell(model: Model, origin: Array, destination: Array, vehicle: Vehicles | None) -> Array:
    """Return the index of arcs in flattened matrices. Only profiles need the `vehicle`."""
    cell = origin * len(model.distances) + destination
    if model.profiles is None:
        return cell
    assert vehicle is not None
    assert vehicle.profile is not None
    return cell + vehicle.profile.astype(cell.dtype) * model.distances.size


def arc(model: Model, origin: Array, destination: Array, vehicle: Vehicles | None = None) -> Arc:
    """Look up the arcs between two arrays of locations, which broadcast with any `vehicle`."""
    cell, matrices = arc_cell(model, origin, destination, vehicle), model.profiles or model
    distance, duration, driving = (
        None if matrix is None else at(matrix.ravel(), cell)
        for matrix in (matrices.distances, matrices.durations, model.driving_times)
    )
    assert distance is not None
    misorders = None
    if model.is_backhaul is not None:
        misorders = jnp.where(
            at(model.is_backhaul, destination),
            ~at(model.is_customer, origin),
            at(model.is_backhaul, origin) & at(model.is_customer, destination),
        ).astype(jnp.float32)
    return Arc(distance, duration, misorders, driving)


def visit(
    model: Model, location: Array, is_departure: Array | bool = False, release: Array | None = None
) -> Segment:
    """Build the segment of a single stop.

    A departure from the depot (`is_departure`) waits for its route's `release`, if that is known.
    With soft windows, it cannot be put off further.
    """
    loads = tuple(_load_at(goods, location) for goods in model.goods)
    zero, schedule = jnp.zeros(jnp.shape(location), jnp.float32), None
    if model.windows is not None:
        earliest, latest = (at(column, location) for column in model.windows)
        if release is not None:
            earliest = jnp.where(is_departure, jnp.maximum(earliest, release), earliest)
            latest = jnp.maximum(latest, earliest)
        if model.soft is not None:
            latest = jnp.where(is_departure, earliest, latest)
        schedule = TimeSegment(zero, zero, earliest, latest)
    misorders = None if model.is_backhaul is None else zero
    volumes = jax.tree.map(lambda column: at(column, location), model.volumes)
    driving = None if model.driving_times is None else zero
    stops = None if model.vehicles.max_stops is None else zero + at(model.is_customer, location)
    own_release = None if model.releases is None else at(model.releases, location)
    return Segment(zero, loads, misorders, schedule, volumes, driving, stops, own_release)


def route_releases(model: Model, stops: Array, routes: Array) -> Array | None:
    """Return the release of each position's route, if any. `routes` counts from 0 or from 1."""
    if model.releases is None:
        return None
    return at(jax.ops.segment_max(at(model.releases, stops), routes, len(routes) + 1), routes)


def _load_at(goods: Goods, location: Array) -> LoadSegment:
    delivery = at(goods.delivery, location)
    if goods.pickup is None:
        return LoadSegment(delivery, None)
    pickup = at(goods.pickup, location)
    return LoadSegment(delivery, Pickups(pickup, jnp.maximum(delivery, pickup)))


def drive(segment: Segment, leg: Arc) -> Segment:
    """Extend a segment by an arc, up to the arrival at the next stop."""
    misorders, schedule = segment.misorders, segment.schedule
    if misorders is not None and leg.misorders is not None:
        misorders += leg.misorders
    if schedule is not None and leg.duration is not None:
        schedule = schedule._replace(duration=schedule.duration + leg.duration)
    distance = segment.distance + leg.distance
    driving = jax.tree.map(jnp.add, segment.driving, leg.driving)
    return segment._replace(
        distance=distance, misorders=misorders, schedule=schedule, driving=driving
    )


def join(a: Segment, b: Segment) -> Segment:
    """Concatenate two segments, of which the first has been driven to the start of the second."""
    misorders = schedule = None
    if a.misorders is not None and b.misorders is not None:
        misorders = a.misorders + b.misorders
    if a.schedule is not None and b.schedule is not None:
        schedule = _join_schedules(a.schedule, b.schedule)
    loads = tuple(map(_join_loads, a.loads, b.loads))
    sums = jax.tree.map(jnp.add, (a.volumes, a.driving, a.stops), (b.volumes, b.driving, b.stops))
    release = jax.tree.map(jnp.maximum, a.release, b.release)
    return Segment(a.distance + b.distance, loads, misorders, schedule, *sums, release)  # type: ignore[call-arg]


def _join_loads(a: LoadSegment, b: LoadSegment) -> LoadSegment:
    if a.returns is None or b.returns is None:
        return LoadSegment(a.delivery + b.delivery, None)
    peak = jnp.maximum(a.returns.peak + b.delivery, b.returns.peak + a.returns.pickup)
    return LoadSegment(a.delivery + b.delivery, Pickups(a.returns.pickup + b.returns.pickup, peak))


def _join_schedules(a: TimeSegment, b: TimeSegment) -> TimeSegment:
    reach = a.duration - a.warp
    wait = jnp.maximum(b.earliest - reach - a.latest, 0)
    warp = jnp.maximum(a.earliest + reach - b.latest, 0)
    return TimeSegment(
        duration=a.duration + b.duration + wait,
        warp=a.warp + b.warp + warp,
        earliest=jnp.maximum(b.earliest - reach, a.earliest) - wait,
        latest=jnp.minimum(b.latest - reach, a.latest) + warp,
    )


def scan_arrivals(driven: Segment, is_first: Array) -> Segment:
    """Join each segment of a sequence to all before it in its route, by a parallel scan.

    The arrays are [arcs]. Each segment is a stop driven on to the next, and `is_first` marks those
    that start a route, as the first must. The passes are unrolled, which suits an accelerator.
    """

    @jax.jit(inline=True)  # so that it is traced once
    def prepend(earlier: tuple[Array, Segment], own: tuple[Array, Segment]) -> tuple:
        return own[0] | earlier[0], choose(own[0], own[1], join(earlier[1], own[1]))

    state = is_first, driven
    for level in range((len(is_first) - 1).bit_length()):
        state = prepend(jax.tree.map(partial(shifted, places=1 << level), state), state)
    return state[1]


def soft_window_cost(model: Model, before: Segment, location: Array) -> Array | float:
    """Return a stop's soft-window cost, given its route from the depot up to the arrival."""
    if model.soft is None or model.windows is None or before.schedule is None:
        return 0.0
    arrival = before.schedule.earliest + before.schedule.duration
    early = jnp.maximum(at(model.windows.earliest, location) - arrival, 0)
    late = jnp.maximum(arrival - at(model.soft.due, location), 0)
    cost = model.soft.early_cost * early + model.soft.late_cost * late
    return jnp.where(at(model.is_customer, location), cost, 0)


def route_schedule(vehicle: Vehicles, route: Segment) -> TimeSegment | None:
    """Return a whole route's schedule, if it leaves between its release and its latest start."""
    if route.schedule is None or (route.release is None and vehicle.latest_start is None):
        return route.schedule
    zero = jnp.zeros_like(route.distance)
    earliest = zero - jnp.inf if route.release is None else route.release
    latest = jnp.inf if vehicle.latest_start is None else vehicle.latest_start
    departure = TimeSegment(zero, zero, earliest, jnp.maximum(latest, earliest))
    return _join_schedules(departure, route.schedule)


def late_start(vehicle: Vehicles, route: Segment) -> Array | None:
    """Return by how much a route's release is after its latest start, or None without both."""
    if route.release is None or vehicle.latest_start is None:
        return None
    return jnp.maximum(route.release - vehicle.latest_start, 0)


def time_cost(vehicle: Vehicles, route: Segment) -> Array | None:
    """Return what a whole route's duration and driving time cost, or None if they are free."""
    costs = []
    if vehicle.wages is not None and (schedule := route_schedule(vehicle, route)) is not None:
        costs.append(pay(vehicle.wages, schedule.duration))
    if vehicle.driving_cost is not None and route.driving is not None:
        costs.append(vehicle.driving_cost * route.driving)
    return reduce(jnp.add, costs) if costs else None


def pay(wages: Wages, duration: Array) -> Array:
    """Return what a duration costs, with overtime."""
    overtime = jnp.maximum(duration - wages.overtime_after, 0)
    return wages.rate * duration + wages.overtime_rate * overtime


def route_violations(vehicle: Vehicles, route: Segment) -> dict[int, Array]:
    """Measure how far a whole route violates each rule that has a segment summary.

    The keys are indices into the table of penalties. A rule that the problem lacks has no key.
    """
    load = excess(route.load, vehicle.capacity)
    for extra, capacity in zip(route.loads[1:], vehicle.extra_capacities, strict=True):
        load += excess(extra.peak, capacity)
    violations = {LOAD: load}
    if (schedule := route_schedule(vehicle, route)) is not None:
        duration, warp, earliest, _ = schedule
        violations[TIME] = lateness(warp, jnp.abs(earliest) + duration)
        if vehicle.max_duration is not None:
            violations[TIME] += excess(duration, vehicle.max_duration)
        if vehicle.max_driving_time is not None and route.driving is not None:
            violations[TIME] += excess(route.driving, vehicle.max_driving_time)
        if (delay := late_start(vehicle, route)) is not None:
            violations[TIME] += delay
    if vehicle.max_stops is not None and route.stops is not None:
        violations[STOPS] = jnp.maximum(route.stops - vehicle.max_stops, 0)
    if vehicle.max_distance is not None:
        violations[DISTANCE] = excess(route.distance, vehicle.max_distance)
    if route.misorders is not None:
        violations[ORDER] = route.misorders
    if volumes := jax.tree.leaves(route.volumes):
        violations[SPACE] = reduce(jnp.add, (excess_volume(own, vehicle) for own in volumes))
    return violations


def lateness(warp: Array, times: Array) -> Array:
    """Return the time warp, or 0 if it is only the rounding noise of sums as large as `times`."""
    return jnp.where(warp > _TIME_TOLERANCE * times, warp, 0)


def excess_volume(volume: Array, vehicle: Vehicles) -> Array:
    """Return the volume of a load beyond that of the cargo space, in cargo spaces."""
    assert vehicle.cargo_volume is not None
    return excess(volume, vehicle.cargo_volume) / vehicle.cargo_volume


def excess(value: Array, limit: Array) -> Array:
    """Return how far a value exceeds a limit, or 0 if it is within rounding noise of it."""
    return jnp.where(value > limit * (1 + _TOLERANCE), value - limit, 0)
