"""This module gets a problem's matrices from a server, and names the stops that look wrong."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from ...clock import SECONDS, TimeUnit
from ...errors import InputError, InputWarning
from ...limits import MAX_MATRIX_ROWS, too_many
from ...messages import label, name_of
from ...problem import Problem
from ...profiles import Profile
from ...schedule import has_times
from ..text import excerpt
from .client import as_places
from .fetching import fetch_table
from .server import DEFAULT, Server, profile_key
from .table import NO_ROAD, TENTHS

FAR = 500  # metres from a stop to its road
NEEDS_PLACES = "an OSRM server needs the latitude and longitude of every stop"
_MOST_NAMED = 10


def fetch_matrices(
    server: Server,
    coordinates: np.ndarray,
    names: Sequence[str],
    unit: TimeUnit,
    profile: str = "",
) -> dict[str, np.ndarray]:
    """Return the "distances" in kilometres and the "durations" in `unit`, each of shape (n, n).

    `coordinates` has the longitudes and latitudes of the n stops. A pair with no road is infinite.
    """
    if cause := too_many(len(coordinates), MAX_MATRIX_ROWS, "stops with a matrix"):
        raise InputError(f"osrm: {cause}")
    for row in np.flatnonzero(~(np.abs(coordinates) <= (180, 90)).all(axis=1)).tolist():
        raise InputError(f"osrm: {excerpt(names[row])} has no valid latitude and longitude")
    places, firsts, rows = np.unique(
        as_places(coordinates), axis=0, return_index=True, return_inverse=True
    )
    # In the order of the stops, a piece's places do not all lie on one island, where OSRM would
    # put them on other roads than it does beside places of the mainland.
    order = np.argsort(firsts)
    rows = np.argsort(order)[rows.ravel()]
    table = fetch_table(server, places[order], [names[own] for own in firsts[order]])
    source = server.name + ("" if profile in ("", DEFAULT) else f" (profile {excerpt(profile)})")
    has_no_road = (table.cells[0] == NO_ROAD)[np.ix_(rows, rows)]
    for doubt in filter(None, [_far(table.snaps[rows], names), *_cut_off(has_no_road, names)]):
        warnings.warn(f"{source}: {doubt}", InputWarning, stacklevel=2)
    matrices = {}
    for name, cells, scale in zip(
        ("distances", "durations"), table.cells, (1000, SECONDS[unit]), strict=True
    ):
        matrices[name] = values = cells[np.ix_(rows, rows)] / (TENTHS * scale)
        values[has_no_road] = np.inf
        values[rows[:, None] == rows] = 0
    return matrices


def with_matrices(problem: Problem, servers: Mapping[str, Server], path: object) -> Problem:
    """Return the problem of a file with the servers' matrices in place of any that it has."""
    if not problem.geographic or problem.coordinates is None:
        raise InputError(f"{path}: {NEEDS_PLACES}")
    if not problem.time_unit and has_times(problem):
        raise InputError(f"{path}: a server's times need the problem's to have a --time-unit")
    known = {profile_key(name): name for name in problem.profiles}
    for name in sorted(servers.keys() - known.keys() - {DEFAULT}):
        raise InputError(f"{path}: there is a server for {excerpt(name)}, which is no profile here")
    unit, every = problem.time_unit or "minutes", range(problem.num_locations)
    names = [name_of(problem, own) or label(problem, own) for own in every]
    rows = np.array(every) if problem.matrix_rows is None else problem.matrix_rows
    owners = {DEFAULT: problem} | {key: problem.profiles[name] for key, name in known.items()}
    matrices = {key: _matrices_of(own, rows) for key, own in owners.items()}
    for key, server in servers.items():
        kept, matrices[key] = (
            matrices[key],
            fetch_matrices(server, problem.coordinates, names, unit, key),
        )
        if any(not np.allclose(own, matrices[key][name]) for name, own in kept.items()):
            cause = f"its matrices give way to those of {server.name}, in km and {unit}"
            warnings.warn(f"{path}: {cause}", InputWarning, stacklevel=2)
    changes: dict[str, Any] = matrices.pop(DEFAULT) | (
        {"speed": None} if DEFAULT in servers else {}
    )
    if problem.matrix_rows is not None and problem.addresses is None:
        changes["addresses"] = rows  # which the setup times went by
    profiles = {known[key]: Profile(**own) for key, own in matrices.items()}
    return replace(problem, **changes, profiles=profiles, matrix_rows=None, time_unit=unit)


def question_shared(servers: Mapping[str, Server]) -> None:
    """Warn if two profiles have one URL, since `osrm-routed` serves a single profile."""
    for (first, server), (second, other) in combinations(servers.items(), 2):
        if server == other:
            cause = f"{excerpt(first)} and {excerpt(second)} have the same URL, and so the same"
            advice = "roads and times; OSRM needs a server for each profile"
            warnings.warn(f"osrm: {cause} {advice}", InputWarning, stacklevel=2)
            return


def _matrices_of(owner: Any, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return the matrices that a problem or a profile has, with a row for each location."""
    both = {"distances": owner.distances, "durations": owner.durations}
    return {name: own[np.ix_(rows, rows)] for name, own in both.items() if own is not None}


def _far(snaps: np.ndarray, names: Sequence[str]) -> str:
    """Describe the stops that are far from a road, the farthest first, or return ""."""
    far = [own for own in np.argsort(-snaps, kind="stable") if snaps[own] > FAR]
    stops = listed([f"{excerpt(names[own])} ({snaps[own] / 1000:,.1f} km)" for own in far])
    advice = "check lat and lon"
    if 2 * len(far) > len(names):
        advice = "are lat and lon swapped, or is the server's map of another region?"
    return stops and f"the nearest road is far from {stops}, and routes only go that far; {advice}"


def _cut_off(has_no_road: np.ndarray, names: Sequence[str]) -> list[str]:
    """Describe the stops that most others have no road to or from, and then any other pairs."""
    doubts, pairs, half = [], has_no_road.copy(), (len(names) - 1) / 2
    no_way_in, no_way_out = (has_no_road.sum(axis=axis) > half for axis in (0, 1))
    pairs[:, no_way_in] = pairs[no_way_out] = False
    for words, chosen in (
        ("between most stops and", no_way_in & no_way_out),
        ("from most stops to", no_way_in & ~no_way_out),
        ("to most stops from", ~no_way_in & no_way_out),
    ):
        if stops := listed([excerpt(names[own]) for own in np.flatnonzero(chosen).tolist()]):
            doubts.append(f"{words} {stops}")
    first = np.argwhere(pairs)[:_MOST_NAMED].tolist()
    arcs = [f"from {excerpt(names[start])} to {excerpt(names[end])}" for start, end in first]
    doubts += [listed(arcs, int(pairs.sum()))] if arcs else []
    return [f"there is no road {own}, so those arcs are forbidden" for own in doubts]


def listed(entries: Sequence[str], count: int | None = None) -> str:
    """Join the first entries for a message, and say how many of all `count` are left out."""
    more = (count or len(entries)) - _MOST_NAMED
    return ", ".join(entries[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
