"""This workload measures PSI, on routes of 15 stops.

For each route, 16 strings over 3 generations choose among 4 stations on each arc.
"""

from typing import NamedTuple

import jax
import numba
import numpy as np
from jax import Array

from ...instances.penalties import BATTERY
from ...kernels.charging.psi import (
    SPACINGS,
    PsiParams,
    RouteBatch,
    insert_stations,
)
from ...kernels.model import Model
from ...solvers.core.parameters import PsiParameters
from .setting import CUSTOMERS, PENALTIES, RANGE, Inputs, random_tours, setting

ARCS, RANKED, STRINGS, GENERATIONS = 16, 4, 16, 3
FLIP_RATE, CLEAR_RATE = PsiParameters().psi_flip_rate, PsiParameters().psi_clear_rate
_KEY = np.array([0, 5], np.uint32)
_IF_SET, _IF_CLEAR = (
    np.float32(rate) * np.float32(1 - CLEAR_RATE) for rate in (1 - FLIP_RATE, FLIP_RATE)
)


class Draws(NamedTuple):
    """Draws hand the kernel's random numbers to the baselines."""

    parents: np.ndarray  # int[1 + GENERATIONS, STRINGS, 2]: indices of strings
    bits: np.ndarray  # f32[1 + GENERATIONS, STRINGS, ARCS]
    phases: np.ndarray  # f32[STRINGS]: where an initial string's first station falls in its spacing
    spacings: np.ndarray  # f32[STRINGS]: the distance between an initial string's stations


def inputs(batch: int) -> Inputs:
    """Build the arguments for `batch` random routes."""
    _, model, sites = setting(stations=True)
    paths = np.pad(random_tours(batch, ARCS - 1), [(0, 0), (1, 1)])
    routes = RouteBatch._make(
        [paths, None, np.zeros((batch, ARCS), bool), np.tile(PENALTIES, (batch, 1))]
    )
    table = np.asarray(jax.random.uniform(_KEY, (1 + GENERATIONS, STRINGS, 2 + ARCS), np.float32))
    spacings = RANGE * (SPACINGS[0] + (SPACINGS[1] - SPACINGS[0]) * table[0, :, 1])
    draws = Draws((table[..., :2] * STRINGS).astype(int), table[..., 2:], table[0, :, 0], spacings)
    return Inputs((model, routes, _KEY), (sites.distances, paths, draws))


def kernel(model: Model, routes: RouteBatch, key: Array) -> tuple[Array]:
    """Return each route's cost with the best stations found, by the JAX kernel."""
    return (
        insert_stations(
            model,
            routes,
            key,
            params=PsiParams(RANKED, STRINGS, GENERATIONS, FLIP_RATE, CLEAR_RATE),
        ).cost,
    )


def with_numpy(distances: np.ndarray, paths: np.ndarray, draws: Draws) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, with arrays by arc, any station, string and route."""
    origins, stops, stations = paths.T[:-1], paths.T[1:], distances[CUSTOMERS + 1 :]
    leads, trails = (np.moveaxis(stations[:, ends], 0, 1) for ends in (origins, stops))
    ranks = (leads + trails).argsort(axis=1, kind="stable")[:, :RANKED]
    leads, trails = (np.take_along_axis(own, ranks, 1)[:, :, None] for own in (leads, trails))
    direct = distances[origins, stops][:, None]
    ends, indices = direct.cumsum(axis=0), np.arange(STRINGS)[:, None]
    laps = [
        np.floor(marks / draws.spacings[:, None] + draws.phases[:, None])
        for marks in (ends - direct, ends)
    ]
    strings = np.where(indices % 4 == 3, draws.bits[0].T[..., None] < 0.5, laps[0] != laps[1])
    strings = (strings | (indices % 2 == 0) & (leads[:, 0] + trails[:, 0] < direct)) & (
        indices >= 2
    )
    costs = _decode_all(direct, leads, trails, strings)
    for parents, bits in zip(draws.parents[1:], draws.bits[1:], strict=True):
        children = strings[:, parents[:, 0]] ^ strings[:, parents[:, 1]]
        children = bits.T[..., None] < np.where(children, _IF_SET, _IF_CLEAR)
        child_costs = _decode_all(direct, leads, trails, children)
        strings, costs = (
            np.where(child_costs < costs, children, strings),
            np.minimum(child_costs, costs),
        )
    return (costs.min(axis=0),)


def _decode_all(
    direct: np.ndarray, leads: np.ndarray, trails: np.ndarray, strings: np.ndarray
) -> np.ndarray:
    """Return the penalised cost of every string of every route."""
    onward = np.zeros(strings.shape, np.float32)
    for arc in range(ARCS - 1, 0, -1):
        onward[arc - 1] = np.minimum(
            direct[arc] + onward[arc], np.where(strings[arc], leads[arc].min(axis=0), np.inf)
        )
    stretch, cost = np.zeros((2, *strings.shape[1:]), np.float32)
    for arc, bit in enumerate(strings):
        misses = np.maximum(stretch + leads[arc] - RANGE, 0) + np.maximum(
            trails[arc] + onward[arc] - RANGE, 0
        )
        lead, trail, least = leads[arc, 0], trails[arc, 0], misses[0]
        for rank in range(1, RANKED):
            is_better, least = misses[rank] < least, np.minimum(least, misses[rank])
            lead = np.where(is_better, leads[arc, rank], lead)
            trail = np.where(is_better, trails[arc, rank], trail)
        deficit = np.maximum(stretch + lead - RANGE, 0)
        cost += np.where(bit, lead + trail + PENALTIES[BATTERY] * deficit, direct[arc])
        stretch = np.where(bit, trail, stretch + direct[arc])
    return cost + PENALTIES[BATTERY] * np.maximum(stretch - RANGE, 0)


class _ArcOptions(NamedTuple):
    """Arc options hold one route's distances, direct and by way of each ranked station."""

    direct: np.ndarray  # f32[ARCS]
    leads: np.ndarray  # f32[ARCS, RANKED]: to the station
    trails: np.ndarray  # f32[ARCS, RANKED]: from the station
    onward: np.ndarray  # f32[ARCS]: scratch


@numba.njit
def _rank(distances: np.ndarray, path: np.ndarray) -> _ArcOptions:
    """Find the stations of least detour on each arc of a route."""
    options = _ArcOptions(
        np.empty(ARCS, "f4"),
        np.empty((ARCS, RANKED), "f4"),
        np.empty((ARCS, RANKED), "f4"),
        np.zeros(ARCS, "f4"),
    )
    for arc in range(ARCS):
        leads = distances[path[arc], CUSTOMERS + 1 :]
        trails = distances[path[arc + 1], CUSTOMERS + 1 :]
        options.direct[arc], detours = distances[path[arc], path[arc + 1]], leads + trails
        for rank in range(RANKED):
            best = detours.argmin()
            options.leads[arc, rank] = leads[best]
            options.trails[arc, rank] = trails[best]
            detours[best] = np.inf
    return options


@numba.njit
def _decode(options: _ArcOptions, string: np.ndarray) -> float:
    """Return the penalised cost of one string."""
    direct, leads, trails, onward = options
    for arc in range(ARCS - 1, 0, -1):
        onward[arc - 1] = direct[arc] + onward[arc]
        for rank in range(RANKED * string[arc]):
            onward[arc - 1] = min(onward[arc - 1], leads[arc, rank])
    stretch = cost = 0.0
    for arc in range(ARCS):
        lead, trail, least = direct[arc], 0.0, np.inf
        for rank in range(RANKED * string[arc]):
            miss = max(stretch + leads[arc, rank] - RANGE, 0) + max(
                trails[arc, rank] + onward[arc] - RANGE, 0
            )
            if miss < least:
                lead, trail, least = leads[arc, rank], trails[arc, rank], miss
        cost += lead + trail + string[arc] * PENALTIES[BATTERY] * max(stretch + lead - RANGE, 0)
        stretch = trail if string[arc] else stretch + lead
    return cost + PENALTIES[BATTERY] * max(stretch - RANGE, 0)


@numba.njit
def _initial_strings(options: _ArcOptions, draws: Draws) -> np.ndarray:
    strings = np.zeros((STRINGS, ARCS), np.bool_)
    for index in range(2, STRINGS):
        end, spacing, phase = np.float32(0), draws.spacings[index], draws.phases[index]
        for arc in range(ARCS):
            start, end = end, end + options.direct[arc]
            is_due = np.floor(start / spacing + phase) != np.floor(end / spacing + phase)
            is_short = (
                index % 2 == 0
                and options.leads[arc, 0] + options.trails[arc, 0] < options.direct[arc]
            )
            strings[index, arc] = (
                draws.bits[0, index, arc] < 0.5 if index % 4 == 3 else is_due or is_short
            )
    return strings


@numba.njit
def _evolve(options: _ArcOptions, draws: Draws) -> float:
    """Run the genetic algorithm for one route, and return the lowest cost."""
    strings = _initial_strings(options, draws)
    costs = np.empty(STRINGS)
    for index in range(STRINGS):
        costs[index] = _decode(options, strings[index])
    for generation in range(1, 1 + GENERATIONS):
        old, child = strings.copy(), np.empty(ARCS, np.bool_)
        for index in range(STRINGS):
            one = draws.parents[generation, index, 0]
            other = draws.parents[generation, index, 1]
            for arc in range(ARCS):
                rate = _IF_SET if old[one, arc] ^ old[other, arc] else _IF_CLEAR
                child[arc] = draws.bits[generation, index, arc] < rate
            cost = _decode(options, child)
            if cost < costs[index]:
                costs[index] = cost
                for arc in range(ARCS):
                    strings[index, arc] = child[arc]
    return costs.min()


@numba.njit(parallel=True)
def with_numba(distances: np.ndarray, paths: np.ndarray, draws: Draws) -> np.ndarray:
    """Compute the kernel's result in Numba, as f32[1, batch]."""
    costs = np.empty((1, len(paths)), np.float32)
    for row in numba.prange(len(paths)):
        costs[0, row] = _evolve(_rank(distances, paths[row]), draws)
    return costs
