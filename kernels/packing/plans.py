"""This module applies the loading rule to encoded plans, each with a layout of all the items.

A layout, i32[items, 2 * axes], has the lowest corner and the sides of each item, or zeros if it is
not placed. What is placed is always valid, so a load is packed exactly if none of its items is left
over. A route has two loads, outbound and inbound, numbered from twice its own number.

An unpacked load's deficit is the volume left over, in cargo spaces, plus `FAILURE`. A plan's SPACE
violation is the sum of its deficits.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..encoding import NO_ROUTE, EncodedPlan
from ..model import Cargo, Model, vehicle_at
from ..ops import argmin, at, bounded_loop, exact_segment_sum, pick
from ..segments import excess_volume
from .boxes import stack_loads
from .geometry import volume
from .placement import TOUCHING_PERIMETER
from .rectangles import Load, PackingHeuristic, pack_loads

ATTEMPTS, TRIES = 8, 2  # a load's attempts in one batch, and the most batches that it gets
MAX_BATCHES = 8  # for a plan in one step
JITTER = 0.1, 0.5  # by what share the first and the last attempt may misjudge an item's bulk
FAILURE = 0.03  # in cargo spaces: the deficit of an unpacked load, beyond the volume left over


class _ItemLoads(NamedTuple):
    """This record says where a plan carries each item."""

    load: Array  # i32[items]: the number of the load; far past the last if it is unassigned
    vehicle_type: Array | None  # i32[items]
    unload_order: Array  # i32[items]: the lowest of a load lies nearest the door


class _Job(NamedTuple):
    """A job is one load of a plan, to be packed."""

    number: Array  # i32[]: of the load
    items: (
        Array  # i32[max_load_items]: indices of the problem's items; the padding is past the last
    )
    load: Load


class _Work(NamedTuple):
    """This record tracks which loads of a plan are still to be packed."""

    layout: Array  # i32[items, 2 * axes]
    tries: Array  # i32[loads]: how many are left
    deficits: Array  # f32[loads]: in cargo spaces


def empty_layout(model: Model, plan: EncodedPlan) -> tuple[Array, Array]:
    """Return a layout in which nothing is placed yet, and its SPACE violation."""
    count, axes = _cargo(model).sizes.shape
    layout = jnp.zeros((count, 2 * axes), jnp.int32)
    _, _, deficits = _measure(model, plan, _item_loads(model, plan), layout)
    return layout, deficits.sum()


def carry_over(
    model: Model, old: EncodedPlan, new: EncodedPlan, layout: Array
) -> tuple[Array, Array]:
    """Clear from a layout the items whose positions are no longer valid in the new plan.

    The second result, bool[loads], marks the loads that changed. A load of which nothing is placed
    counts as changed, so that the first steps pack them all.
    """
    cargo = _cargo(model)
    before, after = _item_loads(model, old), _item_loads(model, new)
    is_moved = before.load != after.load
    if before.vehicle_type is not None:
        is_moved |= before.vehicle_type != after.vehicle_type
    if cargo.lifo:
        is_moved |= at(_is_overtaken(model, old, new), cargo.owners)
    is_changed = jnp.ones(_num_loads(new), bool).at[after.load].min(layout[:, -1] == 0)
    is_changed = is_changed.at[before.load].max(is_moved)
    is_changed = is_changed.at[after.load].max(is_moved)
    if cargo.stacking is not None:  # the boxes that stay may have lost their support or balance
        is_moved |= pick(is_changed, after.load)
    return jnp.where(is_moved[:, None], 0, layout), is_changed


def pack_plans(
    model: Model,
    plans: EncodedPlan,
    layouts: Array,
    is_changed: Array,
    allowances: Array,
    key: Array,
) -> tuple[Array, Array]:
    """Pack the changed loads that have items left over, in every plan of a population.

    Each plan packs one load at a time, the fullest first, and gives up as soon as its violation is
    sure to exceed its allowance. So a step that would be rejected anyway packs nothing. A plan
    gets `MAX_BATCHES` at most. A load that has to wait keeps its deficit, so it never looks packed.

    Parameters
    ----------
    model, plans
        The problem, which must have cargo, and the population.
    layouts, is_changed
        i32[plans, items, 2 * axes] and bool[plans, loads], as `carry_over` gives them.
    allowances
        f32[plans]: the largest SPACE violation that could still be accepted, in cargo spaces.
    key
        A random key.

    Returns
    -------
    layouts
        i32[plans, items, 2 * axes].
    violations
        f32[plans]: of SPACE, in cargo spaces.
    """
    item_loads = jax.vmap(partial(_item_loads, model))(plans)
    fills, bounds, deficits = jax.vmap(partial(_measure, model))(plans, item_loads, layouts)
    draws = jax.random.uniform(jax.random.fold_in(key, MAX_BATCHES), fills.shape[1:], jnp.float32)

    def is_active(work: _Work) -> Array:
        least = jnp.where(work.tries > 0, bounds, work.deficits).sum(axis=1)
        return work.tries.any(axis=1) & (least <= allowances)

    def pack_next(iteration: Array, work: _Work) -> _Work:
        chosen = jax.vmap(_next_load, (0, 0, None, None))(work.tries, fills, iteration, draws)
        chosen = jnp.where(is_active(work), chosen, fills.shape[1])  # or a load without items
        jobs = jax.vmap(partial(_gather, model))(item_loads, chosen)
        attempts = _attempt(_cargo(model), jobs, jax.random.fold_in(key, iteration))
        packed = jax.vmap(_best)(jobs.load, attempts)
        return jax.vmap(partial(_keep, model))(work, item_loads, jobs, packed)

    # A load that is too large by volume is packed once, only to measure how far off it is.
    tries = jnp.where(is_changed & (deficits > 0), jnp.where(bounds > 0, 1, TRIES), 0)
    start = _Work(layouts, tries.astype(jnp.int32), deficits)
    work = bounded_loop(pack_next, start, MAX_BATCHES, lambda _, own: is_active(own).any())
    return work.layout, work.deficits.sum(axis=1)


def _next_load(tries: Array, fills: Array, iteration: Array, draws: Array) -> Array:
    """Choose the fullest load that has tries left or, if batches run short, any with most tries.

    Otherwise a few full loads that never pack could keep the others waiting for ever.
    """
    is_short = jnp.count_nonzero(tries) >= MAX_BATCHES - iteration
    return argmin(jnp.where(tries > 0, jnp.where(is_short, draws - tries, -fills), jnp.inf))


def _cargo(model: Model) -> Cargo:
    assert model.cargo is not None
    return model.cargo


def _num_loads(plan: EncodedPlan) -> int:
    return len(plan.stops)  # each vehicle takes two positions at least


def _positions(model: Model, plan: EncodedPlan) -> Array:
    """Return each location's position in a plan. Only those of customers mean anything."""
    positions = jnp.arange(len(plan.stops), dtype=jnp.int32)
    return jnp.zeros(len(model.is_customer), jnp.int32).at[plan.stops].set(positions)


def _is_inbound(model: Model, locations: Array) -> Array:
    if model.is_backhaul is None:
        return jnp.zeros(locations.shape, bool)
    return at(model.is_backhaul, locations)


def _item_loads(model: Model, plan: EncodedPlan) -> _ItemLoads:
    """Find each item's load, vehicle type and place in the unload order."""
    owners = _cargo(model).owners
    positions, is_inbound = at(_positions(model, plan), owners), _is_inbound(model, owners)
    vehicle_types = None if plan.vehicle_types is None else at(plan.vehicle_types, positions)
    unload_order = jnp.where(is_inbound, -positions, positions)
    routes = at(plan.routes, positions)
    routes = jnp.where(routes == NO_ROUTE, _num_loads(plan), routes)
    return _ItemLoads(2 * routes + is_inbound, vehicle_types, unload_order)


def _is_overtaken(model: Model, old: EncodedPlan, new: EncodedPlan) -> Array:
    """Return, by location, whether it now follows a customer of its load that it preceded."""
    old_positions = at(_positions(model, old), new.stops)
    has_stayed = at(model.is_customer, new.stops) & (at(old.routes, old_positions) == new.routes)
    is_inbound = _is_inbound(model, new.stops)
    # Routes keep their order in the sequence, so an earlier route never sets the maximum.
    by_load = jnp.where(has_stayed & jnp.stack([~is_inbound, is_inbound]), old_positions, 0)
    latest = jax.lax.cummax(by_load, axis=1)
    return at(old_positions < jnp.where(is_inbound, latest[1], latest[0]), _positions(model, new))


def _measure(
    model: Model, plan: EncodedPlan, item_loads: _ItemLoads, layout: Array
) -> tuple[Array, ...]:
    """Return each load's volume, the least deficit that this allows, and its actual deficit.

    All three are in cargo spaces.
    """
    sizes, count, vehicle_types = _cargo(model).sizes, _num_loads(plan), None
    totals = exact_segment_sum(_volumes(sizes), item_loads.load, count)
    left = exact_segment_sum(_left_over(sizes, layout), item_loads.load, count)
    if item_loads.vehicle_type is not None:
        vehicle_types = jnp.zeros(count, jnp.int32).at[item_loads.load].max(item_loads.vehicle_type)
    vehicle = vehicle_at(model, vehicle_types)
    assert vehicle.cargo_volume is not None
    bounds = _deficit(excess_volume(totals, vehicle))
    return totals / vehicle.cargo_volume, bounds, _deficit(left / vehicle.cargo_volume)


def _volumes(sizes: Array) -> Array:
    return volume(jnp.unstack(sizes, axis=-1))


def _left_over(sizes: Array, layout: Array) -> Array:
    """Return the volume of each item that is not placed."""
    return jnp.where(layout[..., -1] == 0, _volumes(sizes), 0)


def _deficit(cargo_spaces: Array) -> Array:
    """Add `FAILURE` to a volume left over, unless it is zero."""
    return jnp.where(cargo_spaces > 0, FAILURE + cargo_spaces, 0)


def _gather(model: Model, item_loads: _ItemLoads, number: Array) -> _Job:
    """Collect the `max_load_items` largest items of a load. Any others stay left over."""
    cargo = _cargo(model)
    volumes = jnp.where(item_loads.load == number, _volumes(cargo.sizes), 0)
    volumes, items = jax.lax.top_k(volumes, cargo.max_load_items)
    cargo_space = at(
        cargo.cargo_spaces,
        0 if item_loads.vehicle_type is None else at(item_loads.vehicle_type, items[0]),
    )
    sizes = jnp.where(volumes[:, None] > 0, at(cargo.sizes, items), 0)
    is_fixed = None if cargo.is_fixed is None else at(cargo.is_fixed, items)
    load = Load(
        cargo_space, sizes, at(item_loads.unload_order, items) if cargo.lifo else None, is_fixed
    )
    return _Job(number, jnp.where(volumes > 0, items, len(cargo.sizes)), load)


def _attempt(cargo: Cargo, jobs: _Job, key: Array) -> Array:
    """Pack each plan's job `ATTEMPTS` times, and return the layouts by plan and attempt."""
    _, items, loads = jax.tree.map(lambda column: jnp.repeat(column, ATTEMPTS, axis=0), jobs)
    if cargo.stacking is None:
        layouts = pack_loads(loads, _packing_orders(jobs.load, key), key, rotate=cargo.rotate)
    else:
        layouts = stack_loads(loads, cargo.stacking.take(items), key, rotate=cargo.rotate)
    return layouts.reshape(-1, ATTEMPTS, *layouts.shape[1:])


def _packing_orders(loads: Load, key: Array) -> PackingHeuristic:
    """Put bulky items first, in an order that varies from attempt to attempt.

    For the time spent, this packs more loads than scoring every item at every iteration.
    """
    count, size, _ = loads.sizes.shape
    bulks = (loads.sizes / loads.floor[:, None]).sum(axis=-1, dtype=jnp.float32)[:, None]
    noise = jax.random.uniform(key, (count, ATTEMPTS, size), jnp.float32, -1, 1)
    order = -bulks * (1 + noise * jnp.linspace(*JITTER, ATTEMPTS, dtype=jnp.float32)[:, None])
    return PackingHeuristic(
        jnp.full(count * ATTEMPTS, TOUCHING_PERIMETER, jnp.int32), order.reshape(-1, size)
    )


def _best(load: Load, attempts: Array) -> Array:
    """Return the attempt that leaves the least volume over."""
    return attempts[argmin(_left_over(load.sizes, attempts).sum(axis=1))]


def _keep(model: Model, work: _Work, item_loads: _ItemLoads, job: _Job, packed: Array) -> _Work:
    """Take a load's new layout if it leaves less over than the old one."""
    is_member = item_loads.load == job.number
    layout = jnp.where(is_member[:, None], 0, work.layout).at[job.items].set(packed, mode="drop")
    left = _left_over(_cargo(model).sizes, layout).sum(where=is_member)
    deficit = _deficit(left / _volumes(job.load.floor))
    tries = (deficit > 0) * (work.tries[job.number] - 1)
    return _Work(
        jnp.where(deficit < work.deficits[job.number], layout, work.layout),
        work.tries.at[job.number].set(tries, mode="drop"),
        work.deficits.at[job.number].min(deficit, mode="drop"),
    )
