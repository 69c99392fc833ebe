"""Cheapest insertion on the device: every gap of every plan is priced at once."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import FLEET, TIME
from ..encoding import EncodedPlan, RouteSegments, gaps, route_segments
from ..model import Model
from ..ops import NO_CUSTOMER, Tree, argmin, at, but_first, but_last, choose, pick
from ..segments import Arc, arc, drive, join, route_violations, visit
from .ruin import scatter

OPENING_RATE = 0.003  # how often an idle vehicle is taken at any price, since others may follow


class Candidate(NamedTuple):
    """A customer, and its arcs from and to each position of a plan."""

    customer: Array
    inward: Arc | None  # None if they equal the others
    outward: Arc


def candidate_arcs(model: Model, plan: EncodedPlan, customer: Array) -> Candidate:
    known = jnp.maximum(customer, 0)
    inward = None if model.is_symmetric else arc(model, plan.stops, known)
    return Candidate(customer, inward, arc(model, known, plan.stops))


def insertion_costs(
    model: Model, segments: RouteSegments, newcomer: Candidate, penalties: Array
) -> Array:
    """The rise in penalised cost if the customer follows each position; infinite between routes."""
    gap, stop = gaps(model, segments), visit(model, jnp.maximum(newcomer.customer, 0))
    into, out_of = but_last(newcomer.inward or newcomer.outward), but_first(newcomer.outward)
    old = join(drive(gap.before, gap.arc), gap.after)
    new = join(drive(join(drive(gap.before, into), stop), out_of), gap.after)
    vehicle, is_idle = gap.vehicle, gap.origin == gap.destination
    prices = vehicle.distance_cost * (into.distance + out_of.distance - gap.arc.distance)
    prices += jnp.where(is_idle, vehicle.fixed_cost - model.is_exact * penalties[FLEET], 0)
    before = route_violations(vehicle, old)
    for rule, after in route_violations(vehicle, new).items():
        prices += penalties[rule] * (after - before[rule])
    return jnp.where(gap.is_real, prices, jnp.inf)


def insert(
    model: Model,
    blink_rate: ArrayLike,
    segments: RouteSegments,
    newcomer: Candidate,
    penalties: Array,
    chance: Array,
) -> RouteSegments:
    """Put a customer in its cheapest gap. NOBODY changes nothing."""
    positions = jnp.arange(len(segments.plan.stops))
    prices = insertion_costs(model, segments, newcomer, penalties)
    # An overlooked gap stays the last resort, since there may be no other.
    is_overlooked = (scatter(len(prices), chance) < blink_rate) & (prices < jnp.inf)
    prices = jnp.where(is_overlooked, jnp.finfo(prices.dtype).max, prices)
    is_idle = (segments.plan.stops[:-1] == segments.plan.stops[1:]) & (prices < jnp.inf)
    prices = jnp.where(is_idle & (chance > 1 - OPENING_RATE), -jnp.inf, prices)
    best = jnp.where(newcomer.customer == NO_CUSTOMER, len(positions), argmin(prices))
    into, out_of = pick(newcomer.inward or newcomer.outward, best), pick(newcomer.outward, best + 1)
    plan, arcs = _doubled(segments[:2], best)
    plan = plan._replace(stops=jnp.where(positions == best + 1, newcomer.customer, plan.stops))
    arcs = choose(positions == best, into, choose(positions == best + 1, out_of, arcs))
    if model.is_ordered or model.vehicles.max_distance is not None:
        return route_segments(model, plan, arcs)
    # Only totals matter, and only one route's change.
    totals = _doubled(segments.heads, best)
    is_joined = (plan.routes == pick(segments.plan.routes, best)) & (
        newcomer.customer != NO_CUSTOMER
    )
    fuller = join(totals, visit(model, jnp.maximum(newcomer.customer, 0)))
    return RouteSegments(plan, arcs, choose(is_joined, fuller, totals), None)


def _doubled(tree: Tree, position: Array) -> Tree:
    """With an entry twice, and without the last. XLA fuses padding, but not a roll."""

    def double(row: Array) -> Array:
        later = jax.lax.pad(row, jnp.zeros((), row.dtype), [(1, -1, 0)])
        return jnp.where(jnp.arange(len(row)) > position, later, row)

    return jax.tree.map(double, tree)


def with_hard_windows(model: Model) -> Model:
    """Soft windows have no joinable summary, so hard ones guide the insertions."""
    if model.soft is None or model.windows is None:
        return model
    return replace(model, windows=model.windows._replace(latest=model.soft.due), soft=None)


def recreate(
    model: Model,
    plans: EncodedPlan,
    queues: Array,
    penalties: Array,
    chances: Array,
    blink_rate: ArrayLike,
) -> RouteSegments:
    """Insert each plan's queue of customers, in which NOBODY may only come last."""
    if model.soft is not None:
        penalties = penalties.at[:, TIME].max(model.soft.late_cost)
        plans = recreate(
            with_hard_windows(model), plans, queues, penalties, chances, blink_rate
        ).plan
        return jax.vmap(partial(route_segments, model))(plans)

    def meet_next(turn: Array | int, plans: EncodedPlan) -> Candidate:
        return jax.vmap(partial(candidate_arcs, model))(plans, queues[:, turn])

    # Each turn looks up the next one's arcs. Fused into the pricing, they would keep it scalar.
    def insert_next(
        turn: Array, state: tuple[RouteSegments, Candidate]
    ) -> tuple[RouteSegments, Candidate]:
        surveys = jax.vmap(partial(insert, model, blink_rate))(*state, penalties, chances[:, turn])
        return surveys, meet_next(turn + 1, surveys.plan)

    start = jax.vmap(partial(route_segments, model))(plans), meet_next(0, plans)
    return jax.lax.fori_loop(0, (queues != NO_CUSTOMER).sum(axis=1).max(), insert_next, start)[0]


def insertion_order(model: Model, customers: Array, rule: Array, chances: Array) -> Array:
    """Customers in the order that a uniform `rule` picks: random, heavy, far or near first."""
    known = jnp.maximum(customers, 0)
    remoteness = at(model.remoteness, known)
    orders = [chances, -visit(model, known).load, -remoteness]
    keys = jnp.select([rule < 4 / 11, rule < 8 / 11, rule < 10 / 11], orders, remoteness)
    keys, turns = jnp.where(customers == NO_CUSTOMER, jnp.inf, keys), jnp.arange(len(keys))
    # For so few, comparing all pairs is several times quicker than XLA's sort.
    is_ahead = jnp.where(turns[:, None] < turns, keys[:, None] <= keys, keys[:, None] < keys)
    is_turn = is_ahead.sum(axis=0, dtype=jnp.int32)[:, None] == turns
    return jnp.where(is_turn, customers[:, None], NO_CUSTOMER).max(axis=0)
