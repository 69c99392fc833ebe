"""This module builds a population, and anneals it in rounds of steps at one temperature.

In a round, a large plan is cut into subproblems, all of those are annealed side by side, and they
are merged again. Each subproblem may be annealed in several replicas, of which the best is kept.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import SPACE
from ..charging.plans import without_stations
from ..encoding import EncodedPlan
from ..fitness import Score, penalised_cost
from ..genetic import tournament
from ..model import Model, lns_of
from ..ops import NO_CUSTOMER, Tree, at, choose
from ..packing.plans import empty_layout
from .choice import Choice
from .draws import next_seed, uniforms
from .recreate import recreate, summarise
from .step import AnnealingParams, ExtraCost, Population, score_with, step, with_space
from .subproblems import Cut, cut, merge


class Best(NamedTuple):
    """This record holds the cheapest feasible plan seen. There may be one more axis in front."""

    plan: EncodedPlan  # [positions]
    cost: Array  # f32[]: infinite if no plan was feasible
    layout: Array | None  # i32[items, 2 * axes]


class Annealed(NamedTuple):
    """This is what a round makes of some plans or subproblems."""

    population: Population  # as the round left them
    bests: Best  # [plans]: the best of each in the round, its start included
    acceptance: Array  # f32[plans]: the share of the steps that were accepted


def draw_seeds(key: Array, count: int) -> Array:
    """Draw uint32[count], to seed the steps of as many plans."""
    return jax.random.bits(key, (count,), jnp.uint32)


@jax.jit
def init_population(
    model: Model, plans: EncodedPlan, seeds: Array, blink_rate: ArrayLike
) -> Population:
    """Complete partial plans by inserting the customers that they lack, the remotest first.

    Packing and charging are left to the first step, so that they are compiled only once.

    Parameters
    ----------
    model
        The problem.
    plans
        Arrays i32[plans, positions], with every vehicle and with room for every customer.
    seeds
        uint32[plans].
    blink_rate
        f32[]: the probability that an insertion overlooks a gap.

    Returns
    -------
    population
        The completed plans, which may be infeasible.
    """
    lns, size = lns_of(model), len(model.is_customer)

    def complete(plan: EncodedPlan, seed: Array) -> Population:
        draws = uniforms(seed, size)
        is_missing = model.is_customer.at[plan.stops].set(False)
        order = jnp.argsort(-model.depot_distance * (1 + draws / 2)).astype(jnp.int32)
        queue = jnp.where(at(is_missing, order), order, NO_CUSTOMER)
        rates = jnp.full(size, blink_rate, jnp.float32)
        choices = Choice(draws, rates, jnp.zeros(size, bool), jnp.ones(size, jnp.float32))
        summary = recreate(model, plan, queue, 100 * lns.penalties[0], choices, optimism=0.0)
        if model.stations is not None:
            summary = summary._replace(plan=without_stations(summary.plan))
        score, layout = score_with(model, None, summary), None
        if model.cargo is not None:
            layout, space = empty_layout(model, summary.plan)
            score = with_space(score, space)
        return Population(summary.plan, score, lns.penalties[0], layout)

    return jax.vmap(complete)(plans, seeds)


def anneal_steps(
    model: Model,
    population: Population,
    params: AnnealingParams,
    seeds: Array,
    steps: ArrayLike,
    extra_cost: ExtraCost | None = None,
) -> Annealed:
    """Take some steps on plans, or on subproblems, as they are. `seeds` is uint32[plans]."""

    def advance(_: Array, state: tuple[Annealed, Array]) -> tuple[Annealed, Array]:
        (old, bests, accepted), seeds = state
        new, is_accepted = step(model, old, params, seeds, extra_cost)
        current = as_best(new)
        bests = jax.vmap(choose)(current.cost < bests.cost, current, bests)
        return Annealed(new, bests, accepted + is_accepted), next_seed(seeds)

    start = Annealed(population, as_best(population), jnp.zeros(len(seeds), jnp.float32))
    end, _ = jax.lax.fori_loop(0, steps, advance, (start, seeds))
    return end._replace(acceptance=end.acceptance / jnp.maximum(steps, 1))


def cut_plans(model: Model, population: Population, key: Array) -> tuple[Population, Array]:
    """Cut every plan, and return all subproblems as one population, and what each cut left."""
    seeds = draw_seeds(key, len(population.penalties))
    subproblems, is_left = jax.vmap(partial(cut, model))(population.plans, seeds)
    subproblems = jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:]), subproblems)
    penalties = jnp.repeat(population.penalties, lns_of(model).subproblems, axis=0)
    return Population(subproblems, _scores(model, subproblems), penalties, None), is_left


def merge_plans(model: Model, old: Population, is_left: Array, parts: Annealed) -> Annealed:
    """Merge the annealed subproblems of `cut_plans`: once as they ended, and once at their best."""
    last, bests, acceptance = parts
    # A violation that is handed on could leave a later subproblem with more than its fleet holds.
    is_lapsed = last.scores.violations.any(axis=1) & (bests.cost < jnp.inf)
    onward = jax.vmap(choose)(is_lapsed, bests.plan, last.plans)

    def by_plan(rows: Array) -> Array:
        return rows.reshape(len(is_left), -1, *rows.shape[1:])

    # One violation makes the whole plan infeasible, so then the highest penalty applies.
    is_stuck = by_plan(last.scores.violations * (bests.cost == jnp.inf)[:, None]).any(axis=1)
    logs = jnp.log(by_plan(last.penalties))
    penalties = jnp.exp(jnp.where(is_stuck, logs.max(axis=1), logs.mean(axis=1)))

    def merged(subproblems: EncodedPlan) -> Population:
        cuts = Cut(jax.tree.map(by_plan, subproblems), is_left)
        plans = jax.vmap(partial(merge, model))(old.plans, cuts)
        return Population(plans, _scores(model, plans), penalties, None)

    both = jax.vmap(merged)(jax.tree.map(lambda *rows: jnp.stack(rows), onward, bests.plan))
    population, best = (jax.tree.map(lambda rows, k=k: rows[k], both) for k in range(2))
    return Annealed(population, as_best(best), by_plan(acceptance).mean(axis=1))


def anneal_replicas(
    model: Model,
    population: Population,
    params: AnnealingParams,
    key: Array,
    steps: ArrayLike,
    replicas: int,
    extra_cost: ExtraCost | None = None,
) -> Annealed:
    """Run `anneal_steps` on several replicas of each plan, and keep the best replica's results."""
    size = len(population.penalties)
    copies = jax.tree.map(lambda rows: jnp.repeat(rows, replicas, axis=0), population)
    seeds = draw_seeds(key, size * replicas)

    def run(rows: tuple[Population, Array]) -> Annealed:
        return anneal_steps(model, rows[0], params, rows[1], steps, extra_cost)

    if params.is_serial:
        result = jax.lax.map(run, jax.tree.map(lambda rows: rows[:, None], (copies, seeds)))
        result = jax.tree.map(lambda rows: rows[:, 0], result)
    else:
        result = run((copies, seeds))
    if replicas == 1:
        return result

    def lowest(costs: Array, tree: Tree) -> Tree:
        winners = replicas * jnp.arange(size) + costs.reshape(size, replicas).argmin(axis=1)
        return jax.tree.map(lambda rows: at(rows, winners), tree)

    costs = penalised_cost(result.population.scores, copies.penalties)
    last, acceptance = lowest(costs, (result.population, result.acceptance))
    return Annealed(last, lowest(result.bests.cost, result.bests), acceptance)


@jax.jit(static_argnames=("steps", "replicas", "extra_cost"))
def anneal(
    model: Model,
    population: Population,
    params: AnnealingParams,
    key: Array,
    repeats: ArrayLike | None = None,
    *,
    steps: int,
    replicas: int = 1,
    extra_cost: ExtraCost | None = None,
) -> Annealed:
    """Run one round of ruin-and-recreate steps on every plan, at a constant temperature.

    Parameters
    ----------
    model, population, params, key
        The problem, the plans to start from, the parameters and a random key.
    repeats
        i32[]: multiplies the steps with no new compilation. That suits a CPU, but makes an
        accelerator wait for the host at every step.
    steps
        For each plan or, if the model says that plans are cut, for each subproblem.
    replicas
        How many copies of each plan or subproblem are annealed, of which the best is kept.
    extra_cost
        Gives a cost for one plan. It may tie any routes together, so plans then stay whole.

    Returns
    -------
    annealed
        The plans after the round, in the same shapes, and the best that each has been in it.
    """
    count = steps if repeats is None else steps * repeats
    if extra_cost is not None:
        scores = _scores(model, population.plans, extra_cost)
        if model.cargo is not None:
            scores = with_space(scores, population.scores.violations[:, SPACE])
        population = population._replace(scores=scores)
    if extra_cost is not None or not lns_of(model).subproblems:
        return anneal_replicas(model, population, params, key, count, replicas, extra_cost)
    cut_key, step_key = jax.random.split(key)
    parts, is_left = cut_plans(model, population, cut_key)
    annealed = anneal_replicas(model, parts, params, step_key, count, replicas)
    return merge_plans(model, population, is_left, annealed)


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


def as_best(population: Population) -> Best:
    """Pair each plan with its cost, which is infinite if the plan is infeasible."""
    scores = population.scores
    costs = jnp.where(
        scores.violations.any(axis=1), jnp.inf, scores.fixed_cost + scores.running_cost
    )
    return Best(population.plans, costs, population.layouts)


def _scores(model: Model, plans: EncodedPlan, extra_cost: ExtraCost | None = None) -> Score:
    """Score plans from scratch, with loading by volume alone."""
    return jax.vmap(lambda plan: score_with(model, extra_cost, summarise(model, plan)))(plans)
