"""This module measures a plan that is written as a row, under every rule that kernels know.

Unlike `fitness`, it assumes nothing of the plan, so it also counts visits and vehicles.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .model import Model, Vehicles, lns_of, vehicle_at
from .ops import at, choose, shifted
from .prefixes import (
    COST,
    LONGEST,
    PRIORITY,
    Prefix,
    Terms,
    add,
    extend,
    extend_all,
    has_parallel_form,
    only,
    route_terms,
    start,
)
from .requests import by_leader, request_terms
from .rows import ParsedRow, is_first_marked, parse_row, row_data
from .segments import route_releases, route_schedule


class _Arcs(NamedTuple):
    """There is an arc from each position of a parsed row, though an empty route drives none."""

    origins: Array  # i32[positions]
    destinations: Array  # i32[positions]: the next stop, or else the route's own depot
    is_first: Array  # bool[positions]: it leaves the depot
    is_last: Array  # bool[positions]: it ends a route that has stops
    vehicle_types: Array | None  # i32[positions]
    releases: Array | None  # f32[positions]: of the whole route


def measure_plan(model: Model, row: Array) -> Terms:
    """Return the terms of one row, i32[entries], as scalars. The cost includes forgone prizes."""
    parsed = parse_row(model, row)
    goes_on, depots = shifted(parsed.is_stop, -1), vehicle_at(model, parsed.vehicle_types).depot
    routes = jnp.cumsum(~parsed.is_stop, dtype=jnp.int32)
    arcs = _Arcs(
        origins=parsed.locations,
        destinations=jnp.where(goes_on, shifted(parsed.locations, -1), depots),
        is_first=~parsed.is_stop,
        is_last=parsed.is_stop & ~goes_on,
        vehicle_types=parsed.vehicle_types,
        releases=route_releases(model, parsed.locations, routes),
    )
    if has_parallel_form(model):
        terms = jax.lax.platform_dependent(model, arcs, cpu=_sum_serially, default=_sum_in_parallel)
    else:
        terms = _sum_serially(model, arcs)
    if model.longest_route_cost is not None:
        terms[COST] += model.longest_route_cost * terms.pop(LONGEST)
    terms |= request_terms(model, parsed.locations, routes)
    return add(terms, _visit_terms(model, parsed) | _fleet_terms(model, parsed, arcs.is_last))


def _route_terms(model: Model, vehicle: Vehicles, route: Prefix) -> Terms:
    """Measure a route, with its duration if the longest has a cost."""
    terms = route_terms(vehicle, route)
    if model.longest_route_cost is not None:
        schedule = route_schedule(vehicle, route.segment)
        assert schedule is not None
        terms[LONGEST] = schedule.duration
    return terms


def _sum_serially(model: Model, arcs: _Arcs) -> Terms:
    """Add up the terms of the routes one arc at a time, which suits a CPU."""

    def advance(before: Prefix, own: _Arcs) -> tuple[Prefix, Terms]:
        vehicle = vehicle_at(model, own.vehicle_types)
        fresh = start(model, vehicle, own.origins, own.releases)._replace(
            stop_terms=before.stop_terms
        )
        before = choose(own.is_first, fresh, before)._replace(location=own.origins)
        after = extend(model, vehicle, before, own.destinations)
        return after, only(_route_terms(model, vehicle, after), own.is_last)

    def accumulate(state: tuple[Prefix, Terms], own: _Arcs) -> tuple[tuple[Prefix, Terms], None]:
        after, terms = advance(state[0], own)
        return (after, add(state[1], terms)), None

    first = jax.tree.map(lambda row: row[0], arcs)
    empty = start(model, vehicle_at(model, first.vehicle_types), first.origins)
    zeros = jax.tree.map(jnp.zeros_like, advance(empty, first)[1])
    (last, totals), _ = jax.lax.scan(accumulate, (empty, zeros), arcs)
    return add(totals, last.stop_terms)


def _sum_in_parallel(model: Model, arcs: _Arcs) -> Terms:
    """Add up the terms of the routes in a few passes over all arcs, which takes few launches."""
    vehicle = vehicle_at(model, arcs.vehicle_types)
    ends = arcs.origins, arcs.destinations
    prefixes = extend_all(model, vehicle, *ends, arcs.is_first, arcs.releases)
    terms = add(only(_route_terms(model, vehicle, prefixes), arcs.is_last), prefixes.stop_terms)
    return {
        name: own.max() if name == LONGEST else own.sum() for name, own in sorted(terms.items())
    }


def _visit_terms(model: Model, parsed: ParsedRow) -> Terms:
    """Count the visits that are lacking, repeated or invalid, and add up the forgone prizes."""
    visits = jnp.zeros(len(model.is_customer), jnp.int32).at[parsed.locations].add(1)
    is_out, terms = model.is_customer & (visits == 0), {}
    is_forgone = is_out
    if model.leaders is not None:
        is_forgone &= (model.leaders == jnp.arange(len(visits))) & (by_leader(model, visits) == 0)
    if (prizes := lns_of(model).prizes) is not None:
        terms[COST] = jnp.where(is_forgone & (prizes < jnp.inf), prizes, 0).sum()
        is_out &= prizes == jnp.inf
    if (priority_prizes := row_data(model).priority_prizes) is not None:
        terms[PRIORITY] = jnp.where(is_forgone, priority_prizes, 0).sum()
    if model.groups is not None:
        is_out &= ~model.groups.is_grouped
    faults = (
        parsed.num_invalid + jnp.where(model.is_customer & (visits > 1), visits - 1, is_out).sum()
    )
    if model.stations is not None:  # a route of stations alone serves nobody
        routes, is_customer = jnp.cumsum(~parsed.is_stop), at(model.is_customer, parsed.locations)
        faults += is_first_marked(parsed.is_stop, routes).sum()
        faults -= is_first_marked(is_customer, routes).sum()
    return terms | {"visits": faults.astype(jnp.float32)}


def _fleet_terms(model: Model, parsed: ParsedRow, is_last: Array) -> Terms:
    """Count the routes beyond the fleet, the vehicles that may not idle, and routes with none."""
    data = row_data(model)
    types = 0 if parsed.vehicle_types is None else parsed.vehicle_types
    is_own = is_last & parsed.has_vehicle & (types == jnp.arange(len(data.counts))[:, None])
    used = is_own.sum(axis=1, dtype=jnp.int32)
    over = jnp.abs(used - data.counts) if model.is_exact else jnp.maximum(used - data.counts, 0)
    fleet = jnp.maximum(over.sum(), used.sum() - data.max_routes)
    without_vehicle = (is_last & ~parsed.has_vehicle).sum(dtype=jnp.float32)
    return {"fleet": fleet.astype(jnp.float32), "vehicle": without_vehicle}
