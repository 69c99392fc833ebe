"""Water drops: how they choose their way, and what they do to the soil on it.

They build plans as ants do, with the inverse of the soil for pheromone. The paper that
`solvers.water_drops` cites gives no updates, so these have the usual form for intelligent water
drops. Soil is in units of its first level, and distance in those of a typical hop.
"""

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import EncodedPlan, RouteSegments, gaps, route_segments
from ..lns.recreate import candidate_arcs, insertion_costs
from ..model import Model, vehicle_at
from ..ops import NO_CUSTOMER, argmin, at
from ..segments import arc, drive
from .pheromone import arcs_of
from .transitions import Guidance, Policy, Transitions

MIN_SOIL, MAX_SOIL = 0.1, 2.0
ACCELERATION = 0.1  # of a drop, on an arc with the first soil


def transitions(
    model: Model, guidance: Guidance, route: EncodedPlan, candidates: Array, policy: Policy
) -> Transitions:
    """A route grows at either end. Each candidate is offered at the end that suits it better."""
    segments, stops = route_segments(model, route), route.stops
    vehicle = vehicle_at(model, None if route.vehicle_types is None else route.vehicle_types[0])
    is_front, is_back = stops[:-1] == vehicle.depot, stops[1:] == vehicle.depot

    def weigh(customer: Array) -> tuple[Array, Array]:
        known = jnp.maximum(customer, 0)
        prices = insertion_costs(
            model, segments, candidate_arcs(model, route, customer), guidance.penalties
        )
        trip = arc(model, vehicle.depot, known).distance + arc(model, known, vehicle.depot).distance
        saving = vehicle.distance_cost * trip - prices
        fits = (is_front | is_back) & (vehicle.fixed_cost + saving + guidance.min_gain >= 0)
        ease = jnp.where(is_front, guidance.pheromone[known, stops[1:]], 0)
        ease = jnp.where(is_back, guidance.pheromone[stops[:-1], known], ease)
        visibility = jnp.maximum(saving, guidance.min_gain) / _untimeliness(model, segments, known)
        logarithms = policy.alpha * jnp.log(ease) + policy.beta * jnp.log(visibility)
        logarithms = jnp.where(fits & (customer != NO_CUSTOMER), logarithms, -jnp.inf)
        gap = argmin(-logarithms)
        return at(logarithms, gap), gap

    logarithms, ends = jax.vmap(weigh)(candidates)
    fits = logarithms > -jnp.inf
    return Transitions(jax.nn.softmax(logarithms, where=fits), ends, fits.any().astype(jnp.float32))


def _untimeliness(model: Model, segments: RouteSegments, customer: Array) -> Array:
    """For each gap, how far the arrival would be from the window's two ends together."""
    gap = gaps(model, segments)
    schedule = drive(gap.before, arc(model, gap.origin, customer)).schedule
    if model.windows is None or schedule is None:
        return jnp.float32(1)
    (earliest, latest), arrival = model.windows, schedule.earliest + schedule.duration
    horizon = jnp.where(latest < jnp.inf, latest, earliest).max()
    ends = at(earliest, customer), jnp.minimum(at(latest, customer), horizon)
    floor = 1e-3 * (horizon - earliest.min()) + 1e-9  # for a window of no width, met exactly
    return jnp.maximum(jnp.abs(arrival - ends[0]) + jnp.abs(arrival - ends[1]), floor)


@jax.jit
def erode(model: Model, soil: Array, plans: EncodedPlan, hop: Array, rate: Array) -> Array:
    """The local update. A drop gains speed where there is little soil, and the sooner it has
    crossed an arc, the more it takes away. Drops that share an arc each take their share.
    """
    chex.assert_rank(plans.stops, 2)

    def kept_shares(plan: EncodedPlan) -> tuple[tuple[Array, Array], Array]:
        here, there = plan.stops[:-1], plan.stops[1:]
        gains = jnp.where(here != there, ACCELERATION / soil[here, there] ** 2, 0)
        times = arc(model, here, there).distance / hop / jnp.sqrt(1 + gains.cumsum())
        arcs = arcs_of(model, plan)
        return arcs, jnp.resize(1 - rate / (1 + times**2), arcs[0].shape)

    arcs, shares = jax.vmap(kept_shares)(plans)
    return soil.at[arcs].multiply(shares, mode="drop").clip(MIN_SOIL, MAX_SOIL)


@jax.jit
def update_soil(
    model: Model, soil: Array, plans: EncodedPlan, factors: Array, rate: Array
) -> Array:
    """The global update. All soil goes so far back to its first level, and then that on each
    plan's arcs is multiplied by the plan's factor: under 1 to attract, and over 1 to warn off.
    """
    chex.assert_shape(factors, plans.stops.shape[:1])
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    settled = soil + rate * (1 - soil)
    return settled.at[arcs].multiply(factors[:, None], mode="drop").clip(MIN_SOIL, MAX_SOIL)
