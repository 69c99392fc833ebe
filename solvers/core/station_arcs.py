"""This module routes arcs through stations, where that is shorter or faster than going direct."""

from dataclasses import replace

import numpy as np

from ...instances.features import is_straight
from .problem_data import ProblemData

_NOISE = 1e-12  # relative: a station that lies on the way


def station_durations(data: ProblemData) -> np.ndarray:
    """Return the travel times, with a station's service counted in the arcs that leave it."""
    problem = data.problem
    services = problem.service_times * ~(data.is_customer | data.is_depot)
    if not services.any():
        return data.durations
    return data.durations + services[:, None] * ~np.eye(problem.num_locations, dtype=bool)


def shortest_arcs(data: ProblemData) -> ProblemData:
    """Return data in which each arc has its least distance and least duration via stations.

    The two may come from different paths, so they are only lower bounds.
    """
    if is_straight(data.problem):
        return data
    stations = data.problem.stations
    (distances,) = _pass_through(stations, data.distances)
    (durations,) = _pass_through(stations, station_durations(data))
    return _with_arcs(data, distances, durations)


def hyperarcs(data: ProblemData) -> ProblemData:
    """Return data in which each arc takes its fastest path via stations.

    Taking a station out of a route then never makes it late.
    """
    if is_straight(data.problem) or not data.is_timed:
        return data
    if data.problem.full_recharge:  # then passing takes time
        return data
    stations = data.problem.stations
    durations, distances = _pass_through(stations, station_durations(data), data.distances)
    return _with_arcs(data, distances, durations)


def _pass_through(stations: tuple[int, ...], *matrices: np.ndarray) -> list[np.ndarray]:
    """Run Floyd-Warshall via `stations` on the first matrix. The others follow the same paths."""
    lengths = [matrix.copy() for matrix in matrices]
    for station in stations:
        first = lengths[0]
        is_better = (first[:, station, None] + first[station]) * (1 + _NOISE) < first
        origins, ends = np.nonzero(is_better)
        for length in lengths:
            length[origins, ends] = length[origins, station] + length[station, ends]
    return lengths


def _with_arcs(data: ProblemData, distances: np.ndarray, durations: np.ndarray) -> ProblemData:
    """Return data with these matrices and no service at stations, or `data` if they are its own."""
    if np.array_equal(distances, data.distances) and np.array_equal(durations, data.durations):
        return data
    services = data.problem.service_times.copy()
    services[list(data.problem.stations)] = 0
    problem = replace(data.problem, service_times=services, round="none", speed=None)
    return ProblemData(replace(problem, distances=distances, durations=durations))
