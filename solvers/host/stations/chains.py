"""This module finds chains: paths between stations, by arcs that a full battery covers.

Only the chains that no other dominates in distance and duration are kept. They are found in order
of distance, as in Dijkstra's algorithm, so each must be faster than the last to the same station.
"""

from typing import NamedTuple, cast

import numpy as np

from ..compiler.decorators import entry, inline
from ..compiler.records import Int32, Record, RecordArray

MAX_CHAINS = 64  # from one station to another, on average
_NOISE = 1e-9  # relative: the same duration, summed in another order


class Chain(Record):
    """A chain is a sequence of stations, stored as a shorter chain and one more station."""

    distance: float  # from the first station to the last
    duration: float  # the same, without charging
    last: Int32  # the location of the last station
    parent: Int32  # the chain without its last station, or -1


class _Search(NamedTuple):
    """A search holds the chains from one station; it numbers the stations among themselves."""

    distances: np.ndarray  # infinite beyond the battery's range
    durations: np.ndarray
    found: RecordArray[Chain]  # in order of distance
    candidates: RecordArray[Chain]  # the next chain to each station
    fastest: np.ndarray  # by station: the duration that the next chain must be under


def find_chains(
    distances: np.ndarray, durations: np.ndarray, stations: np.ndarray, ranges: np.ndarray
) -> tuple[RecordArray[Chain], np.ndarray]:
    """Find the non-dominated chains from every station, for each battery range.

    Returns the chains, and an array of shape (ranges, stations, 2) with the start and end among
    them of those for each range and first station.
    """
    among = np.ix_(stations, stations)
    count = len(stations)
    scratch = Chain.zeros(MAX_CHAINS * count), Chain.zeros(count), np.zeros(count)
    parts, ends = [Chain.zeros(0)], [0]
    for battery_range in ranges:
        hops = np.where(distances[among] <= battery_range, distances[among], np.inf)
        search = _Search(hops, durations[among], *scratch)
        for source in range(count):
            part = search.found[: _search_from(search, source)].copy()
            part["last"] = stations[part["last"]]
            part["parent"][1:] += ends[-1]
            parts.append(part)
            ends.append(ends[-1] + len(part))
    spans = np.column_stack([ends[:-1], ends[1:]]).astype(np.int64)
    chains = cast(RecordArray[Chain], np.concatenate(parts))
    return chains, spans.reshape(len(ranges), count, 2)


def stations_of(chains: RecordArray[Chain], chain: int) -> list[int]:
    """List the stations of a chain in order; the list is empty for a `chain` of -1."""
    stations: list[int] = []
    while chain >= 0:
        stations.insert(0, int(chains["last"][chain]))
        chain = chains["parent"][chain]
    return stations


@inline
def _relax(search: _Search, parent: int, station: int) -> None:
    """Make a chain's extension the station's candidate, if it is undominated and comes earlier."""
    chain, candidate = search.found[parent], search.candidates[station]
    distance = chain.distance + search.distances[chain.last, station]
    duration = chain.duration + search.durations[chain.last, station]
    is_next = (distance, duration) < (candidate.distance, candidate.duration)
    if is_next and duration < search.fastest[station]:
        candidate.distance, candidate.duration, candidate.parent = distance, duration, parent


@entry
def _search_from(search: _Search, source: int) -> int:
    """Find the non-dominated chains from one station, in order of distance.

    Parameters
    ----------
    search
        The arcs between stations, each matrix of shape (stations, stations), and scratch memory.
    source
        The first station, as an index among the stations.

    Returns
    -------
    int
        The number of chains written to `search.found`. The search ends early if that is full.
    """
    candidates = search.candidates
    for station, candidate in enumerate(candidates):
        candidate.distance, candidate.duration = 0.0 if station == source else np.inf, 0.0
        candidate.last, candidate.parent = station, -1
        search.fastest[station] = np.inf
    for count in range(len(search.found)):
        best = candidates[0]
        for candidate in candidates:
            if (candidate.distance, candidate.duration) < (best.distance, best.duration):
                best = candidate
        if best.distance == np.inf:
            return count
        search.found[count] = best
        search.fastest[best.last] = best.duration * (1 - _NOISE)
        best.distance = np.inf
        for parent in range(count):
            _relax(search, parent, best.last)
        for station in range(len(candidates)):
            _relax(search, count, station)
    return len(search.found)
