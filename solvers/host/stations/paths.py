"""This module finds recharge paths: from one stop to the next, directly or through stations.

With one charging rate, four numbers describe a path: its distance and duration, and the lengths of
its first and last arcs. The paths of an arc that no other dominates in all four are found when the
arc is first asked for, and cached.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..compiler.records import Int32, Record, RecordArray
from ..compiler.references import by_reference
from ..model import Model, arc_distance
from .chains import Chain

DIRECT = -1  # the chain of a path without stations
CAPACITY = 2**20  # paths in a cache. When there are more, it is emptied.
MAX_ARC_PATHS = 512  # for one arc


class RechargePath(NamedTuple):
    """A recharge path leads from one stop to the next, through a chain of stations or none."""

    distance: float
    duration: float  # without charging
    lead: float  # the distance to the first station
    trail: float  # and from the last
    chain: int  # its stations, or `DIRECT`


class StoredPath(Record):
    """A stored path is a `RechargePath` in an array."""

    distance: float  # from stop to stop
    duration: float  # without charging
    lead: float  # the distance to the first station
    trail: float  # and from the last
    chain: int  # its stations, or `DIRECT`


class Span(Record):
    """A span says where the paths of one arc lie in the cache."""

    start: Int32  # the first path
    end: Int32  # one past the last, or 0 if the arc is not cached


AnyPath = RechargePath | StoredPath


@by_reference
class Network(NamedTuple):
    """A network holds the true arcs; the model's take any shortcut through stations for free."""

    distances: np.ndarray
    durations: np.ndarray  # with the service of a station that they leave
    fastest: np.ndarray  # by arc: the least duration, through any stations
    stations: np.ndarray  # their locations
    nearest: np.ndarray  # by location: indices into `stations`, nearest first
    least_trails: np.ndarray  # by location: the distance from the nearest station
    ranges: np.ndarray  # the different ranges in the fleet
    chains: RecordArray[Chain]
    chain_spans: np.ndarray  # by range and first station
    is_full: bool  # every station fills the battery


@by_reference
class PathCache(NamedTuple):
    """A path cache holds the non-dominated recharge paths that one thread has needed."""

    network: Network
    paths: RecordArray[StoredPath]
    spans: np.ndarray  # of `Span`, by range, origin and destination
    size: np.ndarray  # one element: the number of paths in use


def allocate_path_cache(network: Network) -> PathCache:
    """Allocate an empty cache of recharge paths."""
    spans = np.zeros((len(network.ranges), *network.distances.shape), Span.dtype)
    return PathCache(network, StoredPath.zeros(CAPACITY), spans, np.zeros(1, np.int64))


@inline
def _dominates(network: Network, one: AnyPath, other: AnyPath) -> bool:
    """Return whether one path through stations is at least as good as another."""
    # Under full recharging, a later last station means a longer wait before the next customer.
    is_slower = network.is_full & (one.distance - one.trail > other.distance - other.trail)
    return (
        (one.distance <= other.distance)
        & (one.duration <= other.duration)
        & (one.lead <= other.lead)
        & (one.trail <= other.trail)
        & (not is_slower)
    )


@inline
def _is_dominated(network: Network, others: RecordArray[StoredPath], path: RechargePath) -> bool:
    """Return whether any of the other paths dominates a path; the direct one never does."""
    for other in others:  # noqa: SIM110, since Numba has no `any`
        if other.chain != DIRECT and _dominates(network, other, path):
            return True
    return False


@compiled
def _add(network: Network, found: RecordArray[StoredPath], count: int, path: RechargePath) -> int:
    """Add a path to `count` others in order of distance, and return their new number.

    Those that it dominates are removed. If the array is still full, so is the longest.
    """
    kept = 0
    for other in found[:count]:
        if other.chain == DIRECT or not _dominates(network, path, other):
            found[kept] = other
            kept += 1
    position = kept = min(kept, len(found) - 1)
    while position and found[position - 1].distance > path.distance:
        found[position] = found[position - 1]
        position -= 1
    new = found[position]
    new.distance, new.duration, new.lead, new.trail, new.chain = path
    return kept + 1


@inline
def _can_prune(
    model: Model,
    network: Network,
    others: RecordArray[StoredPath],
    start: RechargePath,
    station: int,
    end: int,
) -> bool:
    """Return whether a bound shows that all paths through a first station are dominated."""
    distance = start.distance + arc_distance(model, station, end)
    duration = start.duration + network.fastest[station, end]
    bound = RechargePath(distance, duration, start.lead, network.least_trails[end], start.chain)
    return not network.is_full and _is_dominated(network, others, bound)


@compiled
def _find_paths(
    model: Model,
    network: Network,
    found: RecordArray[StoredPath],
    range_index: int,
    origin: int,
    end: int,
) -> int:
    """Fill `found` with the non-dominated paths of an arc, and return their number."""
    distances, durations = network.distances, network.durations
    battery_range = network.ranges[range_index]
    direct = distances[origin, end]
    count = _add(
        network, found, 0, RechargePath(direct, durations[origin, end], direct, direct, DIRECT)
    )
    for index in network.nearest[origin]:
        first = network.stations[index]
        span = network.chain_spans[range_index, index]
        lead, drive = distances[origin, first], durations[origin, first]
        start = RechargePath(lead, drive, lead, 0.0, span[0])
        if lead > battery_range or _can_prune(model, network, found[:count], start, first, end):
            continue
        for number in range(span[0], span[1]):
            chain = network.chains[number]
            trail = distances[chain.last, end]
            # Rounding must not make a station on the way look better than none.
            distance = max(lead + chain.distance + trail, arc_distance(model, origin, end))
            duration = drive + chain.duration + durations[chain.last, end]
            path = RechargePath(distance, duration, lead, trail, number)
            if trail <= battery_range and not _is_dominated(network, found[:count], path):
                count = _add(network, found, count, path)
    return count


@compiled
def _cache_arc(
    model: Model, path_cache: PathCache, range_index: int, origin: int, end: int
) -> None:
    """Put the paths of an arc in the cache, which is emptied first if they might not fit."""
    if path_cache.size[0] + MAX_ARC_PATHS > len(path_cache.paths):
        path_cache.size[0] = 0
        for cached in path_cache.spans.flat:
            cached.end = 0
    span: Span = path_cache.spans[range_index, origin, end]
    start = path_cache.size[0]
    found = path_cache.paths[start : start + MAX_ARC_PATHS]
    path_cache.size[0] += _find_paths(model, path_cache.network, found, range_index, origin, end)
    span.start, span.end = start, path_cache.size[0]


@inline
def span_of(
    model: Model, path_cache: PathCache, range_index: int, origin: int, end: int
) -> tuple[int, int]:
    """Return the start and end of an arc's paths in the cache, where the shortest is first.

    The answer is valid only until the next arc is asked for.
    """
    span: Span = path_cache.spans[range_index, origin, end]
    if not span.end:
        _cache_arc(model, path_cache, range_index, origin, end)
    return int64(span.start), int64(span.end)
