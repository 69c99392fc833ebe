"""This module converts between the public rows and encoded plans, on the device.

`instances.rows` defines a row. It has the user's location numbers, whereas an encoded plan has the
depots that reformulation adds. Every function takes one plan, and a model from `to_device`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.rows import PADDING
from .encoding import NO_ROUTE, EncodedPlan
from .model import Model, RowData, Vehicles, lns_of, vehicle_at
from .ops import at, shifted


class ParsedRow(NamedTuple):
    """A parsed row has one position more than its row, so that it surely starts at a depot."""

    locations: Array  # i32[positions]: a stop, or else the depot of the vehicle type
    is_stop: Array  # bool[positions]: a customer or a station
    vehicle_types: Array | None  # i32[positions], if there are several
    has_vehicle: Array  # bool[positions]: false in a route from a depot that has none
    num_invalid: Array  # i32[]: the entries that are no location, or are stops after padding


def row_data(model: Model) -> RowData:
    """Return the row data of a model that is known to come from `to_device`."""
    assert model.rows is not None
    return model.rows


def is_location(model: Model, entries: Array) -> Array:
    """Return whether each entry is the number of one of the user's locations."""
    return (entries >= 0) & (entries < row_data(model).num_locations)


def is_among(model: Model, mask: Array, entries: Array) -> Array:
    """Return whether each entry is a location for which `mask`, bool[locations], is true."""
    return is_location(model, entries) & at(mask, entries.clip(0, len(mask) - 1))


def parse_row(model: Model, row: Array) -> ParsedRow:
    """Find the stops of a row, i32[entries], and the vehicle type that serves each."""
    data = row_data(model)
    row = jnp.concatenate([data.starts[:1], row])
    is_depot = is_among(model, data.is_depot, row)
    positions = jnp.arange(len(row), dtype=jnp.int32)
    is_over = positions >= jnp.where(row == PADDING, positions, len(row)).min()
    is_stop = is_location(model, row) & ~is_depot & ~is_over
    num_invalid = (~is_stop & ~is_depot & (row != PADDING)).sum(dtype=jnp.int32)
    if len(data.starts) == 1 and len(model.depots) == 1:
        locations = jnp.where(is_stop, row, model.vehicles.depot[0])
        return ParsedRow(locations, is_stop, None, jnp.ones(len(row), bool), num_invalid)
    # The depot that was put in front takes a vehicle only if the row has none there itself.
    is_start = is_depot & ((positions > 0) | ~is_depot[1:2].any())
    is_own = is_start & (row == data.starts[:, None])
    is_reached = is_own & (jnp.cumsum(is_own, axis=1) > data.firsts[:, None])
    types = jnp.arange(len(data.starts), dtype=jnp.int32)
    started = jnp.where(is_reached, types[:, None], -1).max(axis=0)
    found = at(started, jax.lax.cummax(jnp.where(is_depot, positions, 0)))
    vehicle_types = jnp.maximum(found, 0)
    locations = jnp.where(is_stop, row, at(model.vehicles.depot, vehicle_types))
    several = vehicle_types if len(types) > 1 else None
    return ParsedRow(locations, is_stop, several, found >= 0, num_invalid)


class RoutePath(NamedTuple):
    """A route path lists the depot, a route's customers, and the depot to the end."""

    stops: Array  # i32[entries + 2]
    vehicle_type: Array | None  # i32[], if there are several


def parse_route(
    model: Model, row: Array, vehicle_type: Array | None
) -> tuple[Vehicles, Array, dict[str, Array]]:
    """Find the vehicle and the locations of a row that holds one route, and count its faults.

    The vehicle's depot takes the place of every entry that is no stop. With no `vehicle_type`, a
    depot at the start of the row decides. The faults are by the checker's name for the rule.
    """
    data, row = row_data(model), row if len(row) else jnp.full(1, PADDING, jnp.int32)
    is_plain = len(model.depots) == 1
    is_depot = row == data.starts[0] if is_plain else is_among(model, data.is_depot, row)
    known = _vehicle_type(model, row, vehicle_type)
    vehicle, is_stop = vehicle_at(model, known), is_location(model, row) & ~is_depot
    is_invalid = ~is_stop & ~is_depot & (row != PADDING)
    # Only the first entry may be a depot that stops follow.
    is_resumed = is_stop[1:] & ((row == PADDING) | (is_depot & (jnp.arange(len(row)) > 0)))[:-1]
    is_wrong = is_depot[0] & (row[0] != at(data.starts, known)) & is_stop.any()
    if vehicle_type is not None:
        is_wrong |= known != vehicle_type
    faults = {
        "visits": is_invalid.sum(dtype=jnp.float32) + is_resumed.sum(dtype=jnp.float32),
        "vehicle": is_wrong.astype(jnp.float32),
    }
    return vehicle, jnp.where(is_stop, row, vehicle.depot).astype(jnp.uint32), faults


def route_path(model: Model, row: Array, vehicle_type: Array | None) -> RoutePath:
    """Keep only the customers of a row that holds one route, and put its depot round them."""
    row = jnp.append(row, PADDING)
    known = _vehicle_type(model, row, vehicle_type)
    stops = shifted(
        jnp.append(compact(row, is_among(model, model.is_customer, row)), 0), 1, PADDING
    )
    stops = jnp.where(stops == PADDING, at(model.vehicles.depot, known), stops)
    return RoutePath(stops, known if len(model.vehicles.depot) > 1 else None)


def _vehicle_type(model: Model, row: Array, asked: Array | None) -> Array:
    """Return the existing type nearest to `asked`, or else the first at a route's first entry."""
    starts = row_data(model).starts
    if len(starts) == 1:
        return jnp.int32(0)
    if asked is None:
        return ((starts == row[0]) & (starts >= 0)).argmax().astype(jnp.int32)
    return asked.clip(0, (starts >= 0).sum(dtype=jnp.int32) - 1)


def compact(entries: Array, is_kept: Array) -> Array:
    """Move some entries of a vector to its front, and pad it with `PADDING`."""
    places = jnp.where(is_kept, jnp.cumsum(is_kept) - 1, len(entries))
    return jnp.full_like(entries, PADDING).at[places].set(entries, mode="drop")


def build_row(
    model: Model, stops: Array, is_first: Array, vehicle_types: Array | None, width: int
) -> Array:
    """Write routes as a row, i32[width], that starts at a depot and is padded with it.

    `stops`, i32[entries], lists the routes one after another, with `PADDING` anywhere. `is_first`
    marks the first stop of each, and `vehicle_types` gives the type at each stop. Only the last
    type at a depot may have more routes than vehicles.
    """
    data = row_data(model)
    is_stop = stops != PADDING
    steps = is_stop.astype(jnp.int32) + (is_stop & is_first)
    if vehicle_types is None:
        places, row = jnp.cumsum(steps) - 1, jnp.full(width, data.starts[0])
    else:
        is_own = vehicle_types == jnp.arange(len(data.starts))[:, None]
        reached = jnp.cumsum(jnp.where(is_own, steps, 0), axis=1)
        used = (is_own & is_stop & is_first).sum(axis=1)
        sizes = reached[:, -1] + jnp.where(data.is_last, 0, data.counts - used)
        ends = jnp.cumsum(sizes)
        places = jnp.where(is_own, (ends - sizes)[:, None] + reached - 1, 0).sum(axis=0)
        owners = (jnp.arange(width)[:, None] >= ends).sum(axis=1)
        row = at(jnp.append(data.starts, data.starts[0]), owners)
    return row.at[jnp.where(is_stop, places, width)].set(stops, mode="drop")


def plan_row_width(model: Model) -> int:
    """Return the width of a row that holds any encoded plan of a model, with its stations."""
    data, positions = row_data(model), lns_of(model).positions
    return positions + data.max_idle + (0 if model.stations is None else positions * data.max_chain)


def stations_on(model: Model, pairs: Array, vehicle_types: Array | None) -> Array:
    """List the stations that each arc passes, as locations i32[arcs, max_chain] with `PADDING`.

    `pairs`, i32[arcs, 2], has the number of the first and of the last station, or negative ones.
    """
    assert model.stations is not None
    station, last = jnp.unstack(jnp.maximum(pairs, 0), axis=-1)
    is_passed, columns = pairs[:, 0] >= 0, []
    for _ in range(row_data(model).max_chain):
        columns.append(jnp.where(is_passed, at(model.stations.locations, station), PADDING))
        is_passed &= station != last
        if (chains := model.stations.chains) is not None:
            station = chains.onward[0 if vehicle_types is None else vehicle_types, station, last]
    return jnp.stack(columns, axis=1)


def to_row(model: Model, plan: EncodedPlan) -> Array:
    """Write the routes of an encoded plan as a row of `plan_row_width`, with any stations."""
    routes, vehicle_types, width = plan.routes, plan.vehicle_types, plan_row_width(model)
    is_served = at(model.is_customer, plan.stops) & (routes != NO_ROUTE)
    stops = jnp.where(is_served, plan.stops, PADDING)
    if plan.stations is None:
        return build_row(model, stops, ~shifted(is_served, 1), vehicle_types, width)
    is_driven = (is_served | shifted(is_served, -1)) & (routes == shifted(routes, -1))
    passed = stations_on(model, jnp.where(is_driven[:, None], plan.stations, -1), vehicle_types)
    stops = jnp.column_stack([stops, passed]).ravel()
    routes, vehicle_types = jax.tree.map(
        lambda row: jnp.repeat(row, 1 + passed.shape[1]), (routes, vehicle_types)
    )
    return build_row(model, stops, is_first_marked(stops != PADDING, routes), vehicle_types, width)


def rewrite_row(model: Model, row: Array) -> Array:
    """Write any row as `to_row` would. Stops that find no room or no vehicle are lost."""
    parsed = parse_row(model, row)
    stops = jnp.where(parsed.is_stop & parsed.has_vehicle, parsed.locations, PADDING)
    is_first = ~shifted(parsed.is_stop, 1)
    return build_row(model, stops, is_first, parsed.vehicle_types, plan_row_width(model))


def from_row(model: Model, row: Array) -> EncodedPlan:
    """Encode a row, with the vehicles and the positions of the model's annealing data.

    Left out are stations, repeated visits, invalid entries, and the routes for which no vehicle is
    left.
    """
    parsed, size, width = parse_row(model, row), len(model.is_customer), lns_of(model).positions
    numbered = jnp.arange(len(model.vehicles.depot))[:, None]
    fleet = (lns_of(model).fleet == numbered).sum(axis=1, dtype=jnp.int32)
    positions = jnp.arange(len(parsed.locations), dtype=jnp.int32)
    first_visits = jnp.full(size, len(positions), jnp.int32).at[parsed.locations].min(positions)
    is_kept = at(model.is_customer, parsed.locations) & parsed.has_vehicle
    is_kept &= at(first_visits, parsed.locations) == positions
    types = jnp.zeros_like(positions) if parsed.vehicle_types is None else parsed.vehicle_types
    is_own = types == numbered

    def count_in_type(marks: Array) -> Array:
        return jnp.where(is_own, jnp.cumsum(is_own & marks, axis=1), 0).sum(axis=0)

    ranks = count_in_type(is_first_marked(is_kept, jnp.cumsum(~parsed.is_stop))) - 1
    is_kept &= ranks < at(fleet, types)
    served = (is_own & is_kept).sum(axis=1)
    vehicles = at(jnp.cumsum(fleet) - fleet, types) + ranks
    places = at(jnp.cumsum(served) - served, types) + count_in_type(is_kept) + 2 * vehicles
    numbers = jnp.arange(width)
    sizes = jnp.where(numbers < fleet.sum(), 2, 0)
    sizes = sizes.at[jnp.where(is_kept, vehicles, width)].add(1, mode="drop")
    routes = jnp.cumsum(jnp.zeros(width, jnp.int32).at[jnp.cumsum(sizes)].add(1, mode="drop"))
    is_real = numbers < sizes.sum()
    vehicle_types = jnp.where(is_real, (routes[:, None] >= jnp.cumsum(fleet)).sum(axis=1), 0)
    stops = jnp.where(is_real, at(model.vehicles.depot, vehicle_types), model.depots[0])
    return EncodedPlan(
        stops.at[jnp.where(is_kept, places, width)].set(parsed.locations, mode="drop"),
        jnp.where(is_real, routes, NO_ROUTE).astype(jnp.int32),
        vehicle_types.astype(jnp.int32) if len(fleet) > 1 else None,
    )


def with_unassigned(model: Model, plan: EncodedPlan) -> EncodedPlan:
    """List the customers that a plan lacks as unassigned. It must list none so far."""
    is_missing = model.is_customer.at[plan.stops].set(False)
    places = (plan.routes != NO_ROUTE).sum() + jnp.cumsum(is_missing)
    locations = jnp.arange(len(is_missing), dtype=jnp.int32)
    places = jnp.where(is_missing, places, len(plan.stops))
    return plan._replace(stops=plan.stops.at[places].set(locations, mode="drop"))


def is_first_marked(is_marked: Array, routes: Array) -> Array:
    """Return whether each position is the first marked one of its route."""
    positions = jnp.arange(len(routes), dtype=jnp.int32)
    latest = jax.lax.cummax(jnp.where(is_marked, positions, -1))
    before = jnp.concatenate([jnp.full(1, -1, jnp.int32), latest[:-1]])
    return is_marked & ((before < 0) | (at(routes, jnp.maximum(before, 0)) != routes))
