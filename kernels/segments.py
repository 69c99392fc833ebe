"""The cheap rules, as summaries of consecutive stops that join in constant time.

This is the device's form of `solvers.host.segments`. Every function works element by element on
arrays of any shape.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import DISTANCE, LOAD, ORDER, SPACE, TIME
from .model import Goods, Model, Vehicles, Volumes
from .ops import at

_TOLERANCE = 5e-7  # relative: the noise of a float32 sum
_TIME_TOLERANCE = 1e-6  # relative to the times of the route itself


class Arc(NamedTuple):
    distance: Array
    duration: Array | None
    misorders: Array | None  # 1 if it breaks the rule that linehauls come first


class Pickups(NamedTuple):
    pickup: Array
    peak: Array  # the highest load of the segment's own goods


class TimeSegment(NamedTuple):
    duration: Array
    warp: Array
    earliest: Array  # the span of starting times that give this duration and warp
    latest: Array


class LoadSegment(NamedTuple):
    delivery: Array
    returns: Pickups | None

    @property
    def peak(self) -> Array:
        return self.delivery if self.returns is None else self.returns.peak


class Segment(NamedTuple):
    distance: Array
    loads: tuple[LoadSegment, ...]  # by dimension, the main one first
    misorders: Array | None
    schedule: TimeSegment | None
    volumes: Volumes | None

    @property
    def load(self) -> Array:
        return self.loads[0].peak


def arc(model: Model, origin: Array, destination: Array) -> Arc:
    cell = origin * len(model.distances) + destination
    distance, duration, misorders = at(model.distances.ravel(), cell), None, None
    if model.durations is not None:
        duration = at(model.durations.ravel(), cell)
    if model.is_backhaul is not None:
        misorders = jnp.where(
            at(model.is_backhaul, destination),
            ~at(model.is_customer, origin),
            at(model.is_backhaul, origin) & at(model.is_customer, destination),
        ).astype(jnp.float32)
    return Arc(distance, duration, misorders)


def visit(model: Model, location: Array, is_departure: Array | bool = False) -> Segment:
    """A stop by itself. With soft windows, a departure from the depot cannot be put off."""
    loads = tuple(_load_at(goods, location) for goods in model.goods)
    zero, schedule = jnp.zeros(jnp.shape(location), jnp.float32), None
    if model.windows is not None:
        earliest, latest = (at(column, location) for column in model.windows)
        if model.soft is not None:
            latest = jnp.where(is_departure, earliest, latest)
        schedule = TimeSegment(zero, zero, earliest, latest)
    misorders = None if model.is_backhaul is None else zero
    volumes = jax.tree.map(lambda column: at(column, location), model.volumes)
    return Segment(zero, loads, misorders, schedule, volumes)


def _load_at(goods: Goods, location: Array) -> LoadSegment:
    delivery = at(goods.delivery, location)
    if goods.pickup is None:
        return LoadSegment(delivery, None)
    pickup = at(goods.pickup, location)
    return LoadSegment(delivery, Pickups(pickup, jnp.maximum(delivery, pickup)))


def drive(segment: Segment, way: Arc) -> Segment:
    """A segment followed by an arc."""
    misorders, schedule = segment.misorders, segment.schedule
    if misorders is not None and way.misorders is not None:
        misorders += way.misorders
    if schedule is not None and way.duration is not None:
        schedule = schedule._replace(duration=schedule.duration + way.duration)
    distance = segment.distance + way.distance
    return segment._replace(distance=distance, misorders=misorders, schedule=schedule)


def join(a: Segment, b: Segment) -> Segment:
    """Two segments as one. The first must have been driven to the start of the second."""
    misorders = schedule = None
    if a.misorders is not None and b.misorders is not None:
        misorders = a.misorders + b.misorders
    if a.schedule is not None and b.schedule is not None:
        schedule = _join_schedules(a.schedule, b.schedule)
    loads = tuple(map(_join_loads, a.loads, b.loads))
    volumes = jax.tree.map(jnp.add, a.volumes, b.volumes)
    return Segment(a.distance + b.distance, loads, misorders, schedule, volumes)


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


def soft_window_cost(model: Model, before: Segment, location: Array) -> Array | float:
    """What a stop's soft window costs, given its route from the depot up to the arrival."""
    if model.soft is None or model.windows is None or before.schedule is None:
        return 0.0
    arrival = before.schedule.earliest + before.schedule.duration
    early = jnp.maximum(at(model.windows.earliest, location) - arrival, 0)
    late = jnp.maximum(arrival - at(model.soft.due, location), 0)
    cost = model.soft.early_cost * early + model.soft.late_cost * late
    return jnp.where(at(model.is_customer, location), cost, 0)


def route_violations(vehicle: Vehicles, route: Segment) -> dict[int, Array]:
    """Measure how far a whole route violates each rule that has a segment summary.

    The keys are indices into the table of penalties. A rule that the problem lacks has no key.
    """
    load = excess(route.load, vehicle.capacity)
    for extra, capacity in zip(route.loads[1:], vehicle.extra_capacities, strict=True):
        load += excess(extra.peak, capacity)
    violations = {LOAD: load}
    if route.schedule is not None:
        duration, warp, earliest, _ = route.schedule
        violations[TIME] = lateness(warp, jnp.abs(earliest) + duration)
        if vehicle.max_duration is not None:
            violations[TIME] += excess(duration, vehicle.max_duration)
    if vehicle.max_distance is not None:
        violations[DISTANCE] = excess(route.distance, vehicle.max_distance)
    if route.misorders is not None:
        violations[ORDER] = route.misorders
    if volumes := jax.tree.leaves(route.volumes):
        violations[SPACE] = reduce(jnp.add, (excess_volume(own, vehicle) for own in volumes))
    return violations


def lateness(warp: Array, times: Array) -> Array:
    """Time warp, unless it is only the noise of sums as large as `times`."""
    return jnp.where(warp > _TIME_TOLERANCE * times, warp, 0)


def excess_volume(volume: Array, vehicle: Vehicles) -> Array:
    """The volume of a load beyond that of the hold, in holds."""
    assert vehicle.room is not None
    return excess(volume, vehicle.room) / vehicle.room


def excess(value: Array, limit: Array) -> Array:
    return jnp.where(value > limit * (1 + _TOLERANCE), value - limit, 0)
