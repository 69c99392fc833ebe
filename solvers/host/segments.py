"""The cheap rules, as summaries of consecutive stops that join in constant time.

The time fields follow Vidal, Crainic, Gendreau and Prins, "A hybrid genetic algorithm with
adaptive diversity management for a large class of vehicle routing problems with time-windows":
a late vehicle is warped back to the end of the window, and pays for the warp.
"""

from typing import NamedTuple

import numpy as np

from ...instances.penalties import DISTANCE, FLEET, LOAD, ORDER, TIME
from .compiler.decorators import Record, compiled, inline, int64
from .model import TOLERANCE, Model, record


class Segment(NamedTuple):
    first: int
    last: int
    misorders: int  # arcs that break the rule that linehauls come first
    distance: float
    delivery: float
    pickup: float
    peak: float  # the highest load of the segment's own goods
    duration: float
    warp: float
    earliest: float  # the span of starting times that give this duration and warp
    latest: float


SEGMENT = record(i4=" ".join(Segment._fields[:3]), f8=" ".join(Segment._fields[3:]))


class Score(NamedTuple):
    """A route's cost, and by how much it breaks each rule."""

    cost: float
    load: float
    time: float
    distance: float
    order: float


@inline
def visit(model: Model, location: int) -> Segment:
    site = model.sites[location]
    here, peak = int64(location), max(site.delivery, site.pickup)
    load = site.delivery, site.pickup, peak
    return Segment(here, here, 0, 0.0, *load, site.service, 0.0, site.earliest, site.latest)


@inline
def departure(model: Model, depot: int) -> Segment:
    """The start of a route. With soft windows, it cannot be put off."""
    site, here = model.sites[depot], int64(depot)
    latest = site.earliest if model.is_soft else site.latest
    return Segment(here, here, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, site.earliest, latest)


@inline
def is_misordered(origin: Record, destination: Record) -> bool:
    if destination.is_backhaul:
        return origin.is_depot
    return origin.is_backhaul & (not destination.is_depot)


@inline
def join(model: Model, a: Segment, b: Segment) -> Segment:
    origin, destination = np.uint64(a.last), np.uint64(b.first)
    travel = model.durations[origin, destination]
    reach = a.duration - a.warp + travel
    wait = max(b.earliest - reach - a.latest, 0.0)
    warp = max(a.earliest + reach - b.latest, 0.0)
    return Segment(
        a.first,
        b.last,
        a.misorders + b.misorders + is_misordered(model.sites[origin], model.sites[destination]),
        a.distance + b.distance + model.distances[origin, destination],
        a.delivery + b.delivery,
        a.pickup + b.pickup,
        max(a.peak + b.delivery, b.peak + a.pickup),
        a.duration + b.duration + travel + wait,
        a.warp + b.warp + warp,
        max(b.earliest - reach, a.earliest) - wait,
        min(b.latest - reach, a.latest) + warp,
    )


@inline
def stretch(route: Segment, distance: float, duration: float) -> Segment:
    """A whole route with a detour, which is known to miss no window."""
    load, time = route[4:7], (route.duration + duration, *route[8:])
    return Segment(*route[:3], route.distance + distance, *load, *time)


@inline
def recall(stored: Record) -> Segment:
    ends = int64(stored.first), int64(stored.last), int64(stored.misorders)
    load = stored.delivery, stored.pickup, stored.peak
    time = stored.duration, stored.warp, stored.earliest, stored.latest
    return Segment(*ends, stored.distance, *load, *time)


@inline
def store(stored: Record, segment: Segment) -> None:
    stored.first, stored.last, stored.misorders, stored.distance = segment[:4]
    stored.delivery, stored.pickup, stored.peak = segment[4:7]
    stored.duration, stored.warp, stored.earliest, stored.latest = segment[7:]


@inline
def excess(value: float, limit: float) -> float:
    over = value - limit
    return over if over > TOLERANCE * value else 0.0


@inline
def plain_score(vehicle: Record, distance: float, delivery: float, peak: float) -> Score:
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + vehicle.handling_cost * delivery
    return Score(cost, excess(peak, vehicle.capacity), 0.0, 0.0, 0.0)


@inline
def score(model: Model, vehicle: Record, route: Segment) -> Score:
    """The score of a whole route, apart from the cost of soft windows."""
    cost, load = plain_score(vehicle, route.distance, route.delivery, route.peak)[:2]
    warp = route.warp if route.warp > TOLERANCE * (abs(route.earliest) + route.duration) else 0.0
    time = warp + excess(route.duration, vehicle.max_duration)
    distance = excess(route.distance, vehicle.max_distance)
    return Score(cost, load, time, distance, float(route.misorders))


@inline
def price(model: Model, penalties: np.ndarray, score: Score) -> float:
    """The penalised cost of a route. In an exact fleet, it saves the penalty of an idle vehicle."""
    return (
        score.cost
        + penalties[LOAD] * score.load
        + penalties[TIME] * score.time
        + penalties[DISTANCE] * score.distance
        + penalties[ORDER] * score.order
        - penalties[FLEET] * model.is_exact
    )


@inline
def broken_rules(score: Score) -> int:
    """A bit for each rule that is broken."""
    return (
        (score.load > 0) << LOAD
        | (score.time > 0) << TIME
        | (score.distance > 0) << DISTANCE
        | (score.order > 0) << ORDER
    )


@inline
def miss_cost(model: Model, site: Record, arrival: float) -> float:
    """What arriving outside a customer's soft window costs."""
    early, late = max(site.earliest - arrival, 0.0), max(arrival - site.due, 0.0)
    return model.early_cost * early + model.late_cost * late


@compiled
def window_cost(model: Model, depot: int, customers: np.ndarray) -> float:
    """The cost of a route's soft windows. It has no joinable summary, so the route is driven."""
    here, clock, cost = int64(depot), model.sites[depot].earliest, 0.0
    for customer in customers:
        site, arrival = model.sites[customer], clock + model.durations[here, customer]
        cost += miss_cost(model, site, arrival)
        here, clock = int64(customer), max(arrival, site.earliest) + site.service
    return cost
