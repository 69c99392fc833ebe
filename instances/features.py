"""The table of features says which rules a problem has, and which fields state each rule.

Every method and every fast path lists the features that it allows. A new feature is in no list, so
it is refused, or takes the general path, until someone adds it there.
"""

import math
from collections.abc import Iterable
from enum import Enum
from typing import TYPE_CHECKING

import numpy as np

from .lookups import once_per_problem
from .vehicles import VehicleType, most_reloads

if TYPE_CHECKING:
    from .problem import Problem


class Feature(Enum):
    """A feature is a rule that a problem may have. Its value names it in messages."""

    BASIC = "customers, travel and costs"
    CAPACITY = "capacity"
    MATRIX = "a matrix"
    FORBIDDEN_ARCS = "forbidden arcs"
    OTHER_ENDS = "routes that end elsewhere"
    EXACT_FLEET = "an exact fleet"
    TRUCKS = "trucks"
    VEHICLE_TYPES = "several vehicle types or depots"
    FLEET_LIMIT = "a limit on all vehicle types together"
    BATTERIES = "batteries"
    RECTANGLES = "rectangles"
    FIXED_ITEMS = "items that may not turn"
    BOXES = "boxes"
    UNLOADING_ORDER = "an unloading order"
    TIME_WINDOWS = "time windows"
    SOFT_WINDOWS = "soft windows"
    BACKHAULS = "backhauls"
    PICKUPS = "pickups"
    MAX_DISTANCE = "a longest distance"
    MAX_DURATION = "a longest duration"
    DIMENSIONS = "several load dimensions"
    PRIZES = "optional customers"
    SKILLS = "skills"
    ALLOWED_VEHICLES = "allowed vehicles"
    SHIFTS = "shifts"
    LATEST_START = "a latest start"
    OPEN_STARTS = "routes that start at their first stop"
    BREAKS = "breaks"
    DURATION_COSTS = "costs for working time"
    DRIVING_COSTS = "costs for driving time"
    MAX_DRIVING_TIME = "a longest driving time"
    MAX_STOPS = "a limit on stops"
    LONGEST_ROUTE = "a cost for the longest route"
    PROFILES = "profiles or own speeds"
    RELOADS = "reloading"
    SHIPMENTS = "shipments"
    MULTIPLE_WINDOWS = "multiple time windows"
    RELEASE_TIMES = "release times"
    GROUPS = "groups"
    PRIORITIES = "priorities"
    SETUP_TIMES = "setup times"
    COMMITMENTS = "re-planning"


Features = frozenset[Feature]

# The fields of `Problem` and of `VehicleType` that state each feature. Every field is listed.
FIELDS: dict[Feature, tuple[str, ...]] = {
    Feature.BASIC: (
        *("coordinates", "geographic", "round", "speed", "time_unit", "service_times", "demands"),
        *("depots", "depot", "count", "fixed_cost", "distance_cost", "revenues", "names", "name"),
        *("numbers", "ids", "id_title", "details", "time_zone"),
    ),
    Feature.CAPACITY: ("capacity",),
    Feature.MATRIX: ("distances", "durations", "matrix_rows"),
    Feature.FORBIDDEN_ARCS: ("forbidden_arcs",),
    Feature.OTHER_ENDS: ("end",),
    Feature.EXACT_FLEET: ("exact_fleet",),
    Feature.TRUCKS: ("trucks", "handling_costs"),
    Feature.VEHICLE_TYPES: ("vehicle_types",),
    Feature.FLEET_LIMIT: ("max_vehicles",),
    Feature.BATTERIES: ("battery", "stations", "full_recharge", "battery_reserve"),
    Feature.RECTANGLES: ("items", "loading", "cargo_space"),
    Feature.FIXED_ITEMS: ("items",),
    Feature.BOXES: ("items", "loading", "cargo_space"),
    Feature.UNLOADING_ORDER: ("loading",),
    Feature.TIME_WINDOWS: ("time_windows", "window_margin"),
    Feature.SOFT_WINDOWS: ("soft_windows",),
    Feature.BACKHAULS: ("backhauls",),
    Feature.PICKUPS: ("pickups", "extra_pickups"),
    Feature.MAX_DISTANCE: ("max_distance",),
    Feature.MAX_DURATION: ("max_duration",),
    Feature.DIMENSIONS: ("extra_demands", "extra_pickups", "extra_capacities"),
    Feature.PRIZES: ("prizes",),
    Feature.SKILLS: ("skills",),
    Feature.ALLOWED_VEHICLES: ("allowed_vehicles",),
    Feature.SHIFTS: ("shift_start", "shift_end"),
    Feature.LATEST_START: ("latest_start",),
    Feature.OPEN_STARTS: ("open_start",),
    Feature.BREAKS: ("breaks",),
    Feature.DURATION_COSTS: ("duration_cost", "overtime_after", "overtime_cost"),
    Feature.DRIVING_COSTS: ("driving_cost",),
    Feature.MAX_DRIVING_TIME: ("max_driving_time",),
    Feature.MAX_STOPS: ("max_stops",),
    Feature.LONGEST_ROUTE: ("longest_route_cost",),
    Feature.PROFILES: ("profiles", "profile", "speed"),
    Feature.RELOADS: ("reload_depots", "reload_time", "max_reloads"),
    Feature.SHIPMENTS: ("shipments",),
    Feature.MULTIPLE_WINDOWS: ("multiple_windows",),
    Feature.RELEASE_TIMES: ("release_times",),
    Feature.GROUPS: ("groups",),
    Feature.PRIORITIES: ("priorities",),
    Feature.SETUP_TIMES: ("setup_times", "addresses"),
    Feature.COMMITMENTS: ("present_place",),  # the others are derived from an earlier plan
}

# These groups keep the allow-lists short. A new feature joins no group: it is listed by name.
CVRP = frozenset({Feature.BASIC, Feature.CAPACITY, Feature.EXACT_FLEET})
ARCS = frozenset({Feature.MATRIX, Feature.FORBIDDEN_ARCS, Feature.OTHER_ENDS})
COLLECTIONS = frozenset({Feature.PICKUPS, Feature.BACKHAULS})
TIMES = frozenset({Feature.TIME_WINDOWS, Feature.SOFT_WINDOWS, Feature.MAX_DURATION})
LIMITS = frozenset({Feature.MAX_DISTANCE, Feature.DIMENSIONS})
ITEMS = frozenset({Feature.RECTANGLES, Feature.FIXED_ITEMS, Feature.BOXES, Feature.UNLOADING_ORDER})
ROUTE_RULES = CVRP | ARCS | COLLECTIONS | TIMES | LIMITS
# `reformulate` states these by other rules, so that no search has to know them.
RESTATED = frozenset({Feature.SHIFTS, Feature.OPEN_STARTS, Feature.ALLOWED_VEHICLES})
# With any of these, the host scores a route by scheduling it, and not by its segments.
SCHEDULED = frozenset(
    {Feature.LATEST_START, Feature.BREAKS, Feature.DURATION_COSTS, Feature.DRIVING_COSTS}
    | {Feature.MAX_DRIVING_TIME, Feature.MAX_STOPS, Feature.LONGEST_ROUTE, Feature.PROFILES}
    | {Feature.RELOADS, Feature.SHIPMENTS, Feature.MULTIPLE_WINDOWS, Feature.RELEASE_TIMES}
    | {Feature.SETUP_TIMES, Feature.COMMITMENTS}
)
FLEET_RULES = (RESTATED | SCHEDULED | {Feature.GROUPS, Feature.PRIORITIES}) - {Feature.COMMITMENTS}


def features_of(problem: "Problem") -> Features:
    """Return the features that a problem has."""
    types = problem.vehicle_types
    items = [item for row in problem.items or () for item in row]
    limited = {name for vehicle in types for name in vehicle.extra_capacities}
    extra_pickups = [row for name, row in problem.extra_pickups.items() if name in limited]
    is_present = {
        Feature.BASIC: True,
        Feature.CAPACITY: any(v.capacity < math.inf for v in types),
        Feature.MATRIX: problem.distances is not None or problem.durations is not None,
        Feature.FORBIDDEN_ARCS: problem.has_forbidden_arcs,
        Feature.OTHER_ENDS: has_other_ends(problem),
        Feature.EXACT_FLEET: problem.exact_fleet,
        Feature.TRUCKS: problem.trucks is not None,
        Feature.VEHICLE_TYPES: len(types) > 1,
        Feature.FLEET_LIMIT: _has_fleet_limit(problem),
        Feature.BATTERIES: is_electric(problem),
        Feature.RECTANGLES: bool(items) and not has_boxes(problem),
        Feature.FIXED_ITEMS: problem.loading.rotate and not all(item.rotate for item in items),
        Feature.BOXES: has_boxes(problem),
        Feature.UNLOADING_ORDER: problem.loading.lifo,
        Feature.TIME_WINDOWS: has_windows(problem),
        Feature.SOFT_WINDOWS: problem.soft_windows is not None,
        Feature.BACKHAULS: bool(problem.backhauls),
        Feature.PICKUPS: any(row.any() for row in (problem.pickups, *extra_pickups)),
        Feature.MAX_DISTANCE: any(v.max_distance < math.inf for v in types),
        Feature.MAX_DURATION: any(v.max_duration < math.inf for v in types),
        Feature.DIMENSIONS: bool(limited),
        Feature.PRIZES: has_prizes(problem),
        Feature.SKILLS: problem.skills is not None,
        Feature.ALLOWED_VEHICLES: bool(problem.allowed_vehicles),
        Feature.SHIFTS: any((v.shift_start, v.shift_end) != (None, None) for v in types),
        Feature.LATEST_START: any(v.latest_start is not None for v in types),
        Feature.OPEN_STARTS: any(v.open_start for v in types),
        Feature.BREAKS: any(v.breaks for v in types),
        Feature.DURATION_COSTS: any(v.duration_cost or v.overtime_cost for v in types),
        Feature.DRIVING_COSTS: any(v.driving_cost for v in types),
        Feature.MAX_DRIVING_TIME: any(v.max_driving_time < math.inf for v in types),
        Feature.MAX_STOPS: any(v.max_stops is not None for v in types),
        Feature.LONGEST_ROUTE: problem.longest_route_cost > 0,
        Feature.PROFILES: has_profiles(problem),
        Feature.RELOADS: any(map(most_reloads, types)),
        Feature.SHIPMENTS: bool(problem.shipments),
        Feature.MULTIPLE_WINDOWS: bool(problem.multiple_windows),
        Feature.RELEASE_TIMES: has_release_times(problem),
        Feature.GROUPS: bool(problem.groups),
        Feature.PRIORITIES: has_priorities(problem),
        Feature.SETUP_TIMES: bool(problem.setup_times.any()),
        Feature.COMMITMENTS: problem._commitments is not None,
    }
    return frozenset(feature for feature in Feature if is_present[feature])


def names_of(features: Iterable[Feature]) -> list[str]:
    """Name some features for a message, in the order of the table."""
    chosen = set(features)
    return [feature.value for feature in Feature if feature in chosen]


def has_windows(problem: "Problem") -> bool:
    """Return whether any time window can bind."""
    earliest, latest = problem.time_windows.T
    return bool(np.ptp(earliest) > 0 or np.isfinite(latest).any())


def is_timed(problem: "Problem") -> bool:
    """Return whether travel times can matter to a plan."""
    is_asked = problem.longest_route_cost > 0 or has_release_times(problem)
    return is_asked or has_windows(problem) or any(map(_is_timed_vehicle, problem.vehicle_types))


def _is_timed_vehicle(vehicle: VehicleType) -> bool:
    hours = vehicle.shift_start, vehicle.shift_end, vehicle.latest_start
    has_limit = min(vehicle.max_duration, vehicle.max_driving_time) < math.inf
    has_cost = bool(vehicle.duration_cost or vehicle.overtime_cost or vehicle.driving_cost)
    return has_limit or has_cost or bool(vehicle.breaks) or hours != (None, None, None)


def has_release_times(problem: "Problem") -> bool:
    """Return whether any customer is released after the first vehicle could leave."""
    return bool(problem.release_times.max() > time_origin(problem))


def has_profiles(problem: "Problem") -> bool:
    """Return whether any vehicle type has matrices or a speed of its own."""
    return any((v.profile, v.speed) != (None, None) for v in problem.vehicle_types)


def has_priorities(problem: "Problem") -> bool:
    """Return whether any customer has a priority."""
    return bool(np.isfinite(problem.priorities).any())


def has_prizes(problem: "Problem") -> bool:
    """Return whether any customer has a prize."""
    return bool(np.isfinite(problem.prizes).any())


def has_other_ends(problem: "Problem") -> bool:
    """Return whether any route is open, or ends at another depot than its own."""
    return any(vehicle.end is not None for vehicle in problem.vehicle_types)


def is_straight(problem: "Problem") -> bool:
    """Return whether the triangle inequality is sure to hold, for distances and for durations."""
    has_matrix = problem.distances is not None or problem.durations is not None
    has_matrix |= bool(problem.profiles)
    return not (has_matrix or problem.has_forbidden_arcs) and problem.round == "none"


def has_boxes(problem: "Problem") -> bool:
    """Return whether the items have three dimensions."""
    return bool(problem.items) and len(problem.vehicle_types[0].cargo_space or ()) == 3


def is_electric(problem: "Problem") -> bool:
    """Return whether any vehicle type has a battery."""
    return any(vehicle.battery for vehicle in problem.vehicle_types)


@once_per_problem
def time_origin(problem: "Problem") -> float:
    """Return when the first vehicle can leave. Times count from there, so timestamps are exact."""
    depots = problem.satellites or problem.depots  # trucks ignore windows
    starts = [-math.inf if v.shift_start is None else v.shift_start for v in problem.vehicle_types]
    return float(max(min(problem.time_windows[depot, 0] for depot in depots), min(starts)))


def working_hours(problem: "Problem", vehicle: VehicleType) -> tuple[float, float]:
    """Return a vehicle's earliest departure and latest end, by its shift and its depots' hours."""
    start, end = problem.time_windows[vehicle.depot, 0], problem.time_windows[vehicle.terminus, 1]
    start = start if vehicle.shift_start is None else max(start, vehicle.shift_start)
    return float(start), float(end if vehicle.shift_end is None else min(end, vehicle.shift_end))


def _has_fleet_limit(problem: "Problem") -> bool:
    """Return whether `max_vehicles` binds beyond capping the count of each type."""
    if problem.max_vehicles is None:
        return False
    most = min(problem.max_vehicles, len(problem.customers))
    counts = [most if v.count is None else min(v.count, most) for v in problem.vehicle_types]
    return problem.max_vehicles < sum(counts)
