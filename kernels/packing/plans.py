"""The loading rule for plans on the device: each carries a layout of all the problem's items.

A layout has the lowest corner and the sides of each item, or zeros if it is not placed. What is
placed is always valid, so a load is packed exactly if none of its items is left over. A route has
two loads, outbound and inbound, numbered from twice its own number.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import EncodedPlan
from ..model import Cargo, Model, vehicle_at
from ..ops import argmin, at
from ..segments import excess_volume
from .boxes import stack_loads
from .geometry import volume
from .placement import TOUCHING_PERIMETER
from .rectangles import Load, PackingOrder, pack_loads

ATTEMPTS, TRIES = 8, 2  # a load gets so many attempts at once, up to so many times
JITTER = 0.1, 0.5  # by what share the first and the last attempt may misjudge an item's bulk
FAILURE = 0.03  # holds: what a load that is not packed counts for, beyond the volume left over


class _Berths(NamedTuple):
    """Where a plan carries each item."""

    load: Array
    vehicle_type: Array | None  # of the vehicle
    turn: Array  # the lowest of a load lies nearest the door


class _Job(NamedTuple):
    """One load of a plan, to be packed."""

    number: Array
    items: Array  # of the problem; the padding is past the last
    load: Load


class _Work(NamedTuple):
    layout: Array
    tries: Array  # by load: how many are left
    shortfalls: Array  # by load, in holds


def empty_layout(model: Model, plan: EncodedPlan) -> tuple[Array, Array]:
    """A layout in which nothing is placed yet, and its breach of SPACE."""
    count, axes = _cargo(model).sizes.shape
    layout = jnp.zeros((count, 2 * axes), jnp.int32)
    _, _, shortfalls = _measure(model, plan, _berths(model, plan), layout)
    return layout, shortfalls.sum()


def carry_over(
    model: Model, old: EncodedPlan, new: EncodedPlan, layout: Array
) -> tuple[Array, Array]:
    """The layout without the items whose positions no longer hold, and which loads changed.

    A load of which nothing is placed counts as changed, so that a first step packs them all.
    """
    cargo = _cargo(model)
    before, after = _berths(model, old), _berths(model, new)
    is_moved = before.load != after.load
    if before.vehicle_type is not None:
        is_moved |= before.vehicle_type != after.vehicle_type
    if cargo.lifo:
        is_moved |= at(_is_overtaken(model, old, new), cargo.owners)
    is_changed = jnp.ones(_num_loads(new), bool).at[after.load].min(layout[:, -1] == 0)
    is_changed = is_changed.at[before.load].max(is_moved)
    is_changed = is_changed.at[after.load].max(is_moved)
    if cargo.stacking is not None:  # the boxes that stay may have lost their support or balance
        is_moved = at(is_changed, after.load)
    return jnp.where(is_moved[:, None], 0, layout), is_changed


def pack_plans(
    model: Model,
    plans: EncodedPlan,
    layouts: Array,
    is_changed: Array,
    allowances: Array,
    key: Array,
) -> tuple[Array, Array]:
    """Pack the changed loads that have items left over. Gives layouts and their breach of SPACE.

    Each plan packs one load at a time, the fullest first, and gives up as soon as its breach is
    sure to exceed its allowance. So a step that would be refused anyway packs nothing.
    """
    berths = jax.vmap(partial(_berths, model))(plans)
    fills, bounds, shortfalls = jax.vmap(partial(_measure, model))(plans, berths, layouts)

    def is_hopeful(work: _Work) -> Array:
        least = jnp.where(work.tries > 0, bounds, work.shortfalls).sum(axis=1)
        return work.tries.any(axis=1) & (least <= allowances)

    def pack_next(state: tuple[Array, _Work]) -> tuple[Array, _Work]:
        turn, work = state
        chosen = jax.vmap(argmin)(jnp.where(work.tries > 0, -fills, jnp.inf))
        chosen = jnp.where(is_hopeful(work), chosen, fills.shape[1])  # or a load without items
        jobs = jax.vmap(partial(_gather, model))(berths, chosen)
        attempts = _attempt(_cargo(model), jobs, jax.random.fold_in(key, turn))
        packed = jax.vmap(_best)(jobs.load, attempts)
        return turn + 1, jax.vmap(partial(_keep, model))(work, berths, jobs, packed)

    # A load that is too large by volume is packed once, only to measure how far off it is.
    tries = jnp.where(is_changed & (shortfalls > 0), jnp.where(bounds > 0, 1, TRIES), 0)
    start = jnp.int32(0), _Work(layouts, tries.astype(jnp.int32), shortfalls)
    _, work = jax.lax.while_loop(lambda state: is_hopeful(state[1]).any(), pack_next, start)
    return work.layout, work.shortfalls.sum(axis=1)


def _cargo(model: Model) -> Cargo:
    assert model.cargo is not None
    return model.cargo


def _num_loads(plan: EncodedPlan) -> int:
    return len(plan.stops)  # each vehicle takes two positions at least


def _positions(model: Model, plan: EncodedPlan) -> Array:
    """By location. Only those of customers mean anything."""
    positions = jnp.arange(len(plan.stops), dtype=jnp.int32)
    return jnp.zeros(len(model.is_customer), jnp.int32).at[plan.stops].set(positions)


def _is_inbound(model: Model, locations: Array) -> Array:
    if model.is_backhaul is None:
        return jnp.zeros(locations.shape, bool)
    return at(model.is_backhaul, locations)


def _berths(model: Model, plan: EncodedPlan) -> _Berths:
    owners = _cargo(model).owners
    positions, is_inbound = at(_positions(model, plan), owners), _is_inbound(model, owners)
    vehicle_types = None if plan.vehicle_types is None else at(plan.vehicle_types, positions)
    turns = jnp.where(is_inbound, -positions, positions)
    return _Berths(2 * at(plan.routes, positions) + is_inbound, vehicle_types, turns)


def _is_overtaken(model: Model, old: EncodedPlan, new: EncodedPlan) -> Array:
    """By location: whether it now comes after a customer of its load that it used to precede."""
    were = at(_positions(model, old), new.stops)
    has_stayed = at(model.is_customer, new.stops) & (at(old.routes, were) == new.routes)
    is_inbound = _is_inbound(model, new.stops)
    # Routes keep their order in the sequence, so an earlier route never sets the maximum.
    by_load = jnp.where(has_stayed & jnp.stack([~is_inbound, is_inbound]), were, 0)
    latest = jax.lax.cummax(by_load, axis=1)
    return at(were < jnp.where(is_inbound, latest[1], latest[0]), _positions(model, new))


def _measure(model: Model, plan: EncodedPlan, berths: _Berths, layout: Array) -> tuple[Array, ...]:
    """By load, in holds: its volume, the least shortfall that this allows, and its shortfall."""
    sizes, count, vehicle_types = _cargo(model).sizes, _num_loads(plan), None
    totals = jax.ops.segment_sum(_volumes(sizes), berths.load, count)
    left = jax.ops.segment_sum(_left_over(sizes, layout), berths.load, count)
    if berths.vehicle_type is not None:
        vehicle_types = jnp.zeros(count, jnp.int32).at[berths.load].max(berths.vehicle_type)
    vehicle = vehicle_at(model, vehicle_types)
    assert vehicle.room is not None
    bounds = _shortfall(excess_volume(totals, vehicle))
    return totals / vehicle.room, bounds, _shortfall(left / vehicle.room)


def _volumes(sizes: Array) -> Array:
    return volume(jnp.unstack(sizes, axis=-1))


def _left_over(sizes: Array, layout: Array) -> Array:
    """The volume of each item that is not placed."""
    return jnp.where(layout[..., -1] == 0, _volumes(sizes), 0)


def _shortfall(cargo_spaces: Array) -> Array:
    return jnp.where(cargo_spaces > 0, FAILURE + cargo_spaces, 0)


def _gather(model: Model, berths: _Berths, number: Array) -> _Job:
    """The largest items of a load, as many as its padded size. Any others stay left over."""
    cargo = _cargo(model)
    volumes = jnp.where(berths.load == number, _volumes(cargo.sizes), 0)
    volumes, items = jax.lax.top_k(volumes, cargo.load_size)
    cargo_space = at(
        cargo.cargo_spaces, 0 if berths.vehicle_type is None else at(berths.vehicle_type, items[0])
    )
    sizes = jnp.where(volumes[:, None] > 0, at(cargo.sizes, items), 0)
    is_fixed = None if cargo.is_fixed is None else at(cargo.is_fixed, items)
    load = Load(cargo_space, sizes, at(berths.turn, items) if cargo.lifo else None, is_fixed)
    return _Job(number, jnp.where(volumes > 0, items, len(cargo.sizes)), load)


def _attempt(cargo: Cargo, jobs: _Job, key: Array) -> Array:
    """Layouts by plan and attempt."""
    _, items, loads = jax.tree.map(lambda column: jnp.repeat(column, ATTEMPTS, axis=0), jobs)
    if cargo.stacking is None:
        layouts = pack_loads(loads, _recipes(jobs.load, key), key, rotate=cargo.rotate)
    else:
        layouts = stack_loads(loads, cargo.stacking.take(items), key, rotate=cargo.rotate)
    return layouts.reshape(-1, ATTEMPTS, *layouts.shape[1:])


def _recipes(loads: Load, key: Array) -> PackingOrder:
    """Bulky items go on first, in an order that varies from attempt to attempt.

    For the time spent, this packs more loads than scoring every item at every turn.
    """
    count, size, _ = loads.sizes.shape
    bulks = (loads.sizes / loads.floor[:, None]).sum(axis=-1, dtype=jnp.float32)[:, None]
    noise = jax.random.uniform(key, (count, ATTEMPTS, size), jnp.float32, -1, 1)
    order = -bulks * (1 + noise * jnp.linspace(*JITTER, ATTEMPTS, dtype=jnp.float32)[:, None])
    return PackingOrder(
        jnp.full(count * ATTEMPTS, TOUCHING_PERIMETER, jnp.int32), order.reshape(-1, size)
    )


def _best(load: Load, attempts: Array) -> Array:
    """The attempt that leaves the least volume over."""
    return attempts[argmin(_left_over(load.sizes, attempts).sum(axis=1))]


def _keep(model: Model, work: _Work, berths: _Berths, job: _Job, packed: Array) -> _Work:
    """Take a load's new layout if it leaves less over than the old one."""
    is_member = berths.load == job.number
    layout = jnp.where(is_member[:, None], 0, work.layout).at[job.items].set(packed, mode="drop")
    left = _left_over(_cargo(model).sizes, layout).sum(where=is_member)
    shortfall = _shortfall(left / _volumes(job.load.floor))
    tries = (shortfall > 0) * (work.tries[job.number] - 1)
    return _Work(
        jnp.where(shortfall < work.shortfalls[job.number], layout, work.layout),
        work.tries.at[job.number].set(tries, mode="drop"),
        work.shortfalls.at[job.number].min(shortfall, mode="drop"),
    )
