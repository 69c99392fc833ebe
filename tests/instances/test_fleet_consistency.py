"""What the model refuses among a fleet's rules, and that copies and files keep all the rest."""

import math
import pickle
from dataclasses import fields, replace

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputError, Problem, Profile, Trucks, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.diagnosis.skipped import plan_of

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
ONES = np.ones((4, 4))
PAIR = {"shipments": [(1, 2)]}


def rectangle(van=None, **given):
    return Problem(coordinates=CORNERS, **{"vehicle_types": [VehicleType(**van or {})]} | given)


def rest(duration, *windows):
    return Break(duration=duration, windows=windows)


@pytest.mark.parametrize(
    ("van", "given", "cause"),
    [
        (
            {"shift_start": 9, "shift_end": 8},
            {},
            "type 0 cannot leave before 9, and must have ended by 8",
        ),
        (
            {"shift_start": 9, "latest_start": 8, "name": "Ann"},
            {},
            "'Ann' cannot leave before 9, and must have left by 8",
        ),
        ({"breaks": [rest(1, (0, 5), (4, 9))]}, {}, "the windows 0 to 5 and 4 to 9, which overlap"),
        (
            {"breaks": [rest(30, (720, 780))], "shift_end": 740},
            {"time_unit": "minutes"},
            "30 minutes to start in 12:00 to 13:00, which does not fit its shift of 00:00 to 12:20",
        ),
        ({"breaks": [rest(1, (0, 5))], "shift_start": 6}, {}, "its shift of 6 onwards"),
        (
            {"breaks": [Break(duration=9)], "shift_end": 8},
            {},
            "has a break of 9, which does not fit its shift of 0 to 8",
        ),
        ({"breaks": [rest(3, (5, 6)), rest(1, (0, 7))]}, {}, "after its other breaks"),
        ({"profile": "bike"}, {}, "has the profile 'bike', but the profiles are: none"),
        (
            {"profile": "", "speed": 2},
            {"profiles": {"": Profile(durations=ONES)}},
            "has a speed and a profile with durations",
        ),
        ({"reload_depots": [1]}, {"depots": [0]}, "reloads at location 1, which is not a depot"),
        ({"count": 2, "numbers": [1, 1]}, {}, "2 vehicles have the number 1"),
        ({"count": 2, "numbers": [1]}, {}, "there are 1 numbers for a count of 2"),
        ({"overtime_cost": 1}, {}, "an overtime cost needs overtime_after"),
        ({"reload_time": 1}, {}, "reload_time needs reload_depots"),
        ({"speed": 0}, {}, "speed must be more than zero"),
        ({"open_start": "no"}, {}, "open_start must be True or False, not 'no'"),
        ({}, {"allowed_vehicles": {0: []}}, "depot 0 cannot have allowed vehicles"),
        ({}, {"allowed_vehicles": {1: ["Bob"]}}, "allows the vehicle 'Bob', which the fleet lacks"),
        ({}, {"allowed_vehicles": {1: [False]}}, "by index or name, not False"),
        ({}, {"multiple_windows": {0: [(0, 1), (2, 3)]}}, "depot 0 cannot have several windows"),
        (
            {},
            {"multiple_windows": {1: [(0, 3), (2, 4)]}},
            "windows 0 to 3 and 2 to 4, which overlap",
        ),
        ({}, {"multiple_windows": {1: "12"}}, "must be a list of .earliest, latest. pairs"),
        ({}, {"multiple_windows": {1: [(3, 2)]}}, "the window 3 to 2 ends before it starts"),
        ({}, {"release_times": [1, 0, 0, 0]}, "depot 0 cannot have a release time"),
        ({}, {"priorities": [1, 0, 0, 0]}, "depot 0 cannot have a priority"),
        ({}, {"setup_times": [1, 0, 0, 0]}, "depot 0 cannot have a setup time"),
        ({}, {"groups": [(0, 1)]}, "depot 0 cannot be in a group"),
        ({}, {"shipments": [(0, 1)]}, "depot 0 cannot be an end of a shipment"),
        (
            {},
            {"distances": ONES, "matrix_rows": [0, 1, 4, 1]},
            "customer 2 has the matrix row 4, of only 4",
        ),
        ({}, {"matrix_rows": [0, 1, 2, 3]}, "matrix_rows needs a matrix"),
        ({}, {"profiles": {"a": Profile(distances=np.ones((2, 2)))}}, "have 2 rows, and need 4"),
        ({}, {"shipments": [(1, 2), (2, 3)]}, "customer 2 is an end of 2 shipments"),
        ({}, PAIR | {"backhauls": [1]}, "customer 1 cannot be both a backhaul and an end"),
        (
            {},
            PAIR | {"demands": [0, 1, 0, 0]},
            "customer 1 collects a shipment, so it cannot have a",
        ),
        ({}, PAIR | {"pickups": [0, 0, 1, 0]}, "customer 2 gets a shipment, so it cannot have a"),
        (
            {},
            PAIR | {"extra_pickups": {"volume": [0, 2, 0, 0]}},
            "customer 1 ships 2 in volume, but customer 2 gets 0",
        ),
        ({"cargo_space": (2, 2)}, PAIR | {"items": {3: [(1, 1)]}}, "cannot be combined with items"),
        ({"depot": 3}, PAIR | {"trucks": Trucks()}, "shipments cannot be combined with trucks"),
        ({}, {"groups": [(1, 2), (2, 3)]}, "customer 2 is listed twice among the groups"),
        ({}, PAIR | {"groups": [(1, 2)]}, "customer 1 is listed twice among the groups"),
        ({}, {"groups": [(1, 2)], "prizes": [0, 1, 2, 3]}, "with customer 1, and needs its prize"),
        ({}, {"groups": [(1, 2)], "priorities": [0, 1, None, 3]}, "and needs its priority"),
    ],
)
def test_a_conflict_is_refused_by_name(van, given, cause):
    with pytest.raises(InputError, match=cause):
        rectangle(van, **given)


# No field of a fleet's rules takes any of these.
NONSENSE = [
    *(math.nan, -(10**400), "1 2", object(), np.array(1), [None], [["x"]], [np.array(1)]),
    *({1: None}, {1: np.array(1)}, {1: [np.ones(3)]}, {9: [0]}, np.ones((4, 4, 1))),
]
MAKERS = {
    **dict.fromkeys(["allowed_vehicles", "shipments", "groups", "multiple_windows"], rectangle),
    **dict.fromkeys(["priorities", "release_times", "setup_times", "addresses"], rectangle),
    **dict.fromkeys(["matrix_rows", "profiles", "longest_route_cost"], rectangle),
    **dict.fromkeys(["shift_start", "shift_end", "latest_start", "breaks", "speed"], VehicleType),
    **dict.fromkeys(["duration_cost", "overtime_after", "overtime_cost", "numbers"], VehicleType),
    **dict.fromkeys(["driving_cost", "max_driving_time", "max_stops", "open_start"], VehicleType),
    **dict.fromkeys(["reload_depots", "reload_time", "max_reloads"], VehicleType),
    "duration": Break,
    "windows": lambda windows: Break(duration=1, windows=windows),
    "durations": Profile,
}


@pytest.mark.parametrize("field", MAKERS)
def test_nonsense_is_an_input_error(field):
    for value in NONSENSE:
        with pytest.raises(InputError):
            MAKERS[field](**{field: value})


def test_a_huge_limit_is_no_limit():
    huge = dict.fromkeys(["max_stops", "max_reloads", "max_driving_time"], 10**400)
    assert VehicleType(reload_depots=[0], **huge) == VehicleType(reload_depots=[0])


def everything():
    """Return a problem with every field of a fleet's rules, and a feasible plan for it."""
    van = VehicleType(
        name="van",
        count=2,
        numbers=[2, 0],
        shift_start=-5,
        shift_end=500,
        latest_start=90,
        breaks=[
            Break(duration=3, windows=[(20, 30), (60, math.inf)], name="tea"),
            Break(duration=1),
        ],
        duration_cost=0.5,
        overtime_after=10,
        overtime_cost=2,
        driving_cost=0.25,
        max_driving_time=99,
        max_stops=6,
        speed=2,
        reload_depots=[0],
        reload_time=4,
        max_reloads=1,
    )
    bike = VehicleType(name="bike", count=1, numbers=[1], profile="paths", open_start=True)
    roads = np.arange(1.0, 26).reshape(5, 5)
    problem = Problem(
        distances=roads,
        matrix_rows=[0, 1, 1, 2, 3, 4, 4, 2, 3],
        addresses=[0, 1, 1, 2, 3, 4, 5, 6, 7],
        profiles={
            "paths": Profile(distances=roads.T, durations=np.where(roads == 2, np.inf, roads))
        },
        vehicle_types=[van, bike],
        allowed_vehicles={3: ["van"], 8: []},
        shipments=[(1, 2)],
        pickups=[0, 2, 0, 0, 0, 0, 0, 0, 0],
        demands=[0, 0, 2, 1, 1, 1, 1, 1, 1],
        groups=[(4, 5), (6, 7)],
        prizes=[None] * 6 + [9, 9, None],
        priorities=[None, 3, *[None] * 6, 0],
        multiple_windows={3: [(0, 5), (40, math.inf)]},
        release_times=[None, 0, None, 35, *[None] * 5],
        setup_times=[0, 2, 2, 0, 1, 0, 0, 0, 0],
        longest_route_cost=1.5,
    )
    verdict = check(problem, [route_through([1, 2, 0, 3], 0), route_through([5], 1)])
    assert verdict
    return problem, plan_of(problem, verdict)


def plain(value):
    """Return a problem, or a part of it, as values that `==` compares."""
    if isinstance(value, Problem | Profile):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if hasattr(value, "items"):
        return {key: plain(own) for key, own in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def through_json(problem, folder):
    jaxvrp.write_problem(folder / "problem.json", problem)
    return jaxvrp.read(folder / "problem.json")


@pytest.mark.parametrize(
    "copy",
    [through_json, lambda own, _: pickle.loads(pickle.dumps(own)), lambda own, _: replace(own)],
)
def test_a_copy_of_a_problem_keeps_every_rule(copy, tmp_path):
    problem, plan = everything()
    again = copy(problem, tmp_path)
    assert plain(again) == plain(problem)
    assert plan_of(again, check(again, plan)) == plan


def test_a_changed_copy_forgets_the_roads_of_the_first():
    problem, plan = everything()
    longer = replace(problem, distances=2 * problem.distances)
    assert check(longer, plan.routes).routes[0].distance == 2 * plan.routes[0].distance


def test_a_copy_of_a_plan_keeps_every_field(tmp_path):
    problem, plan = everything()
    van, bike = plan.routes
    assert (van.vehicle, van.breaks[0].name, bike.open_start) == (2, "tea", True)
    assert [(own.prize, own.priority) for own in plan.skipped] == [
        (9, None),
        (None, None),
        (None, 0),
    ]
    jaxvrp.write_plan(tmp_path / "plan.json", problem, plan)
    assert jaxvrp.read_plan(tmp_path / "plan.json", problem) == plan
    assert pickle.loads(pickle.dumps(plan)) == plan
