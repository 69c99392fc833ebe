"""This module holds the public kernel for an ant's transition probabilities."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.errors import InputError
from ..aco import transitions as aco
from ..encoding import NO_ROUTE, EncodedPlan
from ..lns.insertion import with_hard_windows
from ..model import Model, lns_of
from ..ops import NO_CUSTOMER
from ..rows import is_among, route_path, row_data
from .arguments import as_array, as_vehicle_types, check_locations, check_model, check_rules

_STRICTNESS = 1000  # times the highest penalties of a search, so that no violation fits
_LEVELS = 1e-12, 1e12  # of pheromone, whose ratios must stay within float32


class Insertions(NamedTuple):
    """Insertions are what `transitions` returns, as arrays of shape (ants, candidates).

    Attributes
    ----------
    probabilities
        That the ant inserts each candidate next. They add up to 1, or are all 0 if none fits.
    places
        The number of the route's customers that would come before each candidate.
    """

    probabilities: Array
    places: Array


def transitions(
    model: Model,
    pheromone: ArrayLike,
    routes: ArrayLike,
    candidates: ArrayLike,
    vehicle_type: ArrayLike | None = None,
    *,
    alpha: ArrayLike = 1.0,
    beta: ArrayLike = 2.0,
) -> Insertions:
    """Compute the probability that each ant inserts each candidate customer into its route.

    Inserting customer k between stops i and j has the weight `ratio ** alpha * gain ** beta`. The
    ratio is `(pheromone[i, k] + pheromone[k, j]) / (2 * pheromone[i, j])`, in which a new arc at
    the depot has 1. The gain is the cost from the depot to k less that of the insertion, in tenths
    of a typical arc's cost, and at least 1. A candidate has the highest weight of the places where
    it fits: where it breaks no rule, and costs no more than a route of its own. Soft windows count
    as hard, batteries do not count, and items count by area or volume alone.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    pheromone
        Positive numbers of shape (locations, locations), in units of the initial level.
    routes
        Integers of shape (ants, stops), or one route, as for `route_cost`. A route may be empty.
    candidates
        Integers of shape (ants, candidates), or one list for all ants. An entry that is no
        customer, such as -1, or is in the route already, has probability 0.
    vehicle_type
        As for `route_cost`.
    alpha, beta
        The exponents of the ratio and of the gain.

    Returns
    -------
    Insertions
        The probability and the best place of each candidate.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type, or the problem has a rule that ants lack.
    """
    check_model(model)
    check_rules("transitions", row_data(model).not_weighed)
    routes = as_array(routes, "routes", "integers", "ants, stops", is_single=True)
    candidates = as_array(candidates, "candidates", "integers", "ants, candidates", is_single=True)
    if candidates.shape[:-1] not in ((), routes.shape[:-1]) or not candidates.shape[-1]:
        shape = candidates.shape
        raise InputError(f"candidates must be one list or one for each route, not shape {shape}")
    check_locations(model, routes, "routes")
    check_locations(model, candidates, "candidates")
    types = as_vehicle_types(model, vehicle_type, routes.shape[:-1])
    exponents = as_array(alpha, "alpha", "numbers", ""), as_array(beta, "beta", "numbers", "")
    return _transitions(
        model, _as_pheromone(model, pheromone), exponents, routes, candidates, types
    )


def _as_pheromone(model: Model, pheromone: ArrayLike) -> Array:
    """Return a square matrix with a row for each location, or raise `InputError`."""
    levels = as_array(pheromone, "pheromone", "numbers", "locations, locations")
    count, (rows, columns) = row_data(model).num_locations, levels.shape
    # A model of several problems takes the size of the largest, and under jit the count is unknown.
    least = 1 if isinstance(count, jax.core.Tracer) else int(count)
    if rows != columns or not least <= rows <= len(model.distances):
        raise InputError(
            f"pheromone needs a row and a column for each location, not {levels.shape}"
        )
    return levels


@jax.jit
def _transitions(
    model: Model,
    pheromone: Array,
    exponents: tuple[Array, Array],
    routes: Array,
    candidates: Array,
    vehicle_types: Array | None,
) -> Insertions:
    lns, padding = lns_of(model), len(model.distances) - len(pheromone)
    guidance = aco.Guidance(
        pheromone=jnp.pad(pheromone.clip(*_LEVELS), (0, padding), constant_values=1),
        penalties=_STRICTNESS * lns.penalties[-1],
        min_gain=aco.MIN_GAIN * lns.cost_scale,
        exploitation=jnp.float32(0),
    )
    policy = aco.Policy(aco.transitions, *exponents, candidates.shape[-1])  # type: ignore[arg-type]
    weigh = partial(_weigh, with_hard_windows(replace(model, is_exact=False)), guidance, policy)
    if routes.ndim == 1:
        return weigh(routes, candidates, vehicle_types)
    type_axis = 0 if vehicle_types is not None and vehicle_types.ndim else None
    axes = 0, 0 if candidates.ndim == 2 else None, type_axis
    return jax.vmap(weigh, axes)(routes, candidates, vehicle_types)


def _weigh(
    model: Model,
    guidance: aco.Guidance,
    policy: aco.Policy,
    row: Array,
    candidates: Array,
    vehicle_type: Array | None,
) -> Insertions:
    """Compute `transitions` for one ant."""
    path = route_path(model, row, vehicle_type)
    is_customer = is_among(model, model.is_customer, path.stops)
    positions = jnp.arange(len(path.stops))
    routes = jnp.where(positions < is_customer.sum() + 2, 0, NO_ROUTE).astype(jnp.int32)
    types = None if path.vehicle_type is None else jnp.full(len(routes), path.vehicle_type)
    is_open = is_among(model, model.is_customer, candidates)
    is_open &= (candidates[:, None] != path.stops).all(axis=1)
    offered = jnp.where(is_open, candidates, NO_CUSTOMER)
    found = aco.transitions(
        model, guidance, EncodedPlan(path.stops, routes, types), offered, policy
    )
    return Insertions(found.probabilities, found.gaps.astype(jnp.int32))
