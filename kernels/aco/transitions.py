"""ACO transition probabilities: how likely an ant is to insert each candidate customer."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import EncodedPlan, route_segments
from ..lns.recreate import candidate_arcs, insertion_costs
from ..model import Model, vehicle_at
from ..ops import NO_CUSTOMER, argmin, at
from ..segments import arc


class Guidance(NamedTuple):
    """What guides every ant."""

    pheromone: Array  # by arc
    penalties: Array
    min_gain: Array
    exploitation: Array  # q0: how often the likeliest customer is taken without a draw


class Transitions(NamedTuple):
    """Each candidate is offered at its most attractive gap."""

    probabilities: Array  # all zero if none fits
    gaps: Array
    scent: Array  # the strongest of any insertion that fits: equation 3


class Policy(NamedTuple):
    """A policy says how an ant or a drop weighs candidates. It is static: each is compiled."""

    transitions: Callable[[Model, Guidance, EncodedPlan, Array, "Policy"], Transitions]
    alpha: float  # the exponent of the pheromone
    beta: float  # the exponent of the gain
    candidates: int  # the customers nearest to a route, among which one is chosen


def transitions(
    model: Model, guidance: Guidance, route: EncodedPlan, candidates: Array, policy: Policy
) -> Transitions:
    """Equations 2 to 4. A customer fits where its penalised price is within a trip of its own."""
    segments, stops = route_segments(model, route), route.stops
    vehicle = vehicle_at(model, None if route.vehicle_types is None else route.vehicle_types[0])

    def trail(origin: Array, destination: Array) -> Array:
        return at(guidance.pheromone.ravel(), origin * len(guidance.pheromone) + destination)

    def weigh(customer: Array) -> tuple[Array, Array, Array]:
        known = jnp.maximum(customer, 0)
        prices = insertion_costs(
            model, segments, candidate_arcs(model, route, customer), guidance.penalties
        )
        # New arcs at the depot count as unmarked, or the ends of all other routes would be lures.
        ways = trail(stops, known), trail(known, stops)
        into, out_of = (jnp.where(stops == vehicle.depot, 1, way) for way in ways)
        scent = (into[:-1] + out_of[1:]) / (2 * trail(stops[:-1], stops[1:]))
        out = vehicle.distance_cost * arc(model, vehicle.depot, known).distance
        back = vehicle.distance_cost * arc(model, known, vehicle.depot).distance
        # As printed, a loss would be squared into an attraction.
        gain = jnp.maximum((out - prices) / guidance.min_gain, 1)
        fits = prices <= vehicle.fixed_cost + out + back + guidance.min_gain
        scent = jnp.where(fits & (customer != NO_CUSTOMER), scent, 0)
        weights = jnp.where(scent > 0, scent**policy.alpha * gain**policy.beta, 0)
        gap = argmin(-weights)
        return at(weights, gap), gap, scent.max()

    weights, gaps, scents = jax.vmap(weigh)(candidates)
    return Transitions(jnp.where(weights > 0, weights / weights.sum(), 0), gaps, scents.max())


def sample(weights: Array, chance: Array) -> Array:
    """An index in proportion to its weight, for a uniform chance; 0 if all weights are zero."""
    is_reached = (weights > 0) & (jnp.cumsum(weights) - weights <= chance * weights.sum())
    return jnp.where(is_reached, jnp.arange(len(weights), dtype=jnp.int32), 0).max()


def decide(probabilities: Array, chance: Array, exploitation: Array) -> Array:
    """The pseudo-random proportional rule: the likeliest, or else a draw."""
    drawn = sample(probabilities, (chance - exploitation) / (1 - exploitation))
    return jnp.where(chance < exploitation, argmin(-probabilities), drawn)
