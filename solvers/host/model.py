"""The problem as compiled code reads it."""

from typing import NamedTuple

import numpy as np

from ...instances.traits import has_boxes, has_prizes, is_electric
from ..tables import Tables
from .references import by_reference

# Locations are stored unsigned, which spares compiled code the test for a negative index.
LOCATION = np.uint32

# The rules that are relaxed, as indices into a vector of penalties.
LOAD, TIME, DISTANCE, ORDER, SPACE, BATTERY, FLEET = range(7)
NUM_RULES = 7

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
    most_routes: int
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


def build_model(tables: Tables) -> Model:
    problem, soft = tables.problem, tables.problem.soft_windows
    sites = np.zeros(problem.num_locations, SITE)
    sites["delivery"], sites["pickup"] = problem.demands, problem.pickups
    sites["service"] = problem.service_times
    for field in ("earliest", "latest", "due", "remoteness", "is_depot", "is_backhaul"):
        sites[field] = getattr(tables, field)
    # The sum of these keys identifies a set of customers.
    sites["key"] = np.random.default_rng(0).integers(2**64, size=len(sites), dtype=np.uint64)
    vehicles = np.zeros(len(problem.vehicle_types), VEHICLE)
    for field in set(VEHICLE.names or ()) - {"handling_cost"}:
        vehicles[field] = tables.fleet(field)
    vehicles["handling_cost"] = problem.handling_costs[vehicles["depot"]]
    # Charging is overcounted against this limit, so it is dropped if the depot's hours imply it.
    hours = (tables.latest - tables.earliest)[vehicles["depot"]]
    vehicles["max_duration"][(vehicles["max_duration"] >= hours) & is_electric(problem)] = np.inf
    early_cost, late_cost = (soft.early_cost, soft.late_cost) if soft else (0.0, 0.0)
    is_ordered = (
        tables.is_timed or problem.pickups.any() or problem.backhauls or is_electric(problem)
    )
    extras = tables.extra_dimensions
    goods = np.zeros((len(extras), len(sites)), GOODS)
    for row, dimension in zip(goods, extras, strict=True):
        row["delivery"], row["pickup"] = dimension.demands, dimension.pickups
    return Model(
        distances=tables.distances,
        inbound=tables.distances if tables.is_symmetric else tables.distances.T.copy(),
        durations=tables.durations,
        sites=sites,
        vehicles=vehicles,
        goods=goods,
        limits=np.array([own.capacities for own in extras]).reshape(len(extras), len(vehicles)),
        prizes=problem.prizes.copy(),
        neighbours=tables.neighbours.astype(LOCATION),
        penalty_range=np.array(tables.penalty_range),
        early_cost=early_cost,
        late_cost=late_cost,
        most_routes=tables.most_routes,
        mean_removed=BOXES_REMOVED if has_boxes(problem) else MEAN_REMOVED,
        is_plain=not (is_ordered or extras or np.isfinite(vehicles["max_distance"]).any()),
        is_symmetric=tables.is_symmetric,
        is_metric=tables.is_metric,
        is_timed=tables.is_timed,
        is_soft=soft is not None,
        is_exact=problem.exact_fleet,
        has_backhauls=bool(problem.backhauls),
        has_dimensions=bool(extras),
        has_prizes=has_prizes(problem),
        is_electric=is_electric(problem),
        is_supplied=problem.trucks is not None,
        is_mixed=len(vehicles) > (len(set(vehicles["depot"])) if problem.trucks else 1),
    )
