"""These tests cover two echelons: the model, the checker and the proofs of infeasibility."""

import math
from dataclasses import replace
from typing import Any

import pytest

from jaxvrp import InputError, Plan, Problem, Trucks, TrunkRoute, TrunkStop, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.features import time_origin

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

VAN = VehicleType(capacity=10, depot=1)
TRUCKS = Trucks(count=2, capacity=8)
# Satellite 1 sends out 9 and satellite 2 sends out 6. The routes are 16 and 6 long.
ROUTES = route_through([3, 4], 0), route_through([5], 1)
SPLIT: list[dict[int, float]] = [{1: 8}, {1: 1, 2: 6}]  # 6 and 12 long


def city(**changes: Any) -> Problem:
    values: dict[str, Any] = {
        "coordinates": [(0, 0), (0, 3), (4, 0), (4, 3), (-4, 3), (4, -3)],
        "demands": [0, 0, 0, 5, 4, 6],
        "trucks": TRUCKS,
        "vehicle_types": vans(),
    }
    return Problem(**values | changes)


def vans(**changes: Any) -> list[VehicleType]:
    return [replace(VAN, depot=satellite, **changes) for satellite in (1, 2)]


def supplied(loads: list[dict[int, float]]) -> Plan:
    stops = (tuple(TrunkStop(location=s, amount=a) for s, a in load.items()) for load in loads)
    return Plan(routes=ROUTES, trunk_routes=tuple(TrunkRoute(stops=own) for own in stops))


def faults(problem: Problem, plan: Plan) -> list[str]:
    return list(map(str, check(problem, plan).violations))


def test_a_split_delivery_is_feasible_and_has_its_figures_filled_in() -> None:
    verdict = check(city(), supplied(SPLIT))
    assert (verdict.feasible, verdict.cost) == (True, 16 + 6 + 6 + 12)
    assert [(r.cost, r.distance, r.load) for r in verdict.trunk_routes] == [(6, 6, 8), (12, 12, 7)]


def test_each_fleet_has_its_own_costs_and_handling_goes_by_amount() -> None:
    problem = city(
        trucks=replace(TRUCKS, fixed_cost=100, distance_cost=2),
        vehicle_types=vans(fixed_cost=10, distance_cost=0.5),
        handling_costs=[0, 0.25, 3, 0, 0, 0],
    )
    verdict = check(problem, supplied(SPLIT))
    assert [r.cost for r in verdict.trunk_routes] == [100 + 12 + 2, 100 + 24 + 0.25 + 18]
    assert verdict.cost == 114 + 142.25 + (10 + 8) + (10 + 3)


def test_a_stated_cost_must_include_the_trucks() -> None:
    (fault,) = faults(city(), replace(supplied(SPLIT), cost=22))
    assert fault.startswith("cost: the plan states 22, but its routes cost 40")


@pytest.mark.parametrize(
    ("loads", "fault"),
    [
        ([{1: 8}, {2: 6}], "balance: satellite 1 receives 8, but its routes deliver 9"),
        ([{1: 8}, {1: 1, 2: 7}], "balance: satellite 2 receives 7, but its routes deliver 6"),
        ([{1: 9}, {2: 6}], "capacity: trunk route 1 carries 9, over the capacity of 8"),
        ([{1: 8}, {1: 1}, {2: 6}], "fleet: 3 trunk routes for 2 trucks"),
        (
            [{1: 9, 2: -1}, {2: 7}],
            "trunk: trunk route 1 leaves -1 at satellite 2; an amount must be 0 or more",
        ),
    ],
)
def test_one_broken_rule_is_one_violation(loads: list[dict[int, float]], fault: str) -> None:
    assert faults(city(), supplied(loads)) == [fault]


@pytest.mark.parametrize("amount", [math.nan, math.inf])
def test_an_amount_must_be_a_number(amount: float) -> None:
    first, *_ = faults(city(), supplied([{1: 8}, {1: 1, 2: amount}]))
    assert first.startswith(f"trunk: trunk route 2 leaves {amount} at satellite 2")


@pytest.mark.parametrize("location", [0, 3, 6, -4])
def test_trucks_stop_only_at_satellites(location: int) -> None:
    first, *_ = faults(city(), supplied([{1: 8, location: 0}, {1: 1, 2: 6}]))
    assert first == f"trunk: trunk route 1 stops at {location}, which is not a satellite"


def test_routes_alone_leave_the_satellites_empty() -> None:
    assert [violation.rule for violation in check(city(), ROUTES).violations] == ["balance"] * 2


def test_an_idle_truck_is_neither_counted_nor_paid() -> None:
    problem = city(trucks=replace(TRUCKS, fixed_cost=100))
    assert check(problem, supplied([{}, *SPLIT])).cost == 240
    assert check(problem, supplied([{}, *SPLIT]))


def test_the_noise_of_splitting_is_forgiven() -> None:
    assert check(city(), supplied([{1: 9 - 1.1}, {1: 3.3 / 3, 2: 0.1 * 3 * 20}]))


def test_trunk_routes_need_trucks() -> None:
    problem = city(trucks=None, depots=[0, 1, 2])
    assert faults(problem, supplied(SPLIT)) == [
        "trunk: there are trunk routes, and the problem has no trucks"
    ]


def test_the_second_fleet_is_limited_in_all_and_at_each_satellite() -> None:
    plan = replace(supplied(SPLIT), routes=(*(route_through([c], 0) for c in (3, 4)), ROUTES[1]))
    assert faults(city(max_vehicles=3, vehicle_types=vans(count=2)), plan) == []
    assert faults(city(max_vehicles=2), plan) == ["fleet: 3 routes for 2 vehicles in all"]
    assert faults(city(vehicle_types=vans(count=1)), plan) == [
        "fleet: 2 routes for 1 vehicles of type 0 at satellite 1"
    ]


def test_trucks_ignore_windows_and_take_nothing_back() -> None:
    windows = [(0, 0), *[(1000, 1020)] * 5]
    problem = city(time_windows=windows, pickups=[0, 0, 0, 5, 4, 10])
    assert check(problem, supplied(SPLIT))
    assert why_infeasible(problem) is None
    assert time_origin(problem) == 1000


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"trucks": 2}, "trucks must be a Trucks"),
        ({"depots": [1, 2]}, "trucks start at location 0, which is not a depot"),
        ({"trucks": Trucks(depot=9)}, "location 9 is not among 0 to 5"),
        ({"vehicle_types": [VAN, VehicleType()]}, "vehicle type 1 starts at the trucks' depot"),
        ({"handling_costs": [1, 0, 0, 0, 0, 0]}, "depot 0 has a handling cost, and is not a"),
        ({"handling_costs": [0, 0, 0, 1, 0, 0]}, "customer 3 has a handling cost"),
        ({"handling_costs": [0, 1, 0, 0, 0, 0], "trucks": None}, "depot 1 has a handling cost"),
        ({"handling_costs": [0, -1, 0, 0, 0, 0]}, "-1 is negative"),
        ({"handling_costs": [1, 1]}, "handling_costs has shape"),
        ({"demands": [0, 1, 0, 5, 4, 6]}, "satellite 1 has a demand of 1"),
        ({"max_vehicles": -1}, "max_vehicles must be a whole number"),
        ({"max_vehicles": 1.5}, "max_vehicles must be a whole number"),
        ({"max_vehicles": 2, "exact_fleet": True}, "an exact fleet cannot be combined"),
    ],
)
def test_a_bad_problem_is_refused(changes: dict[str, Any], cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        city(**changes)


@pytest.mark.parametrize("field", ["depot", "count", "capacity", "fixed_cost", "distance_cost"])
@pytest.mark.parametrize("value", [-1, math.nan, "2"])
def test_bad_trucks_are_refused(field: str, value: Any) -> None:
    with pytest.raises(InputError, match=f"trucks.{field.replace('_', '.')} must be"):
        Trucks(**{field: value})


@pytest.mark.parametrize(
    ("impossible", "just_enough", "reason"),
    [
        (Trucks(count=2, capacity=7), {"capacity": 7.5}, "2 trucks carry at most 14"),
        (Trucks(count=1, capacity=14), {"capacity": 15}, "1 truck carries at most 14"),
        (Trucks(count=0), {"count": 1}, "0 trucks carry at most 0"),
        (Trucks(capacity=0), {"capacity": 0.1}, "the trucks carry at most 0"),
    ],
)
def test_too_few_trucks(impossible: Trucks, just_enough: dict[str, Any], reason: str) -> None:
    expected = f"fleet: the demands add up to 15, but {reason}"
    assert why_infeasible(city(trucks=impossible)) == expected
    assert why_infeasible(city(trucks=replace(impossible, **just_enough))) is None


def test_no_demand_needs_no_trucks() -> None:
    problem = city(trucks=Trucks(count=0), demands=None)
    assert why_infeasible(problem) is None
    assert check(problem, ROUTES)


@pytest.mark.parametrize(
    ("most", "changes", "reason"),
    [
        (0, {"vehicle_types": vans(capacity=15)}, "3 customers and 0 vehicles, for a demand of 15"),
        (1, {}, "the demands add up to 15, but 1 vehicle carries at most 10"),
        (
            2,
            {"vehicle_types": vans(capacity=7.9)},
            "3 demands are each over half the capacity of 7.9, but there are only 2 vehicles",
        ),
        (
            2,
            {
                "vehicle_types": vans(cargo_space=(2, 2)),
                "items": {c: [(2, 2)] for c in (3, 4, 5)},
            },
            "the items to deliver have an area of 12, but the floors of 2 vehicles have at most 8",
        ),
    ],
)
def test_too_few_vehicles_in_all(most: int, changes: dict[str, Any], reason: str) -> None:
    assert why_infeasible(city(max_vehicles=most, **changes)) == f"fleet: {reason}"
    assert why_infeasible(city(max_vehicles=most + 1, **changes)) is None


def test_the_largest_vehicles_count_towards_the_total() -> None:
    types = [VAN, VehicleType(depot=2, count=1, capacity=15)]
    assert why_infeasible(city(max_vehicles=1, vehicle_types=types)) is None


def test_limits_at_the_satellites_may_bind_before_the_total() -> None:
    problem = city(max_vehicles=9, vehicle_types=vans(count=1, capacity=7))
    assert "add up to 15, but 2 vehicles carry at most 14" in (why_infeasible(problem) or "")
