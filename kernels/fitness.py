"""Penalised fitness: what whole plans cost, and by how much they break each rule."""

from functools import partial
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import BATTERY, DISTANCE, FLEET, NUM_PENALTIES, TIME
from .charging.battery import RouteState, charging_violations
from .charging.plans import scan_routes
from .encoding import NO_ROUTE, EncodedPlan, Gaps, RouteSegments, gaps, route_segments
from .model import Model, vehicle_at
from .ops import at, but_first, choose
from .segments import Segment, arc, drive, join, route_violations, soft_window_cost, visit


class _Terms(NamedTuple):
    """The terms of a score are kept apart by name, and a rule that is absent has none."""

    fixed_cost: Array
    running_cost: Array
    violations: dict[int, Array]  # by index into the table of penalties


class Score(NamedTuple):
    """The two costs stand apart, or a large fixed cost would drown a small gain in float32."""

    fixed_cost: Array
    running_cost: Array
    violations: Array  # by rule


def score_plan(model: Model, segments: RouteSegments) -> Score:
    journeys = None if model.stations is None else but_first(scan_routes(model, segments.plan))
    return _as_score(jax.tree.map(jnp.sum, _gap_terms(model, gaps(model, segments), journeys)))


def penalised_cost(score: Score, penalties: Array) -> Array:
    return score.fixed_cost + score.running_cost + (score.violations * penalties).sum(axis=-1)


@jax.jit
def fitness(model: Model, plans: EncodedPlan, penalties: Array) -> tuple[Array, Score]:
    """The penalised cost of each plan of a population, and its parts. Lower is better."""
    chex.assert_rank(plans.stops, 2)
    chex.assert_shape(penalties, (NUM_PENALTIES,))
    scores = jax.vmap(partial(_drive_through, model))(plans)
    return penalised_cost(scores, penalties), scores


def _drive_through(model: Model, plan: EncodedPlan) -> Score:
    """`score_plan` with no survey: a position at a time, which leaves nothing to store."""
    if model.stations is not None:
        return score_plan(model, route_segments(model, plan))

    def advance(before: Segment, left: EncodedPlan, right: EncodedPlan) -> tuple[Segment, _Terms]:
        is_real = (left.routes == right.routes) & (left.routes != NO_ROUTE)
        way, stop = arc(model, left.stops, right.stops), visit(model, right.stops, ~is_real)
        vehicle = vehicle_at(model, left.vehicle_types)
        gap = Gaps(is_real, left.stops, right.stops, vehicle, before, way, stop)
        return choose(is_real, join(drive(before, way), stop), stop), _gap_terms(model, gap, None)

    def add(state: tuple[Segment, EncodedPlan, _Terms], right: EncodedPlan) -> tuple[tuple, None]:
        before, terms = advance(*state[:2], right)
        return (before, right, jax.tree.map(jnp.add, state[2], terms)), None

    first = jax.tree.map(lambda row: row[0], plan)
    start = visit(model, first.stops, True)
    nothing = jax.tree.map(jnp.zeros_like, advance(start, first, first)[1])
    return _as_score(jax.lax.scan(add, (start, first, nothing), but_first(plan))[0][2])


def _gap_terms(model: Model, gap: Gaps, journeys: RouteState | None) -> _Terms:
    """Compute what each gap adds. A route's last gap carries its fixed cost and its violations."""
    is_last = gap.is_real & ~at(model.is_customer, gap.destination)
    is_used = is_last & at(model.is_customer, gap.origin)
    vehicle, arrived = gap.vehicle, drive(gap.before, gap.arc)
    running = vehicle.distance_cost * gap.arc.distance
    running += soft_window_cost(model, arrived, gap.destination)
    of_route = route_violations(vehicle, join(arrived, gap.after))
    if journeys is not None:
        running = jnp.where(is_used, vehicle.distance_cost * journeys.distance, 0)
        charged = charging_violations(vehicle, journeys)
        of_route |= {TIME: charged.time, DISTANCE: charged.distance, BATTERY: charged.battery}
    violations = {rule: _only(amount, is_used) for rule, amount in of_route.items()}
    if model.is_exact:
        violations[FLEET] = _only(1.0, is_last & ~is_used)
    return _Terms(_only(vehicle.fixed_cost, is_used), _only(running, gap.is_real), violations)


def _only(values: Array | float, where: Array) -> Array:
    return jnp.where(where, values, 0).astype(jnp.float32)


def _as_score(terms: _Terms) -> Score:
    violations = [terms.violations.get(rule, jnp.float32(0)) for rule in range(NUM_PENALTIES)]
    return Score(terms.fixed_cost, terms.running_cost, jnp.stack(violations))
