"""This module computes ACO transition probabilities: which customer an ant inserts next.

An ant grows a route by insertion. It prefers a customer whose new arcs have more pheromone than
the arc that they replace, and who is cheap to insert though far from the depot.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import EncodedPlan, route_segments
from ..lns.insertion import candidate_arcs, insertion_costs
from ..model import Model, vehicle_at
from ..ops import NO_CUSTOMER, argmin, at
from ..segments import arc

MIN_GAIN = 0.1  # in units of the problem's cost scale


class Guidance(NamedTuple):
    """Guidance is what all the ants of an iteration share."""

    pheromone: Array  # f32[locations, locations]: in units of its initial level
    penalties: Array  # f32[rules]
    min_gain: Array  # f32[]: a small cost, which every insertion is taken to gain at least
    exploitation: Array  # f32[]: q0, the probability of taking the likeliest customer outright


class Transitions(NamedTuple):
    """Transitions offer each candidate at its most attractive gap."""

    probabilities: Array  # f32[candidates]: all zero if none fits
    gaps: Array  # i32[candidates]: the position that each would follow
    pheromone_ratio: Array  # f32[]: the highest of any insertion that fits, or 0


class Policy(NamedTuple):
    """A policy says how an ant or a drop weighs candidates.

    It is a static argument, so each policy is compiled separately.
    """

    transitions: Callable[[Model, Guidance, EncodedPlan, Array, "Policy"], Transitions]
    alpha: float  # the exponent of the pheromone
    beta: float  # the exponent of the gain
    candidates: int  # the customers nearest to a route, among which one is chosen


def transitions(
    model: Model, guidance: Guidance, route: EncodedPlan, candidates: Array, policy: Policy
) -> Transitions:
    """Compute the probability that one ant inserts each candidate customer into its route.

    Inserting customer k between stops i and j has the weight `ratio ** alpha * gain ** beta`, where

        ratio = (pheromone[i, k] + pheromone[k, j]) / (2 * pheromone[i, j])
        gain = max((cost of the arc from the depot to k - insertion cost) / min_gain, 1)

    New arcs at the depot count as having the initial pheromone, 1.

    The insertion cost is the rise in penalised cost. An insertion fits if that is at most
    `min_gain` more than the cost of a route for k alone. A candidate's probability is in proportion
    to its highest weight among those that fit. These are equations 2 to 4 of the paper that the
    `aco` method cites.

    Parameters
    ----------
    model, guidance
        The problem, and the pheromone and penalties.
    route
        A plan of one route, with arrays i32[positions].
    candidates
        i32[candidates]: customers not yet served, with `NO_CUSTOMER` for an empty slot.
    policy
        The exponents `alpha` and `beta`.

    Returns
    -------
    transitions
        The probabilities, f32[candidates], the best gap of each candidate, and the highest ratio.
    """
    segments, stops = route_segments(model, route), route.stops
    vehicle = vehicle_at(model, None if route.vehicle_types is None else route.vehicle_types[0])

    def pheromone(origin: Array, destination: Array) -> Array:
        return at(guidance.pheromone.ravel(), origin * len(guidance.pheromone) + destination)

    def weigh(customer: Array) -> tuple[Array, Array, Array]:
        known = jnp.maximum(customer, 0)
        costs = insertion_costs(
            model, segments, candidate_arcs(model, route, customer), guidance.penalties
        )
        # New arcs at the depot count as unmarked, or the ends of all other routes would attract.
        levels = pheromone(stops, known), pheromone(known, stops)
        into, out_of = (jnp.where(stops == vehicle.depot, 1, level) for level in levels)
        ratio = (into[:-1] + out_of[1:]) / (2 * pheromone(stops[:-1], stops[1:]))
        out = vehicle.distance_cost * arc(model, vehicle.depot, known).distance
        back = vehicle.distance_cost * arc(model, known, vehicle.depot).distance
        # As the paper prints it, a loss would be squared into an attraction.
        gain = jnp.maximum((out - costs) / guidance.min_gain, 1)
        fits = costs <= vehicle.fixed_cost + out + back + guidance.min_gain
        ratio = jnp.where(fits & (customer != NO_CUSTOMER), ratio, 0)
        weights = jnp.where(ratio > 0, ratio**policy.alpha * gain**policy.beta, 0)
        gap = argmin(-weights)
        return at(weights, gap), gap, ratio.max()

    weights, gaps, ratios = jax.vmap(weigh)(candidates)
    return Transitions(jnp.where(weights > 0, weights / weights.sum(), 0), gaps, ratios.max())


def sample(weights: Array, draw: Array) -> Array:
    """Choose an index in proportion to its weight, by one draw; 0 if all weights are zero."""
    is_reached = (weights > 0) & (jnp.cumsum(weights) - weights <= draw * weights.sum())
    return jnp.where(is_reached, jnp.arange(len(weights), dtype=jnp.int32), 0).max()


def decide(probabilities: Array, draw: Array, exploitation: Array) -> Array:
    """Choose an index by the pseudo-random proportional rule of the ant colony system.

    It is the likeliest with probability `exploitation`, and is otherwise sampled.
    """
    drawn = sample(probabilities, (draw - exploitation) / (1 - exploitation))
    return jnp.where(draw < exploitation, argmin(-probabilities), drawn)
