"""This workload measures route cost, on routes of 16 stops with time windows."""

import numba
import numpy as np
from jax import Array

from ...kernels.model import Model
from ...kernels.route_cost import score_routes
from .setting import CAPACITY, Inputs, Sites, random_tours, setting

STOPS = 16


def inputs(batch: int) -> Inputs:
    """Build the arguments for `batch` random routes."""
    (_, model, sites), routes = setting(windows=True), random_tours(batch, STOPS)
    return Inputs((model, routes), (sites, routes))


def kernel(model: Model, routes: Array) -> tuple[Array, ...]:
    """Return each route's distance, excess load and time warp, by the JAX kernel."""
    return score_routes(model, routes, 0)[:3]


def with_numpy(sites: Sites, routes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Compute the kernel's results in NumPy, for routes i32[batch, stops]."""
    here, (clock, distance, load, warp) = 0, np.zeros((4, len(routes)), np.float32)
    for stop in (*np.ascontiguousarray(routes.T).clip(0), 0):
        leg = sites.distances.take(here * len(sites.demands) + stop)
        closing = sites.latest.take(stop)
        start = np.maximum(clock + leg, sites.earliest.take(stop))
        warp += np.maximum(start - closing, 0)
        distance += leg
        load += sites.demands.take(stop)
        here, clock = stop, np.minimum(start, closing) + sites.services.take(stop)
    return distance, np.maximum(load - CAPACITY, 0), warp


@numba.njit
def drive(sites: Sites, stops: np.ndarray) -> tuple[np.float32, ...]:
    """Return the distance, excess load and time warp of one route, given without its depot."""
    here = 0
    clock = distance = load = warp = zero = np.float32(0)
    for position in range(len(stops) + 1):
        stop = max(stops[position], 0) if position < len(stops) else 0
        leg, closing = sites.distances[here, stop], sites.latest[stop]
        start = max(clock + leg, sites.earliest[stop])
        warp = warp + max(start - closing, zero)
        distance = distance + leg
        load = load + sites.demands[stop]
        here, clock = stop, min(start, closing) + sites.services[stop]
    return distance, max(load - np.float32(CAPACITY), zero), warp


@numba.njit(parallel=True)
def with_numba(sites: Sites, routes: np.ndarray) -> np.ndarray:
    """Compute the kernel's results in Numba, as f32[3, batch]."""
    scores = np.empty((3, len(routes)), np.float32)
    for row in numba.prange(len(routes)):
        scores[0, row], scores[1, row], scores[2, row] = drive(sites, routes[row])
    return scores
