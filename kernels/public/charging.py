"""This module holds the public kernel for genetic station insertion (PSI)."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.errors import InputError
from ...instances.rows import PADDING
from ..charging.plans import SHORT_PSI
from ..charging.psi import PsiParams, RouteBatch, insert_stations
from ..model import Model, lns_of
from ..ops import at
from ..rows import compact, route_path, stations_on
from .arguments import (
    as_array,
    as_count,
    as_key,
    as_vehicle_types,
    check_locations,
    check_model,
    over_rows,
)
from .scoring import score_route


class ChargedRoutes(NamedTuple):
    """Charged routes are what `psi` returns. Each array has an entry for each route.

    Attributes
    ----------
    routes
        The customers with the stations among them, without the depot and padded at the end with -1.
    cost, distance, feasible, violations
        What `route_cost` gives for them.
    """

    routes: Array
    cost: Array
    distance: Array
    feasible: Array
    violations: dict[str, Array]


def psi(
    model: Model,
    routes: ArrayLike,
    key: Array,
    vehicle_type: ArrayLike | None = None,
    *,
    strings: int = 32,
    generations: int = 5,
    stations: int = 6,
) -> ChargedRoutes:
    """Insert charging stations into many routes, by a small genetic algorithm for each.

    This is parallel station insertion (PSI). A string has a bit for each arc, which says whether to
    charge there. The order of the customers stays. The search is a heuristic, so a route that it
    leaves infeasible may still have a feasible choice of stations.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`, of a problem with batteries.
    routes
        Integers of shape (routes, stops), or one route, as for `route_cost`. Any stations in them
        are chosen anew.
    key
        A JAX random key, typed or raw.
    vehicle_type
        As for `route_cost`.
    strings, generations
        The size of each route's population, and how often it breeds. Both are static.
    stations
        How many stations of least detour are tried on each arc, which is static. So are a few
        chains of stations, for an arc that is too long for one.

    Returns
    -------
    ChargedRoutes
        The routes with their stations, and their scores.

    Raises
    ------
    InputError
        If the problem has no batteries, or an argument has the wrong shape or type.
    """
    check_model(model)
    if model.stations is None:
        raise InputError("psi needs a problem with batteries")
    routes = as_array(routes, "routes", "integers", "routes, stops", is_single=True)
    check_locations(model, routes, "routes")
    params = SHORT_PSI._replace(
        ranked=as_count(stations, "stations"),
        strings=as_count(strings, "strings", least=2),
        generations=as_count(generations, "generations", least=0),
    )
    types = as_vehicle_types(model, vehicle_type, routes.shape[:-1])
    return _psi(model, routes, as_key(key), types, params=params)


@jax.jit(static_argnames="params")
def _psi(
    model: Model, routes: Array, key: Array, vehicle_types: Array | None, *, params: PsiParams
) -> ChargedRoutes:
    rows = jnp.atleast_2d(routes)
    paths, types = over_rows(partial(route_path, model), rows, vehicle_types)
    penalties = jnp.tile(lns_of(model).penalties[-1], (len(rows), 1))
    batch = RouteBatch(paths, types, jnp.zeros(paths[:, 1:].shape, bool), penalties)
    pairs = insert_stations(model, batch, key, params=params).stations
    stops = jax.vmap(partial(_merge, model))(paths, types, pairs)
    asked = types if vehicle_types is None else vehicle_types
    charged = ChargedRoutes(stops, *over_rows(partial(score_route, model), stops, asked))
    return charged if routes.ndim == 2 else jax.tree.map(lambda own: own[0], charged)


def _merge(model: Model, path: Array, vehicle_type: Array | None, pairs: Array) -> Array:
    """List a route's customers, with the stations that were chosen for each arc among them."""
    is_customer = at(model.is_customer, path)
    is_driven = is_customer[:-1] | is_customer[1:]
    passed = stations_on(model, jnp.where(is_driven[:, None], pairs, PADDING), vehicle_type)
    stops = jnp.column_stack([passed, jnp.where(is_customer, path, PADDING)[1:]]).ravel()[:-1]
    return compact(stops, stops != PADDING)
