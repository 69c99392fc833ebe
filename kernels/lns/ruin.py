"""This module is the ruin of SISR: it removes a string of stops from a few neighbouring routes.

The strings share a fixed number of slots, so that every step does the same work. The unassigned
customers count as one more route.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..encoding import NO_ROUTE, EncodedPlan, padded_from
from ..model import Model, lns_of
from ..ops import NO_CUSTOMER, at, near_argmin, pick
from .draws import spread

STRINGS = 4  # at most, in one step
SPLIT_RATE = 0.5  # the probability that a string spares some stops in its middle
FOCUS_RATE = 0.3  # the probability that the centre is an unassigned customer, if there is one


class RuinDraws(NamedTuple):
    """These uniform numbers decide one ruin."""

    centre: Array  # f32[2]: which customer, and whether an unassigned one
    lengths: Array  # f32[STRINGS]
    spared: Array  # f32[STRINGS]: how many stops are left standing in the middle
    shifts: Array  # f32[STRINGS]: how far along its string the nearest customer lies


def ruin(
    model: Model, plan: EncodedPlan, draws: RuinDraws, max_string_length: ArrayLike, slots: int
) -> tuple[EncodedPlan, Array]:
    """Remove strings of customers near a random centre from one plan, at most one from each route.

    Parameters
    ----------
    model, plan, draws
        The problem, the plan and the random numbers.
    max_string_length
        f32[]: in stops.
    slots
        The most customers that are removed in all.

    Returns
    -------
    plan
        The plan without the strings, and with more padding.
    removed
        i32[slots]: the removed customers, and then `NO_CUSTOMER`.
    """
    size, is_customer = len(plan.stops), at(model.is_customer, plan.stops)
    anchors, is_found = _anchors(model, plan, is_customer, draws.centre)
    is_member = is_customer & (plan.routes == at(plan.routes, anchors)[:, None])
    firsts = jnp.where(is_member, jnp.arange(size, dtype=jnp.int32), size).min(axis=1)
    sizes = is_member.sum(axis=1, dtype=jnp.int32) * is_found

    longest = jnp.minimum(sizes, max_string_length)
    lengths = jnp.minimum(1 + (draws.lengths * longest).astype(jnp.int32), sizes)
    is_earlier = jnp.tri(STRINGS, k=-1, dtype=jnp.int32)
    offsets = (is_earlier * lengths).sum(axis=1)
    lengths = jnp.clip(slots - offsets, 0, lengths)
    share = jnp.maximum(draws.spared - (1 - SPLIT_RATE), 0) / SPLIT_RATE
    spared = (share * jnp.minimum(sizes - lengths + 1, max_string_length)).astype(jnp.int32)
    spans = lengths + jnp.where(lengths > 1, spared, 0)
    starts = anchors - (draws.shifts * spans).astype(jnp.int32)
    starts = jnp.clip(starts, firsts, firsts + sizes - spans)

    ranks = jnp.arange(slots, dtype=jnp.int32)[:, None] - offsets
    wanted = starts + ranks + jnp.where(2 * ranks >= lengths, spans - lengths, 0)
    positions = jnp.where((ranks >= 0) & (ranks < lengths), wanted, size).min(axis=1)
    removed = jnp.where(positions < size, pick(plan.stops, positions), NO_CUSTOMER)
    return _close_up(model, plan, positions), removed


def _anchors(
    model: Model, plan: EncodedPlan, is_customer: Array, draws: Array
) -> tuple[Array, Array]:
    """Draw a centre, and find the nearest position of each of the nearest routes, if it exists."""
    ranks = spread(len(plan.stops), draws[0])
    is_waiting = plan.routes == NO_ROUTE
    if (prizes := lns_of(model).prizes) is not None:
        is_waiting &= at(prizes, plan.stops) == jnp.inf
    ranks += jnp.where(is_waiting & (draws[1] < FOCUS_RATE), 1, 2)
    centre = at(plan.stops, near_argmin(jnp.where(is_customer, ranks, jnp.inf)))
    distances = at(model.distances.ravel(), centre * len(model.distances) + plan.stops)
    distances = jnp.where(is_customer, distances, jnp.inf)
    anchors, nearest = [], []
    for _ in range(STRINGS):
        anchors.append(anchor := near_argmin(distances))
        nearest.append(at(distances, anchor))
        distances = jnp.where(plan.routes == at(plan.routes, anchor), jnp.inf, distances)
    return jnp.stack(anchors), jnp.stack(nearest) < jnp.inf


def _close_up(model: Model, plan: EncodedPlan, positions: Array) -> EncodedPlan:
    """Drop some distinct positions. Those past the end do not count."""
    size = len(plan.stops)
    kept_before = positions - (positions[:, None] > positions).sum(axis=1, dtype=jnp.int32)
    kept_before = jnp.where(positions < size, kept_before, size)
    own = jnp.arange(size, dtype=jnp.int32)
    sources = own + sum((kept <= own).astype(jnp.int32) for kept in kept_before)
    return padded_from(model, plan, sources)
