"""PSI: for a route of 15 stops, 16 strings over 3 generations choose among 4 stations an arc."""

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


class Chances(NamedTuple):
    """The kernel's draws, by generation and string."""

    parents: np.ndarray
    bits: np.ndarray
    phases: np.ndarray  # of the first strings
    spacings: np.ndarray


def inputs(batch: int) -> Inputs:
    _, model, sites = setting(stations=True)
    paths = np.pad(random_tours(batch, ARCS - 1), [(0, 0), (1, 1)])
    errands = RouteBatch._make(
        [paths, None, np.zeros((batch, ARCS), bool), np.tile(PENALTIES, (batch, 1))]
    )
    draws = np.asarray(jax.random.uniform(_KEY, (1 + GENERATIONS, STRINGS, 2 + ARCS), np.float32))
    spacings = RANGE * (SPACINGS[0] + (SPACINGS[1] - SPACINGS[0]) * draws[0, :, 1])
    chances = Chances(
        (draws[..., :2] * STRINGS).astype(int), draws[..., 2:], draws[0, :, 0], spacings
    )
    return Inputs((model, errands, _KEY), (sites.distances, paths, chances))


def kernel(model: Model, errands: RouteBatch, key: Array) -> tuple[Array]:
    return (
        insert_stations(
            model,
            errands,
            key,
            params=PsiParams(RANKED, STRINGS, GENERATIONS, FLIP_RATE, CLEAR_RATE),
        ).cost,
    )


def with_numpy(distances: np.ndarray, paths: np.ndarray, chances: Chances) -> tuple[np.ndarray]:
    """Arrays are by arc, any station, string and route."""
    origins, stops, stations = paths.T[:-1], paths.T[1:], distances[CUSTOMERS + 1 :]
    leads, trails = (np.moveaxis(stations[:, ends], 0, 1) for ends in (origins, stops))
    ranks = (leads + trails).argsort(axis=1, kind="stable")[:, :RANKED]
    leads, trails = (np.take_along_axis(own, ranks, 1)[:, :, None] for own in (leads, trails))
    direct = distances[origins, stops][:, None]
    ends, places = direct.cumsum(axis=0), np.arange(STRINGS)[:, None]
    laps = [
        np.floor(marks / chances.spacings[:, None] + chances.phases[:, None])
        for marks in (ends - direct, ends)
    ]
    strings = np.where(places % 4 == 3, chances.bits[0].T[..., None] < 0.5, laps[0] != laps[1])
    strings = (strings | (places % 2 == 0) & (leads[:, 0] + trails[:, 0] < direct)) & (places >= 2)
    prices = _decode_all(direct, leads, trails, strings)
    for parents, bits in zip(chances.parents[1:], chances.bits[1:], strict=True):
        children = strings[:, parents[:, 0]] ^ strings[:, parents[:, 1]]
        children = bits.T[..., None] < np.where(children, _IF_SET, _IF_CLEAR)
        rivals = _decode_all(direct, leads, trails, children)
        strings, prices = np.where(rivals < prices, children, strings), np.minimum(rivals, prices)
    return (prices.min(axis=0),)


def _decode_all(
    direct: np.ndarray, leads: np.ndarray, trails: np.ndarray, strings: np.ndarray
) -> np.ndarray:
    onward = np.zeros(strings.shape, np.float32)
    for arc in range(ARCS - 1, 0, -1):
        onward[arc - 1] = np.minimum(
            direct[arc] + onward[arc], np.where(strings[arc], leads[arc].min(axis=0), np.inf)
        )
    stretch, price = np.zeros((2, *strings.shape[1:]), np.float32)
    for arc, bit in enumerate(strings):
        misses = np.maximum(stretch + leads[arc] - RANGE, 0) + np.maximum(
            trails[arc] + onward[arc] - RANGE, 0
        )
        lead, trail, least = leads[arc, 0], trails[arc, 0], misses[0]
        for rank in range(1, RANKED):
            is_better, least = misses[rank] < least, np.minimum(least, misses[rank])
            lead = np.where(is_better, leads[arc, rank], lead)
            trail = np.where(is_better, trails[arc, rank], trail)
        shortfall = np.maximum(stretch + lead - RANGE, 0)
        price += np.where(bit, lead + trail + PENALTIES[BATTERY] * shortfall, direct[arc])
        stretch = np.where(bit, trail, stretch + direct[arc])
    return price + PENALTIES[BATTERY] * np.maximum(stretch - RANGE, 0)


class _Ways(NamedTuple):
    direct: np.ndarray  # by arc
    leads: np.ndarray  # by arc and rank
    trails: np.ndarray
    onward: np.ndarray  # scratch


@numba.njit
def _rank(distances: np.ndarray, path: np.ndarray) -> _Ways:
    ways = _Ways(
        np.empty(ARCS, "f4"),
        np.empty((ARCS, RANKED), "f4"),
        np.empty((ARCS, RANKED), "f4"),
        np.zeros(ARCS, "f4"),
    )
    for arc in range(ARCS):
        leads = distances[path[arc], CUSTOMERS + 1 :]
        trails = distances[path[arc + 1], CUSTOMERS + 1 :]
        ways.direct[arc], detours = distances[path[arc], path[arc + 1]], leads + trails
        for rank in range(RANKED):
            best = detours.argmin()
            ways.leads[arc, rank] = leads[best]
            ways.trails[arc, rank] = trails[best]
            detours[best] = np.inf
    return ways


@numba.njit
def _decode(ways: _Ways, string: np.ndarray) -> float:
    direct, leads, trails, onward = ways
    for arc in range(ARCS - 1, 0, -1):
        onward[arc - 1] = direct[arc] + onward[arc]
        for rank in range(RANKED * string[arc]):
            onward[arc - 1] = min(onward[arc - 1], leads[arc, rank])
    stretch = price = 0.0
    for arc in range(ARCS):
        lead, trail, least = direct[arc], 0.0, np.inf
        for rank in range(RANKED * string[arc]):
            miss = max(stretch + leads[arc, rank] - RANGE, 0) + max(
                trails[arc, rank] + onward[arc] - RANGE, 0
            )
            if miss < least:
                lead, trail, least = leads[arc, rank], trails[arc, rank], miss
        price += lead + trail + string[arc] * PENALTIES[BATTERY] * max(stretch + lead - RANGE, 0)
        stretch = trail if string[arc] else stretch + lead
    return price + PENALTIES[BATTERY] * max(stretch - RANGE, 0)


@numba.njit
def _found(ways: _Ways, chances: Chances) -> np.ndarray:
    strings = np.zeros((STRINGS, ARCS), np.bool_)
    for place in range(2, STRINGS):
        end, spacing, phase = np.float32(0), chances.spacings[place], chances.phases[place]
        for arc in range(ARCS):
            start, end = end, end + ways.direct[arc]
            is_due = np.floor(start / spacing + phase) != np.floor(end / spacing + phase)
            is_short = (
                place % 2 == 0 and ways.leads[arc, 0] + ways.trails[arc, 0] < ways.direct[arc]
            )
            strings[place, arc] = (
                chances.bits[0, place, arc] < 0.5 if place % 4 == 3 else is_due or is_short
            )
    return strings


@numba.njit
def _evolve(ways: _Ways, chances: Chances) -> float:
    strings = _found(ways, chances)
    prices = np.empty(STRINGS)
    for place in range(STRINGS):
        prices[place] = _decode(ways, strings[place])
    for generation in range(1, 1 + GENERATIONS):
        old, child = strings.copy(), np.empty(ARCS, np.bool_)
        for place in range(STRINGS):
            one = chances.parents[generation, place, 0]
            other = chances.parents[generation, place, 1]
            for arc in range(ARCS):
                rate = _IF_SET if old[one, arc] ^ old[other, arc] else _IF_CLEAR
                child[arc] = chances.bits[generation, place, arc] < rate
            price = _decode(ways, child)
            if price < prices[place]:
                prices[place] = price
                for arc in range(ARCS):
                    strings[place, arc] = child[arc]
    return prices.min()


@numba.njit(parallel=True)
def with_numba(distances: np.ndarray, paths: np.ndarray, chances: Chances) -> np.ndarray:
    prices = np.empty((1, len(paths)), np.float32)
    for row in numba.prange(len(paths)):
        prices[0, row] = _evolve(_rank(distances, paths[row]), chances)
    return prices
