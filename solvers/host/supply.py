"""This module keeps a plan within what the trucks can bring, by skipping optional customers.

Compiled code keeps it so, and a plan from outside is cut down before it is loaded.
"""

import numpy as np

from ..core.routes import Routes
from .model import TOLERANCE, Model
from .truck_routes import TruckRouter


def supply_room(model: Model, router: TruckRouter, routes: Routes) -> float:
    """Return what the trucks can bring beyond the routes' loads and all required demand."""
    is_supplied = np.isinf(model.prizes)
    is_supplied[routes.stops] = True
    most = router.trucks["count"][0] * router.trucks["capacity"][0] * (1 - 5 * TOLERANCE)
    return float(most - model.sites["delivery"][is_supplied].sum())


def least_paying(model: Model, customers: np.ndarray, load: float) -> np.ndarray:
    """Return optional customers with at least `load` in all, by least prize for a unit of it.

    If the optional ones among `customers` have less, they are all returned, unless they have none.
    """
    demands = model.sites["delivery"]
    optional = customers[np.isfinite(model.prizes[customers]) & (demands[customers] > 0)]
    ranked = optional[np.argsort(model.prizes[optional] / demands[optional], kind="stable")]
    return ranked[np.cumsum(demands[ranked]) - demands[ranked] < load]


def within_supply(model: Model, router: TruckRouter, routes: Routes) -> Routes:
    """Return routes without the optional customers for which the trucks have no room."""
    room = supply_room(model, router, routes)
    return routes if room >= 0 else routes.without(least_paying(model, routes.stops, -room))
