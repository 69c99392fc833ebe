"""The load dimensions beside the main one have capacities too, and share its penalty.

Segments do not hold them, so that problems with one dimension pay nothing. A route is summed
afresh, and only once the other rules have failed to rule a change out.
"""

import numpy as np

from ....instances.penalties import LOAD
from ..compiler.decorators import compiled
from ..model import Model
from ..segments import excess
from ..solution import Solution, customers_of


@compiled
def excess_load(model: Model, vehicle_type: int, customers: np.ndarray) -> float:
    """Sum a route's excess at its fullest over the extra dimensions."""
    total = 0.0
    for dimension in range(len(model.goods)):
        delivery = rise = peak = 0.0
        for customer in customers:
            goods = model.goods[dimension, customer]
            delivery, rise = delivery + goods.delivery, rise + goods.pickup - goods.delivery
            peak = max(peak, rise)
        total += excess(delivery + peak, model.limits[dimension, vehicle_type])
    return total


@compiled
def least_excess_load(
    model: Model, vehicle_type: int, customers: np.ndarray, start: int, end: int, coming: np.ndarray
) -> float:
    """Return the excess in the best order, once `coming` replaces `customers[start:end]`."""
    total = 0.0
    for dimension in range(len(model.goods)):
        delivery = pickup = 0.0
        for part in (customers[:start], customers[end:], coming):
            for customer in part:
                goods = model.goods[dimension, customer]
                delivery, pickup = delivery + goods.delivery, pickup + goods.pickup
        total += excess(max(delivery, pickup), model.limits[dimension, vehicle_type])
    return total


@compiled
def insertion_bound(model: Model, solution: Solution, index: int, customer: int) -> float:
    """Bound from below the penalty that a customer adds to a route, at any position."""
    route, others = solution.routes[index], customers_of(solution, index)
    solution.trial[0] = customer
    least = least_excess_load(model, route.vehicle, others, 0, 0, solution.trial[:1])
    return solution.penalties[LOAD] * max(least - route.extra_excess_load, 0.0)
