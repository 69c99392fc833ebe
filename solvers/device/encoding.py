"""This module converts routes to the kernels' encoded plans, and back."""

from collections.abc import Sequence

import jax
import numpy as np

from ...kernels.encoding import NO_ROUTE, EncodedPlan
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from .shapes import width_for


def encode(
    data: ProblemData, plans: Sequence[Routes], fleet: np.ndarray, width: int = 0
) -> EncodedPlan:
    """Encode plans as a population in host memory.

    `fleet` counts the vehicles of each type, in one row for all plans or in a row for each. `width`
    is the number of positions; 0 means as many as the problem needs.
    """
    width = width or width_for(len(data.problem.customers), int(fleet.sum()))
    pairs = zip(plans, np.broadcast_to(fleet, (len(plans), fleet.shape[-1])), strict=True)
    stops, routes, vehicle_types = np.stack(
        [_sequence(data, *pair, width) for pair in pairs], axis=1
    )
    return EncodedPlan(stops, routes, vehicle_types if fleet.shape[-1] > 1 else None)


def _sequence(data: ProblemData, plan: Routes, fleet: np.ndarray, size: int) -> np.ndarray:
    """Return a plan's stop, route and vehicle type at each position, of shape (3, size)."""
    idle = np.repeat(np.arange(len(fleet)), fleet - plan.used(len(fleet)))
    vehicle_types = np.append(plan.vehicle_types, idle)
    sizes = np.append(plan.sizes, np.zeros_like(idle))
    routes = np.repeat(np.arange(len(vehicle_types)), sizes + 2)
    stops = data.fleet("depot")[vehicle_types][routes]
    stops[np.arange(len(plan.stops)) + 2 * plan.owners + 1] = plan.stops
    padding = np.tile([[data.problem.depots[0]], [NO_ROUTE], [0]], size - len(stops))
    return np.hstack([[stops, routes, vehicle_types[routes]], padding]).astype(np.int32)


def decode(data: ProblemData, plan: EncodedPlan) -> Routes:
    """Decode one encoded plan into routes, without unused vehicles and unassigned customers."""
    stops = np.asarray(plan.stops)
    is_visit = ~data.is_depot[stops] & (np.asarray(plan.routes) != NO_ROUTE)
    _, firsts, sizes = np.unique(np.asarray(plan.routes)[is_visit], True, return_counts=True)
    vehicle_types = (
        np.zeros_like(stops) if plan.vehicle_types is None else np.asarray(plan.vehicle_types)
    )
    return Routes(stops[is_visit], sizes.astype(np.int32), vehicle_types[is_visit][firsts])


def decode_all(data: ProblemData, plans: EncodedPlan) -> list[Routes]:
    """Decode every plan of a population, without its stations."""
    plans = jax.device_get(plans)
    rows = ([None if own is None else own[row] for own in plans] for row in range(len(plans.stops)))
    return [decode(data, EncodedPlan._make(row)) for row in rows]
