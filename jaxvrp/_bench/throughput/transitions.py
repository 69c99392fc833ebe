"""This workload measures ACO transitions: an ant weighs 16 candidates on a route of 8 stops."""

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
    """Build the arguments for `batch` ants, each with a random route and candidates."""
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
    """Return the probabilities, f32[batch, candidates], by the JAX kernel."""
    return (
        jax.vmap(partial(transitions, policy=POLICY), (None, None, 0, 0))(
            model, guidance, routes, candidates
        ).probabilities,
    )


def with_numpy(
    sites: Sites, pheromone: np.ndarray, paths: np.ndarray, candidates: np.ndarray
) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, with arrays by ant, candidate and gap."""
    stops, customers, distances = paths[:, None], candidates[..., None], sites.distances
    reach, load = distances[customers, stops], sites.demands[stops].sum(axis=2, keepdims=True)
    excess_load = np.maximum(load + sites.demands[customers] - CAPACITY, 0) - np.maximum(
        load - CAPACITY, 0
    )
    before, after = stops[..., :-1], stops[..., 1:]
    costs = (
        reach[..., :-1] + reach[..., 1:] - distances[before, after] + PENALTIES[LOAD] * excess_load
    )
    into, out_of = pheromone[before, customers], pheromone[customers, after]
    into[..., 0] = out_of[..., -1] = 1
    ratio, out = (into + out_of) / (2 * pheromone[before, after]), reach[..., :1]
    weights = (ratio**ALPHA * np.maximum(out - costs, 1) ** BETA * (costs <= 2 * out + 1)).max(
        axis=2
    )
    return (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30),)


@numba.njit
def _weight(
    sites: Sites, pheromone: np.ndarray, path: np.ndarray, load: float, customer: int
) -> float:
    """Return a candidate's highest weight over the gaps of a route, or 0 if it fits in none."""
    distances, best = sites.distances, 0.0
    excess_load = max(load + sites.demands[customer] - CAPACITY, 0) - max(load - CAPACITY, 0)
    out = distances[0, customer]
    for gap in range(len(path) - 1):
        before, after = path[gap], path[gap + 1]
        detour = distances[customer, before] + distances[customer, after] - distances[before, after]
        cost = detour + PENALTIES[LOAD] * excess_load
        if cost <= 2 * out + 1:
            levels = (pheromone[before, customer] if before else 1) + (
                pheromone[customer, after] if after else 1
            )
            ratio = levels / (2 * pheromone[before, after])
            best = max(best, ratio**ALPHA * max(out - cost, 1) ** BETA)
    return best


@numba.njit
def _weigh(
    sites: Sites,
    pheromone: np.ndarray,
    path: np.ndarray,
    candidates: np.ndarray,
    probabilities: np.ndarray,
) -> None:
    """Fill `probabilities` for one ant."""
    load = 0.0
    for stop in path:
        load += sites.demands[stop]
    for index, customer in enumerate(candidates):
        probabilities[index] = _weight(sites, pheromone, path, load, customer)
    probabilities /= max(probabilities.sum(), 1e-30)


@numba.njit(parallel=True)
def with_numba(
    sites: Sites, pheromone: np.ndarray, paths: np.ndarray, candidates: np.ndarray
) -> np.ndarray:
    """Compute the kernel's result in Numba, as f32[1, batch, candidates]."""
    probabilities = np.empty((1, len(paths), CANDIDATES), np.float32)
    for ant in numba.prange(len(paths)):
        _weigh(sites, pheromone, paths[ant], candidates[ant], probabilities[0, ant])
    return probabilities
