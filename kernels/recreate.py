"""Cheapest insertion on the device: every gap of every plan is priced at once."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .model import FLEET, TIME, Model, at
from .plans import Plan, Survey, Tree, but_first, but_last, choose, gaps, lowest, pick, survey
from .ruin import NOBODY, scatter
from .segments import Arc, arc, breaches, drive, join, visit

BLINK_RATE = 0.01  # how often a gap is overlooked, which varies the search
OPENING_RATE = 0.003  # how often an idle vehicle is taken at any price, since others may follow


class Newcomer(NamedTuple):
    """A customer, and its arcs from and to each position of a plan."""

    customer: Array
    inward: Arc | None  # None if they equal the others
    outward: Arc


def meet(model: Model, plan: Plan, customer: Array) -> Newcomer:
    known = jnp.maximum(customer, 0)
    inward = None if model.is_symmetric else arc(model, plan.stops, known)
    return Newcomer(customer, inward, arc(model, known, plan.stops))


def insertion_prices(model: Model, surveyed: Survey, newcomer: Newcomer, penalties: Array) -> Array:
    """The rise in penalised cost if the customer follows each position; infinite between routes."""
    gap, stop = gaps(model, surveyed), visit(model, jnp.maximum(newcomer.customer, 0))
    into, out_of = but_last(newcomer.inward or newcomer.outward), but_first(newcomer.outward)
    old = join(drive(gap.before, gap.arc), gap.after)
    new = join(drive(join(drive(gap.before, into), stop), out_of), gap.after)
    vehicle, is_idle = gap.vehicle, gap.origin == gap.destination
    prices = vehicle.distance_cost * (into.distance + out_of.distance - gap.arc.distance)
    prices += jnp.where(is_idle, vehicle.fixed_cost - model.is_exact * penalties[FLEET], 0)
    changes = zip(breaches(vehicle, new), breaches(vehicle, old), strict=True)
    for rule, (after, before) in enumerate(changes):
        if not isinstance(after, float):  # a rule that the problem has
            prices += penalties[rule] * (after - before)
    return jnp.where(gap.is_real, prices, jnp.inf)


def insert(
    model: Model, surveyed: Survey, newcomer: Newcomer, penalties: Array, chance: Array
) -> Survey:
    """Put a customer in its cheapest gap. NOBODY changes nothing."""
    positions = jnp.arange(len(surveyed.plan.stops))
    prices = insertion_prices(model, surveyed, newcomer, penalties)
    # An overlooked gap stays the last resort, since there may be no other.
    is_overlooked = (scatter(len(prices), chance) < BLINK_RATE) & (prices < jnp.inf)
    prices = jnp.where(is_overlooked, jnp.finfo(prices.dtype).max, prices)
    is_idle = (surveyed.plan.stops[:-1] == surveyed.plan.stops[1:]) & (prices < jnp.inf)
    prices = jnp.where(is_idle & (chance > 1 - OPENING_RATE), -jnp.inf, prices)
    best = jnp.where(newcomer.customer == NOBODY, len(positions), lowest(prices))
    into, out_of = pick(newcomer.inward or newcomer.outward, best), pick(newcomer.outward, best + 1)
    plan, arcs = _doubled(surveyed[:2], best)
    plan = plan._replace(stops=jnp.where(positions == best + 1, newcomer.customer, plan.stops))
    arcs = choose(positions == best, into, choose(positions == best + 1, out_of, arcs))
    if model.is_ordered or model.vehicles.max_distance is not None:
        return survey(model, plan, arcs)
    # Only totals matter, and only one route's change.
    totals = _doubled(surveyed.heads, best)
    is_joined = (plan.routes == pick(surveyed.plan.routes, best)) & (newcomer.customer != NOBODY)
    fuller = join(totals, visit(model, jnp.maximum(newcomer.customer, 0)))
    return Survey(plan, arcs, choose(is_joined, fuller, totals), None)


def _doubled(tree: Tree, position: Array) -> Tree:
    """With an entry twice, and without the last. XLA fuses padding, but not a roll."""

    def double(row: Array) -> Array:
        later = jax.lax.pad(row, jnp.zeros((), row.dtype), [(1, -1, 0)])
        return jnp.where(jnp.arange(len(row)) > position, later, row)

    return jax.tree.map(double, tree)


def hardened(model: Model) -> Model:
    """Soft windows have no joinable summary, so hard ones guide the insertions."""
    if model.soft is None or model.windows is None:
        return model
    return replace(model, windows=model.windows._replace(latest=model.soft.due), soft=None)


def recreate(model: Model, plans: Plan, queues: Array, penalties: Array, chances: Array) -> Survey:
    """Insert each plan's queue of customers, in which NOBODY may only come last."""
    if model.soft is not None:
        penalties = penalties.at[:, TIME].max(model.soft.late_cost)
        plans = recreate(hardened(model), plans, queues, penalties, chances).plan
        return jax.vmap(partial(survey, model))(plans)

    def meet_next(turn: Array | int, plans: Plan) -> Newcomer:
        return jax.vmap(partial(meet, model))(plans, queues[:, turn])

    # Each turn looks up the next one's arcs. Fused into the pricing, they would keep it scalar.
    def insert_next(turn: Array, state: tuple[Survey, Newcomer]) -> tuple[Survey, Newcomer]:
        surveys = jax.vmap(partial(insert, model))(*state, penalties, chances[:, turn])
        return surveys, meet_next(turn + 1, surveys.plan)

    start = jax.vmap(partial(survey, model))(plans), meet_next(0, plans)
    return jax.lax.fori_loop(0, (queues != NOBODY).sum(axis=1).max(), insert_next, start)[0]


def line_up(model: Model, customers: Array, rule: Array, chances: Array) -> Array:
    """Customers in the order that a uniform `rule` picks: random, heavy, far or near first."""
    known = jnp.maximum(customers, 0)
    remoteness = at(model.remoteness, known)
    orders = [chances, -visit(model, known).load, -remoteness]
    keys = jnp.select([rule < 4 / 11, rule < 8 / 11, rule < 10 / 11], orders, remoteness)
    keys, turns = jnp.where(customers == NOBODY, jnp.inf, keys), jnp.arange(len(keys))
    # For so few, comparing all pairs is several times quicker than XLA's sort.
    is_ahead = jnp.where(turns[:, None] < turns, keys[:, None] <= keys, keys[:, None] < keys)
    is_turn = is_ahead.sum(axis=0, dtype=jnp.int32)[:, None] == turns
    return jnp.where(is_turn, customers[:, None], NOBODY).max(axis=0)
