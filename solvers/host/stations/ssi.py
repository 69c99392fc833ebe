"""Sequential station insertion (SSI), from "Hybrid Memetic Search for Electric Vehicle Routing
with Time Windows, Simultaneous Pickup-Delivery, and Partial Recharges".

While the battery runs flat somewhere, the cheapest station goes into the stretch before that stop.
A path here has all its stops written out, from depot to depot.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, compiled, entry, inline, int64
from ..compiler.references import by_reference
from ..model import LOCATION, Model, record
from ..rng import scramble
from .labels import FORWARD, LABEL, Detour, Label, cross, serve, write
from .paths import DIRECT, RechargePath

MEMO_SIZE = 2**16
ANSWER = record(u8="key", f8=" ".join(Detour._fields))

# How a path fares, best first.
FEASIBLE, FLAT, LATE = range(3)


@by_reference
class Inserter(NamedTuple):
    hours: np.ndarray
    is_station: np.ndarray
    ranked: np.ndarray  # for each arc, the stations to try, least detour first
    vouched: np.ndarray  # answers from elsewhere. All threads share them.
    memo: np.ndarray
    paths: np.ndarray  # scratch: the path being charged, and a variation of it
    labels: np.ndarray  # scratch: by position in a path


def allocate_inserter(
    hours: np.ndarray, is_station: np.ndarray, ranked: np.ndarray, vouched: np.ndarray
) -> Inserter:
    longest = 4 * len(is_station)
    scratch = np.zeros((2, longest), LOCATION), np.zeros(longest, LABEL)
    return Inserter(hours, is_station, ranked, vouched, np.zeros(MEMO_SIZE, ANSWER), *scratch)


@inline
def _drive(
    model: Model, inserter: Inserter, battery: Record, label: Record, origin: int, stop: int
) -> tuple[Label, float, float]:
    """The label after one more arc, the battery's shortfall on it, and the lateness at its end."""
    distance, duration = model.distances[origin, stop], model.durations[origin, stop]
    trail, chain = (0.0, stop) if inserter.is_station[stop] else (distance, int64(DIRECT))
    label, short = cross(
        battery, label, RechargePath(distance, duration, distance, trail, chain), FORWARD
    )
    label, late = serve(battery, label, inserter.hours[stop])
    return label, short, late


@compiled
def _replay(
    model: Model, inserter: Inserter, battery: Record, path: np.ndarray
) -> tuple[int, float]:
    """Label a path. Gives the first position at which it is flat, or 0, and its deficit."""
    label = Label(0.0, 0.0, inserter.hours[path[0]].earliest, battery.range, battery.range)
    flat, deficit = 0, 0.0
    for position in range(1, len(path)):
        write(inserter.labels[position - 1], label, 0, 0)
        label, short, late = _drive(
            model, inserter, battery, label, path[position - 1], path[position]
        )
        flat, deficit = flat or position * (short > 0), deficit + short + late
    return flat, deficit


@inline
def _is_futile(model: Model, inserter: Inserter, path: np.ndarray, gap: int, station: int) -> bool:
    """Whether a station lies on a station or depot beside it, or would make a loop of stations."""
    for near, far in ((gap, gap - 1), (gap + 1, gap + 2)):
        stop = path[near]
        if model.sites[stop].is_depot or inserter.is_station[stop]:
            is_loop = inserter.is_station[stop] and path[far] == station
            if is_loop or not model.distances[stop, station]:
                return True
    return False


@compiled
def _fare(
    model: Model, inserter: Inserter, battery: Record, path: np.ndarray, gap: int, station: int
) -> int:
    """How a labelled path would fare with a station. One out of reach is as bad as lateness."""
    label, short, late = _drive(model, inserter, battery, inserter.labels[gap], path[gap], station)
    if short or late or _is_futile(model, inserter, path, gap, station):
        return LATE
    outcome, origin = FEASIBLE, station
    for stop in path[gap + 1 :]:
        label, short, late = _drive(model, inserter, battery, label, origin, stop)
        if late:
            return LATE
        outcome, origin = FLAT if short else outcome, int64(stop)
    return outcome


@inline
def _best_station(
    model: Model, inserter: Inserter, battery: Record, path: np.ndarray, flat: int
) -> tuple[int, int]:
    """The gap and station that best mend the stretch up to a position. The gap is -1 if none do."""
    best, choice, distances = (LATE + 0, -np.inf), (-1, 0), model.distances
    for gap in range(flat - 1, -1, -1):
        before, after = path[gap], path[gap + 1]
        for station in inserter.ranked[before, after]:
            detour = (
                distances[before, station] + distances[station, after] - distances[before, after]
            )
            if (FEASIBLE + 0, detour) < best:
                rank = _fare(model, inserter, battery, path, gap, station), detour
                if rank < best:
                    best, choice = rank, (gap, int64(station))
        if inserter.is_station[before]:
            break
    return choice


@compiled
def _mend(
    model: Model, inserter: Inserter, battery: Record, row: int, size: int
) -> tuple[int, float]:
    """Insert stations into one of the paths. Gives its new size, and the deficit that is left."""
    path = inserter.paths[row]
    for _ in range(min(2 * size + inserter.ranked.shape[2], len(path) - size)):
        flat, deficit = _replay(model, inserter, battery, path[:size])
        gap, station = _best_station(model, inserter, battery, path[:size], flat)
        if gap < 0:
            return size, deficit
        for position in range(size, gap + 1, -1):
            path[position] = path[position - 1]
        path[gap + 1], size = station, size + 1
    return size, _replay(model, inserter, battery, path[:size])[1]


@compiled
def _beyond(model: Model, inserter: Inserter, path: np.ndarray, deficit: float) -> Detour:
    """What a path adds to that of its customers alone."""
    distance, delay, last = 0.0, 0.0, path[0]
    for position in range(1, len(path)):
        origin, stop = path[position - 1], path[position]
        distance += model.distances[origin, stop]
        delay += model.durations[origin, stop]
        if inserter.is_station[stop]:
            delay += inserter.hours[stop].service
        else:
            distance -= model.distances[last, stop]
            delay, last = delay - model.durations[last, stop], stop
    return Detour(deficit, distance, max(delay, 0.0))


@inline
def _refine(model: Model, inserter: Inserter, battery: Record, size: int, given: Detour) -> Detour:
    """Where two stations meet, try those that rank higher for one's place, until one is better."""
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
            length, deficit = _mend(model, inserter, battery, 1, size)
            found = _beyond(model, inserter, inserter.paths[1][:length], deficit)
            if not deficit and found.distance < given.distance:
                return found
    return given


@inline
def _key(model: Model, inserter: Inserter, path: np.ndarray, vehicle: int) -> np.uint64:
    key = np.uint64(vehicle)
    for stop in path:
        key = key if inserter.is_station[stop] else scramble(key + model.sites[stop].key)
    return key


@compiled
def insert_stations(
    model: Model, inserter: Inserter, battery: Record, vehicle: int, size: int
) -> Detour:
    """For the first of the paths, which has no stations: the better of SSI and what is vouched."""
    key = _key(model, inserter, inserter.paths[0][:size], vehicle)
    slot = key % np.uint64(MEMO_SIZE)
    own, other = inserter.memo[slot], inserter.vouched[slot]
    if own.key != key:
        size, deficit = _mend(model, inserter, battery, 0, size)
        found = _beyond(model, inserter, inserter.paths[0][:size], deficit)
        own.key = key
        own.deficit, own.distance, own.delay = (
            found if deficit else _refine(model, inserter, battery, size, found)
        )
    if other.key == key and (own.deficit or other.distance < own.distance):
        return Detour(other.deficit, other.distance, other.delay)
    return Detour(own.deficit, own.distance, own.delay)


@entry
def record_path(
    model: Model, inserter: Inserter, batteries: np.ndarray, vehicle: int, path: np.ndarray
) -> bool:
    """Tell every thread of a path that was charged elsewhere, if it is feasible and beats SSI."""
    battery, size = batteries[vehicle], 0
    if len(path) > len(inserter.labels) or _replay(model, inserter, battery, path)[1]:
        return False
    for stop in path:
        inserter.paths[0, size] = stop
        size += not inserter.is_station[stop]
    known = insert_stations(model, inserter, battery, vehicle, size)
    found = _beyond(model, inserter, path, 0.0)
    if not known.deficit and found.distance >= known.distance * (1 - 1e-9):
        return False
    key = _key(model, inserter, path, vehicle)
    answer = inserter.vouched[key % np.uint64(MEMO_SIZE)]
    answer.key, (answer.deficit, answer.distance, answer.delay) = key, found
    return True
