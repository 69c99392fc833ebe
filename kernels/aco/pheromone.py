"""The pheromone on arcs, in units of its first level, so that float32 suits any costs."""

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import NO_ROUTE, EncodedPlan
from ..model import Model


@jax.jit
def evaporate(model: Model, pheromone: Array, plans: EncodedPlan, rate: Array) -> Array:
    """The local update: each crossing takes an arc so far back to the first level."""
    chex.assert_rank(plans.stops, 2)
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    return 1 + (pheromone - 1).at[arcs].multiply(1 - rate, mode="drop")


@jax.jit
def reinforce(
    model: Model, pheromone: Array, plans: EncodedPlan, deposits: Array, rate: Array
) -> Array:
    """The global update: the plans' arcs go so far towards the sum of their plans' deposits."""
    chex.assert_shape(deposits, plans.stops.shape[:1])
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    worn = pheromone.at[arcs].set((1 - rate) * pheromone.at[arcs].get(mode="clip"), mode="drop")
    return worn.at[arcs].add(rate * deposits[:, None], mode="drop")


def arcs_of(model: Model, plan: EncodedPlan) -> tuple[Array, Array]:
    """Origins and destinations, both ways if direction is free. Other gaps are out of range."""
    here, there, routes = plan.stops[:-1], plan.stops[1:], plan.routes[:-1]
    is_driven = (routes == plan.routes[1:]) & (routes != NO_ROUTE) & (here != there)
    here, there = (jnp.where(is_driven, end, len(model.distances)) for end in (here, there))
    if model.is_symmetric and not model.is_ordered:
        return jnp.append(here, there), jnp.append(there, here)
    return here, there
