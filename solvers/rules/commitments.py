"""This module gives the scheduler the commitments of a day that is planned anew."""

from typing import Any

import numpy as np

from ...instances.dimensions import dimensions_of
from ...instances.penalties import ORDER
from ..core.problem_data import ProblemData


def add_commitments(data: ProblemData, shared: dict[str, Any]) -> dict[str, Any]:
    """Fill the commitments into a scheduler's drivers and orders, and return its other fields."""
    limits = shared["limits"].copy()
    if not (commitments := data.problem._commitments):
        return {"first_limits": limits, "fault_weight": 0.0}
    drivers, orders = shared["drivers"], shared["orders"]
    stated = {own.name: own.capacities for own in dimensions_of(data.problem)}
    for index, outing in commitments.outings.items():
        drivers["has_left"][index] = True
        for field in ("must_reload", "elapsed", "cost_offset", "reload_cost"):
            drivers[field][index] = getattr(outing, field)
        for row, name in enumerate(["", *(own.name for own in data.extra_dimensions)]):
            if 0 < (capacity := stated[name][index]) < np.inf:  # the limits are scaled
                limits[row, index] -= outing.collected[name] * (limits[row, index] / capacity)
    for field in ("on_board", "on_first_trip", "at_depot"):
        orders[f"is_{field}"][list(getattr(commitments, field))] = True
    orders["rank"][list(commitments.ranks)] = list(commitments.ranks.values())
    orders["driver"][list(commitments.drivers)] = list(commitments.drivers.values())
    orders["move_cost"][list(commitments.drivers)] = commitments.move_cost
    # A broken commitment can save a trip to the depot, which its first penalty must outweigh.
    depots = [vehicle.depot for vehicle in data.problem.vehicle_types]
    trip = 2 * np.median(data.distances[depots]) * data.fleet("distance_cost").max()
    weight = 1 + (trip + commitments.dearest) / data.penalties[ORDER]
    return {"first_limits": limits, "fault_weight": float(weight)}
