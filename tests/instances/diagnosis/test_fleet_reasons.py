"""The words for a fleet's rules, when they rule out every plan or keep a stop out of one."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Battery, Break, InputWarning, Problem, Profile, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.diagnosis.eligibility import describe_ineligible
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.diagnosis.unservable import why_unservable

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
SHIPPED = {"shipments": [(1, 3)], "pickups": [0, 2, 0, 0], "demands": [0, 0, 0, 2]}
FULL = {"count": 1, "capacity": 2, "demands": [0, 2, 2, 2]}
RELEASED = {"release_times": [None, None, 20, None]}
REEFER = VehicleType(name="reefer", count=1, capacity=3, skills=["chilled"])


def rectangle(**values):
    """Return a problem with sides 3 and 4. Values that are not its own go to its van."""
    own = vars(VehicleType()).keys() - {"skills"}
    van = VehicleType(name="van", **{name: values.pop(name) for name in own & values.keys()})
    return Problem(coordinates=CORNERS, **{"vehicle_types": [van]} | values)


def windows(**spans):
    """Return windows for the corners a, b and c."""
    return {"multiple_windows": {" abc".index(corner): own for corner, own in spans.items()}}


def lunch(earliest, latest):
    return {"breaks": [Break(duration=10, windows=[(earliest, latest)])]}


@pytest.mark.parametrize(
    ("impossible", "just_enough", "reason"),
    [
        (
            {"shift_start": 10, "shift_end": 19},
            {"shift_end": 20},
            "shift: customer 2 keeps vehicle 'van' out until 20, and its shift ends at 19",
        ),
        (
            {"shift_start": 10} | windows(b=(0, 14)),
            {"open_start": True},
            "shift: customer 2 closes at 14, and cannot be reached before 15 by vehicle "
            "'van', whose shift starts at 10",
        ),
        (
            {"shift_end": 24} | windows(b=[(0, 4), (20, 30)]),
            windows(b=[(0, 5), (20, 30)]),
            "shift: customer 2 keeps vehicle 'van' out until 25, and its shift ends at 24",
        ),
        (
            RELEASED | windows(b=(0, 24)),
            windows(b=(0, 25)),
            "release: customer 2 is released at 20, cannot be reached before 25, and closes at 24",
        ),
        (
            RELEASED | {"latest_start": 5},
            {"reload_depots": [0]},
            "release: customer 2 is released at 20, and vehicle 'van' must leave by 5",
        ),
        (
            RELEASED | {"shift_end": 29},
            {"end": "open"},
            "shift: customer 2, released at 20, keeps vehicle 'van' out until 30, and its "
            "shift ends",
        ),
        (
            lunch(12, 14) | windows(b=(10, 21)) | {"service_times": [0, 0, 5, 0]},
            lunch(12, 15),
            "break: customer 2 leaves no time for the break of vehicle 'van'",
        ),
        (
            lunch(0, 99) | {"max_duration": 19},
            {"max_duration": 20},
            "duration: customer 2 needs a round trip of 20, over the limit of 19",
        ),
        (
            {"latest_start": 0, "max_duration": 24} | windows(b=(20, 30)),
            {"latest_start": 1},
            "duration: customer 2 needs a round trip of 25, over the limit of 24",
        ),
        (
            {"setup_times": [0, 0, 5, 0], "max_duration": 14},
            {"addresses": [0, 1, 1, 2]},
            "duration: customer 2 needs a round trip of 15, over the limit of 14",
        ),
        (
            {"max_driving_time": 9},
            {"speed": 2},
            "driving time: customer 2 needs a driving time of 10, over the limit of 9",
        ),
        (
            {"max_distance": 9, "profiles": {"short": Profile(distances=np.ones((4, 4)))}},
            {"profile": "short"},
            "distance: customer 2 needs a round trip of 10, over the limit of 9",
        ),
        ({"battery": Battery(capacity=9)}, {"open_start": True}, "battery: customer 2 needs an"),
        (
            {"allowed_vehicles": {2: []}},
            {"priorities": [None, None, 0, None]},
            "vehicle: customer 2 allows no vehicle of the fleet",
        ),
        (
            SHIPPED | {"capacity": 1},
            {"capacity": 2},
            "capacity: the shipment from customer 1 to customer 3 has a load of 2, over the "
            "capacity",
        ),
        (
            SHIPPED | {"max_stops": 1},
            {"max_stops": 2},
            "stops: the shipment from customer 1 to customer 3 needs 2 stops, and vehicle "
            "'van' may",
        ),
        (
            SHIPPED | windows(c=(0, 7)),
            windows(c=(0, 8)),
            "time window: customer 3, the delivery from customer 1, cannot be reached before "
            "8, and",
        ),
        (
            SHIPPED | {"max_distance": 11},
            {"max_distance": 12},
            "distance: the shipment from customer 1 to customer 3 needs a round trip of 12, over",
        ),
        (
            {"groups": [(2, 3)], "max_distance": 7},
            {"max_distance": 8},
            "group: none of the 2 in the group of customer 2 can be served (distance: "
            "customer 2 needs",
        ),
        ({"groups": [(1, 2, 3)], "count": 0}, {"count": 1}, "fleet: 1 customers and 0 vehicles"),
        (
            FULL | {"reload_depots": [0], "max_reloads": 1},
            {"max_reloads": None},
            "fleet: the demands add up to 6, but 1 vehicle carries at most 4 in 2 trips",
        ),
        (
            FULL,
            {"shipments": [(1, 3)], "pickups": [0, 2, 0, 0], "demands": [0, 0, 2, 2]},
            "fleet: the demands add up to 6, but 1 vehicle carries at most 2",
        ),
        (
            FULL | {"groups": [(1, 2)]},
            {"groups": [(1, 2, 3)]},
            "fleet: the demands add up to 4, but 1 vehicle carries at most 2",
        ),
        (
            {
                "vehicle_types": [VehicleType(), REEFER],
                "demands": [0, 2, 2, 2],
                "skills": {1: "chilled"},
                "allowed_vehicles": {2: ["reefer"]},
            },
            {"allowed_vehicles": {}},
            "fleet: the demands of customers that only vehicle 'reefer' may serve add up to "
            "4, but 1",
        ),
        (
            {"count": 2, "max_stops": 1},
            {"groups": [(1, 2)]},
            "stops: there are 3 customers, but 2 vehicles make at most 2",
        ),
        (
            {"count": 1, "shift_end": 60, "service_times": [0, 20, 20, 20]} | lunch(0, 60),
            {"count": 2},
            "shift: service at the customers takes 60, but 1 vehicle works at most 50",
        ),
        (
            SHIPPED | {"count": 3, "exact_fleet": True},
            {"count": 2},
            "fleet: all 3 vehicles must be used, but there are only 2 customers, with each "
            "shipment",
        ),
        (
            {"backhauls": [2]} | windows(b=(0, 6)),
            {"open_start": True},
            "time window: customer 2 is a backhaul, so it follows a linehaul; it cannot be reached",
        ),
    ],
)
def test_why_there_is_no_plan(impossible, just_enough, reason):
    assert why_infeasible(rectangle(**impossible)).startswith(reason)
    assert why_infeasible(rectangle(**impossible | just_enough)) is None


def test_one_vehicle_must_have_the_skills_of_both_ends_of_a_shipment():
    fleet = [REEFER, VehicleType(skills=["crane"])]
    problem = rectangle(vehicle_types=fleet, skills={1: "chilled", 3: "crane"}, **SHIPPED)
    assert why_infeasible(problem).startswith("skills: the shipment from customer 1 to customer 3")


def test_a_proof_with_too_little_effort_is_left_out_and_never_false():
    """Each depot is 9 from customer 5 by its own road, and 2 from it past customer 4."""
    roads = np.full((6, 6), 9.0)
    roads[:, 4] = roads[4] = 1
    fleet = [VehicleType(depot=depot, speed=1 + depot / 99) for depot in range(4)]
    for closes, is_late in ((1, True), (2, False)):
        problem = Problem(distances=roads, vehicle_types=fleet, multiple_windows={5: (0, closes)})
        assert bool(why_unservable(problem, [5])) == is_late
        assert not why_unservable(problem, [5], effort=1)


@pytest.mark.parametrize(
    ("values", "stops", "reason"),
    [
        ({}, [1, 3], "search: it fits in route 1, but the search ended before adding it"),
        ({"prizes": [0, 1, 1, 1]}, [1, 3], "search: it fits in route 1"),
        (
            {"max_stops": 2},
            [1, 3],
            "stops: no route that may take it has enough stops left, and no",
        ),
        (
            {"max_driving_time": 13},
            [1, 3],
            "driving time: it would make every route with room drive",
        ),
        (
            {"shift_end": 13},
            [1, 3],
            "shift: it would keep every route with room out after its shift",
        ),
        (RELEASED | windows(a=(0, 9)), [1, 3], "release: waiting for its goods would make every"),
        (RELEASED | windows(a=(0, 9)) | {"reload_depots": [0]}, [1, 3], "search: it fits"),
        (
            lunch(0, 99) | {"max_duration": 23},
            [1, 3],
            "duration: at its cheapest place, route 1 has",
        ),
        (FULL | {"reload_depots": [0], "max_reloads": 1}, [1, 0, 3], "capacity: no route has room"),
        (FULL | {"reload_depots": [0]}, [1, 0, 3], "search: it fits in route 1"),
        (SHIPPED | {"max_distance": 14}, [2], "search: it fits in route 1"),
        (SHIPPED | {"max_stops": 2}, [2], "stops: no route that may take it has enough stops left"),
        (
            SHIPPED | {"priorities": None, "prizes": [0, 1, None, 2]},
            [2],
            "prize: adding it to this plan costs at least 4, and its prize is 3",
        ),
        (
            {
                "priorities": None,
                "prizes": [0, None, 5, None],
                "duration_cost": 1,
                "longest_route_cost": 1,
            },
            [1, 3],
            "prize: adding it to route 1 costs at least 6, and its prize is 5",
        ),
        ({"groups": [(1, 2)], "max_stops": 1}, [3], "stops: no route that may take it"),
    ],
)
def test_why_a_stop_is_left_out(values, stops, reason):
    problem = rectangle(**{"count": 1, "priorities": [None, 1, 1, 1]} | values)
    verdict = check(problem, [stops])
    assert verdict
    skipped = plan_of(problem, verdict).skipped
    assert {own.location for own in skipped} == {1, 2, 3}.difference(stops)
    assert [own.reason[: len(reason)] for own in skipped] == [reason] * len(skipped)


def test_a_stop_that_allows_only_a_vehicle_over_the_fleets_limit():
    fleet, optional = [VehicleType(), REEFER], [None, None, 1, None]
    limits = {"allowed_vehicles": {2: ["reefer"]}, "max_vehicles": 1}
    problem = rectangle(vehicle_types=fleet, priorities=optional, **limits)
    (skipped,) = plan_of(problem, check(problem, [route_through([1, 3], 0)])).skipped
    assert skipped.reason.startswith("vehicle: no route has a vehicle that is allowed there")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"skills": {2: "ramp"}}, "needs the skill 'ramp', which no vehicle has"),
        (
            {"skills": {2: ["chilled", "crane"]}},
            "needs the skills 'chilled', 'crane', which no one vehicle has",
        ),
        (
            {"skills": {2: "crane"}, "allowed_vehicles": {2: ["reefer"]}},
            "needs the skill 'crane', which no vehicle that it allows has",
        ),
        ({"allowed_vehicles": {2: []}}, "allows no vehicle of the fleet"),
    ],
)
def test_an_optional_customer_that_no_vehicle_may_serve_is_named(values, cause):
    fleet = [REEFER, VehicleType(skills=["crane"])]
    problem = rectangle(vehicle_types=fleet, priorities=[None, 1, 1, 1], **values)
    assert describe_ineligible(problem) == f"1 optional customer is left out: customer 2 {cause}"


def test_customers_that_some_vehicle_may_serve_are_not_named():
    problem = rectangle(vehicle_types=[REEFER], skills={2: "chilled"}, prizes=[0, 1, 1, 1])
    assert describe_ineligible(problem) is None


@pytest.mark.family("plain")
def test_solve_warns_once_of_skills_that_no_vehicle_has():
    problem = rectangle(skills={1: "ramp", 2: "ramp"}, prizes=[0, 9, 9, None])
    with pytest.warns(InputWarning, match="2 optional customers are left out.*'ramp'") as caught:
        plan = jaxvrp.solve(problem, iterations=1, threads=1)
    assert [own.filename for own in caught] == [__file__]
    assert [own.reason.partition(":")[0] for own in plan.skipped] == ["skills", "skills"]


@pytest.mark.family("plain")
def test_a_batch_warns_once_for_all_its_problems():
    problem = rectangle(skills={1: "ramp"}, prizes=[0, 9, None, None])
    with pytest.warns(InputWarning, match="problem 0: 1 optional.*in 1 more") as caught:
        jaxvrp.solve_batch([problem, problem], iterations=1, threads=1)
    assert len(caught) == 1
