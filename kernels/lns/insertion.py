"""This module evaluates insertions by segments, which cover every cheap rule.

Where the order of stops matters, the plan is scanned again after each insertion. `incremental` is
the faster way for the rules that it knows.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...instances.penalties import FLEET, SKILLS, UNASSIGNED
from ..encoding import EncodedPlan, RouteSegments, drivers, gaps, route_segments
from ..fitness import Score, score_plan
from ..model import Model, lacks_skills
from ..ops import NO_CUSTOMER, argmin, but_first, but_last, choose, pick, with_inserted
from ..segments import Arc, arc, drive, join, route_violations, time_cost, visit
from .choice import Choice, adjusted_costs, unassigned_terms, with_customer


class Candidate(NamedTuple):
    """A candidate is a customer to insert, with its arcs from and to each position of a plan."""

    customer: Array  # i32[]: a location, or NO_CUSTOMER
    inward: Arc | None  # [positions]: None if they equal the outward ones
    outward: Arc  # [positions]


def candidate_arcs(model: Model, plan: EncodedPlan, customer: Array) -> Candidate:
    """Look up the arcs between a customer and every position of a plan."""
    known, vehicle = jnp.maximum(customer, 0), drivers(model, plan)
    inward = None if model.is_symmetric else arc(model, plan.stops, known, vehicle)
    return Candidate(customer, inward, arc(model, known, plan.stops, vehicle))


def insertion_costs(
    model: Model, segments: RouteSegments, candidate: Candidate, penalties: Array
) -> Array:
    """Compute the rise in penalised cost if a customer is inserted in each gap of one plan.

    Parameters
    ----------
    model, segments
        The problem, and the plan with its segments.
    candidate
        The customer and its arcs.
    penalties
        f32[rules].

    Returns
    -------
    costs
        f32[gaps]: infinite between routes and in the padding. Only the cheap rules count.
    """
    gap, stop = gaps(model, segments), visit(model, jnp.maximum(candidate.customer, 0))
    into, out_of = but_last(candidate.inward or candidate.outward), but_first(candidate.outward)
    old = join(drive(gap.before, gap.arc), gap.after)
    new = join(drive(join(drive(gap.before, into), stop), out_of), gap.after)
    vehicle, is_idle = gap.vehicle, gap.origin == gap.destination
    costs = vehicle.distance_cost * (into.distance + out_of.distance - gap.arc.distance)
    costs += jnp.where(is_idle, vehicle.fixed_cost - model.is_exact * penalties[FLEET], 0)
    paid, to_pay = time_cost(vehicle, old), time_cost(vehicle, new)
    if paid is not None and to_pay is not None:
        costs += to_pay - paid
    before = route_violations(vehicle, old)
    for rule, after in route_violations(vehicle, new).items():
        costs += penalties[rule] * (after - before[rule])
    if model.cannot_serve is not None:
        costs += penalties[SKILLS] * lacks_skills(model, vehicle, candidate.customer)
    return jnp.where(gap.is_real, costs, jnp.inf)


def insert(
    model: Model, segments: RouteSegments, customer: Array, penalties: Array, choice: Choice
) -> RouteSegments:
    """Insert a customer in its cheapest gap, and update the segments.

    Every rule is penalised here, so only an optional customer is ever left unassigned. The
    arguments are those of `incremental.insert`.
    """
    old, known = segments.plan, jnp.maximum(customer, 0)
    # Fused into the costs, the look-ups would keep a CPU from vectorising them.
    candidate = jax.lax.optimization_barrier(candidate_arcs(model, old, customer))
    costs = jnp.append(insertion_costs(model, segments, candidate, penalties), jnp.inf)
    gap = argmin(adjusted_costs(model, old, costs, known, jnp.inf, choice))
    gap = jnp.where(customer == NO_CUSTOMER, len(costs), gap).astype(jnp.int32)
    plan = with_customer(old, gap, customer)
    into = pick(candidate.inward or candidate.outward, gap)
    arcs = jax.tree.map(
        lambda row, value: with_inserted(row, gap, value),
        choose(jnp.arange(len(costs)) == gap, into, segments.arcs),
        pick(candidate.outward, gap + 1),
    )
    if model.is_ordered or model.vehicles.max_distance is not None:
        return route_segments(model, plan, arcs)
    # Only totals matter, and only one route's change.
    totals = jax.tree.map(lambda row: with_inserted(row, gap, pick(row, gap)), segments.heads)
    is_joined = (plan.routes == pick(old.routes, gap)) & (customer != NO_CUSTOMER)
    fuller = join(totals, visit(model, known))
    return RouteSegments(plan, arcs, choose(is_joined, fuller, totals), None)


def score(model: Model, segments: RouteSegments) -> Score:
    """Score a plan whose segments are known, with its unassigned customers."""
    forgone, is_missing = unassigned_terms(model, segments.plan)
    fixed_cost, running_cost, violations = score_plan(model, segments)
    violations = violations.at[UNASSIGNED].set(is_missing.sum(dtype=jnp.float32))
    return Score(fixed_cost, running_cost + jnp.sum(forgone), violations)


def with_hard_windows(model: Model) -> Model:
    """Make soft windows hard, to guide insertions, since soft ones have no segment summary."""
    if model.soft is None or model.windows is None:
        return model
    return replace(model, windows=model.windows._replace(latest=model.soft.due), soft=None)
