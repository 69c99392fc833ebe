"""This module is the recreate of SISR: cheapest insertion with blinks, over all gaps at once."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import FLEET, SKILLS, TIME
from ..encoding import EncodedPlan, RouteSegments, gaps, route_segments
from ..model import Model, lacks_skills
from ..ops import NO_CUSTOMER, Tree, argmin, at, but_first, but_last, choose, pick
from ..segments import Arc, arc, drive, join, route_violations, visit
from .ruin import scatter

OPENING_RATE = 0.003  # how often an idle vehicle is taken at any cost, since others may follow


class Candidate(NamedTuple):
    """A candidate is a customer to insert, with its arcs from and to each position of a plan."""

    customer: Array  # i32[]: a location, or NO_CUSTOMER
    inward: Arc | None  # [positions]: None if they equal the outward ones
    outward: Arc  # [positions]


def candidate_arcs(model: Model, plan: EncodedPlan, customer: Array) -> Candidate:
    """Look up the arcs between a customer and every position of a plan."""
    known = jnp.maximum(customer, 0)
    inward = None if model.is_symmetric else arc(model, plan.stops, known)
    return Candidate(customer, inward, arc(model, known, plan.stops))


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
    before = route_violations(vehicle, old)
    for rule, after in route_violations(vehicle, new).items():
        costs += penalties[rule] * (after - before[rule])
    if model.cannot_serve is not None:
        costs += penalties[SKILLS] * lacks_skills(model, vehicle, candidate.customer)
    return jnp.where(gap.is_real, costs, jnp.inf)


def insert(
    model: Model,
    blink_rate: ArrayLike,
    segments: RouteSegments,
    candidate: Candidate,
    penalties: Array,
    draw: Array,
) -> RouteSegments:
    """Insert a customer in its cheapest gap, and update the segments.

    Each gap is overlooked with probability `blink_rate`, as the one `draw` decides. A candidate
    that is `NO_CUSTOMER` changes nothing.
    """
    positions = jnp.arange(len(segments.plan.stops))
    costs = insertion_costs(model, segments, candidate, penalties)
    # A blinked gap stays the last resort, since there may be no other.
    is_blinked = (scatter(len(costs), draw) < blink_rate) & (costs < jnp.inf)
    costs = jnp.where(is_blinked, jnp.finfo(costs.dtype).max, costs)
    is_idle = (segments.plan.stops[:-1] == segments.plan.stops[1:]) & (costs < jnp.inf)
    costs = jnp.where(is_idle & (draw > 1 - OPENING_RATE), -jnp.inf, costs)
    best = jnp.where(candidate.customer == NO_CUSTOMER, len(positions), argmin(costs))
    into, out_of = (
        pick(candidate.inward or candidate.outward, best),
        pick(candidate.outward, best + 1),
    )
    plan, arcs = _doubled(segments[:2], best)
    plan = plan._replace(stops=jnp.where(positions == best + 1, candidate.customer, plan.stops))
    arcs = choose(positions == best, into, choose(positions == best + 1, out_of, arcs))
    if model.is_ordered or model.vehicles.max_distance is not None:
        return route_segments(model, plan, arcs)
    # Only totals matter, and only one route's change.
    totals = _doubled(segments.heads, best)
    is_joined = (plan.routes == pick(segments.plan.routes, best)) & (
        candidate.customer != NO_CUSTOMER
    )
    fuller = join(totals, visit(model, jnp.maximum(candidate.customer, 0)))
    return RouteSegments(plan, arcs, choose(is_joined, fuller, totals), None)


def _doubled(tree: Tree, position: Array) -> Tree:
    """Repeat the entry at `position`, and drop the last. XLA fuses padding, but not a roll."""

    def double(row: Array) -> Array:
        later = jax.lax.pad(row, jnp.zeros((), row.dtype), [(1, -1, 0)])
        return jnp.where(jnp.arange(len(row)) > position, later, row)

    return jax.tree.map(double, tree)


def with_hard_windows(model: Model) -> Model:
    """Make soft windows hard, to guide insertions, since soft ones have no segment summary."""
    if model.soft is None or model.windows is None:
        return model
    return replace(model, windows=model.windows._replace(latest=model.soft.due), soft=None)


def recreate(
    model: Model,
    plans: EncodedPlan,
    queues: Array,
    penalties: Array,
    draws: Array,
    blink_rate: ArrayLike,
) -> RouteSegments:
    """Insert a queue of customers into each plan of a population, one by one.

    Parameters
    ----------
    model
        The problem.
    plans
        Arrays i32[plans, positions], with enough padding for the queues.
    queues
        i32[plans, length]: customers in the order of insertion. `NO_CUSTOMER` may only come last.
    penalties
        f32[plans, rules].
    draws
        f32[plans, length]: one for each insertion.
    blink_rate
        f32[]: the probability that an insertion overlooks a gap.

    Returns
    -------
    segments
        The completed plans and their segments, with arrays [plans, positions].
    """
    if model.soft is not None:
        penalties = penalties.at[:, TIME].max(model.soft.late_cost)
        plans = recreate(with_hard_windows(model), plans, queues, penalties, draws, blink_rate).plan
        return jax.vmap(partial(route_segments, model))(plans)

    def next_candidates(index: Array | int, plans: EncodedPlan) -> Candidate:
        return jax.vmap(partial(candidate_arcs, model))(plans, queues[:, index])

    # Each iteration looks up the next one's arcs. Fused into the costs, they would be scalar.
    def insert_next(
        index: Array, state: tuple[RouteSegments, Candidate]
    ) -> tuple[RouteSegments, Candidate]:
        segments = jax.vmap(partial(insert, model, blink_rate))(*state, penalties, draws[:, index])
        return segments, next_candidates(index + 1, segments.plan)

    start = jax.vmap(partial(route_segments, model))(plans), next_candidates(0, plans)
    return jax.lax.fori_loop(0, (queues != NO_CUSTOMER).sum(axis=1).max(), insert_next, start)[0]


def insertion_order(model: Model, customers: Array, rule: Array, draws: Array) -> Array:
    """Sort customers for insertion: at random, or the heaviest, farthest or nearest first.

    The draw `rule` picks among those with weights 4, 4, 2 and 1, and `draws` give the random order.
    `NO_CUSTOMER` comes last.
    """
    known = jnp.maximum(customers, 0)
    depot_distance = at(model.depot_distance, known)
    orders = [draws, -visit(model, known).load, -depot_distance]
    keys = jnp.select([rule < 4 / 11, rule < 8 / 11, rule < 10 / 11], orders, depot_distance)
    keys, ranks = jnp.where(customers == NO_CUSTOMER, jnp.inf, keys), jnp.arange(len(keys))
    # For so few, comparing all pairs is several times quicker than XLA's sort.
    is_ahead = jnp.where(ranks[:, None] < ranks, keys[:, None] <= keys, keys[:, None] < keys)
    has_rank = is_ahead.sum(axis=0, dtype=jnp.int32)[:, None] == ranks
    return jnp.where(has_rank, customers[:, None], NO_CUSTOMER).max(axis=0)
