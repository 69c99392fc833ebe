"""This module holds the public kernels of a genetic algorithm on giant tours."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ...instances.errors import InputError
from ...instances.rows import PADDING
from .. import genetic
from ..model import Model
from ..ops import at
from ..rows import row_data
from ..split import split_tour
from .arguments import (
    as_array,
    as_count,
    as_key,
    check_locations,
    check_model,
    check_rules,
    over_rows,
)


def split(model: Model, tours: ArrayLike) -> Array:
    """Cut each giant tour into the cheapest routes that keep its order.

    The routes satisfy their own rules if any cut does. Next they keep within the fleet, or exceed
    it by the fewest routes. With one vehicle type the cut is optimal, and with several it is a
    heuristic. Batteries are left to `psi`, and items count by area or volume alone.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    tours
        Integers of shape (tours, length), or one tour: the customers to serve, in order. Depots,
        stations and -1 are skipped, so a plan is a tour too.

    Returns
    -------
    jax.Array
        A row for each tour, padded with the depot. It is at least twice as long.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type, or the problem has a rule that Split lacks.
    """
    check_model(model)
    check_rules("split", row_data(model).not_split)
    tours = _as_tours(tours, "tours")
    check_locations(model, tours, "tours")
    return _split(model, tours)


def order_crossover(mothers: ArrayLike, fathers: ArrayLike, key: Array) -> Array:
    """Make a child of each pair of giant tours, by order crossover (OX).

    The child has a random stretch of its mother in place. The other entries follow the stretch, in
    the order in which its father has them from there on. Tours count as cyclic.

    Parameters
    ----------
    mothers, fathers
        Integers of one shape, (pairs, length) or (length,). The two of a pair must hold the same
        entries, and may be padded at the end with -1.
    key
        A JAX random key, typed or raw.

    Returns
    -------
    jax.Array
        The children, in the same shape and with the same padding.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type.
    """
    mothers, fathers = _as_tours(mothers, "mothers"), _as_tours(fathers, "fathers")
    if mothers.shape != fathers.shape:
        shapes = f"{mothers.shape} and {fathers.shape}"
        raise InputError(f"mothers and fathers must have one shape, not {shapes}")
    is_on_host = not isinstance(mothers, Array) and not isinstance(fathers, Array)
    if is_on_host and (np.sort(mothers) != np.sort(fathers)).any():
        raise InputError("each mother and her father must hold the same entries")
    return _order_crossover(mothers, fathers, as_key(key))


def tournament(costs: ArrayLike, key: Array, count: int | None = None, entrants: int = 2) -> Array:
    """Select by tournament: each winner is the cheapest of a few that are drawn with replacement.

    Parameters
    ----------
    costs
        Numbers of shape (plans,), of which lower is better. NaN counts as infinite.
    key
        A JAX random key, typed or raw.
    count
        The number of winners, which is static. Default: as many as there are costs.
    entrants
        How many are drawn for each tournament, which is static.

    Returns
    -------
    jax.Array
        Indices into `costs`, of shape (count,).

    Raises
    ------
    InputError
        If an argument has the wrong shape or type.
    """
    if not len(costs := as_array(costs, "costs", "numbers", "plans")):
        raise InputError("costs must not be empty")
    count = len(costs) if count is None else as_count(count, "count")
    return _tournament(costs, as_key(key), shape=(count, as_count(entrants, "entrants")))


@jax.jit
def _split(model: Model, tours: Array) -> Array:
    return over_rows(partial(split_tour, model), tours)


@jax.jit
def _order_crossover(mothers: Array, fathers: Array, key: Array) -> Array:
    draws = jax.random.uniform(key, (*mothers.shape[:-1], 2), jnp.float32)
    return over_rows(_cross, mothers, fathers, draws)


def _cross(mother: Array, father: Array, draws: Array) -> Array:
    """Cross two tours of any numbers, by way of their positions in the mother."""
    size = jnp.maximum((mother != PADDING).sum(dtype=jnp.int32), 1)
    positions = jnp.arange(len(mother), dtype=jnp.int32)
    in_mother = positions.at[father.argsort()].set(mother.argsort().astype(jnp.int32))
    start, length = (draws * jnp.stack([size, size - 1])).astype(jnp.int32)
    own = jnp.where(positions < size, positions, PADDING)
    child = genetic.order_crossover(own, in_mother, start, 1 + length)
    return jnp.where(positions < size, at(mother, jnp.maximum(child, 0)), PADDING)


@jax.jit(static_argnames="shape")
def _tournament(costs: Array, key: Array, *, shape: tuple[int, int]) -> Array:
    entrants = jax.random.randint(key, shape, 0, len(costs), jnp.int32)
    ranked = at(jnp.where(jnp.isnan(costs), jnp.inf, costs), entrants)
    return jax.vmap(at)(entrants, ranked.argmin(axis=1))


def _as_tours(tours: ArrayLike, name: str) -> Array:
    """Return one tour or many as int32, or raise `InputError`."""
    if not (found := as_array(tours, name, "integers", "tours, length", is_single=True)).shape[-1]:
        raise InputError(f"{name} must have at least one entry each")
    return found
