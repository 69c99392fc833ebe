"""Soft windows cost something for arriving early or late. No segment can sum that up."""

import numpy as np

from ..compiler.decorators import compiled, int64
from ..model import Model, arc_duration


@compiled
def route_cost(model: Model, depot: int, customers: np.ndarray) -> float:
    """Drive a route from the opening of its depot, and sum the cost of its missed windows."""
    here, clock, cost = int64(depot), model.sites[depot].earliest, 0.0
    for customer in customers:
        site, arrival = model.sites[customer], clock + arc_duration(model, here, customer)
        early, late = max(site.earliest - arrival, 0.0), max(arrival - site.due, 0.0)
        cost += model.early_cost * early + model.late_cost * late
        here, clock = int64(customer), max(arrival, site.earliest) + site.service
    return cost
