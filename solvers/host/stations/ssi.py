"""This module implements sequential station insertion (SSI).

It is from "Hybrid Memetic Search for Electric Vehicle Routing with Time Windows, Simultaneous
Pickup-Delivery, and Partial Recharges". While the battery runs flat somewhere, the cheapest station
goes into the stretch before that stop. A path here lists all its stops, from depot to depot, and
gap `i` lies between its positions `i` and `i + 1`.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.records import Record, RecordArray, UInt64
from ..compiler.references import by_reference
from ..model import LOCATION, Model, arc_distance, arc_duration
from ..rng import scramble
from .labels import (
    FORWARD,
    AnyLabel,
    BatteryRecord,
    Detour,
    Label,
    StoredLabel,
    TimeWindow,
    serve,
    traverse,
    write,
)
from .paths import DIRECT, RechargePath

CACHE_SIZE = 2**16

# The outcomes of inserting a station, best first.
FEASIBLE, FLAT, LATE = range(3)


class CachedDetour(Record):
    """A cached detour is the `Detour` that was found for a vehicle type and order of customers."""

    key: UInt64  # the hash of those two
    deficit: float  # the missing charge and the lateness, as a distance
    distance: float  # that the stations add
    delay: float  # the same for time, without charging


@by_reference
class Inserter(NamedTuple):
    """An inserter holds the tables, the caches and the scratch memory that a thread's SSI needs."""

    windows: RecordArray[TimeWindow]  # by location
    is_station: np.ndarray  # by location
    ranked: np.ndarray  # for each arc, the stations to try, least detour first
    recorded: RecordArray[CachedDetour]  # from `record_path`, shared by all threads
    cache: RecordArray[CachedDetour]  # this thread's results of SSI
    paths: np.ndarray  # scratch: the path being charged, and a variation of it
    labels: RecordArray[StoredLabel]  # scratch: by position in a path


def allocate_inserter(
    windows: RecordArray[TimeWindow],
    is_station: np.ndarray,
    ranked: np.ndarray,
    recorded: RecordArray[CachedDetour],
) -> Inserter:
    """Allocate one thread's inserter, around the arrays that all threads share."""
    longest = 4 * len(is_station)
    scratch = np.zeros((2, longest), LOCATION), StoredLabel.zeros(longest)
    return Inserter(windows, is_station, ranked, recorded, CachedDetour.zeros(CACHE_SIZE), *scratch)


@inline
def _drive(
    model: Model,
    inserter: Inserter,
    battery: BatteryRecord,
    label: AnyLabel,
    origin: int,
    stop: int,
) -> tuple[Label, float, float]:
    """Return the label after one more arc, the shortfall on it, and the lateness at its end."""
    distance, duration = arc_distance(model, origin, stop), arc_duration(model, origin, stop)
    trail, chain = (0.0, stop) if inserter.is_station[stop] else (distance, int64(DIRECT))
    label, shortfall = traverse(
        battery, label, RechargePath(distance, duration, distance, trail, chain), FORWARD
    )
    label, lateness = serve(battery, label, inserter.windows[stop])
    return label, shortfall, lateness


@compiled
def _label_path(
    model: Model, inserter: Inserter, battery: BatteryRecord, path: np.ndarray
) -> tuple[int, float]:
    """Label a path; return the first position where the battery is flat, or 0, and the deficit."""
    label = Label(0.0, 0.0, inserter.windows[path[0]].earliest, battery.range, battery.range)
    flat, deficit = 0, 0.0
    for position in range(1, len(path)):
        write(inserter.labels[position - 1], label, 0, 0)
        label, shortfall, lateness = _drive(
            model, inserter, battery, label, path[position - 1], path[position]
        )
        if shortfall > 0 and not flat:
            flat = position
        deficit = deficit + shortfall + lateness
    return flat, deficit


@inline
def _is_redundant(
    model: Model, inserter: Inserter, path: np.ndarray, gap: int, station: int
) -> bool:
    """Return whether a station lies on a station or depot beside it, or closes a loop of them."""
    for near, far in ((gap, gap - 1), (gap + 1, gap + 2)):
        stop = path[near]
        if model.sites[stop].is_depot or inserter.is_station[stop]:
            is_loop = inserter.is_station[stop] and path[far] == station
            if is_loop or not arc_distance(model, stop, station):
                return True
    return False


@compiled
def _outcome(
    model: Model,
    inserter: Inserter,
    battery: BatteryRecord,
    path: np.ndarray,
    gap: int,
    station: int,
) -> int:
    """Return the outcome of inserting a station in a labelled path; one out of range is `LATE`."""
    label, shortfall, lateness = _drive(
        model, inserter, battery, inserter.labels[gap], path[gap], station
    )
    if shortfall or lateness or _is_redundant(model, inserter, path, gap, station):
        return LATE
    outcome, origin = FEASIBLE, station
    for stop in path[gap + 1 :]:
        label, shortfall, lateness = _drive(model, inserter, battery, label, origin, stop)
        if lateness:
            return LATE
        if shortfall:
            outcome = FLAT
        origin = int64(stop)
    return outcome


@inline
def _best_station(
    model: Model, inserter: Inserter, battery: BatteryRecord, path: np.ndarray, flat: int
) -> tuple[int, int]:
    """Return the gap and station that best repair the stretch up to position `flat`.

    The gap is -1 if no station helps.
    """
    best, choice = (LATE + 0, -np.inf), (-1, 0)
    for gap in range(flat - 1, -1, -1):
        before, after = path[gap], path[gap + 1]
        for station in inserter.ranked[before, after]:
            detour = (
                arc_distance(model, before, station)
                + arc_distance(model, station, after)
                - arc_distance(model, before, after)
            )
            if (FEASIBLE + 0, detour) < best:
                rank = _outcome(model, inserter, battery, path, gap, station), detour
                if rank < best:
                    best, choice = rank, (gap, int64(station))
        if inserter.is_station[before]:
            break
    return choice


@compiled
def _repair(
    model: Model, inserter: Inserter, battery: BatteryRecord, row: int, size: int
) -> tuple[int, float]:
    """Insert stations into one of the scratch paths; return its new size and remaining deficit."""
    path = inserter.paths[row]
    for _ in range(min(2 * size + inserter.ranked.shape[2], len(path) - size)):
        flat, deficit = _label_path(model, inserter, battery, path[:size])
        gap, station = _best_station(model, inserter, battery, path[:size], flat)
        if gap < 0:
            return size, deficit
        for position in range(size, gap + 1, -1):
            path[position] = path[position - 1]
        path[gap + 1] = station
        size += 1
    return size, _label_path(model, inserter, battery, path[:size])[1]


@compiled
def _detour_of(model: Model, inserter: Inserter, path: np.ndarray, deficit: float) -> Detour:
    """Return what a path's stations add to the path of its customers alone."""
    distance, delay, last = 0.0, 0.0, path[0]
    for position in range(1, len(path)):
        origin, stop = path[position - 1], path[position]
        distance += arc_distance(model, origin, stop)
        delay += arc_duration(model, origin, stop)
        if inserter.is_station[stop]:
            delay += inserter.windows[stop].service
        else:
            distance -= arc_distance(model, last, stop)
            delay -= arc_duration(model, last, stop)
            last = stop
    return Detour(deficit, distance, max(delay, 0.0))


@inline
def _refine(
    model: Model, inserter: Inserter, battery: BatteryRecord, size: int, given: Detour
) -> Detour:
    """Replace one of two adjacent stations by a higher-ranked one, if that shortens the detour.

    Returns the first improvement that is found, or else `given`.
    """
    path, is_station = inserter.paths[0], inserter.is_station
    for position in range(1, size - 1):
        before, own, after = path[position - 1], path[position], path[position + 1]
        if not (is_station[own] and (is_station[before] or is_station[after])):
            continue
        for station in inserter.ranked[before, after]:
            if station == own:
                break
            for other in range(size):
                inserter.paths[1, other] = station if other == position else path[other]
            length, deficit = _repair(model, inserter, battery, 1, size)
            found = _detour_of(model, inserter, inserter.paths[1][:length], deficit)
            if not deficit and found.distance < given.distance:
                return found
    return given


@inline
def _key(model: Model, inserter: Inserter, path: np.ndarray, vehicle: int) -> np.uint64:
    """Hash a vehicle type and the stops of a path, without its stations."""
    key = np.uint64(vehicle)
    for stop in path:
        if not inserter.is_station[stop]:
            key = scramble(key + model.sites[stop].key)
    return key


@compiled
def insert_stations(
    model: Model, inserter: Inserter, battery: BatteryRecord, vehicle: int, size: int
) -> Detour:
    """Return the detour for the first scratch path, which has `size` stops and no stations.

    It is the better of SSI's result, which is cached, and any that `record_path` was given.
    """
    key = _key(model, inserter, inserter.paths[0][:size], vehicle)
    slot = key % np.uint64(CACHE_SIZE)
    own, other = inserter.cache[slot], inserter.recorded[slot]
    if own.key != key:
        size, deficit = _repair(model, inserter, battery, 0, size)
        found = _detour_of(model, inserter, inserter.paths[0][:size], deficit)
        own.key = key
        own.deficit, own.distance, own.delay = (
            found if deficit else _refine(model, inserter, battery, size, found)
        )
    if other.key == key and (own.deficit or other.distance < own.distance):
        return Detour(other.deficit, other.distance, other.delay)
    return Detour(own.deficit, own.distance, own.delay)


@entry
def record_path(
    model: Model,
    inserter: Inserter,
    batteries: RecordArray[BatteryRecord],
    vehicle: int,
    path: np.ndarray,
) -> bool:
    """Share a path that was charged elsewhere with all threads, if it is feasible and beats SSI.

    Parameters
    ----------
    model
        The problem, with the arcs that SSI uses.
    inserter
        The calling thread's memory, whose `recorded` cache is written to.
    batteries
        The batteries, of shape (vehicle types,).
    vehicle
        The path's vehicle type.
    path
        The locations from depot to depot, with stations, of shape (stops,).

    Returns
    -------
    bool
        Whether the path's detour was recorded.
    """
    battery = batteries[vehicle]
    if len(path) > len(inserter.labels) or _label_path(model, inserter, battery, path)[1]:
        return False
    size = 0
    for stop in path:
        if not inserter.is_station[stop]:
            inserter.paths[0, size] = stop
            size += 1
    known = insert_stations(model, inserter, battery, vehicle, size)
    found = _detour_of(model, inserter, path, 0.0)
    if not known.deficit and found.distance >= known.distance * (1 - 1e-9):
        return False
    key = _key(model, inserter, path, vehicle)
    cached = inserter.recorded[key % np.uint64(CACHE_SIZE)]
    cached.key = key
    cached.deficit, cached.distance, cached.delay = found
    return True
