"""This module finds the best stations for an order of customers, by a labelling algorithm.

Each stop has a Pareto front: its labels that no other dominates. If none is feasible, the one that
comes closest goes on, and the front carries what it lacked as a deficit. The answer is exact unless
a front overflows.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline
from ..compiler.records import Int32, Record, RecordArray, RecordTable
from ..compiler.references import by_reference
from ..model import Model, arc_distance
from .labels import (
    BACKWARD,
    FORWARD,
    BatteryRecord,
    Detour,
    Label,
    StoredLabel,
    TimeWindow,
    join_deficit,
    make_room,
    serve,
    traverse,
    write,
)
from .paths import Network, PathCache, StoredPath, allocate_path_cache, span_of

SCRATCH = -1  # the row for a front that is not kept


class Front(Record):
    """A front describes the non-dominated labels of one stop."""

    deficit: float  # the missing charge and the lateness so far, as a distance
    count: Int32  # of its labels
    location: Int32  # of the stop


@by_reference
class Labeller(NamedTuple):
    """A labeller holds one thread's fronts and labels, by side and row.

    A customer's row is its location. A depot's is negative: -2 less the vehicle type, since the
    labels depend on that. Row -1 is scratch.
    """

    path_cache: PathCache
    batteries: RecordArray[BatteryRecord]  # by vehicle type
    windows: RecordTable[TimeWindow]  # by side and location
    fronts: RecordTable[Front]  # by side and row
    labels: np.ndarray  # of `StoredLabel`, by side, row and place in the front
    is_limited: bool  # some vehicle has a longest duration


def allocate_labeller(
    model: Model,
    network: Network,
    batteries: RecordArray[BatteryRecord],
    windows: RecordTable[TimeWindow],
    width: int,
    places: int = 0,
) -> Labeller:
    """Allocate a labeller with the depots' labels, and room for `width` in each front.

    It has a row for each location, or for a number of `places` if that is more.
    """
    shape = 2, max(len(model.sites), places) + len(batteries) + 1
    fronts = Front.table(*shape)
    labels = np.zeros((*shape, width), StoredLabel.dtype)
    rows, depots = -2 - np.arange(len(batteries)), model.vehicles["depot"]
    fronts["count"][:, rows], fronts["location"][:, rows] = 1, depots
    labels["time"][:, rows, 0] = windows["earliest"][:, depots]
    labels["level"][:, rows, 0] = labels["ceiling"][:, rows, 0] = batteries["range"]
    is_limited = bool(np.isfinite(model.vehicles["max_duration"]).any())
    return Labeller(allocate_path_cache(network), batteries, windows, fronts, labels, is_limited)


@inline
def depot_row(vehicle: int) -> int:
    """Return the row that holds the depot's label for a vehicle type."""
    return -2 - vehicle


class _Arc(NamedTuple):
    """An arc has a span of cached paths, and the least distance and duration they could have."""

    start: int
    end: int
    distance: float
    duration: float


@inline
def _arc(model: Model, labeller: Labeller, battery: BatteryRecord, origin: int, end: int) -> _Arc:
    """Look up the recharge paths between two stops."""
    path_cache = labeller.path_cache
    fastest = path_cache.network.fastest[origin, end] if labeller.is_limited else np.inf
    first, last = span_of(model, path_cache, battery.range_index, origin, end)
    return _Arc(first, last, arc_distance(model, origin, end), fastest)


@inline
def _follow(
    battery: BatteryRecord, label: StoredLabel, arc: _Arc, path: StoredPath, side: int
) -> tuple[Label, float]:
    """Extend a label along a path; return it with its new detour, and the battery's shortfall."""
    arrival, shortfall = traverse(battery, label, path, side)
    detour = label.detour + (path.distance - arc.distance)
    delay = label.delay + max(path.duration - arc.duration, 0.0)
    return Label(detour, delay, *arrival[2:]), shortfall


class Step(NamedTuple):
    """A step leads from the front in row `source` to a location, whose front goes in `target`."""

    side: int
    source: int
    location: int
    target: int


@compiled
def extend(
    model: Model, labeller: Labeller, battery: BatteryRecord, step: Step, limit: float
) -> None:
    """Compute the front after a step, without the labels whose detour would reach `limit`."""
    side, source, location, target = step
    old, new = labeller.fronts[side, source], labeller.fronts[side, target]
    ends = (location, old.location + 0) if side else (old.location + 0, location)
    arc = _arc(model, labeller, battery, ends[0], ends[1])
    window = labeller.windows[side, location]
    labels: RecordArray[StoredLabel] = labeller.labels[side, target]
    count, least = 0, np.inf
    for parent, label in enumerate(labeller.labels[side, source][: old.count]):
        for path in labeller.path_cache.paths[arc.start : arc.end]:
            arrival, shortfall = _follow(battery, label, arc, path, side)
            if arrival.detour >= limit:
                break
            departure, lateness = serve(battery, arrival, window)
            if not shortfall + lateness:
                place, count = make_room(battery, labels, count, departure)
                if place >= 0:
                    write(labels[place], departure, parent, path.chain)
                least = 0.0
            elif shortfall + lateness < least:
                least = shortfall + lateness
                write(labels[0], departure, parent, path.chain)
    new.count = count or least < np.inf  # an infeasible label counts if it is the only one
    new.location = location
    new.deficit = old.deficit + least


@compiled
def meet(
    model: Model, labeller: Labeller, battery: BatteryRecord, head: int, tail: int, limit: float
) -> Detour:
    """Join the forward front in row `head` to the backward one in `tail`, and return the detour.

    The least deficit wins, and then the least detour. Detours that would reach `limit` are left
    out.
    """
    front, back = labeller.fronts[FORWARD, head], labeller.fronts[BACKWARD, tail]
    arc = _arc(model, labeller, battery, front.location, back.location)
    tails: RecordArray[StoredLabel] = labeller.labels[BACKWARD, tail][: back.count]
    best = Detour(np.inf, np.inf, 0.0)
    for label in labeller.labels[FORWARD, head][: front.count]:
        for path in labeller.path_cache.paths[arc.start : arc.end]:
            arrival, shortfall = _follow(battery, label, arc, path, FORWARD)
            if arrival.detour + tails[0].detour >= limit:
                break
            for rest in tails:
                detour = arrival.detour + rest.detour
                if detour >= limit or shortfall > best.deficit:
                    break
                deficit = shortfall + join_deficit(battery, arrival, rest)
                if deficit < best.deficit or not deficit:
                    best = Detour(deficit, detour, arrival.delay + rest.delay)
                    limit = limit if deficit else detour
    return Detour(best.deficit + front.deficit + back.deficit, best.distance, best.delay)


@entry
def label_route(model: Model, labeller: Labeller, customers: np.ndarray, vehicle: int) -> None:
    """Label a route forwards, leaving its last front, at the depot, in the scratch row.

    Parameters
    ----------
    model
        The problem, with each arc as short and as fast as stations could make it.
    labeller
        The memory to write to. Each customer's front goes in its own row.
    customers
        The route's customers in order, of shape (stops,), without depots or stations.
    vehicle
        The route's vehicle type.
    """
    battery = labeller.batteries[vehicle]
    source = depot_row(vehicle)
    for customer in customers:
        extend(model, labeller, battery, Step(FORWARD, source, customer, customer), np.inf)
        source = customer
    step = Step(FORWARD, source, model.vehicles[vehicle].depot, SCRATCH)
    extend(model, labeller, battery, step, np.inf)
