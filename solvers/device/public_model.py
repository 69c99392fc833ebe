"""This module builds the model that the public kernels take, for one problem or for many."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from ...instances import penalties
from ...instances.errors import InputError
from ...instances.features import ITEMS, ROUTE_RULES, Feature, features_of, names_of
from ...instances.problem import Problem
from ...instances.rows import vehicle_counts
from ...kernels.model import Model, RowData, lns_of
from ..core.parameters import DeviceAnnealingParameters
from ..core.problem_data import ProblemData
from ..core.transforms import reformulate
from .charging import with_charging
from .devices import host_device
from .lns.fixed_point import build_fixed_point
from .lns.model import annealing_params, useful_fleet, with_annealing
from .model import build_cargo, build_model
from .model_stack import stack_models
from .shapes import load_bucket, max_arcs, width_for

# The public `init` and `anneal` honour the first of these. The other public kernels report every
# violation of the second. Any further feature is refused.
ANNEALED = ROUTE_RULES | ITEMS | {Feature.VEHICLE_TYPES, Feature.BATTERIES}
ANNEALED |= {Feature.PRIZES, Feature.SKILLS}
SCORED = ANNEALED | {Feature.FLEET_LIMIT}

PENALTY_FACTOR = 100  # times the penalties from which a search starts to adapt its own
MIN_SPLIT_STOPS = 32  # so that problems with short routes share one compilation


def build_public_model(problem: Problem) -> Model:
    """Build a problem's whole model, or raise `InputError` naming a rule that kernels lack."""
    return _build(problem, _reformulated(problem), None)


def build_public_models(problems: Sequence[Problem]) -> Model:
    """Build one model of several problems, with a leading axis, or raise `InputError`."""
    host, data = host_device(), []
    for index, problem in enumerate(problems):
        try:
            data.append(_reformulated(problem))
        except InputError as error:
            raise InputError(f"problem {index}: {error}") from None
    positions = max(width_for(len(d.problem.customers), int(useful_fleet(d).sum())) for d in data)
    models = []
    for problem in problems:
        own = data.pop(0)  # so that its float64 matrices are freed
        model = _with_positions(_build(problem, own, host), own, positions)
        models.append(jax.tree.map(np.asarray, model))
    return jax.device_put(stack_models(models))


def _reformulated(problem: Problem) -> ProblemData:
    """Return the data of a problem's reformulation, or raise `InputError` if it has other rules."""
    if lacking := features_of(problem) - SCORED:
        rules = " or ".join(names_of(lacking))
        raise InputError(f"the kernels do not take a problem with {rules}; use jaxvrp.solve")
    if not len(problem.customers):
        raise InputError("the kernels need a problem with at least one customer")
    return ProblemData(reformulate(problem))


def _build(problem: Problem, data: ProblemData, device: jax.Device | None) -> Model:
    """Build the model of a problem, given the data of its reformulation."""
    model = with_charging(build_model(data, device), data, device)
    model = with_annealing(replace(model, cargo=build_cargo(data, device)), data, device)
    return replace(model, rows=jax.device_put(_row_data(problem, data, model), device))


def _with_positions(model: Model, data: ProblemData, positions: int) -> Model:
    """Give a model's plans more positions, on which the range of fixed-point times depends."""
    lns = lns_of(model)
    if lns.fixed_point is not None and lns.positions != positions:
        lns = replace(lns, fixed_point=build_fixed_point(data, len(model.is_customer), positions))
    return replace(model, lns=replace(lns, positions=positions))


def _row_data(problem: Problem, data: ProblemData, model: Model) -> RowData:
    """Build the row data in host memory, from the user's problem and its reformulation."""
    size, customers = len(model.is_customer), len(problem.customers)
    starts = np.array([vehicle.depot for vehicle in problem.vehicle_types], np.int32)
    counts = np.array(vehicle_counts(problem), np.int32)
    is_before = np.triu(starts[:, None] == starts, 1)
    is_last = ~is_before.any(axis=1)
    idle = int(counts[~is_last].sum())
    max_routes = int(counts.sum()) if problem.max_vehicles is None else problem.max_vehicles
    can_bind = problem.exact_fleet or min(counts.min(), max_routes) < customers
    arrays: dict = {
        "num_locations": np.int32(problem.num_locations),
        "is_depot": np.isin(np.arange(size), problem.depots),
        "starts": starts,
        "counts": counts,
        "firsts": (counts @ is_before).astype(np.int32),
        "is_last": is_last,
        "max_routes": np.int32(min(max_routes, counts.sum())),
        "long_arc": np.float32(data.distances.max()) if problem.has_forbidden_arcs else None,
        "annealing": annealing_params(DeviceAnnealingParameters(), 0),
        "penalties": _penalties(data),
    }
    return RowData(
        **arrays,
        max_idle=load_bucket(idle) if idle else 0,
        max_stops=max(MIN_SPLIT_STOPS, 1 << (max_arcs(data) - 1).bit_length()),
        max_fleet=load_bucket(min(max_routes, customers)) if can_bind else 0,
        max_chain=_longest_chain(model),
        not_annealed=" or ".join(_not_annealed(problem, model)),
    )


def _not_annealed(problem: Problem, model: Model) -> list[str]:
    """Name what a problem has that the kernels can score but not anneal."""
    names = names_of(features_of(problem) - ANNEALED)
    if model.cargo and max(map(len, problem.items or ())) > (most := model.cargo.max_load_items):
        names.append(f"more than {most} items for one customer")
    return names


def _penalties(data: ProblemData) -> dict[str, np.float32]:
    """Return the default penalty for a unit of each violation, by the checker's name for it."""
    weights = PENALTY_FACTOR * data.penalties
    # Leaving a customer out must not pay, even if it takes a vehicle of its own.
    trip = 2 * data.depot_distance.max() * data.fleet("distance_cost").max()
    by_name = {
        "capacity": weights[penalties.LOAD],
        "time window": weights[penalties.TIME],
        "duration": weights[penalties.TIME],
        "distance": weights[penalties.DISTANCE],
        "order": weights[penalties.ORDER],
        "loading": weights[penalties.SPACE],
        "battery": weights[penalties.BATTERY],
        "skills": weights[penalties.SKILLS],
    }
    by_name |= dict.fromkeys(("arc", "fleet", "vehicle", "visits"), weights[penalties.FLEET] + trip)
    return {name: np.float32(weight) for name, weight in by_name.items()}


def _longest_chain(model: Model) -> int:
    """Return the most stations that a vehicle passes between two stops."""
    if model.stations is None or model.stations.chains is None:
        return 1
    distances, _, onward = jax.device_get(model.stations.chains)
    types, stations, lasts = np.nonzero(np.isfinite(distances))
    is_real = np.asarray(model.stations.is_station)[np.asarray(model.stations.locations)]
    stations = np.where(is_real[stations] & is_real[lasts], stations, lasts)
    length = 1
    while (stations != lasts).any():
        stations = np.where(stations == lasts, lasts, onward[types, stations, lasts])
        length += 1
    return length
