"""This module computes penalised fitness: a plan's cost plus penalties for its violations.

The searches pass through infeasible plans, so a rule is measured and not just checked: load beyond
the capacity, time warp, and so on. Each such violation is multiplied by its rule's penalty.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..instances.penalties import BATTERY, DISTANCE, FLEET, NUM_PENALTIES, SKILLS, TIME
from . import lazy_chex as chex
from .charging.battery import RouteState, charging_violations
from .charging.plans import scan_routes
from .encoding import NO_ROUTE, EncodedPlan, Gaps, RouteSegments, drivers, gaps, route_segments
from .model import Model, lacks_skills, vehicle_at
from .ops import at, but_first, but_last, choose, shifted
from .segments import (
    Segment,
    arc,
    drive,
    join,
    route_violations,
    scan_arrivals,
    soft_window_cost,
    time_cost,
    visit,
)


class _Terms(NamedTuple):
    """The terms of a score are kept apart by name, and a rule that is absent has none."""

    fixed_cost: Array  # f32[...]
    running_cost: Array  # f32[...]
    violations: dict[int, Array]  # f32[...], by index into the table of penalties


class Score(NamedTuple):
    """A score holds a plan's costs and violations. A population has one more axis in front.

    The two costs stand apart, or a large fixed cost would drown a small gain in float32.
    """

    fixed_cost: Array  # f32[]: of the vehicles used
    running_cost: Array  # f32[]: of distance, of time and of soft windows
    violations: Array  # f32[rules]: each in its rule's own unit


def score_plan(model: Model, segments: RouteSegments) -> Score:
    """Score one plan whose segments are already known."""
    route_states = None if model.stations is None else but_first(scan_routes(model, segments.plan))
    gap = gaps(model, segments)
    terms = _gap_terms(model, gap, drive(gap.before, gap.arc), route_states)
    return _as_score(jax.tree.map(jnp.sum, terms))


def penalised_cost(score: Score, penalties: Array) -> Array:
    """Add up the costs, and the violations weighted by `penalties`, f32[..., rules]."""
    return score.fixed_cost + score.running_cost + (score.violations * penalties).sum(axis=-1)


@jax.jit
def fitness(model: Model, plans: EncodedPlan, penalties: Array) -> tuple[Array, Score]:
    """Compute the penalised cost of each plan of a population.

    Loading counts only by volume: nothing is packed here. A customer left out costs nothing.

    Parameters
    ----------
    model
        The problem.
    plans
        The population, with arrays i32[plans, positions].
    penalties
        f32[rules]: the cost of one unit of each rule's violation.

    Returns
    -------
    costs
        f32[plans]: fixed cost + running cost + violations @ penalties. Lower is better.
    scores
        Those parts: the two costs, f32[plans], and the violations, f32[plans, rules].
    """
    chex.assert_rank(plans.stops, 2)
    chex.assert_shape(penalties, (NUM_PENALTIES,))
    if model.stations is not None or (model.soft and model.releases is not None):
        scores = jax.vmap(lambda plan: score_plan(model, route_segments(model, plan)))(plans)
    else:
        serial, parallel = (jax.vmap(f, (None, 0)) for f in (_score_serially, _score_in_parallel))
        scores = jax.lax.platform_dependent(model, plans, cpu=serial, default=parallel)
    return penalised_cost(scores, penalties), scores


def _score_in_parallel(model: Model, plan: EncodedPlan) -> Score:
    """Score a plan in a few passes over all its positions, which takes few launches."""
    left, right = but_last(plan), but_first(plan)
    is_real = (left.routes == right.routes) & (left.routes != NO_ROUTE)
    is_first = ~shifted(is_real, 1)
    legs = arc(model, left.stops, right.stops, drivers(model, left))
    arrived = scan_arrivals(drive(visit(model, left.stops, is_first), legs), is_first)
    vehicle, stops = vehicle_at(model, left.vehicle_types), visit(model, right.stops)
    gap = Gaps(is_real, left.stops, right.stops, vehicle, arrived, legs, stops)
    return _as_score(jax.tree.map(jnp.sum, _gap_terms(model, gap, arrived, None)))


def _score_serially(model: Model, plan: EncodedPlan) -> Score:
    """Score a plan one position at a time, which stores no segments and so suits a CPU."""

    left, right = but_last(plan), but_first(plan)
    is_real = (left.routes == right.routes) & (left.routes != NO_ROUTE)
    # One array is quicker to transpose than several, and look-ups by unsigned indices are quicker.
    codes = (right.stops << 2 | shifted(is_real, -1) << 1 | is_real).astype(jnp.uint32)

    def advance(state: tuple, own: tuple[Array, Array | None]) -> tuple[tuple, _Terms]:
        (before, origin, was_real), (code, vehicle_type) = state, own
        location, is_real, goes_on = code >> 2, code & 1 > 0, code & 2 > 0
        vehicle = vehicle_at(model, vehicle_type)
        leg, stop = arc(model, origin, location, vehicle), visit(model, location, ~is_real)
        gap = Gaps(is_real, origin, location, vehicle, before, leg, stop)
        arrived = drive(before, leg)
        terms = _gap_terms(model, gap, arrived, None, (was_real, goes_on))
        after = choose(is_real, join(arrived, stop), stop)
        return (after, location, is_real), terms

    def add(state: tuple[tuple, _Terms], own: tuple) -> tuple[tuple, None]:
        after, terms = advance(state[0], own)
        return (after, jax.tree.map(jnp.add, state[1], terms)), None

    first, columns = plan.stops[0].astype(jnp.uint32), (codes, left.vehicle_types)
    start = visit(model, first, True), first, jnp.bool(False)
    zeros = jax.tree.map(
        jnp.zeros_like, advance(start, jax.tree.map(lambda row: row[0], columns))[1]
    )
    return _as_score(jax.lax.scan(add, (start, zeros), columns)[0][1])


def _gap_terms(
    model: Model,
    gap: Gaps,
    arrived: Segment,
    route_states: RouteState | None,
    are_customers: tuple[Array, Array] | None = None,
) -> _Terms:
    """Compute what each gap adds. A route's last gap carries its fixed cost and its violations.

    `arrived` is the route up to the end of the gap's arc, and is read in place of `gap.before`.
    `are_customers` says that of the gap's two ends, if the caller knows it without a look-up.
    """
    leaves_customer, reaches_customer = are_customers or (
        at(model.is_customer, end) for end in (gap.origin, gap.destination)
    )
    is_last = gap.is_real & ~reaches_customer
    is_used = is_last & leaves_customer
    vehicle = gap.vehicle
    running = vehicle.distance_cost * gap.arc.distance
    running += soft_window_cost(model, arrived, gap.destination)
    route = join(arrived, gap.after)
    of_route = route_violations(vehicle, route)
    if (paid := time_cost(vehicle, route)) is not None:
        running += _only(paid, is_used)
    if route_states is not None:
        running = jnp.where(is_used, vehicle.distance_cost * route_states.distance, 0)
        charged = charging_violations(vehicle, route_states)
        of_route |= {TIME: charged.time, DISTANCE: charged.distance, BATTERY: charged.battery}
    violations = {rule: _only(amount, is_used) for rule, amount in of_route.items()}
    if model.cannot_serve is not None:
        violations[SKILLS] = _only(lacks_skills(model, vehicle, gap.destination), gap.is_real)
    if model.is_exact:
        violations[FLEET] = _only(1.0, is_last & ~is_used)
    return _Terms(_only(vehicle.fixed_cost, is_used), _only(running, gap.is_real), violations)


def _only(values: Array | float, where: Array) -> Array:
    """Return the values as float32, with zeros wherever `where` is false."""
    return jnp.where(where, values, 0).astype(jnp.float32)


def _as_score(terms: _Terms) -> Score:
    """Stack the violations into a vector, with zeros for the absent rules."""
    violations = [terms.violations.get(rule, jnp.float32(0)) for rule in range(NUM_PENALTIES)]
    return Score(terms.fixed_cost, terms.running_cost, jnp.stack(violations))
