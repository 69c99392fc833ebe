"""This module prepares what the annealing kernels take: a model's data, and the parameters."""

import math
from dataclasses import replace
from typing import SupportsFloat

import jax
import numpy as np

from ....instances.errors import InputError
from ....instances.features import Feature
from ....instances.messages import label
from ....instances.penalties import PENALTIES, UNASSIGNED
from ....kernels.lns.step import AnnealingParams
from ....kernels.lns.subproblems import MAX_IDLE
from ....kernels.model import LnsData, Model, lns_of
from ...core import fast_paths, whole_loops
from ...core.parameters import DeviceAnnealingParameters
from ...core.problem_data import ProblemData
from ...core.routes import Routes
from ..charging import with_charging
from ..fleet_rules import dearest_trip, limits_of, refuse_unscored
from ..model import build_cargo, build_model
from ..shapes import bucket, max_arcs, width_for
from .fixed_point import build_fixed_point

ROUTES_PER_SUBPROBLEM = 4  # at least, if they are of a typical size
USUAL_FIXED_COST = 100  # in cost scales: the most for which the first penalties are high enough


def annealing_params(
    parameters: DeviceAnnealingParameters, temperature: SupportsFloat
) -> AnnealingParams:
    """Convert the parameters to float32, with a `temperature` in cost scales."""
    return AnnealingParams(
        temperature=np.float32(float(temperature)),
        feasible_share=np.float32(parameters.feasible_share),
        penalty_rate=np.float32(parameters.penalty_rate),
        max_string_length=np.float32(parameters.max_string_length),
        blink_rate=np.float32(parameters.blink_rate),
        max_removed=parameters.max_removed,
    )


def suits_serial_loop(model: Model) -> bool:
    """Return whether a CPU is quickest on one plan at a time, with all its steps in one kernel."""
    return whole_loops.is_enabled() and lns_of(model).fixed_point is not None


def build_annealing_model(
    data: ProblemData, device: jax.Device, parameters: DeviceAnnealingParameters, fleet: np.ndarray
) -> Model:
    """Build a problem's whole model, or raise `InputError` for a rule or load that kernels lack."""
    refuse_unscored(data.features, "method population cannot honour", "use method auto")
    model = with_charging(build_model(data, device), data, device)
    model = replace(model, cargo=build_cargo(data, device))
    if data.item_data and model.cargo:
        counts, most = np.diff(data.item_data.firsts), model.cargo.max_load_items
        if counts.max() > most:
            whose = f"{label(data.problem, int(counts.argmax()))} has {counts.max()} items"
            limit = f"method population packs at most {most}; use another method"
            raise InputError(f"{whose}, and {limit}")
    return with_annealing(model, data, device, parameters, fleet)


def with_annealing(
    model: Model,
    data: ProblemData,
    device: jax.Device | None = None,
    parameters: DeviceAnnealingParameters | None = None,
    fleet: np.ndarray | None = None,
    min_positions: int = 0,
) -> Model:
    """Add to a model what annealing needs. `fleet` is the vehicles of each type to lay out."""
    problem, locations = data.problem, len(model.is_customer)
    parameters = parameters or DeviceAnnealingParameters()
    fleet = useful_fleet(data) if fleet is None else fleet
    positions = max(width_for(len(problem.customers), int(fleet.sum())), min_positions)
    types = np.repeat(np.arange(len(fleet), dtype=np.int32), fleet)
    padding = 0, locations - problem.num_locations
    prizes = np.pad(problem.prizes, padding, constant_values=np.inf).astype(np.float32)
    fast_path = fast_paths.FLEET_INCREMENTAL if data.is_scheduled else fast_paths.INCREMENTAL
    is_incremental = parameters.incremental and data.allows(fast_path)
    subproblems, width = _subproblems(data, parameters, positions)
    lns = LnsData(
        **jax.device_put(
            {
                "fleet": np.pad(types, (0, positions // 2 - len(types)), constant_values=-1),
                "prizes": prizes if Feature.PRIZES in data.features else None,
                "order_keys": np.pad(_order_keys(data), [(0, 0), padding]).astype(np.float32),
                "route_size": np.float32(_route_size(data)),
                "cost_scale": np.float32(data.cost_scale),
                "penalties": _penalties(data),
                "fixed_point": build_fixed_point(data, locations, positions)
                if is_incremental
                else None,
            },
            device,
        ),
        positions=positions,
        subproblems=subproblems,
        subproblem_positions=width,
    )
    return replace(model, lns=lns)


def useful_fleet(data: ProblemData) -> np.ndarray:
    """Count the vehicles of each type that can help. Each takes room in a plan."""
    if not (data.allows(fast_paths.MERGEABLE) and data.is_metric):
        return data.counts
    if not data.distances[data.fleet("depot")].any(axis=1).all():  # an open start spares an arc
        return data.counts
    # Two routes that are half empty could be driven as one, for no more.
    load = data.problem.demands.sum() + data.problem.pickups.sum()
    enough = 2 * load / np.maximum(data.fleet("capacity"), 1e-18) + 2
    return np.minimum(data.counts, enough).astype(int)


def without_long_routes(model: Model, routes: Routes) -> Routes:
    """Drop the routes that no subproblem could hold. None of them is feasible."""
    lns = lns_of(model)
    if not lns.subproblems:
        return routes
    return routes.take(routes.sizes + 2 * MAX_IDLE + 3 <= lns.subproblem_positions)


def _penalties(data: ProblemData) -> np.ndarray:
    """Return the first, lowest and highest penalties. Leaving a customer out never pays."""
    penalties = np.array([data.penalties, *data.penalty_range], np.float32)
    # Penalties rise slowly, and until then a violation that spares a dear vehicle would pay.
    factor = data.fleet("fixed_cost").max() / (USUAL_FIXED_COST * data.cost_scale)
    penalties[0, [not own.takes_a_vehicle for own in PENALTIES]] *= max(factor, 1)
    trip = 2 * data.depot_distance[data.is_customer].max(initial=0) * data.fleet("distance_cost")
    least = max((trip + data.fleet("fixed_cost")).max(), dearest_trip(data)) + data.cost_scale
    penalties[:, UNASSIGNED] = np.maximum(penalties[:, UNASSIGNED], least)
    return penalties


def _route_size(data: ProblemData) -> float:
    """Estimate the customers of a typical route, from the limits on load, service and stops."""
    by_load = len(data.problem.customers) / max(data.min_routes, 1)
    return min(by_load, max_arcs(data), max(limits_of(data, "max_stops").max(), 1))


def _subproblems(
    data: ProblemData, parameters: DeviceAnnealingParameters, positions: int
) -> tuple[int, int]:
    """Choose the number and the positions of a plan's subproblems, or 0 and 0 to keep it whole."""
    size = _route_size(data)
    longest = max_arcs(data) + 2 * MAX_IDLE + 2  # a longer route would never be taken
    width = bucket(
        max(parameters.subproblem_positions, int(ROUTES_PER_SUBPROBLEM * (size + 2)), longest)
    )
    if not parameters.decomposition or not data.allows(fast_paths.DEVICE_SUBPROBLEMS):
        return 0, 0
    if positions < 1.25 * width:
        return 0, 0
    used = len(data.problem.customers) * (1 + 2 / size)
    return max(1, math.floor(used / width)), width


def _order_keys(data: ProblemData) -> np.ndarray:
    """Rank the locations in each order of insertion, listed as often as it should be drawn."""
    problem = data.problem
    load, distance = problem.demands + problem.pickups, data.depot_distance
    orders = [*[0 * load] * 4, *[-load] * 4, -distance, -distance, distance]
    if data.is_timed:
        widths = data.due - data.earliest
        orders += [widths, widths, data.earliest, -data.due]
    if Feature.PRIZES in data.features:
        orders += [-problem.prizes] * 5
    return np.array([np.unique(order, return_inverse=True)[1] for order in orders])
