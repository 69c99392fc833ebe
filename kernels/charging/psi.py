"""This module is parallel station insertion (PSI): it chooses where each of many routes charges.

A small genetic algorithm finds stations for a fixed order of customers. A string has a bit for each
arc, which says whether to charge there. `decode` turns each set bit into a station, and the charge
scan gives the string's cost.

The method is from "Hybrid Memetic Search for Electric Vehicle Routing with Time Windows,
Simultaneous Pickup-Delivery, and Partial Recharges". The paper draws strings again until they are
feasible, which has no fixed shape. Here they compete on penalised cost instead.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...instances.penalties import NUM_PENALTIES
from .. import lazy_chex as chex
from ..model import Model, Vehicles, vehicle_at
from ..ops import Tree, argmin, at, bounded_loop, choose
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

CHAIN_ENDS = 2  # a chain's first and last station are each among this many nearest to a stop
SPACINGS = 0.3, 1.0  # least and most between the stations of an initial string, in ranges
_FEW = 12  # options, up to which comparing them in turn beats a reduction or a sort
_NOISE = 1e-6  # relative: a station that lies on the way


class PsiParams(NamedTuple):
    """The parameters of PSI are static, so each set of them is compiled separately."""

    ranked: int  # the stations tried on each arc
    strings: int  # the size of each route's population
    generations: int
    flip_rate: float  # the probability that a bit of a child flips
    clear_rate: float  # the probability that a bit which is then set is cleared


class RouteBatch(NamedTuple):
    """A route batch holds the routes to find stations for. One route lacks the first axis."""

    path: Array  # i32[routes, arcs + 1]: the depot, the customers, and the depot to the end
    vehicle_type: Array | None  # i32[routes], if there are several types
    hint: Array  # bool[routes, arcs]: a string to start from
    penalties: Array  # f32[routes, rules]


class StationChoice(NamedTuple):
    """A station choice holds the best stations found for each route."""

    stations: Array  # i32[routes, arcs, 2]: the first and the last station's number, or NO_STATION
    cost: Array  # f32[routes]: as `charging_cost`
    is_feasible: Array  # bool[routes]: in time, distance and battery


class ArcOptions(NamedTuple):
    """Arc options list, for each arc, the direct path and then the others in order of rank."""

    stations: Array  # i32[arcs, options, 2]: the first and the last
    paths: RechargePath  # [arcs, options]: one that does not exist has an infinite lead


class _Draws(NamedTuple):
    """Draws are the uniform numbers of a generation. Routes share them, since drawing is slow."""

    parents: Array  # f32[strings, 2]
    bits: Array  # f32[strings, arcs]


@jax.jit(static_argnames="params")
def insert_stations(
    model: Model, routes: RouteBatch, key: Array, *, params: PsiParams
) -> StationChoice:
    """Find charging stations for each route, keeping the order of its customers.

    Each route evolves its own population of bit strings. In each generation every string meets a
    child, the mutated XOR of two random parents, and the cheaper stays. On a CPU, the time taken
    follows the longest route.

    Parameters
    ----------
    model
        The problem, which must have stations.
    routes
        The routes without stations, i32[routes, arcs + 1], and their types, hints and penalties.
    key
        A random key.
    params
        The size of the search, and its mutation rates.

    Returns
    -------
    choice
        For each route, the stations on each arc, i32[routes, arcs, 2], as indices into
        `model.stations.locations`; the cost of its distance plus the penalties for time, distance
        and battery, f32[routes]; and whether it satisfies those three rules.
    """
    count, width = routes.hint.shape
    chex.assert_shape([routes.path, routes.penalties], [(count, width + 1), (count, NUM_PENALTIES)])
    shape = 1 + params.generations, params.strings, 2 + width
    draws = _Draws(*jnp.split(jax.random.uniform(key, shape, jnp.float32), [2], axis=-1))
    length = 1 + at(model.is_customer, routes.path).sum(axis=1, dtype=jnp.int32).max()
    return jax.vmap(lambda route: _evolve(model, route, draws, length, params))(routes)


def rank_options(model: Model, route: RouteBatch, ranked: int) -> ArcOptions:
    """List each arc's `ranked` stations of least detour, and then any chains by their detour."""
    stations, origins, stops = stations_of(model), route.path[:-1, None], route.path[1:, None]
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
        chains = by_stations(model, route.vehicle_type, origins, starts, ends, stops)
        order = _least(chains.lead + chains.chain + chains.trail, CHAIN_ENDS**2)
        firsts = jnp.hstack([firsts, _take(starts, order)])
        lasts = jnp.hstack([lasts, _take(ends, order)])
    candidates = by_stations(model, route.vehicle_type, origins, firsts, lasts, stops)
    exists = _take(is_useful, firsts) & _take(is_useful, lasts) & jnp.isfinite(candidates.chain)
    candidates = candidates._replace(lead=jnp.where(exists, candidates.lead, jnp.inf))
    pairs = jnp.stack([firsts, lasts], axis=-1)
    straight = ArcOptions(jnp.full_like(pairs[:, :1], NO_STATION), direct(model, origins, stops))
    return jax.tree.map(lambda *parts: jnp.hstack(parts), straight, ArcOptions(pairs, candidates))


def decode(
    model: Model, route: RouteBatch, options: ArcOptions, length: Array, strings: Array
) -> tuple[Array, RouteState]:
    """Turn bit strings into the option taken on each arc, and the route's final state for each.

    `strings` and the options are [arcs, strings], so that a CPU vectorises across the strings. The
    arcs after the first `length` stay at the depot. A set bit stands for the first option that the
    battery reaches, and from which a full one lasts until the next set bit's station. Failing that,
    it stands for the one that misses by least.
    """
    battery = battery_of(vehicle_at(model, route.vehicle_type))
    onward = _onward(options.paths, strings)

    def choice_on(index: Array | int, route_state: RouteState) -> Array:
        paths, bits, own = _on_arc(index, (options.paths, strings, onward))
        return jnp.where(bits, _choose_option(paths, battery.range, route_state.stretch, own), 0)

    # Each pass chooses for the next, or XLA would choose again for every figure of the state.
    def advance(index: Array, state: tuple[Array, Array, RouteState]) -> tuple:
        choices, choice, route_state = state
        paths, stop = _on_arc(index, (options.paths, route.path[1:]))
        path = jax.tree.map(partial(_select, choice), paths)
        route_state = travel(model, battery, route_state, path, stop)
        choices = jax.lax.dynamic_update_index_in_dim(choices, choice.astype(jnp.int16), index, 0)
        return choices, choice_on(index + 1, route_state), route_state

    first = depart(model, jnp.broadcast_to(route.path[0], strings.shape[1:]))
    start = jnp.zeros(strings.shape, jnp.int16), choice_on(0, first), first
    choices, _, last = bounded_loop(advance, start, len(strings), lambda index, _: index < length)
    return choices, last


def _choose_option(paths: RechargePath, reach: Array, stretch: Array, onward: Array) -> Array:
    """Return, for each string, the first option of an arc that misses by least, or 0 for none."""

    def miss(lead: Array, trail: Array) -> Array:
        return jnp.maximum(stretch + lead - reach, 0) + jnp.maximum(trail + onward - reach, 0)

    if len(paths.lead) > _FEW:
        misses = jax.vmap(miss, out_axes=1)(paths.lead, paths.trail)
        return jax.vmap(argmin)(jnp.where(paths.has_station, misses, jnp.inf)).astype(jnp.int32)
    choice, least = jnp.zeros(stretch.shape, jnp.int32), jnp.full_like(stretch, jnp.inf)
    for option in range(1, len(paths.lead)):
        own = miss(paths.lead[option], paths.trail[option])
        choice, least = jnp.where(own < least, option, choice), jnp.minimum(own, least)
    return choice


def _select(choice: Array, values: Array) -> Array:
    """Return `values[choice]`. A CPU vectorises a few comparisons, but no look-up."""
    if len(values) > _FEW:
        return at(values, choice)
    return jax.lax.select_n(choice, *(jnp.broadcast_to(own, choice.shape) for own in values))


def breed(strings: Array, parents: Array, draws: Array, params: PsiParams) -> Array:
    """Make a child of each pair of parents: their XOR, whose bits may flip and then be cleared.

    `parents`, i32[children, 2], index `strings`. `draws` and the result are [children, arcs].
    """
    children = at(strings, parents[:, 0]) ^ at(strings, parents[:, 1])
    return draws < jnp.where(children, 1 - params.flip_rate, params.flip_rate) * (
        1 - params.clear_rate
    )


class _Population(NamedTuple):
    """A population holds one route's decoded strings."""

    choices: Array  # i16[strings, arcs]: the option on each arc, where 0 is the direct path
    costs: Array  # f32[strings]
    is_feasible: Array  # bool[strings]


def _evolve(
    model: Model, route: RouteBatch, draws: _Draws, length: Array, params: PsiParams
) -> StationChoice:
    """Run the genetic algorithm for one route. A cheaper child replaces the string in its slot."""
    vehicle, options = (
        vehicle_at(model, route.vehicle_type),
        rank_options(model, route, params.ranked),
    )
    initial = _initial_strings(vehicle, route, options, _Draws(draws.parents[0], draws.bits[0]))
    size = len(initial)

    # The initial strings pass through the loop too, so that decoding is compiled only once.
    def generation(
        population: _Population, inputs: tuple[Array, _Draws]
    ) -> tuple[_Population, None]:
        is_first, (parents, bits) = inputs
        children = breed(population.choices > 0, (parents * size).astype(jnp.int32), bits, params)
        strings = jnp.where(is_first, initial, children)
        choices, route_states = decode(model, route, options, length, strings.T)
        is_feasible = sum(charging_violations(vehicle, route_states), jnp.float32(0)) == 0
        offspring = _Population(
            choices.T, charging_cost(vehicle, route_states, route.penalties), is_feasible
        )
        return jax.vmap(choose)(offspring.costs < population.costs, offspring, population), None

    costs = jnp.full(size, jnp.inf, jnp.float32)
    empty = _Population(jnp.zeros(initial.shape, jnp.int16), costs, costs < 0)
    population, _ = jax.lax.scan(generation, empty, (jnp.arange(len(draws.bits)) == 0, draws))
    best = jax.tree.map(lambda column: at(column, argmin(population.costs)), population)
    return StationChoice(jax.vmap(at)(options.stations, best.choices), best.costs, best.is_feasible)


def _initial_strings(
    vehicle: Vehicles, route: RouteBatch, options: ArcOptions, draws: _Draws
) -> Array:
    """Build the initial strings: no station, the hint, and then even spacing or random bits.

    Random bits alone, as in the paper, are hardly ever feasible on a long route with windows.
    """
    distances, (phases, shares) = options.paths.lead[:, 0], draws.parents.T[..., None]
    spacings = battery_of(vehicle).range * (SPACINGS[0] + (SPACINGS[1] - SPACINGS[0]) * shares)
    ends = jnp.cumsum(distances)
    laps = (jnp.floor(marks / spacings + phases) for marks in (ends - distances, ends))
    indices = jnp.arange(len(phases))[:, None]
    strings = jnp.where(indices % 4 == 3, draws.bits < 0.5, jnp.not_equal(*laps))
    lengths = options.paths.lead[:, 1] + options.paths.trail[:, 1]
    strings |= (indices % 2 == 0) & (lengths < distances * (1 - _NOISE))  # shortcuts
    return jnp.where(indices < 2, route.hint & (indices == 1), strings)


def _onward(paths: RechargePath, strings: Array) -> Array:
    """Return the distance from each arc's end to the next set bit's station, or to the depot."""
    distances = paths.lead[:, 0]
    ends = jnp.cumsum(distances)
    marks, last = ends - distances + paths.lead[:, 1:].min(axis=1), len(ends) - 1

    def at_once(strings: Array) -> Array:
        own = jnp.where(strings, marks[:, None], jnp.inf)
        own = jnp.vstack([own[1:], jnp.full(strings.shape[1], ends[last])])
        return jax.lax.associative_scan(jnp.minimum, own, True) - ends[:, None]

    def arc_by_arc(strings: Array) -> Array:
        def back(done: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            (table, nearest), index = state, last - done
            bits, mark, end = _on_arc(index, (strings, marks, ends))
            table = jax.lax.dynamic_update_index_in_dim(table, nearest - end, index, 0)
            return table, jnp.where(bits, jnp.minimum(mark, nearest), nearest)

        start = jnp.zeros(strings.shape, jnp.float32), jnp.full(strings.shape[1], ends[last])
        return jax.lax.fori_loop(0, len(ends), back, start)[0]

    return jax.lax.platform_dependent(strings, cpu=arc_by_arc, default=at_once)


def _on_arc(index: Array | int, tree: Tree) -> Tree:
    """Take one row of every array. Unlike `at`, this stays a slice under `vmap`."""
    return jax.tree.map(partial(jax.lax.dynamic_index_in_dim, index=index, keepdims=False), tree)


def _least(values: Array, count: int) -> Array:
    """Return the columns of the `count` lowest values in each row, lowest first."""
    count, columns = min(count, values.shape[1]), jnp.arange(values.shape[1], dtype=jnp.int32)
    if count > _FEW:
        return jax.lax.top_k(-values, count)[1]
    # Distances are not negative, so their bits are in their order.
    keys, found = values.view(jnp.int32), []
    for _ in range(count):
        is_lowest = keys == keys.min(axis=1, keepdims=True)
        found.append(jnp.where(is_lowest, columns, len(columns)).min(axis=1, keepdims=True))
        keys = jnp.where(columns == found[-1], jnp.iinfo(jnp.int32).max, keys)
    return jnp.hstack(found)


def _take(values: Array, columns: Array) -> Array:
    """Index each row of `values` by the same row of `columns`."""
    return jax.vmap(at)(values, columns)
