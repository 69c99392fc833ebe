"""This module holds one step of SISR under simulated annealing, for a whole population.

Its shapes and trip counts are fixed, so an accelerator runs any number of steps without the host.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import BATTERY, SPACE, TIME
from ..charging.plans import charge_plans, with_shortest_arcs
from ..encoding import EncodedPlan
from ..fitness import Score, penalised_cost
from ..model import Model, lns_of, vehicle_at
from ..ops import at, choose
from ..packing.plans import carry_over, pack_plans
from .choice import Choice
from .draws import uniforms
from .recreate import Summary, insertion_order, recreate, score
from .ruin import STRINGS, RuinDraws, ruin

SWAP_RATE = 0.1  # the probability that two vehicles swap routes, if there are several types
OPENING_RATE = 0.03  # the probability that a step's first insertion must open a route
INFLATION_RATE = 0.2  # the probability that a step overrates the prizes

ExtraCost = Callable[[EncodedPlan], Array]


class Population(NamedTuple):
    """A population holds the current plan of each annealing chain, with its score and penalties."""

    plans: EncodedPlan  # [plans, positions]
    scores: Score  # [plans]
    penalties: Array  # f32[plans, rules]: each plan adapts its own
    layouts: Array | None  # i32[plans, items, 2 * axes]: as in `packing.plans`


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True)
class AnnealingParams:
    """These parameters steer a step. Changing one compiles nothing, but for the last two."""

    temperature: ArrayLike  # f32[]: in cost scales
    feasible_share: ArrayLike  # f32[]: the share of steps in which each rule should be satisfied
    penalty_rate: ArrayLike  # f32[]: how fast the logarithm of a penalty adapts, for each step
    max_string_length: ArrayLike  # f32[]: in stops
    blink_rate: ArrayLike  # f32[]: the probability that an insertion overlooks a gap
    max_removed: int = field(metadata={"static": True})  # customers in one step
    is_serial: bool = field(default=False, metadata={"static": True})  # one plan at a time


def step(
    model: Model,
    population: Population,
    params: AnnealingParams,
    seeds: Array,
    extra_cost: ExtraCost | None = None,
) -> tuple[Population, Array]:
    """Ruin and recreate every plan once, and keep each result that annealing accepts.

    Parameters
    ----------
    model, population, params
        The problem, the plans and the parameters.
    seeds
        uint32[plans]: new for each step.
    extra_cost
        Gives a cost for one plan, which counts in acceptance though not in insertion.

    Returns
    -------
    population
        The plans in the same shapes, each with its penalties adapted to the rules that it violates.
    is_accepted
        bool[plans].
    """
    lns, penalties = lns_of(model), population.penalties
    trials, draws = jax.vmap(partial(_propose, model, params))(population.plans, penalties, seeds)
    threshold = -jnp.log1p(-draws) * params.temperature * lns.cost_scale
    if model.stations is not None:
        trials = _charge(model, population, trials, threshold, jax.random.key(seeds[0]))
    scores = jax.vmap(partial(score_with, model, extra_cost))(trials)
    trial = Population(trials.plan, scores, penalties, population.layouts)
    if model.cargo is not None:
        trial = _load(model, population, trial, threshold, jax.random.key(~seeds[0]))
    is_accepted = _cost_increase(population, trial.scores) <= threshold
    population = jax.vmap(choose)(is_accepted, trial, population)
    errors = params.feasible_share - _is_satisfied(model, population.scores)
    penalties = (penalties * (1 + params.penalty_rate * errors)).clip(*lns.penalties[1:])
    return population._replace(penalties=penalties), is_accepted


def score_with(model: Model, extra_cost: ExtraCost | None, summary: Summary) -> Score:
    """Score one plan, and add any extra cost to its running cost."""
    own = score(model, summary)
    if extra_cost is None:
        return own
    return own._replace(running_cost=own.running_cost + extra_cost(summary.plan))


def _propose(
    model: Model, params: AnnealingParams, plan: EncodedPlan, penalties: Array, seed: Array
) -> tuple[Summary, Array]:
    """Ruin and recreate one plan, and return it with a draw for its acceptance."""
    slots = params.max_removed
    ends = np.cumsum([6, 3, 2, STRINGS, STRINGS, STRINGS, slots, slots])
    singles, swap, *for_ruin, ties, blinks = jnp.split(uniforms(seed, ends[-1]), ends[:-1])
    threshold, order, optimism, opening, inflating, inflation = singles
    plan = _swap_vehicles(model, plan._replace(stations=None), swap)
    plan, removed = ruin(model, plan, RuinDraws(*for_ruin), params.max_string_length, slots)
    factor = 1 + jnp.where(inflating < INFLATION_RATE, inflation * slots, 0)
    choices = Choice(
        draw=blinks,
        blink_rate=jnp.full(slots, params.blink_rate, jnp.float32),
        opens_route=(jnp.arange(slots) == 0) & (opening < OPENING_RATE),
        prize_factor=jnp.full(slots, factor),
    )
    queue = insertion_order(model, removed, order, ties)
    return recreate(model, plan, queue, penalties, choices, optimism), threshold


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
    model: Model, old: Population, trials: Summary, threshold: Array, key: Array
) -> Summary:
    """Give trial plans their stations, searching only while the rise may stay in the threshold."""
    bare = jax.vmap(score, (None, 0))(replace(with_shortest_arcs(model), stations=None), trials)
    allowances = threshold - _cost_increase(old, bare)
    plans = charge_plans(model, old.plans, trials.plan, old.penalties, allowances, key)
    return trials._replace(plan=plans)


def _load(
    model: Model, old: Population, new: Population, threshold: Array, key: Array
) -> Population:
    """Give trial plans their layouts, packing only while the rise may stay within the threshold."""
    assert old.layouts is not None
    layouts, is_changed = jax.vmap(partial(carry_over, model))(old.plans, new.plans, old.layouts)
    slack = threshold - _cost_increase(old, with_space(new.scores, 0))
    allowances = slack / old.penalties[:, SPACE]
    layouts, space = pack_plans(model, new.plans, layouts, is_changed, allowances, key)
    return new._replace(scores=with_space(new.scores, space), layouts=layouts)


def with_space(scores: Score, space: ArrayLike) -> Score:
    """Replace the SPACE violation of each score."""
    return scores._replace(violations=scores.violations.at[..., SPACE].set(space))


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
