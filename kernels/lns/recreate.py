"""This module is the recreate of SISR: it inserts a queue of customers into one plan, in turn.

The model decides how insertions are evaluated: incrementally if it has fixed-point data, with or
without a fleet's rules, and otherwise by segments.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import BATTERY, DISTANCE, TIME
from ..charging.battery import battery_of, stations_of
from ..charging.plans import with_shortest_arcs
from ..encoding import EncodedPlan, route_segments
from ..fitness import Score
from ..model import Model, lns_of
from ..ops import NO_CUSTOMER, at, fold
from . import fleet_rules, incremental, insertion
from .choice import Choice

FLOOR_FILLS, BOX_FILLS = (0.8, 1.0), (0.4, 0.75)  # the share of a cargo space that insertions fill
CHARGING_MARGIN = 1.5  # insertions allow time to charge up to this multiple of an arc's energy
MIN_STATIONS = 0.2  # the least share of the stations that insertions let a route count on
MAX_UNROLLED = 32  # insertions

Summary = incremental.Summary | fleet_rules.Summary | insertion.RouteSegments


class _Evaluation(NamedTuple):
    """An evaluation summarises a plan, inserts a customer into the summary, and scores it."""

    summarise: Callable[[Model, EncodedPlan], Any]
    insert: Callable[[Model, Any, Array, Array, Choice], Any]
    score: Callable[[Model, Any], Score]


def _evaluation(model: Model) -> _Evaluation:
    if (fixed := lns_of(model).fixed_point) is None:
        return _Evaluation(route_segments, insertion.insert, insertion.score)
    if fixed.hours is not None:
        return _Evaluation(fleet_rules.summarise, fleet_rules.insert, fleet_rules.score)
    return _Evaluation(incremental.summarise, incremental.insert, incremental.score)


def summarise(model: Model, plan: EncodedPlan) -> Summary:
    """Summarise one plan for `score`."""
    if model.stations is not None:
        model = with_shortest_arcs(model)
    return _evaluation(model).summarise(model, plan)


def score(model: Model, summary: Summary) -> Score:
    """Score one plan under the cheap rules and, with its stations, that of the battery."""
    return _evaluation(model).score(model, summary)


def recreate(
    model: Model,
    plan: EncodedPlan,
    queue: Array,
    penalties: Array,
    choices: Choice,
    optimism: ArrayLike,
) -> Summary:
    """Insert a queue of customers into one plan, each in its cheapest gap.

    Parameters
    ----------
    model, plan
        The problem, and a plan with enough padding for the queue.
    queue
        i32[length]: customers in the order of insertion, and `NO_CUSTOMER` for none.
    penalties
        f32[rules].
    choices
        For each insertion, with arrays [length].
    optimism
        f32[]: insertion cannot evaluate packing or charging, and leaves margins for them. These
        are widest at 0, and narrowest at 1.

    Returns
    -------
    summary
        The completed plan, as `score` takes it.
    """
    guide, evaluation = _with_less_space(model, optimism), _evaluation(model)
    if model.stations is not None:
        guide = _with_charging_margins(with_shortest_arcs(guide), optimism)
        penalties = penalties.at[DISTANCE].max(penalties[BATTERY])
    if model.soft is not None:
        guide = insertion.with_hard_windows(guide)
        penalties = penalties.at[TIME].max(model.soft.late_cost)

    def insert(summary: Summary, index: Array) -> Summary:
        customer, choice = jax.tree.map(lambda row: at(row, index), (queue, choices))
        return evaluation.insert(guide, summary, customer, penalties, choice)

    summary = evaluation.summarise(guide, plan)
    if len(queue) <= MAX_UNROLLED:
        summary = fold(insert, summary, len(queue))
    else:
        summary = jax.lax.fori_loop(0, len(queue), lambda i, own: insert(own, i), summary)
    is_guided = model.stations is not None or model.soft is not None
    return summarise(model, summary.plan) if is_guided else summary


def insertion_order(model: Model, customers: Array, rule: Array, draws: Array) -> Array:
    """Sort a few customers by one of the model's orders, which the draw `rule` picks.

    `draws` break ties, and so give the random order. `NO_CUSTOMER` comes last.
    """
    orders = lns_of(model).order_keys
    row = (rule * len(orders)).astype(jnp.int32)
    keys = at(orders.ravel(), row * orders.shape[1] + jnp.maximum(customers, 0)) + draws
    keys, ranks = jnp.where(customers == NO_CUSTOMER, jnp.inf, keys), jnp.arange(len(keys))
    # For so few, comparing all pairs is several times quicker than XLA's sort.
    is_ahead = jnp.where(ranks[:, None] < ranks, keys[:, None] <= keys, keys[:, None] < keys)
    has_rank = is_ahead.sum(axis=0, dtype=jnp.int32)[:, None] == ranks
    return jnp.where(has_rank, customers[:, None], NO_CUSTOMER).max(axis=0)


def _with_less_space(model: Model, optimism: ArrayLike) -> Model:
    """Shrink the cargo spaces, since a load that fills one seldom packs."""
    if model.cargo is None or model.vehicles.cargo_volume is None:
        return model
    least, most = FLOOR_FILLS if model.cargo.stacking is None else BOX_FILLS
    usable = model.vehicles.cargo_volume * (least + (most - least) * optimism)
    return replace(model, vehicles=model.vehicles._replace(cargo_volume=usable))


def _with_charging_margins(model: Model, optimism: ArrayLike) -> Model:
    """Lengthen durations as if charging on the way, and limit a route to some full batteries."""
    battery, caution = battery_of(model.vehicles), (1 - optimism) ** 2
    share = 1 - (1 - MIN_STATIONS) * caution
    reach = battery.range * (1 + share * stations_of(model).is_station.sum(dtype=jnp.float32))
    if model.vehicles.max_distance is not None:
        reach = jnp.minimum(reach, model.vehicles.max_distance)
    durations = model.durations
    if durations is not None:
        durations += caution * CHARGING_MARGIN * battery.charge_time.max() * model.distances
    return replace(model, durations=durations, vehicles=model.vehicles._replace(max_distance=reach))
