"""This module updates pheromone, in units of its initial level so that float32 suits any costs."""

import jax
import jax.numpy as jnp
from jax import Array

from .. import lazy_chex as chex
from ..encoding import NO_ROUTE, EncodedPlan
from ..model import Model
from ..ops import exact_segment_sum


@jax.jit
def evaporate(model: Model, pheromone: Array, plans: EncodedPlan, rate: Array) -> Array:
    """Apply the local update: each use of an arc moves its pheromone back towards 1.

    Parameters
    ----------
    model
        The problem.
    pheromone
        f32[locations, locations].
    plans
        The ants' plans, with arrays i32[plans, positions].
    rate
        f32[]: the share of the difference from 1 that each use removes.

    Returns
    -------
    pheromone
        f32[locations, locations].
    """
    chex.assert_rank(plans.stops, 2)
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    return 1 + (pheromone - 1).at[arcs].multiply(1 - rate, mode="drop")


@jax.jit
def reinforce(
    model: Model, pheromone: Array, plans: EncodedPlan, deposits: Array, rate: Array
) -> Array:
    """Apply the global update: each used arc moves towards the sum of its plans' deposits.

    Parameters
    ----------
    model
        The problem.
    pheromone
        f32[locations, locations].
    plans
        The elite plans, with arrays i32[plans, positions].
    deposits
        f32[plans]: in units of the initial level.
    rate
        f32[]: the share of the way that an arc moves.

    Returns
    -------
    pheromone
        f32[locations, locations]: unchanged on the arcs that no plan uses.
    """
    chex.assert_shape(deposits, plans.stops.shape[:1])
    arcs = jax.vmap(arcs_of, (None, 0))(model, plans)
    evaporated = pheromone.at[arcs].set(
        (1 - rate) * pheromone.at[arcs].get(mode="clip"), mode="drop"
    )
    return evaporated + total_by_arc(arcs, rate * deposits[:, None], len(pheromone))


def total_by_arc(arcs: tuple[Array, Array], amounts: Array, size: int) -> Array:
    """Total amounts, none negative, on the arcs of `arcs_of`, as f32[size, size], in any order."""
    origins, destinations = arcs
    amounts = jnp.where(origins < size, amounts, 0).ravel()
    cells = (origins * size + destinations).ravel()
    return exact_segment_sum(amounts, cells, size * size).reshape(size, size)


def arcs_of(model: Model, plan: EncodedPlan) -> tuple[Array, Array]:
    """Return the origins and destinations of a plan's arcs, both ways if direction is free.

    Gaps that are not driven get indices out of range, which an update with `mode="drop"` skips.
    """
    here, there, routes = plan.stops[:-1], plan.stops[1:], plan.routes[:-1]
    is_driven = (routes == plan.routes[1:]) & (routes != NO_ROUTE) & (here != there)
    here, there = (jnp.where(is_driven, end, len(model.distances)) for end in (here, there))
    if model.is_symmetric and not model.is_ordered:
        return jnp.append(here, there), jnp.append(there, here)
    return here, there
