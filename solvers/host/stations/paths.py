"""Passages: the ways from one stop to the next, either direct or through a chain of stations.

With one charging rate, four numbers say all about a passage: its distance and duration, and the
lengths of its first and last arcs. Those of an arc that no other beats in all four are worked out
when the arc is first asked for, and kept.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, compiled, inline, int64
from ..compiler.references import by_reference
from ..model import Model, record

DIRECT = -1
CAPACITY = 2**20  # passages. When there are more, all are forgotten.
MAX_PASSAGES = 512  # for one arc


class RechargePath(NamedTuple):
    distance: float
    duration: float
    lead: float  # the distance to the first station
    trail: float  # and from the last
    chain: int


PASSAGE = record(f8=" ".join(RechargePath._fields[:4]), i8="chain")
SPAN = record(i4="start end")


@by_reference
class Network(NamedTuple):
    """The arcs as they really are. The model's take any shortcut through stations for free."""

    distances: np.ndarray
    durations: np.ndarray  # with the service of a station that they leave
    fastest: np.ndarray
    stations: np.ndarray
    nearest: np.ndarray  # by location: indices into `stations`, nearest first
    least_trails: np.ndarray  # by location
    reaches: np.ndarray  # the different ranges in the fleet
    chains: np.ndarray
    chain_spans: np.ndarray  # by reach and first station
    is_full: bool  # every station fills the battery


@by_reference
class PathCache(NamedTuple):
    """One thread's passages."""

    network: Network
    passages: np.ndarray
    spans: np.ndarray  # by reach, origin and destination; empty until asked for
    size: np.ndarray


def allocate_path_cache(network: Network) -> PathCache:
    spans = np.zeros((len(network.reaches), *network.distances.shape), SPAN)
    return PathCache(network, np.zeros(CAPACITY, PASSAGE), spans, np.zeros(1, np.int64))


@inline
def _beats(network: Network, one: Record, other: Record) -> bool:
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
def _is_beaten(network: Network, rivals: np.ndarray, passage: RechargePath) -> bool:
    for rival in rivals:  # noqa: SIM110, since Numba has no `any`
        if rival.chain != DIRECT and _beats(network, rival, passage):
            return True
    return False


@compiled
def _add(network: Network, room: np.ndarray, count: int, passage: RechargePath) -> int:
    """Add to so many passages, which are kept in order of distance. Gives their new number."""
    kept = 0
    for rival in room[:count]:
        if rival.chain == DIRECT or not _beats(network, passage, rival):
            room[kept] = rival
            kept += 1
    position = kept = min(kept, len(room) - 1)
    while position and room[position - 1].distance > passage.distance:
        room[position] = room[position - 1]
        position -= 1
    new = room[position]
    new.distance, new.duration, new.lead, new.trail, new.chain = passage
    return kept + 1


@inline
def _is_hopeless(
    model: Model, network: Network, rivals: np.ndarray, start: RechargePath, station: int, end: int
) -> bool:
    """Whether all passages that go on from a first station are beaten, by a bound on them."""
    distance = start.distance + model.distances[station, end]
    duration = start.duration + network.fastest[station, end]
    bound = RechargePath(distance, duration, start.lead, network.least_trails[end], start.chain)
    return not network.is_full and _is_beaten(network, rivals, bound)


@compiled
def _survey(
    model: Model, network: Network, room: np.ndarray, reach: int, origin: int, end: int
) -> int:
    """Fill `room` with the passages of an arc, and give their number."""
    distances, durations, longest = network.distances, network.durations, network.reaches[reach]
    direct = distances[origin, end]
    count = _add(
        network, room, 0, RechargePath(direct, durations[origin, end], direct, direct, DIRECT)
    )
    for index in network.nearest[origin]:
        first, span = network.stations[index], network.chain_spans[reach, index]
        lead, drive = distances[origin, first], durations[origin, first]
        start = RechargePath(lead, drive, lead, 0.0, span[0])
        if lead > longest or _is_hopeless(model, network, room[:count], start, first, end):
            continue
        for number in range(span[0], span[1]):
            chain = network.chains[number]
            trail = distances[chain.last, end]
            # Rounding must not make a station on the way look better than none.
            distance = max(lead + chain.distance + trail, model.distances[origin, end])
            duration = drive + chain.duration + durations[chain.last, end]
            passage = RechargePath(distance, duration, lead, trail, number)
            if trail <= longest and not _is_beaten(network, room[:count], passage):
                count = _add(network, room, count, passage)
    return count


@compiled
def _chart(model: Model, path_cache: PathCache, reach: int, origin: int, end: int) -> None:
    if path_cache.size[0] + MAX_PASSAGES > len(path_cache.passages):
        path_cache.size[0] = 0
        for span in path_cache.spans.flat:
            span.end = 0
    span, start = path_cache.spans[reach, origin, end], path_cache.size[0]
    room = path_cache.passages[start : start + MAX_PASSAGES]
    path_cache.size[0] += _survey(model, path_cache.network, room, reach, origin, end)
    span.start, span.end = start, path_cache.size[0]


@inline
def span_of(
    model: Model, path_cache: PathCache, reach: int, origin: int, end: int
) -> tuple[int, int]:
    """Where an arc's passages lie, shortest first, until the next arc is asked for."""
    span = path_cache.spans[reach, origin, end]
    if not span.end:
        _chart(model, path_cache, reach, origin, end)
    return int64(span.start), int64(span.end)
