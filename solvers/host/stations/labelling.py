"""The best stations for an order of customers, as a shortest path over labels.

Each stop has a front: its labels that no other dominates. If none is feasible, the one that comes
closest goes on, and the front carries what it lacked as a deficit. The answer is exact unless a
front overflows.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, compiled, entry, inline
from ..compiler.references import by_reference
from ..model import Model, record
from .labels import (
    BACKWARD,
    FORWARD,
    LABEL,
    Detour,
    Label,
    cross,
    make_room,
    mismatch,
    serve,
    write,
)
from .paths import Network, PathCache, allocate_path_cache, span_of

FRONT = record(f8="deficit", i4="count location")


@by_reference
class Labeller(NamedTuple):
    """Fronts are by side and row. A customer's row is its location, and a depot's is negative:
    -2 less the vehicle type, since the labels depend on that. Row -1 is scratch.
    """

    path_cache: PathCache
    batteries: np.ndarray  # by vehicle type
    hours: np.ndarray  # by side and location
    fronts: np.ndarray
    labels: np.ndarray
    is_limited: bool  # some vehicle has a longest duration


SCRATCH = -1


def allocate_labeller(
    model: Model, network: Network, batteries: np.ndarray, hours: np.ndarray, width: int
) -> Labeller:
    """`width` is the most labels in a front."""
    shape = 2, len(model.sites) + len(batteries) + 1
    fronts, labels = np.zeros(shape, FRONT), np.zeros((*shape, width), LABEL)
    rows, depots = -2 - np.arange(len(batteries)), model.vehicles["depot"]
    fronts["count"][:, rows], fronts["location"][:, rows] = 1, depots
    labels["time"][:, rows, 0] = hours["earliest"][:, depots]
    labels["level"][:, rows, 0] = labels["ceiling"][:, rows, 0] = batteries["range"]
    is_limited = bool(np.isfinite(model.vehicles["max_duration"]).any())
    return Labeller(allocate_path_cache(network), batteries, hours, fronts, labels, is_limited)


@inline
def depot_row(vehicle: int) -> int:
    return -2 - vehicle


class _Arc(NamedTuple):
    """Where an arc's passages lie, and the least distance and duration that they could have."""

    start: int
    end: int
    distance: float
    duration: float


@inline
def _arc(model: Model, labeller: Labeller, battery: Record, origin: int, end: int) -> _Arc:
    path_cache = labeller.path_cache
    fastest = path_cache.network.fastest[origin, end] if labeller.is_limited else np.inf
    first, last = span_of(model, path_cache, battery.reach, origin, end)
    return _Arc(first, last, model.distances[origin, end], fastest)


@inline
def _take(
    battery: Record, label: Record, arc: _Arc, passage: Record, side: int
) -> tuple[Label, float]:
    arrival, short = cross(battery, label, passage, side)
    detour = label.detour + (passage.distance - arc.distance)
    delay = label.delay + max(passage.duration - arc.duration, 0.0)
    return Label(detour, delay, *arrival[2:]), short


class Step(NamedTuple):
    """From the front in one row to a location, whose front goes in another."""

    side: int
    source: int
    location: int
    target: int


@compiled
def extend(model: Model, labeller: Labeller, battery: Record, step: Step, limit: float) -> None:
    """Work out a front, without the labels whose detour would reach `limit`."""
    side, source, location, target = step
    old, new = labeller.fronts[side, source], labeller.fronts[side, target]
    ends = (location, old.location + 0) if side else (old.location + 0, location)
    arc, hours = _arc(model, labeller, battery, ends[0], ends[1]), labeller.hours[side, location]
    labels, count, least = labeller.labels[side, target], 0, np.inf
    for parent, label in enumerate(labeller.labels[side, source][: old.count]):
        for passage in labeller.path_cache.passages[arc.start : arc.end]:
            arrival, short = _take(battery, label, arc, passage, side)
            if arrival.detour >= limit:
                break
            departure, late = serve(battery, arrival, hours)
            if not short + late:
                place, count = make_room(battery, labels, count, departure)
                if place >= 0:
                    write(labels[place], departure, parent, passage.chain)
                least = 0.0
            elif short + late < least:
                least = short + late
                write(labels[0], departure, parent, passage.chain)
    new.count, new.location = count or least < np.inf, location
    new.deficit = old.deficit + least


@compiled
def meet(
    model: Model, labeller: Labeller, battery: Record, head: int, tail: int, limit: float
) -> Detour:
    """Join the fronts in two rows. The least deficit wins, and then the least detour."""
    front, back = labeller.fronts[FORWARD, head], labeller.fronts[BACKWARD, tail]
    arc = _arc(model, labeller, battery, front.location, back.location)
    tails, best = labeller.labels[BACKWARD, tail][: back.count], Detour(np.inf, np.inf, 0.0)
    for label in labeller.labels[FORWARD, head][: front.count]:
        for passage in labeller.path_cache.passages[arc.start : arc.end]:
            arrival, short = _take(battery, label, arc, passage, FORWARD)
            if arrival.detour + tails[0].detour >= limit:
                break
            for rest in tails:
                detour = arrival.detour + rest.detour
                if detour >= limit or short > best.deficit:
                    break
                deficit = short + mismatch(battery, arrival, rest)
                if deficit < best.deficit or not deficit:
                    best = Detour(deficit, detour, arrival.delay + rest.delay)
                    limit = limit if deficit else detour
    return Detour(best.deficit + front.deficit + back.deficit, best.distance, best.delay)


@entry
def label_route(model: Model, labeller: Labeller, customers: np.ndarray, vehicle: int) -> None:
    """Label a route forwards. The front on its return to the depot is in the scratch row."""
    battery, source = labeller.batteries[vehicle], depot_row(vehicle)
    for customer in customers:
        extend(model, labeller, battery, Step(FORWARD, source, customer, customer), np.inf)
        source = customer
    step = Step(FORWARD, source, model.vehicles[vehicle].depot, SCRATCH)
    extend(model, labeller, battery, step, np.inf)
