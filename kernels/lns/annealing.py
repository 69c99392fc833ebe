"""The ruin-and-recreate step, and a round of simulated annealing for a whole population."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import BATTERY, DISTANCE, NUM_PENALTIES, SPACE, TIME
from ..charging.battery import battery_of, stations_of
from ..charging.plans import charge_plans, with_shortest_arcs, without_stations
from ..encoding import EncodedPlan, RouteSegments, route_segments
from ..fitness import Score, penalised_cost, score_plan
from ..genetic import tournament
from ..model import Model, vehicle_at
from ..ops import NO_CUSTOMER, at, choose
from ..packing.plans import carry_over, empty_layout, pack_plans
from .recreate import insertion_order, recreate
from .ruin import MAX_REMOVED, MAX_STRINGS, SisrParams, draw_customer, draw_strings, ruin

SHAKE_RATE = 0.1  # how often two vehicles of different types trade routes
FLOOR_FILLS, BOX_FILLS = (0.8, 1.0), (0.4, 0.75)  # each step's insertions aim between these shares
MARGIN = 1.5  # they allow time to charge up to so many times the energy that an arc takes,
MIN_STATIONS = 0.2  # and let a route count on a share of the stations between this and 1


class Population(NamedTuple):
    plans: EncodedPlan
    scores: Score
    penalties: Array  # each plan adapts its own
    layouts: Array | None  # where the items lie


class Best(NamedTuple):
    """The cheapest feasible plan seen. Its cost is infinite if there was none."""

    plan: EncodedPlan
    cost: Array
    layout: Array | None


class AnnealingParams(NamedTuple):
    temperature: ArrayLike
    lowest_penalties: ArrayLike
    highest_penalties: ArrayLike
    feasible_share: ArrayLike  # of the steps, which each penalty aims at
    penalty_rate: ArrayLike
    sisr: SisrParams


class Draws(NamedTuple):
    """The uniform numbers that one plan uses in one step."""

    centre: Array
    order: Array
    threshold: Array
    shake: Array
    shifts: Array
    queue: Array
    blinks: Array


@jax.jit(static_argnames="size")
def init_population(
    model: Model,
    plan: EncodedPlan,
    missing: Array,
    penalties: Array,
    key: Array,
    blink_rate: ArrayLike,
    *,
    size: int,
) -> Population:
    """Complete a plan `size` times, inserting the locations whose entry in `missing` is not 0.

    The lowest entries go first, and equal ones at random. The two may also have a row for each
    plan. Packing and charging are left to the first step, so that they are compiled only once.
    """
    chex.assert_shape(missing, (..., len(model.is_customer)))
    plans, missing, penalties = jax.tree.map(
        lambda rows: jnp.broadcast_to(rows, (size, rows.shape[-1])), (plan, missing, penalties)
    )
    chances = jax.random.uniform(key, missing.shape, jnp.float32)
    order = jnp.where(missing, missing + chances, jnp.inf).argsort().astype(jnp.int32)
    queues = jnp.where(jax.vmap(at)(missing, order), order, NO_CUSTOMER)
    surveys = _insert(model, plans, queues, 100 * penalties, chances, blink_rate, boldness=0.0)
    if model.stations is not None:
        surveys = surveys._replace(plan=without_stations(surveys.plan))
    plans, scores, layouts = surveys.plan, jax.vmap(score_plan, (None, 0))(model, surveys), None
    if model.cargo is not None:
        layouts, space = jax.vmap(partial(empty_layout, model))(plans)
        scores = _with_space(scores, space)
    return Population(plans, scores, penalties, layouts)


def step(model: Model, population: Population, params: AnnealingParams, key: Array) -> Population:
    """Ruin and recreate every plan once, and keep each result that annealing accepts."""
    plans, scores, penalties, layouts = population
    chances, shared = draw_uniforms(key, len(penalties))
    is_customer = at(model.is_customer, plans.stops[0])
    num_routes = (is_customer[:-1] & ~is_customer[1:]).sum()
    strings = draw_strings(shared, is_customer.sum() / num_routes, params.sisr)

    def tear(plan: EncodedPlan, chances: Draws) -> tuple[EncodedPlan, Array]:
        centre = draw_customer(model, plan, chances.centre)
        plan = _shake(model, plan._replace(stations=None), chances.shake)
        plan, removed = ruin(model, plan, centre, strings, chances.shifts)
        return plan, insertion_order(model, removed, chances.order, chances.queue)

    boldness = shared[0, -1]  # a chance that the strings leave unused
    ruined, queues = jax.vmap(tear)(plans, chances)
    blinks = chances.blinks, params.sisr.blink_rate
    trials = _insert(model, ruined, queues, penalties, *blinks, boldness)
    threshold = -jnp.log1p(-chances.threshold) * params.temperature
    if model.stations is not None:
        trials = _charge(model, population, trials, threshold, key)
    trial_scores = jax.vmap(score_plan, (None, 0))(model, trials)
    trial = Population(trials.plan, trial_scores, penalties, layouts)
    if model.cargo is not None:
        trial = _load(model, population, trial, threshold, key)
    is_accepted = _rise(population, trial.scores) <= threshold
    plans, scores, _, layouts = jax.vmap(choose)(is_accepted, trial, population)
    penalties *= jnp.exp(params.penalty_rate * (params.feasible_share - _is_kept(model, scores)))
    penalties = penalties.clip(params.lowest_penalties, params.highest_penalties)
    return Population(plans, scores, penalties, layouts)


@jax.jit
def anneal(
    model: Model, population: Population, params: AnnealingParams, key: Array, num_steps: Array
) -> tuple[Population, Best]:
    """One round: so many steps for every plan. Also gives the best plan that the round met."""
    chex.assert_shape(population.penalties, (len(population.plans.stops), NUM_PENALTIES))

    def advance(index: Array, state: tuple[Population, Best]) -> tuple[Population, Best]:
        population = step(model, state[0], params, jax.random.fold_in(key, index))
        leader = cheapest(_records(population))
        return population, choose(leader.cost < state[1].cost, leader, state[1])

    return jax.lax.fori_loop(0, num_steps, advance, (population, cheapest(_records(population))))


@jax.jit
def anneal_subproblems(
    model: Model, population: Population, params: AnnealingParams, key: Array, num_steps: Array
) -> tuple[Population, Best]:
    """`anneal` for plans that are parts of one, with a record for each."""

    def advance(index: Array, state: tuple[Population, Best]) -> tuple[Population, Best]:
        population = step(model, state[0], params, jax.random.fold_in(key, index))
        records = _records(population)
        return population, jax.vmap(choose)(records.cost < state[1].cost, records, state[1])

    return jax.lax.fori_loop(0, num_steps, advance, (population, _records(population)))


@jax.jit
def select(population: Population, migrants: Population, key: Array) -> Population:
    """Each plan holds its place unless it loses to a rival, drawn from here or the migrants."""
    size = len(population.penalties)
    everyone = jax.tree.map(lambda *parts: jnp.concatenate(parts), population, migrants)
    prices = penalised_cost(everyone.scores, everyone.penalties.mean(axis=0))
    winners = tournament(prices, jnp.arange(size), key)
    return jax.tree.map(lambda column: at(column, winners), everyone)


def cheapest(records: Best) -> Best:
    return jax.tree.map(lambda column: column[records.cost.argmin()], records)


def _records(population: Population) -> Best:
    scores = population.scores
    costs = jnp.where(
        scores.violations.any(axis=1), jnp.inf, scores.fixed_cost + scores.running_cost
    )
    return Best(population.plans, costs, population.layouts)


def _is_kept(model: Model, scores: Score) -> Array:
    """By rule. Charging trades a flat battery for lateness, so those two count as one.

    Otherwise a plan could break them in turn for ever, and neither penalty would rise.
    """
    is_kept = scores.violations == 0
    if model.stations is None:
        return is_kept
    both = is_kept[:, TIME] & is_kept[:, BATTERY]
    return is_kept.at[:, TIME].set(both).at[:, BATTERY].set(both)


def _rise(population: Population, scores: Score) -> Array:
    return penalised_cost(
        jax.tree.map(jnp.subtract, scores, population.scores), population.penalties
    )


def _charge(
    model: Model, old: Population, trials: RouteSegments, threshold: Array, key: Array
) -> RouteSegments:
    """Give trial plans their stations, searching only while the rise may stay in the threshold."""
    bare = jax.vmap(score_plan, (None, 0))(
        replace(with_shortest_arcs(model), stations=None), trials
    )
    allowances, key = threshold - _rise(old, bare), jax.random.fold_in(key, BATTERY)
    plans = charge_plans(model, old.plans, trials.plan, old.penalties, allowances, key)
    return trials._replace(plan=plans)


def _load(
    model: Model, old: Population, new: Population, threshold: Array, key: Array
) -> Population:
    """Give trial plans their layouts, packing only while the rise may stay within the threshold."""
    assert old.layouts is not None
    layouts, is_changed = jax.vmap(partial(carry_over, model))(old.plans, new.plans, old.layouts)
    allowances = (threshold - _rise(old, _with_space(new.scores, 0))) / old.penalties[:, SPACE]
    layouts, space = pack_plans(model, new.plans, layouts, is_changed, allowances, key)
    return new._replace(scores=_with_space(new.scores, space), layouts=layouts)


def _with_space(scores: Score, space: ArrayLike) -> Score:
    return scores._replace(violations=scores.violations.at[:, SPACE].set(space))


def _insert(
    model: Model,
    plans: EncodedPlan,
    queues: Array,
    penalties: Array,
    chances: Array,
    blink_rate: ArrayLike,
    boldness: ArrayLike,
) -> RouteSegments:
    """`recreate`, leaving room for the costly rules: the most at a boldness of 0, and none at 1."""
    guide = _with_less_room(model, boldness)
    if model.stations is None:
        return recreate(guide, plans, queues, penalties, chances, blink_rate)
    guide = _with_charging_margins(with_shortest_arcs(guide), boldness)
    penalties = penalties.at[:, DISTANCE].max(penalties[:, BATTERY])
    plans = recreate(guide, plans, queues, penalties, chances, blink_rate).plan
    return jax.vmap(partial(route_segments, with_shortest_arcs(model)))(plans)


def _with_less_room(model: Model, boldness: ArrayLike) -> Model:
    """A load that fills a hold seldom packs."""
    if model.cargo is None or model.vehicles.room is None:
        return model
    least, most = FLOOR_FILLS if model.cargo.stacking is None else BOX_FILLS
    usable = model.vehicles.room * (least + (most - least) * boldness)
    return replace(model, vehicles=model.vehicles._replace(room=usable))


def _with_charging_margins(model: Model, boldness: ArrayLike) -> Model:
    """Arcs take longer, as if charging on the way, and a route has only so many full batteries."""
    battery, caution = battery_of(model.vehicles), (1 - boldness) ** 2
    share = 1 - (1 - MIN_STATIONS) * caution
    reach = battery.range * (1 + share * stations_of(model).is_station.sum(dtype=jnp.float32))
    if model.vehicles.max_distance is not None:
        reach = jnp.minimum(reach, model.vehicles.max_distance)
    durations = model.durations
    if durations is not None:
        durations += caution * MARGIN * battery.pace.max() * model.distances
    return replace(model, durations=durations, vehicles=model.vehicles._replace(max_distance=reach))


def draw_uniforms(key: Array, size: int) -> tuple[Draws, Array]:
    """One call of the generator serves a whole step, because each call is slow."""
    cuts = [1, 2, 3, 6, 6 + MAX_STRINGS, 6 + MAX_STRINGS + MAX_REMOVED]
    table = jax.random.uniform(key, (size + 1, cuts[-1] + MAX_REMOVED), jnp.float32)
    centre, order, threshold, *rest = jnp.split(table[1:], cuts, axis=1)
    shared = table[0, : 3 * MAX_STRINGS].reshape(3, MAX_STRINGS)
    return Draws(centre[:, 0], order[:, 0], threshold[:, 0], *rest), shared


def _shake(model: Model, plan: EncodedPlan, chances: Array) -> EncodedPlan:
    """Now and then, let two vehicles trade routes. Either may be idle."""
    if plan.vehicle_types is None:
        return plan
    pair = (chances[:2] * (plan.routes >= 0).sum()).astype(jnp.int32)
    routes, vehicle_types = plan.routes[pair], plan.vehicle_types[pair]
    traded = jnp.select(
        [plan.routes == routes[0], plan.routes == routes[1]],
        [vehicle_types[1], vehicle_types[0]],
        plan.vehicle_types,
    )
    stops = jnp.where(
        at(model.is_customer, plan.stops), plan.stops, vehicle_at(model, traded).depot
    )
    return choose(chances[2] < SHAKE_RATE, EncodedPlan(stops, plan.routes, traded), plan)
