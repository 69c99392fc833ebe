"""This module applies the battery rule to encoded plans, which carry the stations of each arc.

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
from ..ops import argmin, at, bounded_loop, choose, pick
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
MAX_CHARGED = 8  # routes of a plan that get new stations in one step
_UNROLLED = 4  # positions in one pass of an accelerator's scan


class _Work(NamedTuple):
    """This record tracks which routes of a plan are still to be given stations."""

    plan: EncodedPlan
    max_savings: Array  # f32[positions]: what new stations could save a route; 0 once it was tried
    allowance: Array  # f32[]: what is left for the stations of the routes still to be tried


def scan_routes(model: Model, plan: EncodedPlan) -> RouteState:
    """Compute the route state at each position of a plan, exactly for routes of any length."""
    arrivals = pick(_recharge_paths(model, plan), jnp.arange(len(plan.stops)) - 1)
    return jax.lax.platform_dependent(
        model, plan, arrivals, cpu=_scan_side_by_side, default=_scan_in_turn
    )


def _scan_side_by_side(model: Model, plan: EncodedPlan, arrivals: RechargePath) -> RouteState:
    """Take all routes one stop further in each pass, until the longest has ended."""
    battery, start = battery_of(vehicle_at(model, plan.vehicle_types)), depart(model, plan.stops)
    is_onward = _is_onward(plan)

    def extend(_: Array, route_states: RouteState) -> RouteState:
        before = jax.tree.map(lambda row: jnp.roll(row, 1), route_states)
        return choose(is_onward, travel(model, battery, before, arrivals, plan.stops), start)

    return jax.lax.fori_loop(0, _ranks(plan).max(), extend, start)


def _scan_in_turn(model: Model, plan: EncodedPlan, arrivals: RechargePath) -> RouteState:
    """Take one position after another, so that the passes do not depend on the plan."""
    first = depart(model, plan.stops[0])

    def extend(before: RouteState, own: tuple) -> tuple[RouteState, Array]:
        stop, vehicle_type, is_onward, arrival = own
        battery = battery_of(vehicle_at(model, vehicle_type))
        after = choose(
            is_onward, travel(model, battery, before, arrival, stop), depart(model, stop)
        )
        return after, jnp.stack(jax.tree.leaves(after))  # one array is stored in one launch

    columns = plan.stops, plan.vehicle_types, _is_onward(plan), arrivals
    _, table = jax.lax.scan(extend, first, columns, unroll=_UNROLLED)
    return jax.tree.unflatten(jax.tree.structure(first), jnp.unstack(table, axis=1))


def _is_onward(plan: EncodedPlan) -> Array:
    """Return whether each position follows another of its route."""
    return (plan.routes == jnp.roll(plan.routes, 1)) & (plan.routes != NO_ROUTE)


def with_shortest_arcs(model: Model) -> Model:
    """Return the model in which passing stations never makes a route shorter or earlier."""
    shortcuts = stations_of(model).shortcuts
    return model if shortcuts is None else replace(model, **shortcuts._asdict())


def without_stations(plans: EncodedPlan) -> EncodedPlan:
    """Give plans an array of stations in which every arc is direct."""
    return plans._replace(stations=jnp.full((*plans.stops.shape, 2), NO_STATION, jnp.int32))


def carry_over(model: Model, old: EncodedPlan, new: EncodedPlan) -> tuple[EncodedPlan, Array]:
    """Copy to a new plan the stations that followed its stops in the old one.

    A stop that has moved to another vehicle leaves its stations behind. The second result,
    bool[positions], marks the routes that changed.
    """
    assert old.stations is not None
    ids = _stop_ids(model, old)
    places = jnp.zeros(len(model.is_customer) + len(ids), jnp.int32)
    old_positions = at(
        places.at[ids].set(jnp.arange(len(ids), dtype=jnp.int32)), _stop_ids(model, new)
    )
    has_stayed = at(old.routes, old_positions) == new.routes
    if old.vehicle_types is not None:
        has_stayed &= at(old.vehicle_types, old_positions) == new.vehicle_types
    successors = jnp.roll(new.stops, -1)
    is_driven = at(model.is_customer, new.stops) | at(model.is_customer, successors)
    stations = jnp.where(
        (has_stayed & is_driven)[:, None], at(old.stations, old_positions), NO_STATION
    )
    is_new = is_driven & ~(has_stayed & (pick(old.stops, old_positions + 1) == successors))
    return new._replace(stations=stations), _in_route(new, is_new)


def charge_plans(
    model: Model,
    old: EncodedPlan,
    new: EncodedPlan,
    penalties: Array,
    allowances: Array,
    key: Array,
) -> EncodedPlan:
    """Give new plans their old stations, or better ones from PSI where routes changed.

    Each plan treats one route at a time, the one with most to save first, and gives up as soon as
    it is sure to exceed its allowance. It treats `MAX_CHARGED` routes at most, and none longer
    than `max_arcs`. The others keep the stations that they inherit, and are scored with those.

    Parameters
    ----------
    model
        The problem.
    old, new
        The population before and after a step, [plans, positions]. Only `old` has stations.
    penalties
        f32[plans, rules].
    allowances
        f32[plans]: what stations may add to each plan's penalised cost.
    key
        A random key.

    Returns
    -------
    plans
        The new plans, with stations i32[plans, positions, 2].
    """
    draw = jax.random.uniform(key, dtype=jnp.float32)
    work, costs = jax.vmap(partial(_prepare, model, draw))(old, new, penalties, allowances)

    def is_active(work: _Work) -> Array:
        return work.max_savings.any(axis=1) & (work.allowance >= 0)

    def charge_next(iteration: Array, work: _Work) -> _Work:
        # The last position is padding, which stands for a route without customers.
        chosen = jnp.where(is_active(work), jax.vmap(argmin)(-work.max_savings), costs.shape[1] - 1)
        routes = jax.vmap(partial(_extract_route, model))(work.plan, chosen, penalties)
        found = insert_stations(model, routes, jax.random.fold_in(key, iteration), params=SHORT_PSI)
        return jax.vmap(_keep)(work, costs, chosen, found)

    return bounded_loop(charge_next, work, MAX_CHARGED, lambda _, own: is_active(own).any()).plan


def _recharge_paths(model: Model, plan: EncodedPlan) -> RechargePath:
    """Return the recharge path from each position to the next."""
    successors = jnp.roll(plan.stops, -1)
    straight = direct(model, plan.stops, successors)
    if plan.stations is None:
        return straight
    first, last = jnp.unstack(jnp.maximum(plan.stations, 0), axis=-1)
    detours = by_stations(model, plan.vehicle_types, plan.stops, first, last, successors)
    return choose(plan.stations[:, 0] == NO_STATION, straight, detours)


def _ranks(plan: EncodedPlan) -> Array:
    """Count the arcs between each position and the start of its route. Padding has none."""
    positions = jnp.arange(len(plan.stops), dtype=jnp.int32)
    is_start = (plan.routes != jnp.roll(plan.routes, 1)) | (plan.routes == NO_ROUTE)
    return positions - jax.lax.cummax(jnp.where(is_start, positions, 0))


def _stop_ids(model: Model, plan: EncodedPlan) -> Array:
    """Give each customer, and either end of each route, a number that is the same in any plan."""
    is_end = plan.routes != jnp.roll(plan.routes, -1)
    depots = len(model.is_customer) + jnp.maximum(2 * plan.routes + is_end + 1, 0)
    return jnp.where(at(model.is_customer, plan.stops), plan.stops, depots)


def _in_route(plan: EncodedPlan, marks: Array) -> Array:
    """Return, for each position, whether any position of its route is marked."""
    bins = plan.routes - NO_ROUTE
    return at(jnp.zeros(len(bins), bool).at[bins].max(marks), bins)


def _prepare(
    model: Model,
    draw: Array,
    old: EncodedPlan,
    new: EncodedPlan,
    penalties: Array,
    allowance: Array,
) -> tuple[_Work, Array]:
    """Find the routes that need new stations, and what each costs with those that it inherits."""
    plan, is_changed = carry_over(model, old, new)
    assert plan.stations is not None
    vehicle, ranks = vehicle_at(model, plan.vehicle_types), _ranks(plan)
    route_states, bare = scan_routes(model, plan), scan_routes(with_shortest_arcs(model), new)
    costs = charging_cost(vehicle, route_states, penalties)
    least = charging_cost(vehicle, bare._replace(deficit=jnp.zeros_like(costs)), penalties)
    is_last = (ranks > 1) & (plan.routes != jnp.roll(plan.routes, -1))
    station_costs = jnp.where(is_last, costs - least, 0)
    # The first steps charge every route. A step that changed nothing tries one route again.
    is_uncharged = (route_states.deficit > 0) & ~_in_route(plan, plan.stations[:, 0] != NO_STATION)
    is_drawn = jnp.cumsum(is_last) - 1 == jnp.floor(draw * is_last.sum())
    is_due = is_changed | is_uncharged | (is_drawn & ~is_changed.any())
    is_due &= (station_costs > 0) & (ranks <= stations_of(model).max_arcs)
    max_savings = jnp.where(is_due, station_costs, 0)
    return _Work(plan, max_savings, allowance - (station_costs - max_savings).sum()), costs


def _extract_route(model: Model, plan: EncodedPlan, last: Array, penalties: Array) -> RouteBatch:
    """Cut the route that ends at position `last` out of a plan, in the form that PSI takes."""
    assert plan.stations is not None
    first = (plan.routes == plan.routes[last]).argmax()
    positions = jnp.minimum(first + jnp.arange(stations_of(model).max_arcs + 1), last)
    hint = at(plan.stations[:, 0], positions[:-1]) != NO_STATION
    return RouteBatch(at(plan.stops, positions), pick(plan.vehicle_types, last), hint, penalties)


def _keep(work: _Work, costs: Array, last: Array, found: StationChoice) -> _Work:
    """Take a route's new stations if they are cheaper than those that it inherited."""
    plan, max_saving = work.plan, work.max_savings[last]
    assert plan.stations is not None
    is_member, positions = plan.routes == plan.routes[last], jnp.arange(len(costs))
    gain = jnp.where(max_saving > 0, jnp.maximum(costs[last] - found.cost, 0), 0)
    fresh = pick(found.stations, positions - is_member.argmax())
    is_taken = is_member & (positions < last) & (gain > 0)
    plan = plan._replace(stations=jnp.where(is_taken[:, None], fresh, plan.stations))
    return _Work(plan, work.max_savings.at[last].set(0), work.allowance - (max_saving - gain))
