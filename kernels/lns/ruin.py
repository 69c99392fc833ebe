"""String removal on the device: cut a string of stops out of each of a few neighbouring routes."""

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

    mean_removed: ArrayLike  # customers in one step
    max_string_length: ArrayLike
    blink_rate: ArrayLike  # how often an insertion overlooks a gap


class Strings(NamedTuple):
    """The sizes of the cuts. A whole population shares them, so that its loops end together."""

    number: Array
    lengths: Array
    spared: Array  # stops left standing in the middle of each


def draw_strings(chances: Array, mean_route_size: Array, params: SisrParams) -> Strings:
    """`chances` are uniform, of shape (3, MOST_STRINGS)."""
    longest = jnp.minimum(params.max_string_length, mean_route_size)
    count = 1 + chances[0, 0] * (4 * params.mean_removed / (1 + longest) - 1)
    lengths, spared = 1 + chances[1] * longest, jnp.maximum(2 * chances[2] - 1, 0) * longest
    sizes = jnp.minimum(count, MAX_STRINGS), lengths, spared
    return Strings(*(size.astype(jnp.int32) for size in sizes))


def scatter(size: int, chance: Array) -> Array:
    """So many fractions from one uniform chance. They spread evenly, and each is uniform."""
    spread = jnp.arange(size) * GOLDEN_RATIO + chance
    return spread - jnp.floor(spread)


def draw_customer(model: Model, plan: EncodedPlan, chance: Array) -> Array:
    """One of the plan's own, which may be a small part of the problem's."""
    ranks = jnp.where(at(model.is_customer, plan.stops), scatter(len(plan.stops), chance), 1)
    return at(plan.stops, argmin(ranks))


def ruin(
    model: Model, plan: EncodedPlan, centre: Array, strings: Strings, shifts: Array
) -> tuple[EncodedPlan, Array]:
    """The plan without strings near `centre`, and their customers with NOBODY among them.

    Each string holds the nearest customer of a route not yet cut, at a share `shifts` of its span.
    """
    size, is_customer = len(plan.stops), at(model.is_customer, plan.stops)
    nearness = at(model.distances.ravel(), centre * len(model.distances) + plan.stops)

    def cut(index: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        nearness, positions, count = state
        anchor, length, spared = argmin(nearness), strings.lengths[index], strings.spared[index]
        ranks = jnp.arange(MAX_REMOVED) - count
        start = anchor - (shifts[index] * (length + spared)).astype(jnp.int32)
        wanted = start + ranks + jnp.where(2 * ranks >= length, spared, 0)
        route = plan.routes[anchor]
        is_cut = (ranks >= 0) & (ranks < length) & jnp.isfinite(nearness[anchor])
        is_cut &= (pick(plan.routes, wanted) == route) & pick(is_customer, wanted)
        nearness = jnp.where(plan.routes == route, jnp.inf, nearness)
        return nearness, jnp.where(is_cut, wanted, positions), count + length

    start = jnp.where(is_customer, nearness, jnp.inf), jnp.full(MAX_REMOVED, size), jnp.int32(0)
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
