"""Load dimensions beside the main one. Their excess counts as a breach of the rule of load.

Routes keep no summary of them, so that problems with one dimension pay nothing. A route is weighed
afresh, and only once the other rules have left a change a chance.
"""

import numpy as np

from ..compiler.decorators import compiled
from ..model import Model
from ..segments import excess


@compiled
def extra_overload(model: Model, vehicle_type: int, customers: np.ndarray) -> float:
    """The excess at the fullest, summed over the dimensions."""
    overload = 0.0
    for dimension in range(len(model.goods)):
        delivery = rise = peak = 0.0
        for customer in customers:
            goods = model.goods[dimension, customer]
            delivery, rise = delivery + goods.delivery, rise + goods.pickup - goods.delivery
            peak = max(peak, rise)
        overload += excess(delivery + peak, model.limits[dimension, vehicle_type])
    return overload


@compiled
def least_extra_overload(
    model: Model, vehicle_type: int, customers: np.ndarray, start: int, end: int, coming: np.ndarray
) -> float:
    """The same in the best order, once others replace the customers from `start` up to `end`."""
    overload = 0.0
    for dimension in range(len(model.goods)):
        delivery = pickup = 0.0
        for part in (customers[:start], customers[end:], coming):
            for customer in part:
                goods = model.goods[dimension, customer]
                delivery, pickup = delivery + goods.delivery, pickup + goods.pickup
        overload += excess(max(delivery, pickup), model.limits[dimension, vehicle_type])
    return overload
