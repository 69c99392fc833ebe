"""Chains: the ways from one station to another, by hops that a full battery covers.

Only those are kept that no other beats in both distance and duration. They are found in order of
distance, as by Dijkstra's method, and each must be faster than the last to the same station.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import entry, inline
from ..model import record

MAX_CHAINS = 64  # from one station to another, on average
_NOISE = 1e-9  # relative: the same duration, summed in another order

# `last` is a location, and `parent` the chain that lacks it, or -1.
CHAIN = record(f8="distance duration", i4="last parent")


class _Search(NamedTuple):
    """Stations are counted among themselves here."""

    distances: np.ndarray
    durations: np.ndarray
    found: np.ndarray
    candidates: np.ndarray  # the next chain to each station
    fastest: np.ndarray


def find_chains(
    distances: np.ndarray, durations: np.ndarray, stations: np.ndarray, reaches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All chains, and where those for each reach and first station start and end among them."""
    among, count = np.ix_(stations, stations), len(stations)
    scratch = np.zeros(MAX_CHAINS * count, CHAIN), np.zeros(count, CHAIN), np.zeros(count)
    parts, ends = [np.zeros(0, CHAIN)], [0]
    for reach in reaches:
        hops = np.where(distances[among] <= reach, distances[among], np.inf)
        search = _Search(hops, durations[among], *scratch)
        for source in range(count):
            part = search.found[: _search_from(search, source)].copy()
            part["last"] = stations[part["last"]]
            part["parent"][1:] += ends[-1]
            parts.append(part)
            ends.append(ends[-1] + len(part))
    spans = np.column_stack([ends[:-1], ends[1:]]).astype(np.int64)
    return np.concatenate(parts), spans.reshape(len(reaches), count, 2)


def stations_of(chains: np.ndarray, chain: int) -> list[int]:
    """None for a `chain` of -1."""
    stations: list[int] = []
    while chain >= 0:
        stations.insert(0, int(chains["last"][chain]))
        chain = chains["parent"][chain]
    return stations


@inline
def _offer(search: _Search, parent: int, station: int) -> None:
    chain, candidate = search.found[parent], search.candidates[station]
    distance = chain.distance + search.distances[chain.last, station]
    duration = chain.duration + search.durations[chain.last, station]
    is_next = (distance, duration) < (candidate.distance, candidate.duration)
    if is_next and duration < search.fastest[station]:
        candidate.distance, candidate.duration, candidate.parent = distance, duration, parent


@entry
def _search_from(search: _Search, source: int) -> int:
    candidates = search.candidates
    for station, candidate in enumerate(candidates):
        candidate.distance, candidate.duration = 0.0 if station == source else np.inf, 0.0
        candidate.last, candidate.parent, search.fastest[station] = station, -1, np.inf
    for count in range(len(search.found)):
        best = candidates[0]
        for candidate in candidates:
            if (candidate.distance, candidate.duration) < (best.distance, best.duration):
                best = candidate
        if best.distance == np.inf:
            return count
        search.found[count], search.fastest[best.last] = best, best.duration * (1 - _NOISE)
        best.distance = np.inf
        for parent in range(count):
            _offer(search, parent, best.last)
        for station in range(len(candidates)):
            _offer(search, count, station)
    return len(search.found)
