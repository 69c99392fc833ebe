"""This module holds the public kernels that start a population and anneal it.

They convert between the caller's rows and the encoded plans of `lns.annealing`, once in a round.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import Partial
from jax.typing import ArrayLike

from ...instances.errors import InputError
from ...instances.penalties import SPACE
from ...instances.rows import PADDING
from ..charging.plans import without_stations
from ..encoding import EncodedPlan
from ..lns import annealing
from ..lns.recreate import summarise
from ..lns.step import Population, score_with, with_space
from ..model import Model, lns_of
from ..ops import at, choose
from ..packing.plans import empty_layout
from ..rows import from_row, plan_row_width, rewrite_row, row_data, to_row, with_unassigned
from .arguments import as_array, as_count, as_key, check_locations, check_model, check_rules
from .scoring import score_plan

DEFAULT_SIZE = 4096


class _Internal(NamedTuple):
    """This record holds what annealing needs beside the rows."""

    population: Population
    rows: Array  # i32[size, entries]: as they were handed out, to tell which the caller replaced
    best_extra: Array  # f32[]: the extra cost that is part of the best cost


class State(NamedTuple):
    """A state holds a population, and the best plan so far. It is a pytree.

    Attributes
    ----------
    plans
        Integers of shape (size, entries): the current plans, as rows. They may break rules, and may
        lack customers that fit nowhere. `anneal` goes on from any that the caller puts in their
        place, with `state._replace(plans=...)`.
    cost
        Of shape (size,): the cost of each, with any extra cost and without penalties.
    feasible
        Of shape (size,): whether each satisfies every rule.
    best_plan
        The row of the best feasible plan so far. It means nothing while there is none.
    best_cost
        Its cost, with any extra cost, or infinity.
    internal
        The search's own data, whose fields are private.
    """

    plans: Array
    cost: Array
    feasible: Array
    best_plan: Array
    best_cost: Array
    internal: _Internal


class Statistics(NamedTuple):
    """Statistics describe one round of `anneal`. Each is a scalar.

    Attributes
    ----------
    acceptance
        The share of the steps whose result was kept.
    feasible_share
        The share of the plans that are feasible at the end.
    mean_cost
        The mean of `State.cost` at the end.
    best_cost
        The cost of the best feasible plan of this round, or infinity.
    """

    acceptance: Array
    feasible_share: Array
    mean_cost: Array
    best_cost: Array


def init(
    model: Model, key: Array, size: int | None = None, plans: ArrayLike | None = None
) -> State:
    """Build a population for `anneal` by randomised cheapest insertion.

    Stations and the positions of items are left to the first step of annealing.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    key
        A JAX random key, typed or raw.
    size
        The number of plans, which is static. Default: as many as `plans` has, or else 4096.
    plans
        Integers of shape (plans, entries), or one row: plans to start from, which are repeated to
        fill `size`. The customers that they lack are inserted. So are those of any routes for which
        no vehicle is left. Repeated visits are dropped.

    Returns
    -------
    State
        The population.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type, or the problem has a rule that annealing lacks.
    """
    _check_annealed(model)
    if plans is not None:
        plans = _as_plans(model, plans, "plans")
    given = 1 if plans is None else len(plans)
    if size is None:
        size = DEFAULT_SIZE if plans is None else given
    if (size := as_count(size, "size")) < given:
        raise InputError(f"size must be at least the number of plans, {given}, not {size}")
    return _init(model, as_key(key), plans, size=size)


def anneal(
    model: Model,
    state: State,
    key: Array,
    temperature: ArrayLike,
    steps: int = 100,
    extra_cost: Callable[[Array], ArrayLike] | None = None,
) -> tuple[State, Statistics]:
    """Run a round of ruin and recreate under simulated annealing, on every plan by itself.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    state
        From `init`, or from an earlier round.
    key
        A JAX random key, typed or raw.
    temperature
        A scalar, in the cost of typical arcs between near customers, so 0.1 suits any data.
    steps
        The number of steps, which is static. A large plan is cut into subproblems for the round,
        and each of them takes that many.
    extra_cost
        A JAX function from one row to a finite scalar, which is added to the plan's cost. It
        decides which steps are kept, but not where a customer is inserted. With it, plans are never
        cut. Each new function is compiled, so pass changing data in a `jax.tree_util.Partial`.

    Returns
    -------
    State
        The population after the round, in the shapes that `init` gives.
    Statistics
        Figures of the round.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type.
    """
    _check_annealed(model)
    _check_state(model, state)
    state = state._replace(plans=_as_plans(model, state.plans, "state.plans"))
    temperature = as_array(temperature, "temperature", "numbers", "")
    if not isinstance(temperature, Array) and not temperature >= 0:
        raise InputError(f"temperature must be at least 0, not {temperature}")
    if extra_cost is not None and not isinstance(extra_cost, Partial):
        if not callable(extra_cost):
            raise InputError(f"extra_cost must be a function, not {type(extra_cost).__name__}")
        extra_cost = Partial(extra_cost)
    steps = as_count(steps, "steps", least=0)
    return _anneal(model, state, as_key(key), temperature, extra_cost, steps=steps)


@jax.jit(static_argnames="size")
def _init(model: Model, key: Array, rows: Array | None, *, size: int) -> State:
    starts = jnp.full((1, 1), PADDING, jnp.int32) if rows is None else rows
    plans = jax.vmap(partial(from_row, model))(starts)
    plans = jax.tree.map(lambda own: at(own, jnp.arange(size) % len(starts)), plans)
    seeds, blink_rate = annealing.draw_seeds(key, size), row_data(model).annealing.blink_rate
    population = annealing.init_population(model, plans, seeds, blink_rate)
    state = _as_state(model, population)
    state = _with_best(state, state.plans, jnp.where(state.feasible, state.cost, jnp.inf))
    if rows is None or model.cargo is not None:
        return state
    # A given plan may be better than its copy, which lacks its stations.
    rows = jax.vmap(partial(rewrite_row, model))(rows)
    given = jax.vmap(lambda row: score_plan(model, row, row_data(model).penalties))(rows)
    return _with_best(state, rows, jnp.where(given.feasible, given.cost, jnp.inf))


@jax.jit(static_argnames="steps")
def _anneal(
    model: Model,
    state: State,
    key: Array,
    temperature: Array,
    extra_cost: Partial | None,
    *,
    steps: int,
) -> tuple[State, Statistics]:
    def extra_of_plan(plan: EncodedPlan) -> Array:
        return _extra(extra_cost, to_row(model, plan))

    params = replace(row_data(model).annealing, temperature=temperature)
    # Its own `jit` would keep `extra_of_plan`, and with it this trace, as a static argument.
    population, bests, acceptance = annealing.anneal.__wrapped__(  # type: ignore[attr-defined]
        model,
        _population_of(model, state),
        params,
        key,
        steps=steps,
        extra_cost=None if extra_cost is None else extra_of_plan,
    )
    # The extra cost may differ from that of the last round, so the best plan is priced again.
    extra, old_extra = _extra(extra_cost, state.best_plan), state.internal.best_extra
    is_same = (extra == old_extra) | (state.best_cost == jnp.inf)
    old_cost = jnp.where(is_same, state.best_cost, state.best_cost - old_extra + extra)
    best = annealing.cheapest(bests)
    new = _as_state(model, population)._replace(best_plan=state.best_plan, best_cost=old_cost)
    new = _with_best(new, to_row(model, best.plan)[None], best.cost[None])
    internal = new.internal._replace(best_extra=_extra(extra_cost, new.best_plan))
    feasible_share = new.feasible.mean(dtype=jnp.float32)
    statistics = Statistics(acceptance.mean(), feasible_share, new.cost.mean(), best.cost)
    return new._replace(internal=internal), statistics


def _extra(extra_cost: Partial | None, row: Array) -> Array:
    """Return the extra cost of one row, or raise `InputError` if that is no scalar."""
    if extra_cost is None:
        return jnp.float32(0)
    return jnp.asarray(as_array(extra_cost(row), "the result of extra_cost", "numbers", ""))


def _as_state(model: Model, population: Population) -> State:
    """Write a population as rows, in a state that has no best plan yet."""
    rows, scores = jax.vmap(partial(to_row, model))(population.plans), population.scores
    return State(
        plans=rows,
        cost=scores.fixed_cost + scores.running_cost,
        feasible=~scores.violations.any(axis=1),
        best_plan=rows[0],
        best_cost=jnp.float32(jnp.inf),
        internal=_Internal(population, rows, jnp.float32(0)),
    )


def _with_best(state: State, rows: Array, costs: Array) -> State:
    """Make the cheapest of some rows the best plan, if it is better than that."""
    index, old = costs.argmin(), (state.best_plan, state.best_cost)
    plan, cost = choose(costs[index] < state.best_cost, (rows[index], costs[index]), old)
    return state._replace(best_plan=plan, best_cost=cost)


def _population_of(model: Model, state: State) -> Population:
    """Return a state's population with the rows that the caller replaced, and no extra cost."""
    old, rows = state.internal.population, state.plans
    plans = jax.vmap(lambda row: with_unassigned(model, from_row(model, row)))(rows)
    if model.stations is not None:
        plans = without_stations(plans)
    layouts = space = None
    if model.cargo is not None:
        layouts, space = jax.vmap(partial(empty_layout, model))(plans)
    if rows.shape == state.internal.rows.shape:
        is_kept = (rows == state.internal.rows).all(axis=1)
        kept = old.plans, old.layouts, None if space is None else old.scores.violations[:, SPACE]
        plans, layouts, space = jax.vmap(choose)(is_kept, kept, (plans, layouts, space))
    scores = jax.vmap(lambda plan: score_with(model, None, summarise(model, plan)))(plans)
    penalties = old.penalties
    if len(rows) != len(penalties):
        penalties = at(penalties, jnp.arange(len(rows)) % len(penalties))
    return Population(
        plans, scores if space is None else with_space(scores, space), penalties, layouts
    )


def _as_plans(model: Model, plans: ArrayLike, name: str) -> Array:
    """Return one or more rows as i32[plans, entries], or raise `InputError`."""
    rows = as_array(plans, name, "integers", "plans, entries", is_single=True)
    check_locations(model, rows, name)
    if rows.ndim == 2 and not len(rows):
        raise InputError(f"{name} must hold at least one plan")
    return rows if rows.ndim == 2 else rows[None]


def _check_annealed(model: Model) -> None:
    """Raise `InputError` unless `model` is that of one problem whose rules annealing knows."""
    check_model(model)
    check_rules("annealing", row_data(model).not_annealed)


def _check_state(model: Model, state: State) -> None:
    """Raise `InputError` unless `state` has the shapes of one population of this model."""
    if not isinstance(state, State):
        raise InputError(f"state must be the result of init, not a {type(state).__name__}")
    shape, width = state.internal.population.plans.stops.shape, plan_row_width(model)
    if len(shape) != 2:
        raise InputError(
            "state holds the populations of several problems: call this under jax.vmap"
        )
    if shape[1] != lns_of(model).positions or jnp.shape(state.best_plan) != (width,):
        raise InputError("state must come from init with the same model")
