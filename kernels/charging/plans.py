"""The battery rule for plans on the device: each carries the stations of each of its arcs.

Stations take no position in the sequence, so ruin and recreate see only customers. The routes that
they change are then given new stations by PSI. Figures of a route stand at its last position.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import NO_ROUTE, EncodedPlan
from ..model import Model, vehicle_at
from ..ops import argmin, at, choose, pick
from .battery import (
    NO_STATION,
    RechargePath,
    RouteState,
    battery_of,
    by_stations,
    charging_cost,
    depart,
    direct,
    stations_of,
    travel,
)
from .psi import PsiParams, RouteBatch, StationChoice, insert_stations

SHORT_PSI = PsiParams(ranked=6, strings=32, generations=1, flip_rate=0.02, clear_rate=0.2)


class _Work(NamedTuple):
    plan: EncodedPlan
    hopes: Array  # what new stations could save a route at most; 0 once it has had its turn
    allowance: Array  # what is left for the stations of the routes that still have hopes


def scan_routes(model: Model, plan: EncodedPlan) -> RouteState:
    """Each position's journey from its depot. Each pass takes all of them one stop further."""
    battery, start = battery_of(vehicle_at(model, plan.vehicle_types)), depart(model, plan.stops)
    is_onward = (plan.routes == jnp.roll(plan.routes, 1)) & (plan.routes != NO_ROUTE)
    positions = jnp.arange(len(plan.stops))
    arrivals = pick(_passages(model, plan), positions - 1)

    def extend(_: Array, journeys: RouteState) -> RouteState:
        before = jax.tree.map(lambda row: jnp.roll(row, 1), journeys)
        return choose(is_onward, travel(model, battery, before, arrivals, plan.stops), start)

    return jax.lax.fori_loop(0, _ranks(plan).max(), extend, start)


def with_shortest_arcs(model: Model) -> Model:
    """The model in which a route without stations is never longer or later than with them."""
    shortcuts = stations_of(model).shortcuts
    return model if shortcuts is None else replace(model, **shortcuts._asdict())


def without_stations(plans: EncodedPlan) -> EncodedPlan:
    return plans._replace(stations=jnp.full((*plans.stops.shape, 2), NO_STATION, jnp.int32))


def carry_over(model: Model, old: EncodedPlan, new: EncodedPlan) -> tuple[EncodedPlan, Array]:
    """The new plan with the stations that followed its stops, and by position, changed routes.

    A stop that has moved to another vehicle leaves its stations behind.
    """
    assert old.stations is not None
    names = _names(model, old)
    places = jnp.zeros(len(model.is_customer) + len(names), jnp.int32)
    were = at(places.at[names].set(jnp.arange(len(names), dtype=jnp.int32)), _names(model, new))
    has_stayed = at(old.routes, were) == new.routes
    if old.vehicle_types is not None:
        has_stayed &= at(old.vehicle_types, were) == new.vehicle_types
    successors = jnp.roll(new.stops, -1)
    is_driven = at(model.is_customer, new.stops) | at(model.is_customer, successors)
    stations = jnp.where((has_stayed & is_driven)[:, None], at(old.stations, were), NO_STATION)
    is_new = is_driven & ~(has_stayed & (pick(old.stops, were + 1) == successors))
    return new._replace(stations=stations), _in_route(new, is_new)


def charge_plans(
    model: Model,
    old: EncodedPlan,
    new: EncodedPlan,
    penalties: Array,
    allowances: Array,
    key: Array,
) -> EncodedPlan:
    """The new plans with stations: those of the old ones, or better ones where routes changed.

    An allowance is what stations may add to a plan's penalised cost. Each plan charges one route at
    a time, the neediest first, and gives up as soon as it is sure to exceed its allowance.
    """
    chance = jax.random.uniform(key, dtype=jnp.float32)
    work, prices = jax.vmap(partial(_take_stock, model, chance))(old, new, penalties, allowances)

    def is_hopeful(work: _Work) -> Array:
        return work.hopes.any(axis=1) & (work.allowance >= 0)

    def charge_next(state: tuple[Array, _Work]) -> tuple[Array, _Work]:
        turn, work = state
        # The last position is padding, which stands for a route without customers.
        chosen = jnp.where(is_hopeful(work), jax.vmap(argmin)(-work.hopes), prices.shape[1] - 1)
        errands = jax.vmap(partial(_errand, model))(work.plan, chosen, penalties)
        found = insert_stations(model, errands, jax.random.fold_in(key, turn), params=SHORT_PSI)
        return turn + 1, jax.vmap(_keep)(work, prices, chosen, found)

    start = jnp.int32(0), work
    return jax.lax.while_loop(lambda state: is_hopeful(state[1]).any(), charge_next, start)[1].plan


def _passages(model: Model, plan: EncodedPlan) -> RechargePath:
    """From each position to the next."""
    successors = jnp.roll(plan.stops, -1)
    straight = direct(model, plan.stops, successors)
    if plan.stations is None:
        return straight
    first, last = jnp.unstack(jnp.maximum(plan.stations, 0), axis=-1)
    detours = by_stations(model, plan.vehicle_types, plan.stops, first, last, successors)
    return choose(plan.stations[:, 0] == NO_STATION, straight, detours)


def _ranks(plan: EncodedPlan) -> Array:
    """The arcs between each position and the start of its route. Padding has none."""
    positions = jnp.arange(len(plan.stops), dtype=jnp.int32)
    is_start = (plan.routes != jnp.roll(plan.routes, 1)) | (plan.routes == NO_ROUTE)
    return positions - jax.lax.cummax(jnp.where(is_start, positions, 0))


def _names(model: Model, plan: EncodedPlan) -> Array:
    """A number that follows a customer, or either end of a route, from one plan to another."""
    is_end = plan.routes != jnp.roll(plan.routes, -1)
    depots = len(model.is_customer) + jnp.maximum(2 * plan.routes + is_end + 1, 0)
    return jnp.where(at(model.is_customer, plan.stops), plan.stops, depots)


def _in_route(plan: EncodedPlan, marks: Array) -> Array:
    """For each position, whether any of its route is marked."""
    bins = plan.routes - NO_ROUTE
    return at(jnp.zeros(len(bins), bool).at[bins].max(marks), bins)


def _take_stock(
    model: Model,
    chance: Array,
    old: EncodedPlan,
    new: EncodedPlan,
    penalties: Array,
    allowance: Array,
) -> tuple[_Work, Array]:
    """The work to do on a plan, and what its routes cost with the stations that they inherit."""
    plan, is_changed = carry_over(model, old, new)
    assert plan.stations is not None
    vehicle, ranks = vehicle_at(model, plan.vehicle_types), _ranks(plan)
    journeys, bare = scan_routes(model, plan), scan_routes(with_shortest_arcs(model), new)
    prices = charging_cost(vehicle, journeys, penalties)
    least = charging_cost(vehicle, bare._replace(deficit=jnp.zeros_like(prices)), penalties)
    is_last = (ranks > 1) & (plan.routes != jnp.roll(plan.routes, -1))
    tolls = jnp.where(is_last, prices - least, 0)
    # A first step charges every route. A step that changed nothing tries one route again.
    is_uncharged = (journeys.deficit > 0) & ~_in_route(plan, plan.stations[:, 0] != NO_STATION)
    is_drawn = jnp.cumsum(is_last) - 1 == jnp.floor(chance * is_last.sum())
    is_due = is_changed | is_uncharged | (is_drawn & ~is_changed.any())
    is_due &= (tolls > 0) & (ranks <= stations_of(model).max_arcs)
    hopes = jnp.where(is_due, tolls, 0)
    return _Work(plan, hopes, allowance - (tolls - hopes).sum()), prices


def _errand(model: Model, plan: EncodedPlan, last: Array, penalties: Array) -> RouteBatch:
    assert plan.stations is not None
    first = (plan.routes == plan.routes[last]).argmax()
    positions = jnp.minimum(first + jnp.arange(stations_of(model).max_arcs + 1), last)
    hint = at(plan.stations[:, 0], positions[:-1]) != NO_STATION
    return RouteBatch(at(plan.stops, positions), pick(plan.vehicle_types, last), hint, penalties)


def _keep(work: _Work, prices: Array, last: Array, found: StationChoice) -> _Work:
    """Take a route's new stations if they are cheaper than those that it inherited."""
    plan, hope = work.plan, work.hopes[last]
    assert plan.stations is not None
    is_member, positions = plan.routes == plan.routes[last], jnp.arange(len(prices))
    gain = jnp.where(hope > 0, jnp.maximum(prices[last] - found.cost, 0), 0)
    fresh = pick(found.stations, positions - is_member.argmax())
    is_taken = is_member & (positions < last) & (gain > 0)
    plan = plan._replace(stations=jnp.where(is_taken[:, None], fresh, plan.stations))
    return _Work(plan, work.hopes.at[last].set(0), work.allowance - (hope - gain))
