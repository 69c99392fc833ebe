"""This module is the ruin of SISR: it removes a string of stops from a few neighbouring routes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..encoding import EncodedPlan
from ..model import Model
from ..ops import NO_CUSTOMER, argmin, at, pick

MAX_REMOVED, MAX_STRINGS = 24, 8  # in one step. They set the shapes of its arrays.
GOLDEN_RATIO = 0.618034


class SisrParams(NamedTuple):
    """The parameters of SISR are scalars, so changing them compiles nothing."""

    mean_removed: ArrayLike  # f32[]: customers in one step
    max_string_length: ArrayLike  # f32[]: in stops
    blink_rate: ArrayLike  # f32[]: the probability that an insertion overlooks a gap


class Strings(NamedTuple):
    """A whole population shares the sizes of its strings, so that its loops end together."""

    number: Array  # i32[]: how many are removed
    lengths: Array  # i32[MAX_STRINGS]: the stops removed from each
    spared: Array  # i32[MAX_STRINGS]: the stops left standing in the middle of each


def draw_strings(draws: Array, mean_route_size: Array, params: SisrParams) -> Strings:
    """Choose the number and sizes of a step's strings from `draws`, f32[3, MAX_STRINGS]."""
    longest = jnp.minimum(params.max_string_length, mean_route_size)
    count = 1 + draws[0, 0] * (4 * params.mean_removed / (1 + longest) - 1)
    lengths, spared = 1 + draws[1] * longest, jnp.maximum(2 * draws[2] - 1, 0) * longest
    sizes = jnp.minimum(count, MAX_STRINGS), lengths, spared
    return Strings(*(size.astype(jnp.int32) for size in sizes))


def scatter(size: int, draw: Array) -> Array:
    """Derive `size` fractions from one draw. They spread evenly, and each is uniform."""
    spread = jnp.arange(size) * GOLDEN_RATIO + draw
    return spread - jnp.floor(spread)


def draw_customer(model: Model, plan: EncodedPlan, draw: Array) -> Array:
    """Draw one of the plan's own customers, which may be a small part of the problem's."""
    ranks = jnp.where(at(model.is_customer, plan.stops), scatter(len(plan.stops), draw), 1)
    return at(plan.stops, argmin(ranks))


def ruin(
    model: Model, plan: EncodedPlan, centre: Array, strings: Strings, shifts: Array
) -> tuple[EncodedPlan, Array]:
    """Remove strings of customers near `centre` from one plan, at most one from each route.

    Parameters
    ----------
    model, plan
        The problem and the plan.
    centre
        i32[]: the seed customer. Each string is laid over the nearest customer of a route not yet
        cut.
    strings
        The number of strings and their sizes.
    shifts
        f32[MAX_STRINGS]: draws for how far along its string that nearest customer lies.

    Returns
    -------
    plan
        The plan without the strings, and with more padding.
    removed
        i32[MAX_REMOVED]: the removed customers, with `NO_CUSTOMER` among them.
    """
    size, is_customer = len(plan.stops), at(model.is_customer, plan.stops)
    distances = at(model.distances.ravel(), centre * len(model.distances) + plan.stops)

    def cut(index: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        distances, positions, count = state
        anchor, length, spared = argmin(distances), strings.lengths[index], strings.spared[index]
        ranks = jnp.arange(MAX_REMOVED) - count
        start = anchor - (shifts[index] * (length + spared)).astype(jnp.int32)
        wanted = start + ranks + jnp.where(2 * ranks >= length, spared, 0)
        route = plan.routes[anchor]
        is_cut = (ranks >= 0) & (ranks < length) & jnp.isfinite(distances[anchor])
        is_cut &= (pick(plan.routes, wanted) == route) & pick(is_customer, wanted)
        distances = jnp.where(plan.routes == route, jnp.inf, distances)
        return distances, jnp.where(is_cut, wanted, positions), count + length

    start = jnp.where(is_customer, distances, jnp.inf), jnp.full(MAX_REMOVED, size), jnp.int32(0)
    _, positions, _ = jax.lax.fori_loop(0, strings.number, cut, start)
    removed = jnp.where(positions < size, pick(plan.stops, positions), NO_CUSTOMER)
    return _close_up(plan, positions), removed


def _close_up(plan: EncodedPlan, positions: Array) -> EncodedPlan:
    """Drop some distinct positions. Those past the end do not count."""
    size = len(plan.stops)
    kept_before = positions - (positions[:, None] > positions).sum(axis=1)
    kept_before = jnp.where(positions < size, kept_before, size)
    sources = jnp.arange(size) + sum(kept <= jnp.arange(size) for kept in kept_before)
    return pick(plan, sources)
