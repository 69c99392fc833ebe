"""The model is the problem as compiled code reads it. Only this module indexes its matrices."""

from typing import NamedTuple

import numpy as np

from ...instances.dimensions import depot_dimensions
from ...instances.features import Feature
from ..core import fast_paths
from ..core.problem_data import ProblemData
from .compiler.decorators import expanded, inline
from .compiler.records import Record, RecordArray, RecordTable, UInt64
from .compiler.references import by_reference

# Locations are stored unsigned, which spares compiled code the test for a negative index.
LOCATION = np.uint32

# Relative, and a tenth of what the checker forgives.
TOLERANCE = 1e-12

FIRST_CAP = 2.0  # in cost scales


class Site(Record):
    """A site holds the data of one location. Times count from the problem's time origin."""

    delivery: float
    pickup: float  # negative where a shipment is delivered
    service: float
    earliest: float
    latest: float  # the hard end of the window
    due: float  # the end of the window, hard or soft
    depot_distance: float  # the distance from the nearest depot
    key: UInt64  # random: the sum of these identifies a set of customers
    is_depot: bool
    is_backhaul: bool


class Vehicle(Record):
    """A vehicle holds the limits and costs of one vehicle type."""

    capacity: float
    fixed_cost: float
    distance_cost: float
    max_distance: float
    max_duration: float
    handling_cost: float  # for each unit that leaves its satellite
    depot: int


class Goods(Record):
    """Goods are a customer's amounts in one extra load dimension."""

    delivery: float
    pickup: float


@by_reference
class Model(NamedTuple):
    """A model is read by all threads, and never changes."""

    distances: np.ndarray
    inbound: np.ndarray  # the transpose, so that the arcs into a location lie side by side
    durations: np.ndarray
    sites: RecordArray[Site]
    vehicles: RecordArray[Vehicle]
    goods: RecordTable[Goods]  # by extra load dimension and location
    limits: np.ndarray  # by extra load dimension and vehicle type
    cannot_serve: np.ndarray  # by vehicle type and location, if there are skills
    prizes: np.ndarray  # by location; infinite unless it may be left out
    neighbours: np.ndarray  # by location: the nearest customers, nearest first
    penalty_range: np.ndarray  # the lowest and the highest of each penalty
    early_cost: float
    late_cost: float
    first_insertion_cap: float  # the cost below which an insertion is looked for first
    max_routes: int
    is_plain: bool  # a route's total distance and delivery give its score
    is_plain_in_order: bool  # so do those and its pickup, if its linehauls come first
    can_reject_early: bool  # an insertion never lowers the penalised cost by more than is known
    is_symmetric: bool
    has_symmetric_customers: bool  # so are the arcs between customers, as on open routes
    has_free_order: bool  # of two orders of a route's stops, the shorter is the better
    is_reversible: bool  # a route costs the same in both directions
    has_cheap_rules: bool  # and no others, so that a step costs little more than its edits
    is_timed: bool
    is_soft: bool
    is_exact: bool  # every vehicle must be used
    has_backhauls: bool
    has_dimensions: bool
    has_prizes: bool
    has_skills: bool
    is_electric: bool
    has_trucks: bool
    has_reloads: bool
    has_groups: bool
    is_mixed: bool  # a route may change its vehicle type without leaving its satellite


@inline
def arc_distance(model: Model, origin: int, destination: int) -> float:
    """Return the length of an arc."""
    return model.distances[np.uint64(origin), np.uint64(destination)]


@inline
def inbound_distance(model: Model, origin: int, destination: int) -> float:
    """Return the length of an arc, faster than `arc_distance` in a loop over many origins."""
    return model.inbound[np.uint64(destination), np.uint64(origin)]


@expanded
def distances_at(model: Model, location: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the lengths of the arcs into a location and out of it, for a loop over their ends."""
    return model.inbound[np.uint64(location)], model.distances[np.uint64(location)]


@inline
def arc_duration(model: Model, origin: int, destination: int) -> float:
    """Return the travel time of an arc, without any service."""
    return model.durations[np.uint64(origin), np.uint64(destination)]


def max_stops(model: Model) -> int:
    """Return room enough for all the stops of a plan, with a reload for each customer."""
    return len(model.sites) * (2 if model.has_reloads else 1)


def build_model(data: ProblemData) -> Model:
    """Lay a reformulated problem out for compiled code.

    If routes are scheduled, the scheduler takes over soft windows, load dimensions and batteries.
    """
    problem, soft, extras = data.problem, data.problem.soft_windows, data.extra_dimensions
    vehicles = _build_vehicles(data)
    goods = Goods.table(len(extras), problem.num_locations)
    for index, dimension in enumerate(extras):
        goods["delivery"][index], goods["pickup"][index] = dimension.demands, dimension.pickups
    is_costly = data.is_scheduled and not data.allows(fast_paths.EXACT_GAPS)
    return Model(
        distances=data.distances,
        inbound=data.distances if data.is_symmetric else data.distances.T.copy(),
        durations=data.durations,
        sites=_build_sites(data),
        vehicles=vehicles,
        goods=goods,
        limits=np.array([own.capacities for own in extras]).reshape(len(extras), len(vehicles)),
        cannot_serve=data.cannot_serve,
        prizes=problem.prizes.copy(),
        neighbours=data.neighbours.astype(LOCATION),
        penalty_range=np.array(data.penalty_range),
        early_cost=soft.early_cost if soft else 0.0,
        late_cost=soft.late_cost if soft else 0.0,
        first_insertion_cap=FIRST_CAP * data.cost_scale if is_costly else np.inf,
        max_routes=data.max_routes,
        is_plain=data.allows(fast_paths.PLAIN),
        is_plain_in_order=_is_plain_in_order(data),
        can_reject_early=_can_reject_early(data),
        is_symmetric=data.is_symmetric,
        has_symmetric_customers=data.has_symmetric_customers,
        has_free_order=data.allows(fast_paths.FREE_ORDER),
        is_reversible=data.is_symmetric and data.allows(fast_paths.PLAIN & fast_paths.CHEAP),
        has_cheap_rules=data.allows(fast_paths.CHEAP),
        is_timed=data.is_timed,
        is_soft=soft is not None and not data.is_scheduled,
        is_exact=problem.exact_fleet,
        has_backhauls=bool(problem.backhauls),
        has_dimensions=bool(extras) and not data.is_scheduled,
        has_prizes=Feature.PRIZES in data.features,
        has_skills=Feature.SKILLS in data.features,
        is_electric=Feature.BATTERIES in data.features and not data.is_scheduled,
        has_trucks=problem.trucks is not None,
        has_reloads=Feature.RELOADS in data.features,
        has_groups=Feature.GROUPS in data.features,
        is_mixed=len(vehicles) > (len(set(vehicles["depot"])) if problem.trucks else 1),
    )


def _is_plain_in_order(data: ProblemData) -> bool:
    """Return whether backhauls are the only rule that depends on the order of stops."""
    problem, is_backhaul = data.problem, data.is_backhaul
    is_mixed = problem.pickups[~is_backhaul].any() or problem.demands[is_backhaul].any()
    return bool(problem.backhauls) and data.allows(fast_paths.PLAIN_IN_ORDER) and not is_mixed


def _can_reject_early(data: ProblemData) -> bool:
    """Return whether a step may stop early, before its routes have tried other vehicles.

    With costly rules, that is worth the loss only if the types differ in their skills alone.
    """
    is_alike = Feature.SKILLS in data.features and data.has_equal_costs
    others = {Feature.VEHICLE_TYPES} if is_alike or data.allows(fast_paths.CHEAP) else set()
    return data.allows(fast_paths.EARLY_REJECTION | others) and data.is_metric


def _build_sites(data: ProblemData) -> RecordArray[Site]:
    problem = data.problem
    sites = Site.zeros(problem.num_locations)
    sites["delivery"], sites["pickup"] = depot_dimensions(problem)[0][1:3]
    sites["service"] = problem.service_times
    for field in ("earliest", "latest", "due", "depot_distance", "is_depot", "is_backhaul"):
        sites[field] = getattr(data, field)
    sites["key"] = np.random.default_rng(0).integers(2**64, size=len(sites), dtype=np.uint64)
    return sites


def _build_vehicles(data: ProblemData) -> RecordArray[Vehicle]:
    vehicles = Vehicle.zeros(len(data.problem.vehicle_types))
    for field in set(Vehicle.dtype.names or ()) - {"handling_cost"}:
        vehicles[field] = data.fleet(field)
    vehicles["handling_cost"] = data.problem.handling_costs[vehicles["depot"]]
    if Feature.BATTERIES in data.features:
        # Charging is overcounted against this limit, so it goes if the depot's hours imply it.
        hours = (data.latest - data.earliest)[vehicles["depot"]]
        vehicles["max_duration"][vehicles["max_duration"] >= hours] = np.inf
    return vehicles
