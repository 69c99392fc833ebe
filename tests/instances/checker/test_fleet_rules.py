"""Hand-worked routes under a fleet's rules, on a rectangle with sides 3 and 4."""

from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import Break, Problem, Profile, RouteBreak, VehicleType, check
from jaxvrp.instances.checker.plan import route_through

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
TOUR = [[1, 2, 3]]
SHIPPED = {"shipments": [(1, 3)], "pickups": [0, 2, 0, 0], "demands": [0, 0, 1, 2]}
RELOADS = {"reload_depots": [0]}


def rectangle(van=None, **fields):
    return Problem(coordinates=CORNERS, **{"vehicle_types": [VehicleType(**van or {})]} | fields)


@pytest.mark.parametrize(
    ("van", "fields", "routes", "violation"),
    [
        (
            {"shift_start": 5, "shift_end": 18},
            {},
            TOUR,
            "shift: route 1 ends at 19, after its shift ends at 18",
        ),
        (
            {"latest_start": 4},
            {"release_times": [None, None, 6, None]},
            TOUR,
            "shift: route 1 waits for a release until 6, and must leave by 4",
        ),
        (
            {"breaks": [Break(duration=1, windows=[(0, 4)])]},
            {"release_times": [None, 6, None, None]},
            TOUR,
            "break: route 1 starts a break at 6, after its window ends at 4",
        ),
        (
            {"breaks": [Break(duration=2)], "max_duration": 15},
            {},
            TOUR,
            "duration: route 1 has a duration of 16, over the limit of 15",
        ),
        (
            {"speed": 0.5, "max_driving_time": 27},
            {},
            TOUR,
            "driving time: route 1 has a driving time of 28, over the limit of 27",
        ),
        (
            {"max_stops": 2} | RELOADS,
            {},
            [[1, 0, 2, 3]],
            "stops: route 1 has 3 stops, over the limit of 2",
        ),
        (
            {},
            {"allowed_vehicles": {2: []}},
            TOUR,
            "vehicle: route 1 serves customer 2 with a vehicle that is not allowed there",
        ),
        (
            {"max_reloads": 1} | RELOADS,
            {},
            [[1, 0, 2, 0, 3]],
            "reload: route 1 reloads 2 times, over the limit of 1",
        ),
        (
            RELOADS,
            {"depots": [0, 2]},
            TOUR,
            "reload: route 1 reloads at depot 2, where its vehicle may not",
        ),
        (
            {"capacity": 3} | RELOADS,
            {"demands": [0, 3, 2, 2]},
            [[1, 0, 2, 3]],
            "capacity: route 1 carries 4 on leaving depot 0, over the capacity of 3",
        ),
        (
            {"capacity": 2},
            SHIPPED,
            TOUR,
            "capacity: route 1 carries 3 on leaving customer 1, over the capacity of 2",
        ),
        (
            {},
            SHIPPED,
            [[3, 2, 1]],
            "shipment: route 1 delivers to customer 3 before its pickup at customer 1",
        ),
        (
            {},
            SHIPPED | {"prizes": [0, 1, 1, 1]},
            [[1, 2]],
            "shipment: route 1 serves customer 1 on a trip without customer 3, the other end "
            "of its shipment",
        ),
        (
            {},
            {"multiple_windows": {2: [(0, 1), (3, 6)]}},
            TOUR,
            "time window: route 1 reaches customer 2 at 7, after one of its windows closes at 6",
        ),
        (
            {},
            {"groups": [(1, 3)]},
            TOUR,
            "group: customer 1 and customer 3 are visited, but are of one group",
        ),
        (
            {},
            {"groups": [(1, 3)]},
            [[2]],
            "group: no customer of the group of customer 1 is visited",
        ),
    ],
)
def test_a_violation_names_its_cause(van, fields, routes, violation):
    assert list(map(str, check(rectangle(van, **fields), routes).violations)) == [violation]


def test_a_shipment_cannot_stay_on_board_through_a_reload():
    verdict = check(rectangle(RELOADS, **SHIPPED), [[1, 0, 2, 3]])
    assert [violation.rule for violation in verdict.violations] == ["shipment"] * 2


@pytest.mark.parametrize(
    ("van", "fields", "routes", "cost"),
    [
        ({"open_start": True}, {}, TOUR, 11),
        (
            {"duration_cost": 2},
            {"multiple_windows": {1: [(3, 3)], 3: [(0, 9), (20, 30)]}},
            TOUR,
            62,
        ),
        ({"overtime_after": 10, "overtime_cost": 3}, {}, TOUR, 26),
        ({"driving_cost": 1, "speed": 2}, {"service_times": [0, 9, 9, 9]}, TOUR, 21),
        ({"profile": "bike"}, {"profiles": {"bike": Profile(distances=np.ones((4, 4)))}}, TOUR, 4),
        ({}, {"longest_route_cost": 2}, [[1], [2, 3]], 42),
        ({"duration_cost": 1}, {"setup_times": [0, 1, 2, 4], "addresses": [0, 1, 1, 2]}, TOUR, 33),
        ({"duration_cost": 1, "reload_time": 5} | RELOADS, {}, [[1, 0, 2, 3]], 41),
        ({}, {"groups": [(1, 3)], "prizes": [0, 7, None, 7]}, [[2]], 17),
        ({}, SHIPPED | {"prizes": [0, 2, None, 3]}, [[2]], 15),
        ({}, {"priorities": [None, 5, None, 0]}, [[2]], 10),
    ],
)
def test_the_cost_of_a_feasible_plan(van, fields, routes, cost):
    verdict = check(rectangle(van, **fields), routes)
    assert (verdict.violations, verdict.cost) == ((), cost)


def test_a_break_is_taken_on_the_road_between_two_appointments():
    lunch = Break(duration=10, windows=[(105, 105)], name="lunch")
    windows = {1: [(103, 103)], 2: [(117, 117)]}
    problem = rectangle({"breaks": [lunch], "shift_start": 90}, multiple_windows=windows)
    (route,) = check(problem, TOUR).routes
    assert route.breaks == (RouteBreak(after=1, start=105, duration=10, name="lunch"),)
    assert (route.departure, route.stops[1].arrival, route.arrival) == (100, 117, 124)


LISTED = [VehicleType(count=2, numbers=[2, 0]), VehicleType(count=1, numbers=[1], fixed_cost=5)]


def driven(*owners):
    """Check a route to each corner, each with the given fields."""
    routes = [replace(route_through([stop]), **own) for stop, own in enumerate(owners, 1)]
    return check(rectangle(vehicle_types=LISTED), routes)


def test_a_vehicles_number_gives_its_type_and_the_other_way_round():
    verdict = driven({"vehicle_type": 0}, {"vehicle": 1}, {"vehicle": 2})
    assert (verdict.violations, verdict.cost) == ((), 29)
    assert [(own.vehicle, own.vehicle_type) for own in verdict.routes] == [(0, 0), (1, 1), (2, 0)]


@pytest.mark.parametrize(
    ("last", "violation"),
    [
        ({"vehicle": 0}, "fleet: 2 routes for vehicle 0"),
        ({"vehicle": 3}, "fits no vehicle type (depot None, vehicle_type None, vehicle 3)"),
        ({"vehicle": 2, "vehicle_type": 1}, "fits no vehicle type"),
        ({"vehicle_type": 1}, "fleet: 2 routes for 1 vehicles of type 1"),
    ],
)
def test_a_wrong_vehicle_is_a_violation(last, violation):
    (found,) = driven({"vehicle": 0}, {"vehicle": 1}, last).violations
    assert violation in str(found)
