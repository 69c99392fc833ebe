"""This module holds the transitions and soil updates of intelligent water drops.

Drops build plans as ants do, with the inverse of the soil for pheromone. The paper that the
`water_drops` method cites gives no updates, so these have the usual form for intelligent water
drops. Soil is in units of its initial level, and distance in those of a typical hop.
"""

import jax
import jax.numpy as jnp
from jax import Array

from .. import lazy_chex as chex
from ..encoding import EncodedPlan, RouteSegments, gaps, route_segments
from ..lns.insertion import candidate_arcs, insertion_costs
from ..model import Model, vehicle_at
from ..ops import NO_CUSTOMER, argmin, at
from ..segments import arc, drive
from .pheromone import arcs_of, total_by_arc
from .transitions import Guidance, Policy, Transitions

MIN_SOIL, MAX_SOIL = 0.1, 2.0
ACCELERATION = 0.1  # of a drop, on an arc with the initial soil


def transitions(
    model: Model, guidance: Guidance, route: EncodedPlan, candidates: Array, policy: Policy
) -> Transitions:
    """Compute the probability that one drop adds each candidate to either end of its route.

    A candidate's weight is `(1 / soil) ** alpha * (saving / window deviation) ** beta`, at the end
    that suits it better. The saving is against a round trip of its own.

    Parameters
    ----------
    model, guidance, route, candidates, policy
        As for the ants' `transitions`, with the inverse of the soil in `guidance.pheromone`.

    Returns
    -------
    transitions
        The probabilities, f32[candidates], and the gaps. The pheromone ratio is 1 if any candidate
        fits, and otherwise 0.
    """
    segments, stops = route_segments(model, route), route.stops
    vehicle = vehicle_at(model, None if route.vehicle_types is None else route.vehicle_types[0])
    is_front, is_back = stops[:-1] == vehicle.depot, stops[1:] == vehicle.depot

    def weigh(customer: Array) -> tuple[Array, Array]:
        known = jnp.maximum(customer, 0)
        costs = insertion_costs(
            model, segments, candidate_arcs(model, route, customer), guidance.penalties
        )
        trip = arc(model, vehicle.depot, known).distance + arc(model, known, vehicle.depot).distance
        saving = vehicle.distance_cost * trip - costs
        fits = (is_front | is_back) & (vehicle.fixed_cost + saving + guidance.min_gain >= 0)
        inverse_soil = jnp.where(is_front, guidance.pheromone[known, stops[1:]], 0)
        inverse_soil = jnp.where(is_back, guidance.pheromone[stops[:-1], known], inverse_soil)
        visibility = jnp.maximum(saving, guidance.min_gain) / _window_deviation(
            model, segments, known
        )
        logarithms = policy.alpha * jnp.log(inverse_soil) + policy.beta * jnp.log(visibility)
        logarithms = jnp.where(fits & (customer != NO_CUSTOMER), logarithms, -jnp.inf)
        gap = argmin(-logarithms)
        return at(logarithms, gap), gap

    logarithms, ends = jax.vmap(weigh)(candidates)
    fits = logarithms > -jnp.inf
    return Transitions(jax.nn.softmax(logarithms, where=fits), ends, fits.any().astype(jnp.float32))


def _window_deviation(model: Model, segments: RouteSegments, customer: Array) -> Array:
    """Sum, for each gap, how far the arrival would be from the two ends of the window."""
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
    """Apply the local update: each drop removes soil from the arcs that it used.

    A drop gains speed where there is little soil, and the sooner it has crossed an arc, the more it
    takes away. Drops that share an arc each take their share.

    Parameters
    ----------
    model
        The problem.
    soil
        f32[locations, locations].
    plans
        The drops' plans, with arrays i32[plans, positions].
    hop
        f32[]: a typical distance between neighbouring customers.
    rate
        f32[]: the largest share of an arc's soil that one drop takes.

    Returns
    -------
    soil
        f32[locations, locations]: between `MIN_SOIL` and `MAX_SOIL`.
    """
    chex.assert_rank(plans.stops, 2)

    def kept_shares(plan: EncodedPlan) -> tuple[tuple[Array, Array], Array]:
        here, there = plan.stops[:-1], plan.stops[1:]
        gains = jnp.where(here != there, ACCELERATION / soil[here, there] ** 2, 0)
        times = arc(model, here, there).distance / hop / jnp.sqrt(1 + gains.cumsum())
        arcs = arcs_of(model, plan)
        return arcs, jnp.resize(1 - rate / (1 + times**2), arcs[0].shape)

    arcs, shares = jax.vmap(kept_shares)(plans)
    return _scaled(soil, arcs, shares)


@jax.jit
def update_soil(
    model: Model, soil: Array, plans: EncodedPlan, factors: Array, rate: Array
) -> Array:
    """Apply the global update: move all soil back towards 1, and then scale it on some plans.

    Parameters
    ----------
    model
        The problem.
    soil
        f32[locations, locations].
    plans
        Arrays i32[plans, positions].
    factors
        f32[plans]: for the soil on each plan's arcs; under 1 to attract, and over 1 to repel.
    rate
        f32[]: the share of the difference from 1 that is first removed.

    Returns
    -------
    soil
        f32[locations, locations]: between `MIN_SOIL` and `MAX_SOIL`.
    """
    chex.assert_shape(factors, plans.stops.shape[:1])
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    settled = soil + rate * (1 - soil)
    return _scaled(settled, arcs, factors[:, None])


def _scaled(soil: Array, arcs: tuple[Array, Array], factors: Array) -> Array:
    """Multiply the soil on arcs by factors, with the same result in any order, and limit it."""
    logs = jnp.log(jnp.maximum(factors, 1e-9))
    up, down = (total_by_arc(arcs, jnp.maximum(own, 0), len(soil)) for own in (logs, -logs))
    return (soil * jnp.exp(up - down)).clip(MIN_SOIL, MAX_SOIL)
