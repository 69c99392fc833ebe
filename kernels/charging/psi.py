"""Parallel station insertion (PSI), from "Hybrid Memetic Search for Electric Vehicle Routing with
Time Windows, Simultaneous Pickup-Delivery, and Partial Recharges".

A genetic search finds stations for a fixed order of customers. A string has a bit for each arc,
which says whether to charge there. The paper draws strings again until they are feasible, which
has no fixed shape. Here they compete on penalised cost instead.
"""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ...instances.penalties import NUM_PENALTIES
from ..model import Model, Vehicles, vehicle_at
from ..ops import argmin, at, choose
from ..segments import arc
from .battery import (
    NO_STATION,
    RechargePath,
    RouteState,
    battery_of,
    by_stations,
    charging_cost,
    charging_violations,
    depart,
    direct,
    stations_of,
    travel,
)

CHAIN_ENDS = 2  # a chain starts and ends at one of so many stations, the nearest to either stop
SPACINGS = 0.3, 1.0  # between the stations of a first string, in ranges
_NOISE = 1e-6  # relative: a station that lies on the way


class PsiParams(NamedTuple):
    ranked: int  # the stations tried on each arc
    strings: int
    generations: int
    flip_rate: float  # for each bit of a child
    clear_rate: float  # for each bit that is then set


class RouteBatch(NamedTuple):
    """A route to find stations for. A batch has one more axis in front."""

    path: Array  # its depot, its customers, and its depot to the end
    vehicle_type: Array | None
    hint: Array  # a string to start from
    penalties: Array


class StationChoice(NamedTuple):
    stations: Array  # by arc: the first and the last, or NO_STATION
    cost: Array
    is_feasible: Array  # in time, distance and battery


class ArcOptions(NamedTuple):
    """For each arc, the direct passage and then the others in order of rank."""

    stations: Array
    passages: RechargePath  # one that does not exist has an infinite lead


class _Chances(NamedTuple):
    """The uniform numbers of one generation. Routes share them, since drawing is slow."""

    parents: Array
    bits: Array


@jax.jit(static_argnames="params")
def insert_stations(
    model: Model, errands: RouteBatch, key: Array, *, params: PsiParams
) -> StationChoice:
    """The best stations found for each route. The time taken follows the longest of them."""
    count, width = errands.hint.shape
    chex.assert_shape(
        [errands.path, errands.penalties], [(count, width + 1), (count, NUM_PENALTIES)]
    )
    shape = 1 + params.generations, params.strings, 2 + width
    chances = _Chances(*jnp.split(jax.random.uniform(key, shape, jnp.float32), [2], axis=-1))
    length = 1 + at(model.is_customer, errands.path).sum(axis=1, dtype=jnp.int32).max()
    return jax.vmap(lambda errand: _evolve(model, errand, chances, length, params))(errands)


def rank_options(model: Model, errand: RouteBatch, ranked: int) -> ArcOptions:
    """So many stations by their detour. Then chains, if the model has them, by theirs."""
    stations, origins, stops = stations_of(model), errand.path[:-1, None], errand.path[1:, None]
    leads = arc(model, origins, stations.locations).distance
    trails = arc(model, stations.locations, stops).distance
    # A station is of no use where it lies on the depot at an end of the arc.
    leaves, reaches = at(model.is_customer, origins), at(model.is_customer, stops)
    is_useful = at(stations.is_station, stations.locations) & (leaves | reaches)
    is_useful &= (leaves | (leads > 0)) & (reaches | (trails > 0))
    leads, trails = jnp.where(is_useful, leads, jnp.inf), jnp.where(is_useful, trails, jnp.inf)
    firsts = lasts = _least(leads + trails, ranked)
    if stations.chains is not None:
        starts = jnp.repeat(_least(leads, CHAIN_ENDS), CHAIN_ENDS, axis=1)
        ends = jnp.tile(_least(trails, CHAIN_ENDS), CHAIN_ENDS)
        chains = by_stations(model, errand.vehicle_type, origins, starts, ends, stops)
        order = _least(chains.lead + chains.chain + chains.trail, CHAIN_ENDS**2)
        firsts = jnp.hstack([firsts, _take(starts, order)])
        lasts = jnp.hstack([lasts, _take(ends, order)])
    ways = by_stations(model, errand.vehicle_type, origins, firsts, lasts, stops)
    exists = _take(is_useful, firsts) & _take(is_useful, lasts) & jnp.isfinite(ways.chain)
    ways = ways._replace(lead=jnp.where(exists, ways.lead, jnp.inf))
    pairs = jnp.stack([firsts, lasts], axis=-1)
    straight = ArcOptions(jnp.full_like(pairs[:, :1], NO_STATION), direct(model, origins, stops))
    return jax.tree.map(lambda *parts: jnp.hstack(parts), straight, ArcOptions(pairs, ways))


def decode(
    model: Model, errand: RouteBatch, options: ArcOptions, length: Array, string: Array
) -> tuple[Array, RouteState]:
    """The option that a string takes on each of its first so many arcs, and the journey made.

    A bit stands for the first option that the battery reaches, and from which a full one lasts
    until the next chance to charge. Failing that, it stands for the one that misses by least.
    """
    battery = battery_of(vehicle_at(model, errand.vehicle_type))
    onward = _onward(options.passages, string)

    def advance(index: Array, state: tuple[Array, RouteState]) -> tuple[Array, RouteState]:
        choices, journey = state
        ways = jax.tree.map(lambda rows: at(rows, index), options.passages)
        misses = jnp.maximum(journey.stretch + ways.lead - battery.range, 0)
        misses += jnp.maximum(ways.trail + at(onward, index) - battery.range, 0)
        choice = argmin(jnp.where(ways.has_station, misses, jnp.inf)).astype(jnp.int32)
        choice = jnp.where(at(string, index), choice, 0)
        passage = jax.tree.map(lambda row: at(row, choice), ways)
        journey = travel(model, battery, journey, passage, at(errand.path, index + 1))
        return jax.lax.dynamic_update_index_in_dim(choices, choice, index, 0), journey

    start = jnp.zeros(len(string), jnp.int32), depart(model, errand.path[0])
    return jax.lax.fori_loop(0, length, advance, start)


def breed(strings: Array, parents: Array, chances: Array, params: PsiParams) -> Array:
    """For each pair of parents, their XOR. Each bit may then flip, and each 1 may be cleared."""
    children = at(strings, parents[:, 0]) ^ at(strings, parents[:, 1])
    return chances < jnp.where(children, 1 - params.flip_rate, params.flip_rate) * (
        1 - params.clear_rate
    )


class _Members(NamedTuple):
    choices: Array
    prices: Array
    is_feasible: Array


def _evolve(
    model: Model, errand: RouteBatch, chances: _Chances, length: Array, params: PsiParams
) -> StationChoice:
    """Each child takes its place in the population if it is cheaper than the holder."""
    vehicle, options = (
        vehicle_at(model, errand.vehicle_type),
        rank_options(model, errand, params.ranked),
    )
    founders = _found(vehicle, errand, options, _Chances(chances.parents[0], chances.bits[0]))
    size = len(founders)

    # The founders pass through the loop too, so that decoding is compiled only once.
    def generation(members: _Members, turn: tuple[Array, _Chances]) -> tuple[_Members, None]:
        is_first, (parents, bits) = turn
        children = breed(members.choices > 0, (parents * size).astype(jnp.int32), bits, params)
        strings = jnp.where(is_first, founders, children)
        choices, journeys = jax.vmap(partial(decode, model, errand, options, length))(strings)
        is_feasible = sum(charging_violations(vehicle, journeys), jnp.float32(0)) == 0
        rivals = _Members(choices, charging_cost(vehicle, journeys, errand.penalties), is_feasible)
        return jax.vmap(choose)(rivals.prices < members.prices, rivals, members), None

    prices = jnp.full(size, jnp.inf, jnp.float32)
    nobody = _Members(jnp.zeros(founders.shape, jnp.int32), prices, prices < 0)
    members, _ = jax.lax.scan(generation, nobody, (jnp.arange(len(chances.bits)) == 0, chances))
    best = jax.tree.map(lambda column: at(column, argmin(members.prices)), members)
    return StationChoice(
        jax.vmap(at)(options.stations, best.choices), best.prices, best.is_feasible
    )


def _found(vehicle: Vehicles, errand: RouteBatch, options: ArcOptions, chances: _Chances) -> Array:
    """The first strings: no station, the hint, and then fair bits and even spacing in turn.

    Fair bits alone, as in the paper, are hardly ever feasible on a long route with windows.
    """
    distances, (phases, shares) = options.passages.lead[:, 0], chances.parents.T[..., None]
    spacings = battery_of(vehicle).range * (SPACINGS[0] + (SPACINGS[1] - SPACINGS[0]) * shares)
    ends = jnp.cumsum(distances)
    laps = (jnp.floor(marks / spacings + phases) for marks in (ends - distances, ends))
    places = jnp.arange(len(phases))[:, None]
    strings = jnp.where(places % 4 == 3, chances.bits < 0.5, jnp.not_equal(*laps))
    lengths = options.passages.lead[:, 1] + options.passages.trail[:, 1]
    strings |= (places % 2 == 0) & (lengths < distances * (1 - _NOISE))  # shortcuts
    return jnp.where(places < 2, errand.hint & (places == 1), strings)


def _onward(passages: RechargePath, string: Array) -> Array:
    """From the end of each arc: to the nearest station of the next bit, or else to the depot."""
    distances = passages.lead[:, 0]
    ends = jnp.cumsum(distances)
    marks = jnp.where(string, ends - distances + passages.lead[:, 1:].min(axis=1), jnp.inf)
    return jax.lax.associative_scan(jnp.minimum, jnp.append(marks[1:], ends[-1]), True) - ends


def _least(values: Array, count: int) -> Array:
    """The columns of the lowest so many in each row, lowest first."""
    return jax.lax.top_k(-values, min(count, values.shape[1]))[1]


def _take(values: Array, columns: Array) -> Array:
    return jax.vmap(at)(values, columns)
