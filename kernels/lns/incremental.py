"""This module evaluates insertions with no scan of the plan after each, for the commonest rules.

Each position keeps its route's load, the running total of travel and service, and its earliest and
latest time. An insertion updates them all in one elementwise pass. Excess load is penalised, but a
late insertion is refused, and a customer with no place stays unassigned.

An update can only overstate a delay, so it is safe without the triangle inequality.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import FLEET, LOAD, NUM_PENALTIES, SKILLS, TIME, UNASSIGNED
from ..encoding import NO_ROUTE, EncodedPlan
from ..fitness import Score
from ..model import FixedPoint, FixedPointTimes, Model, lacks_skills, lns_of, vehicle_at
from ..ops import NO_CUSTOMER, at, near_argmin, pick_one, shifted, with_inserted
from .choice import Choice, adjusted_costs, unassigned_terms, with_customer


class Schedule(NamedTuple):
    """A schedule gives the times of each position, in ticks."""

    elapsed: Array  # i32[positions]: travel and service so far. It drops between routes.
    earliest: Array  # i32[positions]: given the stops before it
    latest: Array  # i32[positions]: given the stops after it
    lateness: Array  # f32[]: by how much `earliest` exceeds `latest`, summed over the positions


class Summary(NamedTuple):
    """A summary holds a plan, and all that it takes to evaluate an insertion in any gap."""

    plan: EncodedPlan
    legs: Array  # f32[positions]: the distance to the next position
    loads: tuple[Array, ...]  # i32[positions] for each dimension: of the whole route
    schedule: Schedule | None


def summarise(model: Model, plan: EncodedPlan) -> Summary:
    """Summarise one plan from scratch."""
    fixed = _fixed_point(model)
    arcs = plan.stops * len(model.distances) + shifted(plan.stops, -1)
    loads = tuple(_route_totals(plan, at(demands, plan.stops)) for demands in fixed.demands)
    schedule = None if fixed.times is None else _schedule(fixed.times, plan, arcs)
    return Summary(plan, at(model.distances.ravel(), arcs), loads, schedule)


def _route_totals(plan: EncodedPlan, amounts: Array) -> Array:
    """Return, at each position, its route's total of some amounts, which are 0 at the depots."""
    running = jnp.cumsum(amounts, dtype=jnp.int32)
    is_last = ~_is_real(plan)
    before = jax.lax.cummax(shifted(jnp.where(is_last, running, 0), 1))
    return jax.lax.cummin(jnp.where(is_last, running, running[-1]), reverse=True) - before


def _schedule(times: FixedPointTimes, plan: EncodedPlan, arcs: Array) -> Schedule:
    """Scan all routes at once. Time is put back between them, so that none reaches the next."""
    is_routed = plan.routes != NO_ROUTE
    legs = jnp.where(_is_real(plan), at(times.durations.ravel(), arcs), -times.horizon)
    elapsed = jnp.cumsum(legs, dtype=jnp.int32) - legs
    opens = jnp.where(is_routed, at(times.earliest, plan.stops), 0)
    closes = jnp.where(is_routed, at(times.latest, plan.stops), times.horizon)
    earliest = elapsed + jax.lax.cummax(opens - elapsed)
    latest = elapsed + jax.lax.cummin(closes - elapsed, reverse=True)
    lateness = jnp.maximum(earliest - closes, 0).sum(dtype=jnp.float32) * times.tick
    return Schedule(elapsed, earliest, latest, lateness)


def insert(
    model: Model, summary: Summary, customer: Array, penalties: Array, choice: Choice
) -> Summary:
    """Insert a customer in its cheapest gap, or among the unassigned, and update the summary.

    Parameters
    ----------
    model, summary
        The problem and the plan.
    customer
        i32[]: a location, or `NO_CUSTOMER` to change nothing.
    penalties
        f32[rules].
    choice
        What makes the choice of a gap random.
    """
    fixed, plan, schedule = _fixed_point(model), summary.plan, summary.schedule
    known, vehicle = jnp.maximum(customer, 0), vehicle_at(model, plan.vehicle_types)
    into, out_of = _arcs(model.distances, plan, known, fixed.is_symmetric)
    costs = vehicle.distance_cost * (into + out_of - summary.legs)
    is_idle = plan.stops == shifted(plan.stops, -1)
    costs += jnp.where(is_idle, vehicle.fixed_cost - model.is_exact * penalties[FLEET], 0)
    amounts = [at(demands, known) for demands in fixed.demands]
    for amount, over, unit in zip(amounts, _over(fixed, summary), fixed.load_units, strict=True):
        costs += penalties[LOAD] * unit * jnp.clip(over + amount, 0, amount).astype(jnp.float32)
    if model.cannot_serve is not None:
        costs += penalties[SKILLS] * lacks_skills(model, vehicle, known)
    is_allowed = _is_real(plan)
    if schedule is not None and (times := fixed.times) is not None:
        before, after = _arcs(times.durations, plan, known, fixed.is_symmetric)
        earliest = jnp.maximum(schedule.earliest + before, at(times.earliest, known))
        latest = jnp.minimum(shifted(schedule.latest, -1) - after, at(times.latest, known))
        is_allowed &= earliest <= latest
    costs = jnp.where(is_allowed, costs, jnp.inf)
    gap = near_argmin(adjusted_costs(model, plan, costs, known, penalties[UNASSIGNED], choice))
    gap = jnp.where(customer == NO_CUSTOMER, len(costs), gap)

    route, positions = pick_one(plan.routes, gap), jnp.arange(len(costs), dtype=jnp.int32)
    origin, destination = pick_one(plan.stops, gap), pick_one(plan.stops, gap + 1)
    legs = jnp.where(positions == gap, _arc(model.distances, origin, known), summary.legs)
    legs = with_inserted(legs, gap, _arc(model.distances, known, destination))
    is_joined = (plan.routes == route) & (customer != NO_CUSTOMER)
    loads = tuple(
        with_inserted(load + jnp.where(is_joined, amount, 0), gap, pick_one(load, gap) + amount)
        for load, amount in zip(summary.loads, amounts, strict=True)
    )
    if schedule is not None and fixed.times is not None:
        schedule = _delayed(fixed.times, schedule, gap, (origin, known, destination), is_joined)
    return Summary(with_customer(plan, gap, customer), legs, loads, schedule)


def _delayed(
    times: FixedPointTimes, old: Schedule, gap: Array, path: tuple[Array, ...], is_joined: Array
) -> Schedule:
    """Update a schedule for the stop in the middle of `path`, which joins the route of a gap."""
    origin, stop, destination = path
    before, after = _arc(times.durations, origin, stop), _arc(times.durations, stop, destination)
    own_elapsed = pick_one(old.elapsed, gap) + before
    own_earliest = jnp.maximum(pick_one(old.earliest, gap) + before, at(times.earliest, stop))
    own_latest = jnp.minimum(pick_one(old.latest, gap + 1) - after, at(times.latest, stop))
    is_later = jnp.arange(len(is_joined), dtype=jnp.int32) > gap
    detour = own_elapsed + after - pick_one(old.elapsed, gap + 1)
    elapsed = old.elapsed + jnp.where(is_later, detour, 0)
    pushed = jnp.maximum(old.earliest, own_earliest + elapsed - own_elapsed)
    pulled = jnp.minimum(old.latest, own_latest + elapsed - own_elapsed)
    return old._replace(
        elapsed=with_inserted(elapsed, gap, own_elapsed),
        earliest=with_inserted(
            jnp.where(is_joined & is_later, pushed, old.earliest), gap, own_earliest
        ),
        latest=with_inserted(jnp.where(is_joined & ~is_later, pulled, old.latest), gap, own_latest),
    )


def score(model: Model, summary: Summary) -> Score:
    """Score a summarised plan."""
    fixed, plan = _fixed_point(model), summary.plan
    vehicle, is_real = vehicle_at(model, plan.vehicle_types), _is_real(plan)
    is_first = is_real & (plan.routes != shifted(plan.routes, 1, NO_ROUTE))
    is_idle = plan.stops == shifted(plan.stops, -1)
    forgone, is_missing = unassigned_terms(model, plan)
    excess = sum(
        unit * jnp.maximum(over, 0).astype(jnp.float32)
        for over, unit in zip(_over(fixed, summary), fixed.load_units, strict=True)
    )
    terms: dict[int, ArrayLike] = {LOAD: jnp.where(is_first, excess, 0), UNASSIGNED: is_missing}
    if model.is_exact:
        terms[FLEET] = is_first & is_idle
    if model.cannot_serve is not None:
        terms[SKILLS] = is_real & lacks_skills(model, vehicle, plan.stops)
    totals = {rule: jnp.sum(term, dtype=jnp.float32) for rule, term in terms.items()}
    if summary.schedule is not None:
        totals[TIME] = summary.schedule.lateness
    return Score(
        fixed_cost=jnp.where(is_first & ~is_idle, vehicle.fixed_cost, 0).sum(),
        running_cost=(jnp.where(is_real, vehicle.distance_cost * summary.legs, 0) + forgone).sum(),
        violations=jnp.stack([totals.get(rule, jnp.float32(0)) for rule in range(NUM_PENALTIES)]),
    )


def _fixed_point(model: Model) -> FixedPoint:
    fixed = lns_of(model).fixed_point
    assert fixed is not None
    return fixed


def _is_real(plan: EncodedPlan) -> Array:
    """Return whether each position is followed by another of its route."""
    return (plan.routes == shifted(plan.routes, -1, NO_ROUTE)) & (plan.routes != NO_ROUTE)


def _over(fixed: FixedPoint, summary: Summary) -> list[Array]:
    """Return, for each dimension, each position's load less its capacity."""
    types = 0 if summary.plan.vehicle_types is None else summary.plan.vehicle_types
    pairs = zip(summary.loads, fixed.capacities, strict=True)
    return [load - at(capacity, types) for load, capacity in pairs]


def _arc(matrix: Array, origin: Array, destination: Array) -> Array:
    return at(matrix.ravel(), origin * len(matrix) + destination)


def _arcs(matrix: Array, plan: EncodedPlan, stop: Array, is_symmetric: bool) -> tuple[Array, Array]:
    """Look up, for each gap, the arc into a stop and the arc out of it."""
    outward = _arc(matrix, stop, plan.stops)
    return outward if is_symmetric else _arc(matrix, plan.stops, stop), shifted(outward, -1)
