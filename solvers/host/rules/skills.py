"""Skills are violated once for each customer whose vehicle lacks one that it needs."""

import numpy as np

from ..compiler.decorators import compiled
from ..model import Model


@compiled
def violation(model: Model, vehicle_type: int, customers: np.ndarray) -> float:
    """Count the customers that a vehicle type cannot serve."""
    count = 0
    for customer in customers:
        count += model.cannot_serve[vehicle_type, customer]
    return float(count)
