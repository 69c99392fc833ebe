"""The table of features covers every field, and each feature is detected where it is present."""

import math
from dataclasses import fields

import numpy as np
import pytest

from jaxvrp import Battery, Break, Item, Loading, Problem, Profile, SoftWindows, Trucks, VehicleType
from jaxvrp.instances.features import FIELDS, Feature, features_of, names_of

POINTS = [(0, 0), (1, 0), (0, 1), (1, 1)]
WINDOWS = [(0, 90), (0, 50), (5, 60), (0, 70)]


def fleet(**own):
    return {"vehicle_types": [VehicleType(**own)]}


def two_types(**own):
    return {"vehicle_types": [VehicleType(count=1), VehicleType(count=1, fixed_cost=1)], **own}


def floor(*, turns=True, **loading):
    items = {2: [Item(1, 2, rotate=turns)]}
    return {"items": items, "loading": Loading(**loading), **fleet(cargo_space=(4, 4))}


BOXES = {"items": {2: [Item(1, 2, 3)]}, **fleet(cargo_space=(4, 4, 4))}
VOLUMES = {"extra_demands": {"volume": [0, 1, 1, 1]}}

# The fields of a problem that has the feature, and those of a near miss that lacks it.
EXAMPLES = {
    Feature.CAPACITY: (fleet(capacity=9), {"demands": [0, 1, 1, 1]}),
    Feature.MATRIX: ({"durations": 1 - np.eye(4)}, {"speed": 2}),
    Feature.FORBIDDEN_ARCS: ({"forbidden_arcs": [(1, 2)]}, {"forbidden_arcs": []}),
    Feature.OTHER_ENDS: (fleet(end="open"), fleet(depot=1)),
    Feature.EXACT_FLEET: ({"exact_fleet": True, **fleet(count=2)}, fleet(count=2)),
    Feature.TRUCKS: ({"trucks": Trucks(), **fleet(depot=1)}, {"depots": [0, 1], **fleet(depot=1)}),
    Feature.VEHICLE_TYPES: (two_types(), fleet(count=2)),
    Feature.FLEET_LIMIT: (two_types(max_vehicles=1), two_types(max_vehicles=2)),
    Feature.BATTERIES: (fleet(battery=Battery(capacity=9)), fleet(max_distance=9)),
    Feature.RECTANGLES: (floor(), BOXES),
    Feature.FIXED_ITEMS: (floor(turns=False, rotate=True), floor(turns=False, rotate=False)),
    Feature.BOXES: (BOXES, floor()),
    Feature.UNLOADING_ORDER: (floor(lifo=True), floor(lifo=False)),
    Feature.TIME_WINDOWS: ({"time_windows": WINDOWS}, {"time_windows": [(5, math.inf)] * 4}),
    Feature.SOFT_WINDOWS: (
        {"time_windows": WINDOWS, "soft_windows": SoftWindows(early_cost=1, late_cost=1)},
        {"time_windows": WINDOWS},
    ),
    Feature.BACKHAULS: ({"backhauls": [3]}, {"pickups": [0, 0, 0, 1]}),
    Feature.PICKUPS: ({"pickups": [0, 0, 0, 1]}, {"pickups": [0, 0, 0, 0]}),
    Feature.MAX_DISTANCE: (fleet(max_distance=9), fleet(max_duration=9)),
    Feature.MAX_DURATION: (fleet(max_duration=9), fleet(max_distance=9)),
    Feature.DIMENSIONS: (VOLUMES | fleet(extra_capacities={"volume": 2}), fleet(capacity=2)),
    Feature.SKILLS: (
        {"skills": {1: ["crane"]}, **fleet(skills=["crane"])},
        fleet(skills=["crane"]),
    ),
    Feature.ALLOWED_VEHICLES: (
        two_types(allowed_vehicles={1: [0]}),
        two_types(allowed_vehicles={1: [0, 1]}),
    ),
    Feature.SHIFTS: (fleet(shift_end=9), fleet(max_duration=9)),
    Feature.LATEST_START: (fleet(latest_start=9), fleet(shift_start=9)),
    Feature.OPEN_STARTS: (fleet(open_start=True), fleet(end="open")),
    Feature.BREAKS: (fleet(breaks=[Break(duration=1)]), fleet(breaks=[])),
    Feature.DURATION_COSTS: (fleet(overtime_after=5, overtime_cost=1), fleet(overtime_after=5)),
    Feature.DRIVING_COSTS: (fleet(driving_cost=1), fleet(duration_cost=1)),
    Feature.MAX_DRIVING_TIME: (fleet(max_driving_time=9), fleet(max_duration=9)),
    Feature.MAX_STOPS: (fleet(max_stops=0), fleet(count=0)),
    Feature.LONGEST_ROUTE: ({"longest_route_cost": 1}, {"longest_route_cost": 0}),
    Feature.PROFILES: (fleet(speed=2), {"profiles": {"unused": Profile(distances=np.eye(4))}}),
    Feature.RELOADS: (fleet(reload_depots=[0]), fleet(reload_depots=[0], max_reloads=0)),
    Feature.SHIPMENTS: ({"shipments": [(1, 2)]}, {"pickups": [0, 1, 0, 0]}),
    Feature.MULTIPLE_WINDOWS: (
        {"multiple_windows": {1: [(0, 1), (2, 3)]}},
        {"multiple_windows": {1: [(0, 1)]}},
    ),
    Feature.RELEASE_TIMES: ({"release_times": [0, 0, 1, 0]}, {"release_times": [0, 0, None, 0]}),
    Feature.GROUPS: ({"groups": [(1, 2)]}, {"groups": [(1,), (2,)]}),
    Feature.PRIORITIES: ({"priorities": [0, 0, None, None]}, {"priorities": [0, None, None, None]}),
    Feature.SETUP_TIMES: ({"setup_times": [0, 0, 1, 0]}, {"addresses": [0, 1, 1, 2]}),
    Feature.PRIZES: ({"prizes": [0, 5, math.inf, math.inf]}, {"prizes": [0, *[math.inf] * 3]}),
}


def test_every_field_belongs_to_a_feature_and_every_listed_field_exists():
    declared = {own.name for cls in (Problem, VehicleType) for own in fields(cls)}
    assert {name for names in FIELDS.values() for name in names} == declared


def test_every_feature_has_fields():
    assert {feature for feature, names in FIELDS.items() if names} == set(Feature)


def test_a_bare_problem_has_only_the_basic_feature():
    assert features_of(Problem(coordinates=POINTS)) == {Feature.BASIC}


# Only the problems that re-planning makes have commitments.
@pytest.mark.parametrize(
    "feature", [f for f in Feature if f not in (Feature.BASIC, Feature.COMMITMENTS)], ids=str
)
def test_a_feature_is_detected_only_where_it_is_present(feature):
    present, absent = (Problem(coordinates=POINTS, **own) for own in EXAMPLES[feature])
    assert feature in features_of(present)
    assert feature not in features_of(absent)


def test_pickups_in_a_limited_extra_dimension_count_as_pickups():
    returns = {"extra_pickups": {"volume": [0, 0, 1, 0]}}
    problem = Problem(
        coordinates=POINTS, **VOLUMES, **returns, **fleet(extra_capacities={"volume": 2})
    )
    assert Feature.PICKUPS in features_of(problem)


def test_features_are_named_in_the_order_of_the_table():
    assert names_of([Feature.PRIZES, Feature.CAPACITY]) == ["capacity", "optional customers"]
