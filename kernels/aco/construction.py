"""This module builds plans by insertion, for a whole colony of ants or water drops at once.

The two differ only in their policy. An ant fills one route at a time. That route is a plan of its
own, so a step costs the same however many routes there are.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...instances.penalties import NUM_PENALTIES
from .. import lazy_chex as chex
from ..encoding import NO_ROUTE, EncodedPlan
from ..lns.insertion import with_hard_windows
from ..model import Model, lacks_skills
from ..ops import NO_CUSTOMER, argmin, at, bounded_loop, choose, pick
from .transitions import Guidance, Policy, decide, sample

MIN_PHEROMONE_RATIO = 0.3  # a route ends, even with capacity left, if no insertion exceeds this


class Assignment(NamedTuple):
    """An assignment gives one ant its customers and fleet. A colony has one more axis in front."""

    depots: Array  # i32[locations]: the depot that serves each, or NO_CUSTOMER
    fleet: Array  # i32[types]: the number of vehicles


class _Ant(NamedTuple):
    """An ant holds the state of one plan's construction."""

    left: Assignment  # the customers and the vehicles still unused
    route: EncodedPlan  # [max_stops + 3]: the one being filled
    start: Array  # i32[]: the position of that route in the ant's plan
    separation: (
        Array  # f32[locations]: the least `_separation` from the route; infinite if ruled out
    )


@jax.jit(static_argnames=["max_stops", "policy"])
def construct(
    model: Model,
    guidance: Guidance,
    assignments: Assignment,
    key: Array,
    *,
    max_stops: int,
    policy: Policy,
) -> EncodedPlan:
    """Build a plan for each assignment, one customer at a time.

    Parameters
    ----------
    model, guidance
        The problem, and the pheromone and penalties.
    assignments
        Arrays i32[ants, locations] and i32[ants, types].
    key
        A random key.
    max_stops
        The most customers in a route.
    policy
        How an ant weighs its candidates.

    Returns
    -------
    plans
        Arrays i32[ants, 3 * locations + max_stops + 3], which list no idle vehicles. Customers that
        remain when their depot's vehicles run out are left out.
    """
    chex.assert_shape(assignments.depots, (None, len(model.is_customer)))
    chex.assert_shape(guidance.pheromone, model.distances.shape)
    chex.assert_shape(guidance.penalties, (NUM_PENALTIES,))
    model = with_hard_windows(model)
    ants, plans = jax.vmap(partial(_init_ant, model, max_stops))(assignments)
    ranks, *draws_by_use = jax.random.uniform(key, (3, *assignments.depots.shape), jnp.float32)

    def step(iteration: Array, state: tuple[_Ant, EncodedPlan]) -> tuple[_Ant, EncodedPlan]:
        own = [draws[:, iteration] for draws in draws_by_use]
        ants = jax.vmap(partial(_step, policy, model, guidance))(state[0], ranks, *own)
        return ants, jax.vmap(_store_route)(ants, state[1])

    iterations = (assignments.depots != NO_CUSTOMER).sum(axis=1).max()
    return bounded_loop(
        step, (ants, plans), len(model.is_customer), lambda own, _: own < iterations
    )[1]


def _init_ant(model: Model, max_stops: int, assignment: Assignment) -> tuple[_Ant, EncodedPlan]:
    """Return an ant that has no route yet, and its empty plan."""

    def blank(size: int) -> EncodedPlan:
        return EncodedPlan(
            *(jnp.full(size, fill, jnp.int32) for fill in (model.depots[0], NO_ROUTE, 0))
        )

    size, route = len(assignment.depots), blank(max_stops + 3)  # two depots, and some padding
    plan, separation = blank(3 * size + len(route.stops)), jnp.full(size, jnp.inf, jnp.float32)
    return _Ant(assignment, route, jnp.int32(0), separation), plan


def _store_route(ant: _Ant, plan: EncodedPlan) -> EncodedPlan:
    """Copy the route that an ant is filling into its plan."""
    write = partial(jax.lax.dynamic_update_slice_in_dim, start_index=ant.start, axis=0)
    return jax.tree.map(write, plan, ant.route)


def _step(
    policy: Policy,
    model: Model,
    guidance: Guidance,
    ant: _Ant,
    ranks: Array,
    draw: Array,
    type_draw: Array,
) -> _Ant:
    """Place one customer: in the route if it goes on, and otherwise in a new one."""
    closeness, candidates = jax.lax.top_k(
        -ant.separation, min(policy.candidates, len(ant.separation))
    )
    has_room = ant.route.routes[-2] == NO_ROUTE
    is_listed = has_room & (closeness > -jnp.inf)
    options = policy.transitions(
        model, guidance, ant.route, jnp.where(is_listed, candidates, NO_CUSTOMER), policy
    )
    # One that does not fit now will not fit later, and makes way on the list.
    remaining = jnp.where(options.probabilities > 0, -closeness, jnp.inf)
    ant = ant._replace(separation=ant.separation.at[candidates].set(remaining, unique_indices=True))
    customer, gap = pick(
        (candidates, options.gaps), decide(options.probabilities, draw, guidance.exploitation)
    )
    extended = _insert(model, guidance, ant, customer, gap)
    return choose(
        options.pheromone_ratio > MIN_PHEROMONE_RATIO,
        extended,
        _open_route(model, guidance, ant, ranks, type_draw),
    )


def _separation(model: Model, guidance: Guidance, customer: Array) -> Array:
    """Return the distances from a customer divided by pheromone, which rank the candidates.

    That keeps the next stop of a strong pheromone trail among them.
    """
    return at(model.distances, customer) / at(guidance.pheromone, customer)


def _insert(model: Model, guidance: Guidance, ant: _Ant, customer: Array, gap: Array) -> _Ant:
    """Insert a customer after position `gap` of the ant's route, and mark it as served."""
    positions, depots = jnp.arange(len(ant.route.stops)), ant.left.depots
    route = pick(ant.route, positions - (positions > gap))
    is_placed = jnp.arange(len(depots)) == customer
    separation = jnp.minimum(ant.separation, _separation(model, guidance, customer))
    return ant._replace(
        left=ant.left._replace(depots=jnp.where(is_placed, NO_CUSTOMER, depots)),
        route=route._replace(stops=jnp.where(positions == gap + 1, customer, route.stops)),
        separation=jnp.where(is_placed | (ant.separation == jnp.inf), jnp.inf, separation),
    )


def _open_route(model: Model, guidance: Guidance, ant: _Ant, ranks: Array, draw: Array) -> _Ant:
    """Start a route with the first customer by rank that has a vehicle, if there is one."""
    (depots, fleet), vehicles = ant.left, model.vehicles
    is_served = ((depots[:, None] == vehicles.depot) & (fleet > 0)).any(axis=1)
    customer = argmin(jnp.where(is_served, ranks, jnp.inf)).astype(depots.dtype)
    depot = at(depots, customer)
    is_spare = (vehicles.depot == depot) & (fleet > 0)
    is_suitable = is_spare & (vehicles.capacity >= at(model.delivery, customer))
    if model.cannot_serve is not None:
        is_suitable &= ~lacks_skills(model, vehicles, customer)
    vehicle_type = sample(
        jnp.where(is_suitable.any(), is_suitable, is_spare).astype(jnp.float32), draw
    )
    is_depot = jnp.arange(len(ant.route.stops)) < 2
    empty = EncodedPlan(
        stops=jnp.where(is_depot, depot, model.depots[0]),
        routes=jnp.where(is_depot, ant.route.routes[0] + 1, NO_ROUTE),
        vehicle_types=jnp.where(is_depot, vehicle_type, 0),
    )
    fresh = ant._replace(
        left=Assignment(depots, fleet - (jnp.arange(len(fleet)) == vehicle_type)),
        route=empty,
        start=ant.start + (ant.route.routes != NO_ROUTE).sum(dtype=jnp.int32),
        separation=jnp.where(depots == depot, _separation(model, guidance, customer), jnp.inf),
    )
    opened = _insert(model, guidance, fresh, customer, jnp.int32(0))
    return choose(is_served.any(), opened, ant)
