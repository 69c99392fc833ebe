"""This module evaluates insertions with no scan, like `incremental`, under a fleet's rules.

Those are profiles, costs for time, release times, a latest start, and limits on stops, driving time
and duration. They need figures of the whole route, which each of its positions keeps. The limits
are penalised, and a late insertion is refused. It also serves any problem with times and several
vehicle types, for which it takes fewer launches.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ...instances.penalties import FLEET, LOAD, NUM_PENALTIES, SKILLS, STOPS, TIME, UNASSIGNED
from ..encoding import NO_ROUTE, EncodedPlan
from ..fitness import Score
from ..model import Model, Vehicles, lacks_skills, lns_of, vehicle_at
from ..ops import NO_CUSTOMER, at, near_argmin, pick_all, shifted, with_inserted
from ..segments import arc, arc_cell
from . import route_times
from .choice import Choice, adjusted_costs, unassigned_terms
from .route_times import GapTimes, Schedule


class Summary(NamedTuple):
    """A summary holds a plan, and all that it takes to evaluate an insertion in any gap."""

    plan: EncodedPlan
    loads: tuple[Array, ...]  # i32[positions] for each dimension, and for stops: of the whole route
    schedule: Schedule | None
    lateness: Array | None  # f32[]: which no insertion adds to


class _Gap(NamedTuple):
    """This record holds what an insertion reads of one gap, or of every gap."""

    origin: Array  # i32[...]: a location
    destination: Array  # i32[...]
    route: Array  # i32[...]
    vehicle_type: Array | None  # i32[...]
    loads: tuple[Array, ...]  # i32[...]
    times: GapTimes | None


def summarise(model: Model, plan: EncodedPlan) -> Summary:
    """Summarise one plan from scratch. Rows are stacked, so that they share their scans."""
    fixed, is_real = lns_of(model).fixed_point, _is_real(plan)
    assert fixed is not None
    positions = jnp.arange(len(is_real), dtype=jnp.int32)
    amounts = [at(demands, plan.stops) for demands in fixed.demands]
    if fixed.times is not None:
        loads, schedule, lateness = route_times.summarise(model, plan, is_real, amounts)
        return Summary(plan, loads, schedule, lateness)
    firsts = jax.lax.cummax(jnp.where(shifted(is_real, 1), 0, positions))
    lasts = jax.lax.cummin(jnp.where(is_real, len(positions), positions), reverse=True)
    sums = jnp.cumsum(jnp.stack(amounts), axis=1, dtype=jnp.int32)
    return Summary(plan, tuple(at(row, lasts) - at(row, firsts) for row in sums), None, None)


def insert(
    model: Model, summary: Summary, customer: Array, penalties: Array, choice: Choice
) -> Summary:
    """Insert a customer in its cheapest gap, or among the unassigned, and update the summary.

    The arguments are those of `incremental.insert`.
    """
    fixed, plan, known = lns_of(model).fixed_point, summary.plan, jnp.maximum(customer, 0)
    assert fixed is not None
    gaps, amounts = _gaps(summary), [at(demands, known) for demands in fixed.demands]
    costs = jnp.where(_is_real(plan), _costs(model, gaps, known, penalties), jnp.inf)
    place = near_argmin(adjusted_costs(model, plan, costs, known, penalties[UNASSIGNED], choice))
    place = jnp.where(customer == NO_CUSTOMER, len(costs) - 1, place)  # the last changes nothing

    gap = pick_all(gaps, place)
    is_joined = (plan.routes == gap.route) & (customer != NO_CUSTOMER)
    loads = tuple(
        with_inserted(row + jnp.where(is_joined, amount, 0), place, own + amount)
        for row, own, amount in zip(summary.loads, gap.loads, amounts, strict=True)
    )
    schedule = summary.schedule
    if schedule is not None:
        visit = _visit(model, gap, known)
        schedule = route_times.with_visit(schedule, visit, place, is_joined)
    entry = EncodedPlan(customer, gap.route, gap.vehicle_type)
    plan = jax.tree.map(lambda row, own: with_inserted(row, place, own), plan, entry)
    return Summary(plan, loads, schedule, summary.lateness)


def score(model: Model, summary: Summary) -> Score:
    """Score a summarised plan. Only waiting and overtime are priced in ticks."""
    plan, gaps, is_real = summary.plan, _gaps(summary), _is_real(summary.plan)
    vehicle, is_idle = vehicle_at(model, plan.vehicle_types), gaps.origin == gaps.destination
    is_first = is_real & ~shifted(is_real, 1)
    leg = arc(model, gaps.origin, gaps.destination, vehicle)
    costs = vehicle.distance_cost * leg.distance
    if vehicle.driving_cost is not None and leg.driving is not None:
        costs += vehicle.driving_cost * leg.driving
    if vehicle.wages is not None and leg.duration is not None:
        costs += vehicle.wages.rate * leg.duration
    forgone, is_missing = unassigned_terms(model, plan)
    of_route: dict[int, ArrayLike] = {}
    for rule, unit, over in _overloads(model, gaps):
        of_route[rule] = of_route.get(rule, 0) + unit * jnp.maximum(over, 0).astype(jnp.float32)
    if summary.schedule is not None:
        span = summary.schedule.span
        costs += jnp.where(is_first, route_times.cost_beyond_arcs(model, vehicle, span), 0)
        of_route[TIME] = route_times.excess_time(model, plan.vehicle_types, span)
    if model.is_exact:
        of_route[FLEET] = is_idle
    terms = {rule: jnp.where(is_first, amounts, 0) for rule, amounts in of_route.items()}
    terms[UNASSIGNED] = is_missing
    if model.cannot_serve is not None:
        terms[SKILLS] = is_real & lacks_skills(model, vehicle, plan.stops)
    totals = {rule: jnp.sum(term, dtype=jnp.float32) for rule, term in terms.items()}
    if summary.lateness is not None:
        totals[TIME] += summary.lateness
    return Score(
        fixed_cost=jnp.where(is_first & ~is_idle, vehicle.fixed_cost, 0).sum(),
        running_cost=(jnp.where(is_real, costs, 0) + forgone).sum(),
        violations=jnp.stack([totals.get(rule, jnp.float32(0)) for rule in range(NUM_PENALTIES)]),
    )


def _gaps(summary: Summary) -> _Gap:
    """Pair each position with the next."""
    stops, routes, vehicle_types, _ = summary.plan
    times = summary.schedule and route_times.gap_times(summary.schedule)
    return _Gap(stops, shifted(stops, -1), routes, vehicle_types, summary.loads, times)


def _costs(model: Model, gaps: _Gap, customer: Array, penalties: Array) -> Array:
    """Return the rise in penalised cost if a customer goes in each gap, or infinity if late."""
    fixed, vehicle = lns_of(model).fixed_point, vehicle_at(model, gaps.vehicle_type)
    assert fixed is not None
    distances = (model.profiles or model).distances.ravel()
    into, out_of, old = (at(distances, cell) for cell in _cells(model, vehicle, gaps, customer))
    costs = vehicle.distance_cost * (into + out_of - old)
    is_idle = gaps.origin == gaps.destination
    costs += jnp.where(is_idle, vehicle.fixed_cost - model.is_exact * penalties[FLEET], 0)
    for (rule, unit, over), demands in zip(_overloads(model, gaps), fixed.demands, strict=True):
        amount = at(demands, customer)
        costs += penalties[rule] * unit * jnp.clip(over + amount, 0, amount).astype(jnp.float32)
    if model.cannot_serve is not None:
        costs += penalties[SKILLS] * lacks_skills(model, vehicle, customer)
    if gaps.times is None:
        return costs
    visit, span = _visit(model, gaps, customer), gaps.times.span
    costs += route_times.added_cost(model, vehicle, span, visit.span)
    before, after = (
        route_times.excess_time(model, gaps.vehicle_type, s) for s in (span, visit.span)
    )
    return jnp.where(visit.is_on_time, costs + penalties[TIME] * (after - before), jnp.inf)


def _cells(model: Model, vehicle: Vehicles, gap: _Gap, customer: Array) -> list[Array]:
    """Return the cells of the arcs into a customer and out of it, and of the arc they replace."""
    ends = (gap.origin, customer), (customer, gap.destination), (gap.origin, gap.destination)
    return [arc_cell(model, *own, vehicle) for own in ends]


def _visit(model: Model, gap: _Gap, customer: Array) -> route_times.Visit:
    """Time a customer in one gap, or in every gap."""
    assert gap.times is not None
    into, out_of, _ = _cells(model, vehicle_at(model, gap.vehicle_type), gap, customer)
    return route_times.visit_in(model, gap.times, customer, into, out_of)


def _overloads(model: Model, gaps: _Gap) -> list[tuple[int, Array, Array]]:
    """Return, for each dimension, its rule, its unit, and each route's load less its capacity."""
    fixed, types = lns_of(model).fixed_point, 0 if gaps.vehicle_type is None else gaps.vehicle_type
    assert fixed is not None
    rules = [LOAD] * len(model.goods) + [STOPS] * (model.vehicles.max_stops is not None)
    columns = zip(rules, fixed.load_units, gaps.loads, fixed.capacities, strict=True)
    return [(rule, unit, load - at(capacity, types)) for rule, unit, load, capacity in columns]


def _is_real(plan: EncodedPlan) -> Array:
    """Return whether each position is followed by another of its route."""
    return (plan.routes == shifted(plan.routes, -1, NO_ROUTE)) & (plan.routes != NO_ROUTE)
