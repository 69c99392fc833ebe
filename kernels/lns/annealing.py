"""This module holds the ruin-and-recreate step, and simulated annealing for a whole population."""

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

SWAP_RATE = 0.1  # the probability that two vehicles swap routes, if there are several types
FLOOR_FILLS, BOX_FILLS = (0.8, 1.0), (0.4, 0.75)  # the share of a cargo space that insertions fill
CHARGING_MARGIN = 1.5  # insertions allow time to charge up to this multiple of an arc's energy
MIN_STATIONS = 0.2  # the least share of the stations that insertions let a route count on


class Population(NamedTuple):
    """A population holds the current plan of each annealing chain, with its score and penalties."""

    plans: EncodedPlan  # [plans, positions]
    scores: Score  # [plans]
    penalties: Array  # f32[plans, rules]: each plan adapts its own
    layouts: Array | None  # i32[plans, items, 2 * axes]: as in `packing.plans`


class Best(NamedTuple):
    """This record holds the cheapest feasible plan seen."""

    plan: EncodedPlan  # [positions]
    cost: Array  # f32[]: infinite if no plan was feasible
    layout: Array | None  # i32[items, 2 * axes]


class AnnealingParams(NamedTuple):
    """The parameters of annealing are arguments, so changing them compiles nothing."""

    temperature: ArrayLike  # f32[]: in units of cost
    lowest_penalties: ArrayLike  # f32[rules]
    highest_penalties: ArrayLike  # f32[rules]
    feasible_share: ArrayLike  # f32[]: the share of steps in which each rule should be satisfied
    penalty_rate: ArrayLike  # f32[]: how fast the logarithm of a penalty adapts, for each step
    sisr: SisrParams


class Draws(NamedTuple):
    """Draws are the uniform numbers that one plan uses in one step."""

    centre: Array  # f32[]: for the seed customer of the ruin
    order: Array  # f32[]: for the rule that sorts the insertions
    threshold: Array  # f32[]: for acceptance
    swap: Array  # f32[3]: for two vehicles, and whether they swap routes
    shifts: Array  # f32[MAX_STRINGS]: for where each string lies
    queue: Array  # f32[MAX_REMOVED]: for a random order of insertion
    blinks: Array  # f32[MAX_REMOVED]: for the gaps that each insertion overlooks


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
    """Build a population by inserting the missing customers into copies of a partial plan.

    Packing and charging are left to the first step, so that they are compiled only once.

    Parameters
    ----------
    model
        The problem.
    plan
        The partial plan, with arrays i32[positions] or i32[size, positions].
    missing
        Integers or booleans, [locations] or [size, locations]: not 0 for the customers to insert.
        The lowest entries go first, and equal ones at random.
    penalties
        f32[rules]: those that every plan starts with.
    key
        A random key.
    blink_rate
        f32[]: the probability that an insertion overlooks a gap.
    size
        The number of plans.

    Returns
    -------
    population
        The completed plans, which may be infeasible.
    """
    chex.assert_shape(missing, (..., len(model.is_customer)))
    plans, missing, penalties = jax.tree.map(
        lambda rows: jnp.broadcast_to(rows, (size, rows.shape[-1])), (plan, missing, penalties)
    )
    draws = jax.random.uniform(key, missing.shape, jnp.float32)
    order = jnp.where(missing, missing + draws, jnp.inf).argsort().astype(jnp.int32)
    queues = jnp.where(jax.vmap(at)(missing, order), order, NO_CUSTOMER)
    segments = _insert(model, plans, queues, 100 * penalties, draws, blink_rate, optimism=0.0)
    if model.stations is not None:
        segments = segments._replace(plan=without_stations(segments.plan))
    plans, scores, layouts = segments.plan, jax.vmap(score_plan, (None, 0))(model, segments), None
    if model.cargo is not None:
        layouts, space = jax.vmap(partial(empty_layout, model))(plans)
        scores = _with_space(scores, space)
    return Population(plans, scores, penalties, layouts)


def step(model: Model, population: Population, params: AnnealingParams, key: Array) -> Population:
    """Ruin and recreate every plan once, and keep each result that annealing accepts.

    Parameters
    ----------
    model, population, params, key
        As for `anneal`.

    Returns
    -------
    population
        The plans in the same shapes, each with its penalties adapted to the rules that it violates.
    """
    plans, scores, penalties, layouts = population
    draws, shared = draw_uniforms(key, len(penalties))
    is_customer = at(model.is_customer, plans.stops[0])
    num_routes = (is_customer[:-1] & ~is_customer[1:]).sum()
    strings = draw_strings(shared, is_customer.sum() / num_routes, params.sisr)

    def ruin_one(plan: EncodedPlan, draws: Draws) -> tuple[EncodedPlan, Array]:
        centre = draw_customer(model, plan, draws.centre)
        plan = _swap_vehicles(model, plan._replace(stations=None), draws.swap)
        plan, removed = ruin(model, plan, centre, strings, draws.shifts)
        return plan, insertion_order(model, removed, draws.order, draws.queue)

    optimism = shared[0, -1]  # a draw that the strings leave unused
    ruined, queues = jax.vmap(ruin_one)(plans, draws)
    blinks = draws.blinks, params.sisr.blink_rate
    trials = _insert(model, ruined, queues, penalties, *blinks, optimism)
    threshold = -jnp.log1p(-draws.threshold) * params.temperature
    if model.stations is not None:
        trials = _charge(model, population, trials, threshold, key)
    trial_scores = jax.vmap(score_plan, (None, 0))(model, trials)
    trial = Population(trials.plan, trial_scores, penalties, layouts)
    if model.cargo is not None:
        trial = _load(model, population, trial, threshold, key)
    is_accepted = _cost_increase(population, trial.scores) <= threshold
    plans, scores, _, layouts = jax.vmap(choose)(is_accepted, trial, population)
    penalties *= jnp.exp(
        params.penalty_rate * (params.feasible_share - _is_satisfied(model, scores))
    )
    penalties = penalties.clip(params.lowest_penalties, params.highest_penalties)
    return Population(plans, scores, penalties, layouts)


@jax.jit
def anneal(
    model: Model, population: Population, params: AnnealingParams, key: Array, num_steps: Array
) -> tuple[Population, Best]:
    """Run one round of ruin-and-recreate steps on every plan, at a constant temperature.

    Parameters
    ----------
    model, population, params
        The problem, the plans to start from, and the parameters.
    key
        A random key.
    num_steps
        i32[]: the steps for each plan. Changing it compiles nothing.

    Returns
    -------
    population
        The plans after the round, in the same shapes.
    best
        The cheapest feasible plan that the round met, its start included.
    """
    chex.assert_shape(population.penalties, (len(population.plans.stops), NUM_PENALTIES))

    def advance(index: Array, state: tuple[Population, Best]) -> tuple[Population, Best]:
        population = step(model, state[0], params, jax.random.fold_in(key, index))
        leader = cheapest(_as_best(population))
        return population, choose(leader.cost < state[1].cost, leader, state[1])

    return jax.lax.fori_loop(0, num_steps, advance, (population, cheapest(_as_best(population))))


@jax.jit
def anneal_subproblems(
    model: Model, population: Population, params: AnnealingParams, key: Array, num_steps: Array
) -> tuple[Population, Best]:
    """Run `anneal` on plans that are subproblems of one plan, and keep the best of each.

    Parameters
    ----------
    model, population, params, key, num_steps
        As for `anneal`.

    Returns
    -------
    population
        The plans after the round, in the same shapes.
    bests
        The cheapest feasible state of each subproblem, with an axis `plans` in front.
    """

    def advance(index: Array, state: tuple[Population, Best]) -> tuple[Population, Best]:
        population = step(model, state[0], params, jax.random.fold_in(key, index))
        bests = _as_best(population)
        return population, jax.vmap(choose)(bests.cost < state[1].cost, bests, state[1])

    return jax.lax.fori_loop(0, num_steps, advance, (population, _as_best(population)))


@jax.jit
def select(population: Population, migrants: Population, key: Array) -> Population:
    """Replace each plan that loses a binary tournament with its rival.

    Parameters
    ----------
    population
        The plans, which are compared under the mean penalties of all plans and migrants.
    migrants
        Further rivals, with as many positions. A rival is drawn from both groups.
    key
        A random key.

    Returns
    -------
    population
        The winners, in the shapes of `population`.
    """
    size = len(population.penalties)
    everyone = jax.tree.map(lambda *parts: jnp.concatenate(parts), population, migrants)
    costs = penalised_cost(everyone.scores, everyone.penalties.mean(axis=0))
    winners = tournament(costs, jnp.arange(size), key)
    return jax.tree.map(lambda column: at(column, winners), everyone)


def cheapest(bests: Best) -> Best:
    """Return the cheapest of a batch of best plans."""
    return jax.tree.map(lambda column: column[bests.cost.argmin()], bests)


def _as_best(population: Population) -> Best:
    """Pair each plan with its cost, which is infinite if the plan is infeasible."""
    scores = population.scores
    costs = jnp.where(
        scores.violations.any(axis=1), jnp.inf, scores.fixed_cost + scores.running_cost
    )
    return Best(population.plans, costs, population.layouts)


def _is_satisfied(model: Model, scores: Score) -> Array:
    """Return whether each plan satisfies each rule, as bool[plans, rules].

    Charging trades a flat battery for lateness, so those two count as one. Otherwise a plan could
    violate them in turn for ever, and neither penalty would rise.
    """
    is_satisfied = scores.violations == 0
    if model.stations is None:
        return is_satisfied
    both = is_satisfied[:, TIME] & is_satisfied[:, BATTERY]
    return is_satisfied.at[:, TIME].set(both).at[:, BATTERY].set(both)


def _cost_increase(population: Population, scores: Score) -> Array:
    """Return how much new scores raise each plan's penalised cost."""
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
    allowances, key = threshold - _cost_increase(old, bare), jax.random.fold_in(key, BATTERY)
    plans = charge_plans(model, old.plans, trials.plan, old.penalties, allowances, key)
    return trials._replace(plan=plans)


def _load(
    model: Model, old: Population, new: Population, threshold: Array, key: Array
) -> Population:
    """Give trial plans their layouts, packing only while the rise may stay within the threshold."""
    assert old.layouts is not None
    layouts, is_changed = jax.vmap(partial(carry_over, model))(old.plans, new.plans, old.layouts)
    slack = threshold - _cost_increase(old, _with_space(new.scores, 0))
    allowances = slack / old.penalties[:, SPACE]
    layouts, space = pack_plans(model, new.plans, layouts, is_changed, allowances, key)
    return new._replace(scores=_with_space(new.scores, space), layouts=layouts)


def _with_space(scores: Score, space: ArrayLike) -> Score:
    """Replace the SPACE violation of each score."""
    return scores._replace(violations=scores.violations.at[:, SPACE].set(space))


def _insert(
    model: Model,
    plans: EncodedPlan,
    queues: Array,
    penalties: Array,
    draws: Array,
    blink_rate: ArrayLike,
    optimism: ArrayLike,
) -> RouteSegments:
    """Run `recreate` with margins for packing and charging, which insertion cannot evaluate.

    The margins are widest at an `optimism` of 0, and narrowest at 1.
    """
    guide = _with_less_space(model, optimism)
    if model.stations is None:
        return recreate(guide, plans, queues, penalties, draws, blink_rate)
    guide = _with_charging_margins(with_shortest_arcs(guide), optimism)
    penalties = penalties.at[:, DISTANCE].max(penalties[:, BATTERY])
    plans = recreate(guide, plans, queues, penalties, draws, blink_rate).plan
    return jax.vmap(partial(route_segments, with_shortest_arcs(model)))(plans)


def _with_less_space(model: Model, optimism: ArrayLike) -> Model:
    """Shrink the cargo spaces, since a load that fills one seldom packs."""
    if model.cargo is None or model.vehicles.room is None:
        return model
    least, most = FLOOR_FILLS if model.cargo.stacking is None else BOX_FILLS
    usable = model.vehicles.room * (least + (most - least) * optimism)
    return replace(model, vehicles=model.vehicles._replace(room=usable))


def _with_charging_margins(model: Model, optimism: ArrayLike) -> Model:
    """Lengthen durations as if charging on the way, and limit a route to some full batteries."""
    battery, caution = battery_of(model.vehicles), (1 - optimism) ** 2
    share = 1 - (1 - MIN_STATIONS) * caution
    reach = battery.range * (1 + share * stations_of(model).is_station.sum(dtype=jnp.float32))
    if model.vehicles.max_distance is not None:
        reach = jnp.minimum(reach, model.vehicles.max_distance)
    durations = model.durations
    if durations is not None:
        durations += caution * CHARGING_MARGIN * battery.pace.max() * model.distances
    return replace(model, durations=durations, vehicles=model.vehicles._replace(max_distance=reach))


def draw_uniforms(key: Array, size: int) -> tuple[Draws, Array]:
    """Draw a step's numbers for `size` plans, and the f32[3, MAX_STRINGS] that they share.

    One call of the generator serves a whole step, because each call is slow.
    """
    cuts = [1, 2, 3, 6, 6 + MAX_STRINGS, 6 + MAX_STRINGS + MAX_REMOVED]
    table = jax.random.uniform(key, (size + 1, cuts[-1] + MAX_REMOVED), jnp.float32)
    centre, order, threshold, *rest = jnp.split(table[1:], cuts, axis=1)
    shared = table[0, : 3 * MAX_STRINGS].reshape(3, MAX_STRINGS)
    return Draws(centre[:, 0], order[:, 0], threshold[:, 0], *rest), shared


def _swap_vehicles(model: Model, plan: EncodedPlan, draws: Array) -> EncodedPlan:
    """Swap the routes of two vehicles, with probability `SWAP_RATE`. Either may be idle."""
    if plan.vehicle_types is None:
        return plan
    pair = (draws[:2] * (plan.routes >= 0).sum()).astype(jnp.int32)
    routes, vehicle_types = plan.routes[pair], plan.vehicle_types[pair]
    traded = jnp.select(
        [plan.routes == routes[0], plan.routes == routes[1]],
        [vehicle_types[1], vehicle_types[0]],
        plan.vehicle_types,
    )
    stops = jnp.where(
        at(model.is_customer, plan.stops), plan.stops, vehicle_at(model, traded).depot
    )
    return choose(draws[2] < SWAP_RATE, EncodedPlan(stops, plan.routes, traded), plan)
