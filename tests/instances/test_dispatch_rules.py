"""These tests check ends, forbidden arcs, load dimensions, prizes and fixed items, by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import InputError, Item, Loading, Placement, Problem, Trucks, VehicleType, check
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.solvers.core.transforms import reformulate
from tests.problems import planted_problem, random_routes

RECTANGLE = [(0, 0), (0, 3), (4, 3), (4, 0)]


def rectangle(*fleet, **fields):
    return Problem(coordinates=RECTANGLE, vehicle_types=fleet or [VehicleType()], **fields)


def faults(problem, routes):
    return [str(violation) for violation in check(problem, routes).violations]


def reasons(problem, routes):
    return [skipped.reason for skipped in plan_of(problem, check(problem, routes)).skipped]


def test_an_open_route_ends_with_its_last_service():
    problem = rectangle(VehicleType(end="open"), service_times=[0, 1, 1, 2])
    (route,) = check(problem, [[1, 2, 3]]).routes
    assert (route.distance, route.arrival, route.end) == (10, 14, "open")
    closing = replace(problem, time_windows=[(0, 13)] + [(0, 99)] * 3)
    assert faults(closing, [[1, 2, 3]]) == [
        "time window: route 1 ends at 14, after depot 0 closes at 13"
    ]


def test_a_route_to_another_depot_keeps_to_that_one_s_closing_time():
    windows = [(0, 1), (0, 99), (0, 99), (0, 10)]
    problem = rectangle(VehicleType(end=3), time_windows=windows, names="ABCD")
    (route,) = check(problem, [[1, 2]]).routes
    assert (route.distance, route.end, route.end_name, problem.depots) == (10, 3, "D", (0, 3))
    assert "reaches depot 3 (D) at 14" in faults(problem, [[2, 1]])[0]


@pytest.mark.parametrize("way", ["list", "distances", "durations"])
@pytest.mark.parametrize("huge", [math.inf, 1e308, 2**63 - 1])
def test_a_forbidden_arc_is_one_way(way, huge):
    matrix = np.linalg.norm(np.array(RECTANGLE)[:, None] - RECTANGLE, axis=2)
    matrix[1, 2] = matrix[0, 0] = huge
    problem = rectangle(**({"forbidden_arcs": [(1, 2)]} if way == "list" else {way: matrix}))
    assert check(problem, [[3, 2, 1]]).cost == 14
    assert faults(problem, [[1, 2, 3]]) == [
        "arc: route 1 drives from customer 1 to customer 2, which is forbidden"
    ]


def test_a_customer_is_cut_off_only_if_no_way_round_reaches_it():
    assert why_infeasible(rectangle(forbidden_arcs=[(0, 2), (1, 2)])) is None
    reason = why_infeasible(rectangle(forbidden_arcs=[(0, 2), (1, 2), (3, 2)]))
    assert reason == "arc: customer 2 can be reached only by way of a forbidden arc"


def test_each_dimension_has_its_own_peak():
    van = VehicleType(capacity=9, extra_capacities={"volume": 3})
    loads = {"extra_demands": {"volume": [0, 2, 0, 0]}, "extra_pickups": {"volume": [0, 0, 0, 2]}}
    problem = rectangle(van, demands=[0, 3, 3, 3], **loads)
    assert check(problem, [[1, 2, 3]]).routes[0].stops[2].extra_loads == {"volume": 2}
    assert faults(problem, [[3, 2, 1]]) == [
        "capacity: route 1 carries 4 in volume on leaving customer 3, over the capacity of 3"
    ]
    crowded = replace(problem, extra_demands={"volume": [0, 2, 2, 0]})
    one_van = replace(crowded, vehicle_types=[replace(van, count=1)])
    assert "the demands in volume add up to 4" in why_infeasible(one_van)


def test_a_skipped_customer_costs_its_prize():
    problem = rectangle(prizes=[0, None, 1.5, 20])
    verdict = check(problem, [[1, 3]])
    assert (verdict.cost, [own.location for own in verdict.skipped]) == (13.5, [2])
    assert faults(problem, [[3]]) == ["visits: customer 1 is not visited"]


@pytest.mark.parametrize(
    ("van", "fields", "reason"),
    [
        ({}, {"prizes": [0, 9, 1.5, 9]}, "prize: adding it to this plan costs at least 2, and its"),
        ({"capacity": 5}, {"demands": [0, 1, 6, 1]}, "capacity: customer 2 has a demand of 6"),
        (
            {"capacity": 5},
            {"demands": [0, 2, 2, 2]},
            "capacity: no route has room for its load, and",
        ),
        ({"max_distance": 13}, {}, "distance: it would make every route with room too long"),
        ({"max_duration": 13}, {}, "duration: at its cheapest place, route 1 has a duration of 14"),
        ({}, {"time_windows": [(0, 99), (0, 3), (0, 6), (0, 99)]}, "time window: it would make"),
        ({}, {"forbidden_arcs": [(2, 0), (2, 1), (2, 3)]}, "arc: customer 2 can be left only"),
        ({}, {}, "search: it fits in route 1"),
    ],
)
def test_why_a_stop_is_left_out(van, fields, reason):
    problem = rectangle(VehicleType(count=1, **van), **{"prizes": [0, 9, 9, 9]} | fields)
    (found,) = reasons(problem, [[1, 3]])
    assert found.startswith(reason)


@pytest.mark.parametrize("rule", ["windows", "pickups", "dimensions", "ends", "everything"])
def test_a_reason_never_denies_a_place_that_exists(rule):
    problem, planted = planted_problem(rule, 1)
    is_customer = np.isin(range(problem.num_locations), problem.customers)
    problem = replace(problem, prizes=1e6 * is_customer, exact_fleet=False)
    for customer in problem.customers:
        if (verdict := check(problem, planted.without([customer]).to_plan_routes())).feasible:
            (skipped,) = plan_of(problem, verdict).skipped
            assert skipped.reason.startswith("search") or "cheapest place" in skipped.reason


def test_a_fixed_item_does_not_turn_where_others_do():
    items = {1: [Item(4, 2), Item(4, 2, rotate=False)]}
    van, turning = VehicleType(cargo_space=(9, 9)), Loading(rotate=True)
    problem = Problem(coordinates=RECTANGLE[:2], items=items, vehicle_types=[van], loading=turning)
    both = tuple(Placement(customer=1, item=k, position=(3 * k, 0), size=(2, 4)) for k in (0, 1))
    (fault,) = faults(problem, [replace(route_through([1]), items=both)])
    assert "item 1 of customer 1 as 2 x 4, but it is 4 x 2 and may not be turned" in fault
    short = replace(problem, vehicle_types=[replace(van, cargo_space=(3, 9))])
    assert "item 1 (4 x 2) does not fit" in why_infeasible(short)


def test_great_circles_and_speeds():
    """The arcs are a quarter of the equator, and London to Paris."""
    points = [(0, 0), (90, 0), (-0.1278, 51.5074), (2.3522, 48.8566)]
    problem = Problem(coordinates=points, geographic=True, speed=120, time_unit="minutes")
    assert problem.distance([0, 2], [1, 3]) == pytest.approx([10_007.56, 343.56], abs=0.01)
    assert problem.duration(2, 3) == pytest.approx(343.56 / 2, abs=0.01)
    assert replace(problem, time_unit=None).duration(2, 3) == pytest.approx(343.56 / 120, abs=0.01)


@pytest.mark.parametrize("rule", ["ends", "forbidden"])
@pytest.mark.parametrize("seed", range(4))
def test_the_problem_that_is_searched_has_the_same_routes(rule, seed):
    problem, planted = planted_problem(rule, seed)
    plainer, rng, sound = reformulate(problem), np.random.default_rng(seed), 0
    for plan in (planted, *(random_routes(problem, rng) for _ in range(15))):
        for route in plan.to_plan_routes():
            (own, broken), (other, also) = replay(problem, route), replay(plainer, route)
            assert bool(broken) == bool(also)
            assert broken or (own.cost, own.arrival) == pytest.approx((other.cost, other.arrival))
            sound += not broken
    assert sound


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"prizes": [5, 1, 1, 1]}, "depot 0 cannot have a prize"),
        ({"prizes": [0, -1, 1, 1]}, "prizes of location 1: -1 is negative"),
        ({"forbidden_arcs": [(1, 1)]}, "leads to itself"),
        ({"forbidden_arcs": [(1, 4)]}, "location 4 is not among"),
        ({"forbidden_arcs": [1, 2]}, "a list of .from, to."),
        ({"extra_demands": [0, 1, 1, 1]}, "a dict by the name"),
        ({"extra_demands": {"volume": [1, 1, 1, 1]}}, "a demand of 1 in volume"),
        ({"vehicle_types": [VehicleType(extra_capacities={"volum": 1})]}, "capacity for 'volum'"),
        ({"vehicle_types": [VehicleType(end=2)], "depots": [0]}, "end at location 2, which is not"),
        ({"speed": 0}, "more than zero"),
        ({"speed": 2, "durations": np.ones((4, 4))}, "both give the travel times"),
        ({"time_unit": "days"}, "time_unit must be one of"),
        ({"geographic": True, "coordinates": [(0, 0), (5, 91)]}, "latitude 91, outside -90 to 90"),
        ({"trucks": Trucks(depot=3), "priorities": [None, 1, 1, None]}, "combined with trucks"),
    ],
)
def test_refusals(fields, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**{"coordinates": RECTANGLE} | fields)
