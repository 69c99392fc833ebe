"""Penalised fitness: what whole plans cost, and by how much they break each rule."""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from .battery import Journey, faults
from .charging import follow
from .model import BATTERY, DISTANCE, NUM_RULES, TIME, Model, at, vehicle_at
from .plans import NO_ROUTE, Gaps, Plan, Survey, but_first, choose, gaps, survey
from .segments import Segment, arc, breaches, drive, join, miss_cost, visit

_Tally = list[Array | None]  # the two costs, and the breaches; None for a rule that is absent


class Score(NamedTuple):
    """The two costs stand apart, or a large fixed cost would drown a small gain in float32."""

    fixed_cost: Array
    running_cost: Array
    breaches: Array  # by rule


def score_plan(model: Model, surveyed: Survey) -> Score:
    journeys = None if model.stations is None else but_first(follow(model, surveyed.plan))
    return _as_score(jax.tree.map(jnp.sum, _tally(model, gaps(model, surveyed), journeys)))


def penalised(score: Score, penalties: Array) -> Array:
    return score.fixed_cost + score.running_cost + (score.breaches * penalties).sum(axis=-1)


@jax.jit
def fitness(model: Model, plans: Plan, penalties: Array) -> tuple[Array, Score]:
    """The penalised cost of each plan of a population, and its parts. Lower is better."""
    chex.assert_rank(plans.stops, 2)
    chex.assert_shape(penalties, (NUM_RULES,))
    scores = jax.vmap(partial(_drive_through, model))(plans)
    return penalised(scores, penalties), scores


def _drive_through(model: Model, plan: Plan) -> Score:
    """`score_plan` with no survey: a position at a time, which leaves nothing to store."""
    if model.stations is not None:
        return score_plan(model, survey(model, plan))

    def advance(before: Segment, left: Plan, right: Plan) -> tuple[Segment, _Tally]:
        is_real = (left.routes == right.routes) & (left.routes != NO_ROUTE)
        way, stop = arc(model, left.stops, right.stops), visit(model, right.stops, ~is_real)
        vehicle = vehicle_at(model, left.kinds)
        gap = Gaps(is_real, left.stops, right.stops, vehicle, before, way, stop)
        return choose(is_real, join(drive(before, way), stop), stop), _tally(model, gap, None)

    def add(state: tuple[Segment, Plan, _Tally], right: Plan) -> tuple[tuple, None]:
        before, tally = advance(*state[:2], right)
        return (before, right, jax.tree.map(jnp.add, state[2], tally)), None

    first = jax.tree.map(lambda row: row[0], plan)
    start = visit(model, first.stops, True)
    nothing = jax.tree.map(jnp.zeros_like, advance(start, first, first)[1])
    return _as_score(jax.lax.scan(add, (start, first, nothing), but_first(plan))[0][2])


def _tally(model: Model, gap: Gaps, journeys: Journey | None) -> _Tally:
    """What each gap adds. The last one of a route stands for its vehicle and its breaches."""
    is_last = gap.is_real & ~at(model.is_customer, gap.destination)
    is_used = is_last & at(model.is_customer, gap.origin)
    vehicle, arrived = gap.vehicle, drive(gap.before, gap.arc)
    running = vehicle.distance_cost * gap.arc.distance + miss_cost(model, arrived, gap.destination)
    amounts = [*breaches(vehicle, join(arrived, gap.after)), 0.0]
    if journeys is not None:
        running = jnp.where(is_used, vehicle.distance_cost * journeys.distance, 0)
        amounts[TIME], amounts[DISTANCE], amounts[BATTERY] = faults(vehicle, journeys)
    return [
        _only(vehicle.fixed_cost, is_used),
        _only(running, gap.is_real),
        *(_only(amount, is_used) for amount in amounts),
        _only(float(model.is_exact), is_last & ~is_used),
    ]


def _only(values: Array | float, where: Array) -> Array | None:
    if isinstance(values, float) and not values:
        return None
    return jnp.where(where, values, 0).astype(jnp.float32)


def _as_score(tally: _Tally) -> Score:
    fixed, running, *broken = (jnp.float32(0) if part is None else part for part in tally)
    return Score(fixed, running, jnp.stack(broken))
