"""ACO transitions: an ant weighs 16 candidates at each gap of a route of 8 stops."""

from functools import partial

import jax
import numba
import numpy as np
from jax import Array

from ...instances.penalties import LOAD
from ...kernels.aco.transitions import Guidance, Policy, transitions
from ...kernels.encoding import NO_ROUTE, EncodedPlan
from ...kernels.model import Model
from .setting import CAPACITY, PENALTIES, Inputs, Sites, random_tours, setting

STOPS, CANDIDATES, ALPHA, BETA = 8, 16, 1, 2
POLICY = Policy(transitions, ALPHA, BETA, CANDIDATES)


def inputs(batch: int) -> Inputs:
    (_, model, sites), tours = setting(), random_tours(batch, STOPS + CANDIDATES)
    pheromone = np.random.default_rng(3).uniform(0.5, 2, model.distances.shape).astype("f4")
    guidance = Guidance._make([pheromone, PENALTIES, np.float32(1), np.float32(0)])
    stops, candidates = np.pad(tours[:, :STOPS], [(0, 0), (1, 2)]), tours[:, STOPS:].copy()
    routes = np.tile(np.array([0] * (STOPS + 2) + [NO_ROUTE], np.int32), (batch, 1))
    plain = sites, pheromone, stops[:, :-1].copy(), candidates
    return Inputs(
        (model, guidance, EncodedPlan._make([stops, routes, None, None]), candidates), plain
    )


def kernel(
    model: Model, guidance: Guidance, routes: EncodedPlan, candidates: Array
) -> tuple[Array]:
    return (
        jax.vmap(partial(transitions, policy=POLICY), (None, None, 0, 0))(
            model, guidance, routes, candidates
        ).probabilities,
    )


def with_numpy(
    sites: Sites, pheromone: np.ndarray, paths: np.ndarray, candidates: np.ndarray
) -> tuple[np.ndarray]:
    """Arrays are by ant, candidate and gap."""
    stops, newcomers, distances = paths[:, None], candidates[..., None], sites.distances
    reach, load = distances[newcomers, stops], sites.demands[stops].sum(axis=2, keepdims=True)
    overload = np.maximum(load + sites.demands[newcomers] - CAPACITY, 0) - np.maximum(
        load - CAPACITY, 0
    )
    before, after = stops[..., :-1], stops[..., 1:]
    prices = (
        reach[..., :-1] + reach[..., 1:] - distances[before, after] + PENALTIES[LOAD] * overload
    )
    into, out_of = pheromone[before, newcomers], pheromone[newcomers, after]
    into[..., 0] = out_of[..., -1] = 1
    scent, out = (into + out_of) / (2 * pheromone[before, after]), reach[..., :1]
    weights = (scent**ALPHA * np.maximum(out - prices, 1) ** BETA * (prices <= 2 * out + 1)).max(
        axis=2
    )
    return (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30),)


@numba.njit
def _weight(
    sites: Sites, pheromone: np.ndarray, path: np.ndarray, load: float, customer: int
) -> float:
    distances, best = sites.distances, 0.0
    overload = max(load + sites.demands[customer] - CAPACITY, 0) - max(load - CAPACITY, 0)
    out = distances[0, customer]
    for gap in range(len(path) - 1):
        before, after = path[gap], path[gap + 1]
        detour = distances[customer, before] + distances[customer, after] - distances[before, after]
        price = detour + PENALTIES[LOAD] * overload
        if price <= 2 * out + 1:
            trails = (pheromone[before, customer] if before else 1) + (
                pheromone[customer, after] if after else 1
            )
            scent = trails / (2 * pheromone[before, after])
            best = max(best, scent**ALPHA * max(out - price, 1) ** BETA)
    return best


@numba.njit
def _weigh(
    sites: Sites,
    pheromone: np.ndarray,
    path: np.ndarray,
    candidates: np.ndarray,
    shares: np.ndarray,
) -> None:
    load = 0.0
    for stop in path:
        load += sites.demands[stop]
    for index, customer in enumerate(candidates):
        shares[index] = _weight(sites, pheromone, path, load, customer)
    shares /= max(shares.sum(), 1e-30)


@numba.njit(parallel=True)
def with_numba(
    sites: Sites, pheromone: np.ndarray, paths: np.ndarray, candidates: np.ndarray
) -> np.ndarray:
    shares = np.empty((1, len(paths), CANDIDATES), np.float32)
    for ant in numba.prange(len(paths)):
        _weigh(sites, pheromone, paths[ant], candidates[ant], shares[0, ant])
    return shares
