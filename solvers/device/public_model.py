"""This module builds the model that the public kernels take, for one problem or for many."""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from ...instances import penalties
from ...instances.errors import InputError
from ...instances.features import (
    ITEMS,
    RESTATED,
    ROUTE_RULES,
    Feature,
    features_of,
    has_priorities,
    names_of,
)
from ...instances.problem import Problem
from ...instances.rows import vehicle_counts
from ...kernels.model import Model, RowData, lns_of
from ..core.fast_paths import DEVICE_FLEET_RULES
from ..core.parameters import DeviceAnnealingParameters
from ..core.priorities import priority_prizes
from ..core.problem_data import ProblemData
from ..core.transforms import reformulate, with_request_prizes
from .charging import with_charging
from .devices import host_device
from .fleet_rules import dearest_trip, profile_matrices, refuse_unscored, with_stated_rules
from .lns.fixed_point import build_fixed_point
from .lns.model import annealing_params, useful_fleet, with_annealing
from .model import build_cargo, build_model
from .model_stack import stack_models
from .shapes import load_bucket, max_arcs, width_for

# Each public kernel honours the features of its list, and refuses any other.
_COMMON = ROUTE_RULES | ITEMS | RESTATED | {Feature.VEHICLE_TYPES, Feature.BATTERIES}
_COMMON |= {Feature.PRIZES, Feature.SKILLS}
ANNEALED = _COMMON | DEVICE_FLEET_RULES  # by `init` and `anneal`
WEIGHED = _COMMON | {Feature.FLEET_LIMIT, Feature.PRIORITIES}  # by `transitions`
SPLIT = WEIGHED | DEVICE_FLEET_RULES
SPLIT |= {Feature.GROUPS, Feature.SETUP_TIMES, Feature.MULTIPLE_WINDOWS}
SCORED = SPLIT | {Feature.SHIPMENTS, Feature.LONGEST_ROUTE}  # by the others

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
    features, refusal = features_of(problem), "the kernels do not take a problem with"
    if rules := " or ".join(names_of(features - SCORED)):
        raise InputError(f"{refusal} {rules}; use jaxvrp.solve")
    refuse_unscored(features, refusal, "use jaxvrp.solve")
    if not len(problem.customers):
        raise InputError("the kernels need a problem with at least one customer")
    return ProblemData(reformulate(problem))


def _build(problem: Problem, data: ProblemData, device: jax.Device | None) -> Model:
    """Build the model of a problem, given the data of its reformulation."""
    model = with_charging(build_model(data, device), data, device)
    model = with_annealing(replace(model, cargo=build_cargo(data, device)), data, device)
    model = with_stated_rules(model, problem, device)
    if has_priorities(problem):
        prizes = jax.device_put(_by_location(_stated_prizes(problem), model, np.inf), device)
        model = replace(model, lns=replace(lns_of(model), prizes=prizes))
    return replace(model, rows=jax.device_put(_row_data(problem, data, model), device))


def _stated_prizes(problem: Problem) -> np.ndarray:
    """Return the prizes that are part of a plan's cost. A priority alone has a prize of 0."""
    is_free = np.isfinite(problem.priorities) & np.isinf(problem.prizes)
    changes: dict = {"prizes": np.where(is_free, 0, problem.prizes), "priorities": None}
    return with_request_prizes(replace(problem, **changes)).prizes


def _by_location(values: np.ndarray, model: Model, fill: float) -> np.ndarray:
    """Pad a column to the locations of a model, as float32."""
    padding = 0, len(model.is_customer) - len(values)
    return np.pad(values, padding, constant_values=fill).astype(np.float32)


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
    has_gaps = any(problem.for_vehicle(own).has_forbidden_arcs for own in problem.vehicle_types)
    arrays: dict = {
        "num_locations": np.int32(problem.num_locations),
        "is_depot": np.isin(np.arange(size), problem.depots),
        "starts": starts,
        "counts": counts,
        "firsts": (counts @ is_before).astype(np.int32),
        "is_last": is_last,
        "max_routes": np.int32(min(max_routes, counts.sum())),
        "long_arc": np.float32(profile_matrices(data, "distances").max()) if has_gaps else None,
        "priority_prizes": _by_location(priority_prizes(problem), model, 0)
        if has_priorities(problem)
        else None,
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
        not_split=" or ".join(_not_split(problem)),
        not_weighed=" or ".join(names_of(features_of(problem) - WEIGHED)),
    )


def _not_split(problem: Problem) -> list[str]:
    """Name what a problem has that the kernels can score but not split."""
    features = features_of(problem)
    names = names_of(features - SPLIT)
    if Feature.RELEASE_TIMES in features:  # a route that grows cannot change its earlier times
        windows = names_of(features & {Feature.SOFT_WINDOWS, Feature.MULTIPLE_WINDOWS})
        names += [f"release times together with {own}" for own in windows]
    return names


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
    trip = max(trip, dearest_trip(data))
    by_name = {
        "capacity": weights[penalties.LOAD],
        "distance": weights[penalties.DISTANCE],
        "order": weights[penalties.ORDER],
        "loading": weights[penalties.SPACE],
        "battery": weights[penalties.BATTERY],
        "skills": weights[penalties.SKILLS],
    }
    timed = "time window", "duration", "driving time", "shift"
    counted = "arc", "fleet", "vehicle", "visits", "stops", "shipment", "group"
    by_name |= dict.fromkeys(timed, weights[penalties.TIME])
    by_name |= dict.fromkeys(counted, weights[penalties.FLEET] + trip)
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
