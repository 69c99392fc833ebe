"""This workload measures a step of `population`: ruin, recreate, score and accept.

Its plans have 100 customers. The baselines are handed the kernel's random numbers, and the sizes of
its strings.
"""

from typing import NamedTuple

import jax
import numba
import numpy as np
from jax import Array

from ...instances.penalties import LOAD
from ...kernels.fitness import fitness
from ...kernels.lns import annealing
from ...kernels.lns.annealing import AnnealingParams, Population, draw_uniforms
from ...kernels.lns.insertion import OPENING_RATE
from ...kernels.lns.ruin import GOLDEN_RATIO, MAX_REMOVED, draw_strings
from ...kernels.model import Model
from ...solvers.core.parameters import DeviceAnnealingParameters
from ...solvers.device.annealing import annealing_params
from .fitness import random_plans
from .setting import CAPACITY, CUSTOMERS, PENALTIES, Inputs, Sites, setting

TEMPERATURE, PENALTY = np.float32(5), PENALTIES[LOAD]
PARAMETERS = DeviceAnnealingParameters()
BLINK_RATE = PARAMETERS.blink_rate
_KEY = np.array([0, 1], np.uint32)  # its step removes up to 11 customers, about the mean
_BLINKED = np.finfo("f4").max


class Sizes(NamedTuple):
    """Sizes describe the strings to remove, as `kernels.lns.ruin.Strings` does."""

    number: int
    lengths: np.ndarray  # i32[MAX_STRINGS]
    spared: np.ndarray  # i32[MAX_STRINGS]


class Draws(NamedTuple):
    """Draws hold each plan's uniform numbers, as `kernels.lns.annealing.Draws` does."""

    centre: np.ndarray  # f32[batch]
    order: np.ndarray  # f32[batch]
    threshold: np.ndarray  # f32[batch]
    shifts: np.ndarray  # f32[batch, MAX_STRINGS]
    queue: np.ndarray  # f32[batch, MAX_REMOVED]
    blinks: np.ndarray  # f32[batch, MAX_REMOVED]


def inputs(batch: int) -> Inputs:
    """Build the arguments for a population of `batch` random plans."""
    (_, model, sites), plans = setting(), random_plans(batch, 12)
    scores = jax.device_get(fitness(model, plans, PENALTIES)[1])
    population = Population._make([plans, scores, np.tile(PENALTIES, (batch, 1)), None])
    uniforms, shared = draw_uniforms(jax.device_put(_KEY), batch)
    params = annealing_params(PARAMETERS, TEMPERATURE, (PENALTIES / 9, PENALTIES * 9))
    strings = jax.device_get(
        draw_strings(shared, jax.device_put(np.float32(CUSTOMERS / 10)), params.sisr)
    )
    draws = Draws(*(np.ascontiguousarray(getattr(uniforms, name)) for name in Draws._fields))
    costs = scores.running_cost + PENALTY * scores.violations[:, LOAD]
    strings = Sizes(int(strings.number), strings.lengths, strings.spared)
    return Inputs((model, population, params, _KEY), (sites, *plans[:2], costs, strings, draws))


def kernel(
    model: Model, population: Population, params: AnnealingParams, key: Array
) -> tuple[Array]:
    """Return the plans' stops after one step, i32[batch, positions], by the JAX kernel."""
    return (annealing.step(model, population, params, key).plans.stops,)


def with_numpy(
    sites: Sites,
    stops: np.ndarray,
    routes: np.ndarray,
    costs: np.ndarray,
    strings: Sizes,
    draws: Draws,
) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, with arrays by plan and position."""
    rows, positions = np.arange(len(stops))[:, None], np.arange(stops.shape[1], dtype=np.int32)
    cuts = _cut_all(sites, stops, routes, strings, draws)
    queues, is_cut = np.where(cuts >= 0, stops[rows, cuts], 0), np.zeros(stops.shape, bool)
    is_cut[rows, cuts] = cuts >= 0
    depot_distance = sites.distances[0, queues]
    rules = [draws.order[:, None] < share for share in (4 / 11, 8 / 11, 10 / 11)]
    keys = np.select(rules, [draws.queue, -sites.demands[queues], -depot_distance], depot_distance)
    queues = queues[rows, np.where(queues, keys, np.inf).argsort(axis=1, kind="stable")]
    kept = np.where(is_cut, len(positions) - 1, positions)
    kept.sort(axis=1)
    trial, owners = stops[rows, kept], routes[rows, kept]
    legs, loads = sites.distances[trial[:, :-1], trial[:, 1:]], _loads(sites, trial, owners)
    for iteration, customers in enumerate(
        queues.T[: np.count_nonzero(queues, axis=1).max(), :, None]
    ):
        reach, demands = sites.distances[customers, trial], sites.demands[customers]
        load_penalties = PENALTY * (
            np.maximum(loads + demands - CAPACITY, 0) - np.maximum(loads - CAPACITY, 0)
        )
        added = reach[:, :-1] + reach[:, 1:] - legs + load_penalties[rows, owners[:, :-1]]
        draw = draws.blinks[:, iteration, None]
        added[_scatter(positions[:-1], draw) < BLINK_RATE] = _BLINKED
        added[(trial[:, :-1] == trial[:, 1:]) & (draw > 1 - OPENING_RATE)] = -np.inf
        added[(owners[:, :-1] != owners[:, 1:]) | (owners[:, :-1] < 0)] = np.inf
        gaps = added.argmin(axis=1)[:, None]
        (live,) = customers[:, 0].nonzero()
        at, is_after = gaps[live, 0], (positions[1:] > gaps) & (customers > 0)
        loads[live, owners[live, at]] += demands[live, 0]
        for table in (trial, owners, legs):
            np.copyto(table[:, 1:], table[:, :-1].copy(), where=is_after[:, : table.shape[1] - 1])
        trial[live, at + 1] = customers[live, 0]
        legs[live, at] = reach[live, at]
        legs[live, at + 1] = reach[live, at + 1]
    increase = legs.sum(axis=1) + PENALTY * np.maximum(loads - CAPACITY, 0).sum(axis=1) - costs
    is_accepted = increase <= -np.log1p(-draws.threshold) * TEMPERATURE
    return (np.where(is_accepted[:, None], trial, stops),)


def _scatter(positions: np.ndarray, draw: np.ndarray) -> np.ndarray:
    """Derive a fraction for each position from one draw, as the kernel's `scatter` does."""
    spread = positions.astype(np.float32) * np.float32(GOLDEN_RATIO) + draw
    return spread - np.floor(spread)


def _loads(sites: Sites, stops: np.ndarray, routes: np.ndarray) -> np.ndarray:
    """Total the demands of each route, as f32[batch, routes]."""
    count = routes.max() + 1
    bins = np.arange(len(stops))[:, None] * count + routes.clip(0)
    return (
        np.bincount(bins.ravel(), sites.demands[stops].ravel(), len(stops) * count)
        .reshape(-1, count)
        .astype("f4")
    )


def _cut_all(
    sites: Sites, stops: np.ndarray, routes: np.ndarray, strings: Sizes, draws: Draws
) -> np.ndarray:
    """Return the positions to remove from each plan, with -1 among them."""
    rows, positions = np.arange(len(stops))[:, None], np.arange(stops.shape[1])
    centres = np.where(stops, _scatter(positions, draws.centre[:, None]), 1).argmin(axis=1)
    distances = np.where(stops, sites.distances[stops[rows, centres[:, None]], stops], np.inf)
    cuts = []
    for index in range(strings.number):
        anchors = distances.argmin(axis=1)[:, None]
        length = int(strings.lengths[index])
        spared = int(strings.spared[index])
        ranks, route = np.arange(length), routes[rows, anchors]
        start = anchors - (draws.shifts[:, index, None] * (length + spared)).astype(int)
        wanted = (start + ranks + spared * (2 * ranks >= length)).clip(0, len(positions) - 1)
        cuts.append(
            np.where((routes[rows, wanted] == route) & (stops[rows, wanted] > 0), wanted, -1)
        )
        distances[routes == route] = np.inf
    return np.hstack([*cuts, np.full((len(stops), MAX_REMOVED), -1)])[:, :MAX_REMOVED]


@numba.njit
def _fraction(position: int, draw: float) -> float:
    """Compute `_scatter` for one position."""
    spread = np.float32(position) * np.float32(GOLDEN_RATIO) + draw
    return spread - np.floor(spread)


@numba.njit
def _ruin(
    sites: Sites, stops: np.ndarray, routes: np.ndarray, strings: Sizes, draws: Draws, row: int
) -> np.ndarray:
    """Overwrite the removed customers with -1, and return them with zeros among them."""
    size, queue, count = len(stops), np.zeros(MAX_REMOVED, np.int32), 0
    centre = stops[
        np.array(
            [_fraction(at, draws.centre[row]) if stops[at] else 1.0 for at in range(size)]
        ).argmin()
    ]
    distances = np.array([sites.distances[centre, stop] if stop else np.inf for stop in stops])
    for index in range(strings.number):
        anchor, length, spared = distances.argmin(), strings.lengths[index], strings.spared[index]
        start = anchor - int(draws.shifts[row, index] * np.float32(length + spared))
        route = routes[anchor]
        for rank in range(min(length, MAX_REMOVED - count)):
            wanted = min(max(start + rank + spared * (2 * rank >= length), 0), size - 1)
            if routes[wanted] == route and stops[wanted]:
                queue[count + rank], stops[wanted] = stops[wanted], -1
        count += length
        for position in range(size):
            distances[position] = np.inf if routes[position] == route else distances[position]
    return queue


@numba.njit
def _sort_key(sites: Sites, customer: int, rule: float, draw: float) -> float:
    """Return a customer's key in the order of insertion that the draw `rule` picks."""
    if not customer:
        return np.inf
    if rule < 8 / 11:
        return draw if rule < 4 / 11 else -sites.demands[customer]
    return sites.distances[0, customer] * (-1 if rule < 10 / 11 else 1)


@numba.njit
def _insert(
    sites: Sites,
    stops: np.ndarray,
    routes: np.ndarray,
    loads: np.ndarray,
    customer: int,
    draw: float,
) -> None:
    """Insert a customer in its cheapest gap, in place."""
    reach, demand, best, lowest = sites.distances[customer], sites.demands[customer], 0, np.inf
    for gap in range(len(stops) - 1):
        if routes[gap] == routes[gap + 1] >= 0:
            here, there, room = stops[gap], stops[gap + 1], max(CAPACITY - loads[routes[gap]], 0)
            added = (
                reach[here]
                + reach[there]
                - sites.distances[here, there]
                + PENALTY * max(demand - room, 0)
            )
            if here == there and draw > 1 - OPENING_RATE:
                added = -np.inf
            elif added < lowest and _fraction(gap, draw) < BLINK_RATE:
                added = _BLINKED
            if added < lowest:
                best, lowest = gap, added
    for position in range(len(stops) - 1, best, -1):
        stops[position], routes[position] = stops[position - 1], routes[position - 1]
    stops[best + 1] = customer
    loads[routes[best]] += demand


@numba.njit
def _step(
    sites: Sites, stops: np.ndarray, routes: np.ndarray, strings: Sizes, draws: Draws, row: int
) -> float:
    """Ruin and recreate one plan in place, and return its penalised cost."""
    queue, loads, kept = _ruin(sites, stops, routes, strings, draws, row), np.zeros(len(stops)), 0
    for position, stop in enumerate(stops):
        if stop >= 0:
            stops[kept], routes[kept], kept = stop, routes[position], kept + 1
            loads[routes[position]] += sites.demands[stop]
    stops[kept:], routes[kept:] = 0, -1
    keys = np.array(
        [
            _sort_key(sites, queue[at], draws.order[row], draws.queue[row, at])
            for at in range(len(queue))
        ]
    )
    for iteration in range(np.count_nonzero(queue)):
        first = keys.argmin()
        _insert(sites, stops, routes, loads, queue[first], draws.blinks[row, iteration])
        keys[first] = np.inf
    cost = 0.0
    for position in range(len(stops) - 1):
        cost += sites.distances[stops[position], stops[position + 1]] + PENALTY * max(
            loads[position] - CAPACITY, 0
        )
    return cost


@numba.njit(parallel=True)
def with_numba(
    sites: Sites,
    stops: np.ndarray,
    routes: np.ndarray,
    costs: np.ndarray,
    strings: Sizes,
    draws: Draws,
) -> np.ndarray:
    """Compute the kernel's result in Numba, as i32[1, batch, positions]."""
    result = np.empty((1, len(stops), stops.shape[1]), np.int32)
    for row in numba.prange(len(stops)):
        trial = stops[row].copy()
        increase = _step(sites, trial, routes[row].copy(), strings, draws, row) - costs[row]
        is_accepted = increase <= -np.log1p(-draws.threshold[row]) * TEMPERATURE
        for position in range(len(trial)):
            result[0, row, position] = trial[position] if is_accepted else stops[row, position]
    return result
