"""Arcs that pass through stations, where that is shorter or faster than driving straight."""

from dataclasses import replace

import numpy as np

from ..instances.traits import is_straight
from .tables import Tables

_NOISE = 1e-12  # relative: a station that lies on the way


def station_durations(tables: Tables) -> np.ndarray:
    """Travel times, with the service of a station counted in the arcs that leave it."""
    problem = tables.problem
    services = problem.service_times * ~(tables.is_customer | tables.is_depot)
    if not services.any():
        return tables.durations
    return tables.durations + services[:, None] * ~np.eye(problem.num_locations, dtype=bool)


def best_cases(tables: Tables) -> Tables:
    """Each arc at the least distance and at the least duration, though on different ways."""
    if is_straight(tables.problem):
        return tables
    stations = tables.problem.stations
    (distances,) = _pass_through(stations, tables.distances)
    (durations,) = _pass_through(stations, station_durations(tables))
    return _with_arcs(tables, distances, durations)


def hyperarcs(tables: Tables) -> Tables:
    """Each arc by its fastest way, so that taking a station out of a route never makes it late."""
    if is_straight(tables.problem) or not tables.is_timed:
        return tables
    if tables.problem.full_recharge:  # then passing takes time
        return tables
    stations = tables.problem.stations
    durations, distances = _pass_through(stations, station_durations(tables), tables.distances)
    return _with_arcs(tables, distances, durations)


def _pass_through(stations: tuple[int, ...], *matrices: np.ndarray) -> list[np.ndarray]:
    """Floyd and Warshall's method on the first matrix. The others follow the same ways."""
    lengths = [matrix.copy() for matrix in matrices]
    for station in stations:
        first = lengths[0]
        is_better = (first[:, station, None] + first[station]) * (1 + _NOISE) < first
        origins, ends = np.nonzero(is_better)
        for length in lengths:
            length[origins, ends] = length[origins, station] + length[station, ends]
    return lengths


def _with_arcs(tables: Tables, distances: np.ndarray, durations: np.ndarray) -> Tables:
    if np.array_equal(distances, tables.distances) and np.array_equal(durations, tables.durations):
        return tables
    services = tables.problem.service_times.copy()
    services[list(tables.problem.stations)] = 0
    problem = replace(tables.problem, service_times=services, round="none", speed=None)
    return Tables(replace(problem, distances=distances, durations=durations))
