"""Ants that build plans by insertion, a whole colony at once. Water drops only choose differently.

The numbers are those of the equations in the paper that `solvers.aco` cites. An ant fills one route
at a time. That route is a plan of its own, so a step costs the same however many routes there are.
"""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ...instances.penalties import NUM_PENALTIES
from ..encoding import NO_ROUTE, EncodedPlan
from ..lns.recreate import with_hard_windows
from ..model import Model
from ..ops import NO_CUSTOMER, argmin, at, choose, pick
from .transitions import Guidance, Policy, decide, sample

FAINT = 0.3  # a route ends, however much room is left, when no insertion has more scent


class Assignment(NamedTuple):
    """One ant's task. A colony has one more axis in front."""

    homes: Array  # by location: the depot that serves it, or NOBODY
    fleet: Array  # the vehicles of each type


class _Ant(NamedTuple):
    left: Assignment  # the customers and the vehicles still unused
    route: EncodedPlan  # the one being filled
    start: Array  # of that route in the ant's plan
    nearness: Array  # by location: the least `_separation` from the route; infinite if ruled out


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
    """A plan for each assignment, whose routes have at most `max_stops` customers.

    The plans list no idle vehicles. Customers that remain when their depot's vehicles run out are
    left out.
    """
    chex.assert_shape(assignments.homes, (None, len(model.is_customer)))
    chex.assert_shape(guidance.pheromone, model.distances.shape)
    chex.assert_shape(guidance.penalties, (NUM_PENALTIES,))
    model = with_hard_windows(model)
    ants, plans = jax.vmap(partial(_hatch, model, max_stops))(assignments)
    ranks, *chances = jax.random.uniform(key, (3, *assignments.homes.shape), jnp.float32)

    def step(turn: Array, state: tuple[_Ant, EncodedPlan]) -> tuple[_Ant, EncodedPlan]:
        own = [draws[:, turn] for draws in chances]
        ants = jax.vmap(partial(_step, policy, model, guidance))(state[0], ranks, *own)
        return ants, jax.vmap(_write_down)(ants, state[1])

    turns = (assignments.homes != NO_CUSTOMER).sum(axis=1).max()
    return jax.lax.fori_loop(0, turns, step, (ants, plans))[1]


def _hatch(model: Model, max_stops: int, assignment: Assignment) -> tuple[_Ant, EncodedPlan]:
    def blank(size: int) -> EncodedPlan:
        return EncodedPlan(
            *(jnp.full(size, fill, jnp.int32) for fill in (model.depots[0], NO_ROUTE, 0))
        )

    size, route = len(assignment.homes), blank(max_stops + 3)  # two depots, and some padding
    plan, nearness = blank(3 * size + len(route.stops)), jnp.full(size, jnp.inf, jnp.float32)
    return _Ant(assignment, route, jnp.int32(0), nearness), plan


def _write_down(ant: _Ant, plan: EncodedPlan) -> EncodedPlan:
    write = partial(jax.lax.dynamic_update_slice_in_dim, start_index=ant.start, axis=0)
    return jax.tree.map(write, plan, ant.route)


def _step(
    policy: Policy,
    model: Model,
    guidance: Guidance,
    ant: _Ant,
    ranks: Array,
    chance: Array,
    type_chance: Array,
) -> _Ant:
    """Place one customer: in the route if it goes on, and otherwise in a new one."""
    closeness, candidates = jax.lax.top_k(-ant.nearness, min(policy.candidates, len(ant.nearness)))
    has_room = ant.route.routes[-2] == NO_ROUTE
    is_listed = has_room & (closeness > -jnp.inf)
    options = policy.transitions(
        model, guidance, ant.route, jnp.where(is_listed, candidates, NO_CUSTOMER), policy
    )
    # One that does not fit now will not fit later, and makes way on the list.
    struck = jnp.where(options.probabilities > 0, -closeness, jnp.inf)
    ant = ant._replace(nearness=ant.nearness.at[candidates].set(struck, unique_indices=True))
    customer, gap = pick(
        (candidates, options.gaps), decide(options.probabilities, chance, guidance.exploitation)
    )
    extended = _insert(model, guidance, ant, customer, gap)
    return choose(options.scent > FAINT, extended, _open(model, guidance, ant, ranks, type_chance))


def _separation(model: Model, guidance: Guidance, customer: Array) -> Array:
    """Pheromone shortens the distances, so that a trail's next stop is among the candidates."""
    return at(model.distances, customer) / at(guidance.pheromone, customer)


def _insert(model: Model, guidance: Guidance, ant: _Ant, customer: Array, gap: Array) -> _Ant:
    positions, homes = jnp.arange(len(ant.route.stops)), ant.left.homes
    route = pick(ant.route, positions - (positions > gap))
    is_placed = jnp.arange(len(homes)) == customer
    nearness = jnp.minimum(ant.nearness, _separation(model, guidance, customer))
    return ant._replace(
        left=ant.left._replace(homes=jnp.where(is_placed, NO_CUSTOMER, homes)),
        route=route._replace(stops=jnp.where(positions == gap + 1, customer, route.stops)),
        nearness=jnp.where(is_placed | (ant.nearness == jnp.inf), jnp.inf, nearness),
    )


def _open(model: Model, guidance: Guidance, ant: _Ant, ranks: Array, chance: Array) -> _Ant:
    """Start a route with the first customer by rank that has a vehicle, if there is one."""
    (homes, fleet), vehicles = ant.left, model.vehicles
    is_served = ((homes[:, None] == vehicles.depot) & (fleet > 0)).any(axis=1)
    customer = argmin(jnp.where(is_served, ranks, jnp.inf)).astype(homes.dtype)
    depot = at(homes, customer)
    is_spare = (vehicles.depot == depot) & (fleet > 0)
    is_roomy = is_spare & (vehicles.capacity >= at(model.delivery, customer))
    vehicle_type = sample(jnp.where(is_roomy.any(), is_roomy, is_spare).astype(jnp.float32), chance)
    is_depot = jnp.arange(len(ant.route.stops)) < 2
    empty = EncodedPlan(
        stops=jnp.where(is_depot, depot, model.depots[0]),
        routes=jnp.where(is_depot, ant.route.routes[0] + 1, NO_ROUTE),
        vehicle_types=jnp.where(is_depot, vehicle_type, 0),
    )
    fresh = ant._replace(
        left=Assignment(homes, fleet - (jnp.arange(len(fleet)) == vehicle_type)),
        route=empty,
        start=ant.start + (ant.route.routes != NO_ROUTE).sum(dtype=jnp.int32),
        nearness=jnp.where(homes == depot, _separation(model, guidance, customer), jnp.inf),
    )
    opened = _insert(model, guidance, fresh, customer, jnp.int32(0))
    return choose(is_served.any(), opened, ant)
