"""Segments summarise consecutive stops, and join in constant time. They hold the cheap rules.

The time segment follows Vidal, Crainic, Gendreau and Prins, "A hybrid genetic algorithm with
adaptive diversity management for a large class of vehicle routing problems with time-windows":
a late vehicle is warped back to the end of the window, and pays for the time warp.
"""

from typing import NamedTuple

import numpy as np

from ...instances.penalties import DISTANCE, FLEET, LOAD, ORDER, TIME
from .compiler.decorators import inline, int64
from .compiler.records import Int32, Record
from .model import TOLERANCE, Model, Site, Vehicle, arc_distance, arc_duration


class LoadSegment(NamedTuple):
    """A load segment sums up what some stops deliver and pick up."""

    delivery: float
    pickup: float
    peak: float  # the highest load of the segment's own goods


class TimeSegment(NamedTuple):
    """A time segment sums up the best schedule of some stops."""

    duration: float
    warp: float
    earliest: float  # the span of starting times that give this duration and warp
    latest: float


class Segment(NamedTuple):
    """A segment summarises consecutive stops under every cheap rule."""

    first: int
    last: int
    misorders: int  # arcs that violate the rule that linehauls come first
    distance: float
    load: LoadSegment
    time: TimeSegment


class StoredSegment(Record):
    """A stored segment holds the fields of a `Segment` and of its parts, in an array."""

    first: Int32
    last: Int32
    misorders: Int32
    distance: float
    delivery: float
    pickup: float
    peak: float
    duration: float
    warp: float
    earliest: float
    latest: float


class Score(NamedTuple):
    """A score is a route's cost, and its violation of each cheap rule."""

    cost: float
    load: float
    time: float
    distance: float
    order: float


@inline
def visit(model: Model, location: int) -> Segment:
    """Return the segment of one stop."""
    site = model.sites[location]
    load = LoadSegment(site.delivery, site.pickup, max(site.delivery, site.pickup))
    time = TimeSegment(site.service, 0.0, site.earliest, site.latest)
    return Segment(location, location, int64(0), 0.0, load, time)


@inline
def departure(model: Model, depot: int) -> Segment:
    """Return the segment that starts a route. With soft windows, the start cannot be put off."""
    site = model.sites[depot]
    time = TimeSegment(0.0, 0.0, site.earliest, site.earliest if model.is_soft else site.latest)
    return Segment(depot, depot, int64(0), 0.0, LoadSegment(0.0, 0.0, 0.0), time)


@inline
def is_misordered(origin: Site, destination: Site) -> bool:
    """Return whether an arc starts a route with a backhaul, or leads from one to a linehaul."""
    if destination.is_backhaul:
        return origin.is_depot
    return origin.is_backhaul & (not destination.is_depot)


@inline
def _join_loads(a: LoadSegment, b: LoadSegment) -> LoadSegment:
    peak = max(a.peak + b.delivery, b.peak + a.pickup)
    return LoadSegment(a.delivery + b.delivery, a.pickup + b.pickup, peak)


@inline
def _join_times(a: TimeSegment, b: TimeSegment, travel: float) -> TimeSegment:
    reach = a.duration - a.warp + travel
    wait = max(b.earliest - reach - a.latest, 0.0)
    warp = max(a.earliest + reach - b.latest, 0.0)
    return TimeSegment(
        duration=a.duration + b.duration + travel + wait,
        warp=a.warp + b.warp + warp,
        earliest=max(b.earliest - reach, a.earliest) - wait,
        latest=min(b.latest - reach, a.latest) + warp,
    )


@inline
def join(model: Model, a: Segment, b: Segment) -> Segment:
    """Return the segment of the stops of `a` followed by those of `b`."""
    origin, destination = model.sites[np.uint64(a.last)], model.sites[np.uint64(b.first)]
    return Segment(
        first=a.first,
        last=b.last,
        misorders=a.misorders + b.misorders + is_misordered(origin, destination),
        distance=a.distance + b.distance + arc_distance(model, a.last, b.first),
        load=_join_loads(a.load, b.load),
        time=_join_times(a.time, b.time, arc_duration(model, a.last, b.first)),
    )


@inline
def with_detour(route: Segment, distance: float, duration: float) -> Segment:
    """Lengthen a whole route by a detour that is known to miss no window."""
    old = route.time
    time = TimeSegment(old.duration + duration, old.warp, old.earliest, old.latest)
    total = route.distance + distance
    return Segment(route.first, route.last, route.misorders, total, route.load, time)


@inline
def read_segment(stored: StoredSegment) -> Segment:
    """Read a segment from an array."""
    return Segment(
        first=int64(stored.first),
        last=int64(stored.last),
        misorders=int64(stored.misorders),
        distance=stored.distance,
        load=LoadSegment(stored.delivery, stored.pickup, stored.peak),
        time=TimeSegment(stored.duration, stored.warp, stored.earliest, stored.latest),
    )


@inline
def write_segment(stored: StoredSegment, segment: Segment) -> None:
    """Write a segment to an array."""
    stored.first, stored.last = segment.first, segment.last
    stored.misorders, stored.distance = segment.misorders, segment.distance
    load, time = segment.load, segment.time
    stored.delivery, stored.pickup, stored.peak = load.delivery, load.pickup, load.peak
    stored.duration, stored.warp = time.duration, time.warp
    stored.earliest, stored.latest = time.earliest, time.latest


@inline
def excess(value: float, limit: float) -> float:
    """Return by how much a value is over a limit, or 0 if that could be a rounding error."""
    over = value - limit
    return over if over > TOLERANCE * value else 0.0


@inline
def plain_score(vehicle: Vehicle, distance: float, delivery: float, peak: float) -> Score:
    """Score a route by its distance and load alone."""
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + vehicle.handling_cost * delivery
    return Score(cost, excess(peak, vehicle.capacity), 0.0, 0.0, 0.0)


@inline
def score(vehicle: Vehicle, route: Segment) -> Score:
    """Score the segment of a whole route under the cheap rules."""
    plain = plain_score(vehicle, route.distance, route.load.delivery, route.load.peak)
    time = route.time
    warp = time.warp if time.warp > TOLERANCE * (abs(time.earliest) + time.duration) else 0.0
    return Score(
        cost=plain.cost,
        load=plain.load,
        time=warp + excess(time.duration, vehicle.max_duration),
        distance=excess(route.distance, vehicle.max_distance),
        order=float(route.misorders),
    )


@inline
def penalised_cost(model: Model, penalties: np.ndarray, score: Score) -> float:
    """Weigh a score by the penalties. In an exact fleet, a route saves that of an idle vehicle."""
    return (
        score.cost
        + penalties[LOAD] * score.load
        + penalties[TIME] * score.time
        + penalties[DISTANCE] * score.distance
        + penalties[ORDER] * score.order
        - penalties[FLEET] * model.is_exact
    )


@inline
def violated_rules(score: Score) -> int:
    """Return a bit mask, by penalty index, of the rules that a score violates."""
    return (
        (score.load > 0) << LOAD
        | (score.time > 0) << TIME
        | (score.distance > 0) << DISTANCE
        | (score.order > 0) << ORDER
    )
