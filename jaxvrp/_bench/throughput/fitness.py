"""This workload measures penalised fitness, on plans of 100 customers with time windows."""

import numba
import numpy as np
from jax import Array

from ...instances.penalties import LOAD, TIME
from ...kernels.encoding import EncodedPlan
from ...kernels.fitness import fitness
from ...kernels.model import Model
from ...solvers.core.routes import Routes
from ...solvers.device.encoding import encode
from .route_cost import drive
from .setting import CAPACITY, CUSTOMERS, PENALTIES, Inputs, Sites, random_tours, setting

_DISTINCT = 256  # plans, which a larger batch repeats


def random_plans(batch: int, vehicles: int) -> EncodedPlan:
    """Encode random plans of 10 routes, which differ in length, for a fleet of `vehicles`."""
    rng, (data, _, _) = np.random.default_rng(2), setting(vehicles=vehicles)
    tours = random_tours(min(batch, _DISTINCT), CUSTOMERS)
    sizes = 1 + rng.multinomial(CUSTOMERS - 10, [0.1] * 10, len(tours))
    plans = [Routes(tour, own, np.zeros(10, int)) for tour, own in zip(tours, sizes, strict=True)]
    stops, routes, _, _ = encode(data, plans, data.counts)
    rows = np.arange(batch) % len(tours)
    return EncodedPlan(stops[rows], routes[rows], None)


def inputs(batch: int) -> Inputs:
    """Build the arguments for `batch` random plans."""
    (_, model, sites), plans = setting(windows=True), random_plans(batch, 12)
    return Inputs((model, plans, PENALTIES), (sites, plans.stops, PENALTIES))


def kernel(model: Model, plans: EncodedPlan, penalties: Array) -> tuple[Array]:
    """Return each plan's penalised cost, by the JAX kernel."""
    return fitness(model, plans, penalties)[:1]


def with_numpy(sites: Sites, plans: np.ndarray, penalties: np.ndarray) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, for the stops of plans, i32[batch, positions]."""
    here, (clock, distance, load, excess_load, warp) = 0, np.zeros((5, len(plans)), np.float32)
    for stop in np.ascontiguousarray(plans.T):
        leg = sites.distances.take(here * len(sites.demands) + stop)
        closing = sites.latest.take(stop)
        start, goes_on = np.maximum(clock + leg, sites.earliest.take(stop)), stop != 0
        warp += np.maximum(start - closing, 0)
        distance += leg
        excess_load += np.maximum(load - CAPACITY, 0) * ~goes_on
        load = (load + sites.demands.take(stop)) * goes_on
        here, clock = stop, (np.minimum(start, closing) + sites.services.take(stop)) * goes_on
    return (distance + penalties[LOAD] * excess_load + penalties[TIME] * warp,)


@numba.njit
def _penalised_cost(sites: Sites, stops: np.ndarray, penalties: np.ndarray) -> float:
    cost, first = 0.0, 0
    for position, stop in enumerate(stops):
        if not stop:
            if position > first:
                distance, excess_load, warp = drive(sites, stops[first:position])
                cost += distance + penalties[LOAD] * excess_load + penalties[TIME] * warp
            first = position + 1
    return cost


@numba.njit(parallel=True)
def with_numba(sites: Sites, plans: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Compute the kernel's result in Numba, as f32[1, batch]."""
    costs = np.empty((1, len(plans)), np.float32)
    for row in numba.prange(len(plans)):
        costs[0, row] = _penalised_cost(sites, plans[row], penalties)
    return costs
