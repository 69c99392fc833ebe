"""This module holds what both evaluations of an insertion share: blinks, and leaving one out.

The gap after the first position of the padding stands for the list of unassigned customers.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..encoding import NO_ROUTE, EncodedPlan
from ..model import Model, lns_of
from ..ops import at, pick_one, shifted, with_inserted
from .draws import spread

_LAST_RESORT, _FORCED = 1e37, -1e37


class Choice(NamedTuple):
    """A choice says how one insertion departs from the cheapest gap."""

    draw: Array  # f32[]: for the gaps that are overlooked
    blink_rate: ArrayLike  # f32[]: the probability that a gap is overlooked
    opens_route: Array  # bool[]: an idle vehicle is taken at any cost, since others may follow
    prize_factor: Array  # f32[]: over 1 to serve optional customers that only pay together


def adjusted_costs(
    model: Model,
    plan: EncodedPlan,
    costs: Array,
    customer: Array,
    unassigned_penalty: ArrayLike,
    choice: Choice,
) -> Array:
    """Add blinks, forced openings and the choice of no route to the costs of a plan's gaps."""
    draws, is_allowed = spread(len(costs), choice.draw), costs < jnp.inf
    is_idle = plan.stops == shifted(plan.stops, -1)
    # An overlooked gap stays the last resort, since there may be no other.
    costs = jnp.where(is_allowed & (draws < choice.blink_rate), _LAST_RESORT, costs)
    costs = jnp.where(is_allowed & is_idle & choice.opens_route, _FORCED * (1 + draws), costs)
    if (prizes := lns_of(model).prizes) is not None:
        prize = at(prizes, customer)
        unassigned_penalty = jnp.where(
            prize < jnp.inf, prize * choice.prize_factor, unassigned_penalty
        )
    is_list = (plan.routes == NO_ROUTE) & (shifted(plan.routes, 1) != NO_ROUTE)
    return jnp.where(is_list, jnp.minimum(unassigned_penalty, 2 * _LAST_RESORT), costs)


def with_customer(plan: EncodedPlan, gap: Array, customer: Array) -> EncodedPlan:
    """Put a customer in the gap after a position. A gap past the end changes nothing."""
    routes, types = plan.routes, plan.vehicle_types
    return EncodedPlan(
        stops=with_inserted(plan.stops, gap, customer),
        routes=with_inserted(routes, gap, pick_one(routes, gap)),
        vehicle_types=None if types is None else with_inserted(types, gap, pick_one(types, gap)),
    )


def unassigned_terms(model: Model, plan: EncodedPlan) -> tuple[Array, Array]:
    """Return, by position, the prize that is forgone, and whether a required customer is out."""
    is_out = (plan.routes == NO_ROUTE) & (plan.stops != model.depots[0])
    if (prizes := lns_of(model).prizes) is None:
        return jnp.float32(0), is_out
    prizes = at(prizes, plan.stops)
    return jnp.where(is_out & (prizes < jnp.inf), prizes, 0), is_out & (prizes == jnp.inf)
