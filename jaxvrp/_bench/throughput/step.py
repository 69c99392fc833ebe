"""This workload measures a step of `population`: ruin, recreate, score and accept.

Its plans have 100 customers and capacities. The baselines are handed the kernel's random numbers,
and are also the plain reference for `kernels.lns.step`. What is `register_jitable` serves both of
them: NumPy with arrays, and Numba with scalars.
"""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import jax
import numba
import numpy as np
from jax import Array
from numba.extending import register_jitable

from ...instances.penalties import LOAD, UNASSIGNED
from ...kernels.fitness import fitness, penalised_cost
from ...kernels.lns.draws import uniforms
from ...kernels.lns.ruin import SPLIT_RATE, STRINGS
from ...kernels.lns.step import OPENING_RATE, AnnealingParams, Population, step
from ...kernels.model import Model, lns_of
from ...solvers.core.parameters import DeviceAnnealingParameters
from ...solvers.device.lns.model import annealing_params, with_annealing
from .fitness import random_plans
from .setting import CAPACITY, PENALTIES, Inputs, Sites, setting

VEHICLES, TEMPERATURE, PENALTY = 12, 1.0, PENALTIES[LOAD]
PARAMETERS = DeviceAnnealingParameters()
SLOTS, BLINK_RATE = PARAMETERS.max_removed, np.float32(PARAMETERS.blink_rate)
MAX_LENGTH = PARAMETERS.max_string_length
_DISTINCT, _FIRST_STEPS = 256, 30  # plans, which a larger batch repeats, and steps before timing
_GOLDEN, _BLINKED = np.float32(0.618034), np.float32(1e37)


class Draws(NamedTuple):
    """Draws hold what the kernel derives from each plan's seed."""

    threshold: np.ndarray  # f32[batch]: the largest rise in cost that is accepted
    order: np.ndarray  # i32[batch]: the row of the order keys
    opens_route: np.ndarray  # bool[batch]: with the first insertion
    centre: np.ndarray  # f32[batch]
    strings: np.ndarray  # f32[batch, 3, STRINGS]: for the length, the spared stops and the shift
    ties: np.ndarray  # f32[batch, SLOTS]
    blinks: np.ndarray  # f32[batch, SLOTS]


def inputs(batch: int) -> Inputs:
    """Build the arguments for a population of `batch` plans."""
    model, params, distinct = _start()
    population = jax.tree.map(lambda rows: rows[np.arange(batch) % _DISTINCT], distinct)
    plans, costs = (
        population.plans,
        np.asarray(penalised_cost(population.scores, population.penalties)),
    )
    seeds = np.random.default_rng(5).integers(2**32, size=batch, dtype=np.uint32)
    keys = np.asarray(lns_of(model).order_keys)
    return Inputs(
        (model, population, params, seeds),
        (setting().sites, keys, plans.stops, plans.routes, costs, _draws(model, seeds)),
    )


@cache
def _start() -> tuple[Model, AnnealingParams, Population]:
    """Anneal random plans for a few steps, since on those every step would be accepted."""
    model, params = _annealing_model(), annealing_params(PARAMETERS, TEMPERATURE)
    plans, penalties = random_plans(_DISTINCT, VEHICLES), np.tile(PENALTIES, (_DISTINCT, 1))
    penalties[:, UNASSIGNED] = 1e9  # so that every customer is put back
    population = Population._make([plans, fitness(model, plans, PENALTIES)[1], penalties, None])
    advance = jax.jit(step)
    for seeds in np.random.default_rng(6).integers(
        2**32, size=(_FIRST_STEPS, _DISTINCT), dtype=np.uint32
    ):
        population = advance(model, population, params, seeds)[0]._replace(penalties=penalties)
    return model, params, jax.device_get(population)


def _annealing_model() -> Model:
    """Build the model with loads in whole units, so that ties break as in the baselines."""
    data, model, _ = setting()
    model = with_annealing(model, data, None, PARAMETERS, np.array([VEHICLES]))
    whole: dict[str, Any] = {
        "demands": (np.asarray(model.delivery, np.int32),),
        "capacities": (np.array([CAPACITY], np.int32),),
        "load_units": (np.float32(1),),
    }
    lns = lns_of(model)
    assert lns.fixed_point is not None
    return replace(model, lns=replace(lns, fixed_point=replace(lns.fixed_point, **whole)))


def _draws(model: Model, seeds: np.ndarray) -> Draws:
    """Take each plan's uniform numbers apart, in the order in which the kernel uses them."""
    lns, ends = lns_of(model), np.cumsum([11, 3 * STRINGS, SLOTS, SLOTS])
    table = np.asarray(jax.vmap(lambda seed: uniforms(seed, ends[-1]))(seeds))
    singles, strings, ties, blinks = np.split(table, ends[:-1], axis=1)
    draws = Draws(
        threshold=-np.log1p(-singles[:, 0]) * np.float32(TEMPERATURE * lns.cost_scale),
        order=(singles[:, 1] * len(lns.order_keys)).astype(np.int32),
        opens_route=singles[:, 3] < OPENING_RATE,
        centre=singles[:, 9],
        strings=strings.reshape(-1, 3, STRINGS),
        ties=ties,
        blinks=blinks,
    )
    return Draws(*map(np.ascontiguousarray, draws))


def kernel(
    model: Model, population: Population, params: AnnealingParams, seeds: Array
) -> tuple[Array]:
    """Return the plans' stops after one step, i32[batch, positions], by the JAX kernel."""
    return (step(model, population, params, seeds)[0].plans.stops,)


@register_jitable
def _fraction(position: Any, draw: Any) -> Any:
    """Derive a position's own uniform number from one draw."""
    spread = np.float32(position) * _GOLDEN + draw
    return spread - np.floor(spread)


@register_jitable
def _string(anchor: Any, first: Any, size: Any, room: Any, draws: Any) -> tuple[Any, Any, Any]:
    """Return a string's start, its length, and how many stops it spares in its middle.

    It lies about `anchor`, in the `size` customers from position `first`, and fits in `room` slots.
    """
    longest = np.float32(np.minimum(size, MAX_LENGTH))
    length = np.minimum(1 + np.int32(draws[0] * longest), np.minimum(size, room))
    share = np.maximum(draws[1] - (1 - SPLIT_RATE), 0) / SPLIT_RATE
    spared = np.int32(share * np.float32(np.minimum(size - length + 1, MAX_LENGTH))) * (length > 1)
    start = anchor - np.int32(draws[2] * np.float32(length + spared))
    return np.minimum(np.maximum(start, first), first + size - length - spared), length, spared


@register_jitable
def _load_cost(load: Any, demand: Any) -> Any:
    """Return the penalty that a demand adds to a route with a load."""
    return PENALTY * np.minimum(np.maximum(load + demand - CAPACITY, 0), demand)


def with_numpy(
    sites: Sites,
    keys: np.ndarray,
    stops: np.ndarray,
    routes: np.ndarray,
    costs: np.ndarray,
    draws: Draws,
) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, with arrays by plan and position."""
    rows, last = np.arange(len(stops))[:, None], stops.shape[1] - 1
    cuts = _cut_all(sites, stops, routes, draws)
    queues = stops[rows, cuts]
    ranks = np.where(queues, keys[draws.order[:, None], queues] + draws.ties, np.inf)
    queues = queues[rows, ranks.argsort(axis=1, kind="stable")]
    kept = np.tile(np.arange(last + 1, dtype=np.int32), (len(stops), 1))
    kept[rows, cuts] = last
    kept.sort(axis=1)
    trial = stops[rows, kept]
    increase = _recreate_all(sites, trial, routes[rows, kept], queues, draws) - costs
    return (np.where((increase <= draws.threshold)[:, None], trial, stops),)


def _cut_all(sites: Sites, stops: np.ndarray, routes: np.ndarray, draws: Draws) -> np.ndarray:
    """Return the positions to remove, int[batch, SLOTS]. An empty slot has the last position."""
    rows, positions, slots = np.arange(len(stops)), np.arange(stops.shape[1]), np.arange(SLOTS)
    centres = np.where(stops, _fraction(positions, draws.centre[:, None]), 1).argmin(axis=1)
    distances = np.where(stops, sites.distances[stops[rows, centres, None], stops], np.inf)
    cuts, taken = np.full((SLOTS, len(stops)), positions[-1]), 0
    for own in draws.strings.T:
        anchors = distances.argmin(axis=1)
        is_member = routes == routes[rows, anchors, None]
        first, size = is_member.argmax(axis=1) + 1, np.count_nonzero(is_member, axis=1) - 2
        start, length, spared = _string(anchors, first, size, SLOTS - taken, own)
        ranks = slots[:, None] - taken
        wanted = start + ranks + spared * (2 * ranks >= length)
        cuts, taken = np.where((ranks >= 0) & (ranks < length), wanted, cuts), taken + length
        distances[is_member] = np.inf
    return cuts.T


def _recreate_all(
    sites: Sites, stops: np.ndarray, routes: np.ndarray, queues: np.ndarray, draws: Draws
) -> np.ndarray:
    """Insert each plan's queue of customers in place, and return the penalised costs."""
    rows, positions = np.arange(len(stops))[:, None], np.arange(stops.shape[1], dtype=np.int32)
    legs, bins = sites.distances[stops[:, :-1], stops[:, 1:]], rows * VEHICLES + routes.clip(0)
    loads = np.bincount(bins.ravel(), sites.demands[stops].ravel()).astype("f4")
    loads = loads.reshape(-1, VEHICLES)
    for slot, customers in enumerate(queues.T[..., None]):
        reach, demands = sites.distances[customers, stops], sites.demands[customers]
        added = reach[:, :-1] + reach[:, 1:] - legs
        added += _load_cost(loads, demands)[rows, routes[:, :-1]]
        fractions = _fraction(positions[:-1], draws.blinks[:, slot, None])
        added[fractions < BLINK_RATE] = _BLINKED
        if not slot:
            is_forced = (stops[:, :-1] == stops[:, 1:]) & draws.opens_route[:, None]
            added[is_forced] = -_BLINKED * (1 + fractions[is_forced])
        added[(routes[:, :-1] != routes[:, 1:]) | (routes[:, :-1] < 0)] = np.inf
        gaps, (live,) = added.argmin(axis=1)[:, None], customers[:, 0].nonzero()
        at, is_after = gaps[live, 0], (positions[1:] > gaps) & (customers > 0)
        loads[live, routes[live, at]] += demands[live, 0]
        for table in stops, routes, legs:
            np.copyto(table[:, 1:], table[:, :-1].copy(), where=is_after[:, : table.shape[1] - 1])
        stops[live, at + 1] = customers[live, 0]
        legs[live, at], legs[live, at + 1] = reach[live, at], reach[live, at + 1]
    return legs.sum(axis=1) + PENALTY * np.maximum(loads - CAPACITY, 0).sum(axis=1)


@numba.njit
def _ruin(sites: Sites, stops: np.ndarray, centre_draw: float, draws: np.ndarray) -> np.ndarray:
    """Overwrite the removed customers of one plan with -1, and return them."""
    ranks = [_fraction(at, centre_draw) if stops[at] else 1.0 for at in range(len(stops))]
    centre, queue, taken = stops[np.array(ranks).argmin()], np.empty(SLOTS, np.int32), 0
    distances = np.array([sites.distances[centre, stop] if stop else np.inf for stop in stops])
    for index in range(STRINGS):
        first = end = anchor = distances.argmin()
        while stops[first - 1]:
            first -= 1
        while stops[end]:
            end += 1
        start, length, spared = _string(anchor, first, end - first, SLOTS - taken, draws[:, index])
        for rank in range(length):
            wanted = start + rank + spared * (2 * rank >= length)
            queue[taken + rank], stops[wanted] = stops[wanted], -1
        distances[first:end], taken = np.inf, taken + length
    return queue[:taken]


@numba.njit
def _insert(
    sites: Sites,
    stops: np.ndarray,
    routes: np.ndarray,
    loads: np.ndarray,
    customer: int,
    draw: float,
    opens_route: bool,
) -> None:
    """Insert a customer in its cheapest gap of one plan, in place."""
    reach, demand, best, lowest = sites.distances[customer], sites.demands[customer], 0, np.inf
    for gap in range(len(stops) - 1):
        if routes[gap] == routes[gap + 1] >= 0:
            here, there = stops[gap], stops[gap + 1]
            added = reach[here] + reach[there] - sites.distances[here, there]
            added += _load_cost(loads[routes[gap]], demand)
            if opens_route and here == there:
                added = -_BLINKED * (1 + _fraction(gap, draw))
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
    sites: Sites, keys: np.ndarray, stops: np.ndarray, routes: np.ndarray, draws: Draws, row: int
) -> float:
    """Ruin and recreate one plan in place, and return its penalised cost."""
    queue = _ruin(sites, stops, draws.centre[row], draws.strings[row])
    loads, kept = np.zeros(VEHICLES, np.float32), 0
    for position, stop in enumerate(stops):
        if stop >= 0:
            stops[kept], routes[kept], kept = stop, routes[position], kept + 1
            loads[routes[position]] += sites.demands[stop]
    stops[kept:], routes[kept:] = 0, -1
    order = keys[draws.order[row]]
    ranks = np.array([order[queue[at]] + draws.ties[row, at] for at in range(len(queue))])
    for slot in range(len(queue)):
        first, opens_route = ranks.argmin(), draws.opens_route[row] and not slot
        _insert(sites, stops, routes, loads, queue[first], draws.blinks[row, slot], opens_route)
        ranks[first] = np.inf
    cost = 0.0
    for position in range(len(stops) - 1):
        cost += sites.distances[stops[position], stops[position + 1]]
    for load in loads:
        cost += PENALTY * max(load - CAPACITY, 0)
    return cost


@numba.njit(parallel=True)
def with_numba(
    sites: Sites,
    keys: np.ndarray,
    stops: np.ndarray,
    routes: np.ndarray,
    costs: np.ndarray,
    draws: Draws,
) -> np.ndarray:
    """Compute the kernel's result in Numba, as i32[1, batch, positions]."""
    result = np.empty((1, len(stops), stops.shape[1]), np.int32)
    for row in numba.prange(len(stops)):
        trial = stops[row].copy()
        increase = _step(sites, keys, trial, routes[row].copy(), draws, row) - costs[row]
        is_accepted = increase <= draws.threshold[row]
        for position in range(len(trial)):
            result[0, row, position] = trial[position] if is_accepted else stops[row, position]
    return result
