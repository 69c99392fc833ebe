"""The problem as compiled code reads it."""

from typing import NamedTuple

import numpy as np

from ...instances.features import has_boxes, has_prizes, is_electric
from ..core.problem_data import ProblemData
from .compiler.references import by_reference

# Locations are stored unsigned, which spares compiled code the test for a negative index.
LOCATION = np.uint32


# Relative, and a tenth of what the checker forgives.
TOLERANCE = 1e-12

# Customers. With boxes, each changed route is likely to fail, so a step had better change few.
MEAN_REMOVED, BOXES_REMOVED = 10.0, 4.0


def record(**fields: str) -> np.dtype:
    """A record type from the space-separated names of the fields of each NumPy type code."""
    return np.dtype(
        [(name, code) for code, names in fields.items() for name in names.split()], align=True
    )


SITE = record(
    f8="delivery pickup service earliest latest due remoteness",
    u8="key",
    b1="is_depot is_backhaul",
)
VEHICLE = record(
    f8="capacity fixed_cost distance_cost max_distance max_duration handling_cost", i8="depot"
)
GOODS = record(f8="delivery pickup")


@by_reference
class Model(NamedTuple):
    distances: np.ndarray
    inbound: np.ndarray  # the transpose, so that the arcs into a location lie side by side
    durations: np.ndarray
    sites: np.ndarray
    vehicles: np.ndarray
    goods: np.ndarray  # by extra load dimension and location
    limits: np.ndarray  # by extra load dimension and vehicle type
    prizes: np.ndarray  # by location; infinite unless it may be left out
    neighbours: np.ndarray
    penalty_range: np.ndarray
    early_cost: float
    late_cost: float
    max_routes: int
    mean_removed: float  # by a ruin
    is_plain: bool  # a route's total distance and delivery say everything about it
    is_symmetric: bool
    is_metric: bool
    is_timed: bool
    is_soft: bool
    is_exact: bool  # every vehicle must be used
    has_backhauls: bool
    has_dimensions: bool
    has_prizes: bool
    is_electric: bool
    is_supplied: bool  # by trucks
    is_mixed: bool  # a route may be refitted with another type of vehicle


def build_model(data: ProblemData) -> Model:
    problem, soft = data.problem, data.problem.soft_windows
    sites = np.zeros(problem.num_locations, SITE)
    sites["delivery"], sites["pickup"] = problem.demands, problem.pickups
    sites["service"] = problem.service_times
    for field in ("earliest", "latest", "due", "remoteness", "is_depot", "is_backhaul"):
        sites[field] = getattr(data, field)
    # The sum of these keys identifies a set of customers.
    sites["key"] = np.random.default_rng(0).integers(2**64, size=len(sites), dtype=np.uint64)
    vehicles = np.zeros(len(problem.vehicle_types), VEHICLE)
    for field in set(VEHICLE.names or ()) - {"handling_cost"}:
        vehicles[field] = data.fleet(field)
    vehicles["handling_cost"] = problem.handling_costs[vehicles["depot"]]
    # Charging is overcounted against this limit, so it is dropped if the depot's hours imply it.
    hours = (data.latest - data.earliest)[vehicles["depot"]]
    vehicles["max_duration"][(vehicles["max_duration"] >= hours) & is_electric(problem)] = np.inf
    early_cost, late_cost = (soft.early_cost, soft.late_cost) if soft else (0.0, 0.0)
    is_ordered = data.is_timed or problem.pickups.any() or problem.backhauls or is_electric(problem)
    extras = data.extra_dimensions
    goods = np.zeros((len(extras), len(sites)), GOODS)
    for row, dimension in zip(goods, extras, strict=True):
        row["delivery"], row["pickup"] = dimension.demands, dimension.pickups
    return Model(
        distances=data.distances,
        inbound=data.distances if data.is_symmetric else data.distances.T.copy(),
        durations=data.durations,
        sites=sites,
        vehicles=vehicles,
        goods=goods,
        limits=np.array([own.capacities for own in extras]).reshape(len(extras), len(vehicles)),
        prizes=problem.prizes.copy(),
        neighbours=data.neighbours.astype(LOCATION),
        penalty_range=np.array(data.penalty_range),
        early_cost=early_cost,
        late_cost=late_cost,
        max_routes=data.max_routes,
        mean_removed=BOXES_REMOVED if has_boxes(problem) else MEAN_REMOVED,
        is_plain=not (is_ordered or extras or np.isfinite(vehicles["max_distance"]).any()),
        is_symmetric=data.is_symmetric,
        is_metric=data.is_metric,
        is_timed=data.is_timed,
        is_soft=soft is not None,
        is_exact=problem.exact_fleet,
        has_backhauls=bool(problem.backhauls),
        has_dimensions=bool(extras),
        has_prizes=has_prizes(problem),
        is_electric=is_electric(problem),
        is_supplied=problem.trucks is not None,
        is_mixed=len(vehicles) > (len(set(vehicles["depot"])) if problem.trucks else 1),
    )
