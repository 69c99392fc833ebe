"""These tests check every rule on a 4 by 3 rectangle, with diagonals of 5 and a perimeter of 14."""

import math
from typing import Any

import pytest

from jaxvrp import InputError, Plan, Problem, Route, SoftWindows, Stop, VehicleType, check

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
TOUR = [[1, 2, 3]]
OPEN = (0, 100)
FLEET = [
    VehicleType(count=1, capacity=4, fixed_cost=10),
    VehicleType(count=1, fixed_cost=50, distance_cost=2),
]


def rectangle(vehicle: dict[str, Any] | None = None, **fields: Any) -> Problem:
    fields.setdefault("vehicle_types", [VehicleType(**vehicle or {})])
    return Problem(coordinates=CORNERS, **fields)


def route(*locations: int, **fields: Any) -> Route:
    return Route(stops=tuple(Stop(location=location) for location in locations), **fields)


def faults(problem: Problem, plan: Any) -> list[str]:
    return [str(violation) for violation in check(problem, plan).violations]


@pytest.mark.parametrize(
    ("limit", "needed", "fields", "message"),
    [
        ("capacity", 15, {"demands": [0, 4, 5, 6]}, "carries 15 on leaving depot 0"),
        ("capacity", 6, {"pickups": [0, 1, 2, 3]}, "carries 6 on leaving customer 3"),
        # The loads are 6, 13, 11 and 8: neither end of the route has the peak.
        (
            "capacity",
            13,
            {"demands": [0, 1, 2, 3], "pickups": [0, 8, 0, 0]},
            "carries 13 on leaving customer 1",
        ),
        # Backhauls take the room that the linehauls left.
        (
            "capacity",
            9,
            {"demands": [0, 4, 4, 0], "pickups": [0, 0, 0, 9], "backhauls": [3]},
            "carries 9 on leaving customer 3",
        ),
        ("capacity", 0.3, {"demands": [0, 0.1, 0.2, 0]}, "carries 0.3 on leaving depot 0"),
        ("max_distance", 14, {"service_times": [0, 1, 2, 3]}, "has a distance of 14"),
        ("max_duration", 20, {"service_times": [0, 1, 2, 3]}, "has a duration of 20"),
        ("max_duration", 8, {"durations": [[2] * 4] * 4}, "has a duration of 8"),
        # Leaving at 43 avoids all waiting.
        (
            "max_duration",
            14,
            {"time_windows": [OPEN, OPEN, (50, 60), OPEN]},
            "has a duration of 14",
        ),
        # The first window forces a start by 2, and the vehicle is back at 57.
        (
            "max_duration",
            55,
            {"time_windows": [OPEN, (0, 5), (50, 60), OPEN]},
            "has a duration of 55",
        ),
    ],
)
def test_vehicle_limit_is_exact(limit: str, needed: float, fields: Any, message: str) -> None:
    assert faults(rectangle({limit: needed}, **fields), TOUR) == []
    (fault,) = faults(rectangle({limit: needed - 1e-6}, **fields), TOUR)
    assert fault.startswith(f"{limit.removeprefix('max_')}: route 1 {message}, over the")
    assert fault.endswith(f"of {needed - 1e-6:.10g}")


@pytest.mark.parametrize("origin", [0, -500, 1_700_000_000])
@pytest.mark.parametrize(
    ("location", "name", "reached"), [(2, "customer 2", 16), (0, "depot 0", 23)]
)
def test_window_is_exact_on_any_clock(origin: int, location: int, name: str, reached: int) -> None:
    """The vehicle waits at customer 1 until 10, and serves it for 2."""

    def closing_at(time: float) -> Problem:
        windows = [[origin + start, origin + 100.0] for start in (0, 10, 0, 0)]
        windows[location][1] = origin + time
        return rectangle(time_windows=windows, service_times=[0, 2, 0, 0])

    assert faults(closing_at(reached), TOUR) == []
    assert faults(closing_at(reached - 0.01), TOUR) == [
        f"time window: route 1 reaches {name} at {origin + reached}, "
        f"after it closes at {origin + reached - 0.01:.12g}"
    ]


def test_service_may_end_after_the_window() -> None:
    assert check(
        rectangle(time_windows=[OPEN, (3, 3), OPEN, OPEN], service_times=[0, 9, 0, 0]), TOUR
    )


def test_soft_windows_cost_but_the_depot_stays_hard() -> None:
    """Customer 1 is reached 7 early, customer 2 is reached 6 late, and the return is at 21."""

    def closing_at(time: float) -> Problem:
        windows = [(0, time), (10, 20), (0, 8), OPEN]
        return rectangle(time_windows=windows, soft_windows=SoftWindows(early_cost=2, late_cost=10))

    verdict = check(closing_at(21), TOUR)
    assert (verdict.feasible, verdict.cost) == (True, 14 + 2 * 7 + 10 * 6)
    assert faults(closing_at(20), TOUR) == [
        "time window: route 1 reaches depot 0 at 21, after it closes at 20"
    ]


@pytest.mark.parametrize(
    ("fields", "plan", "expected"),
    [
        ({}, [[1, 2]], "visits: customer 3 is not visited"),
        ({"names": "wxyz"}, [[1, 2, 3], [2]], "visits: customer 2 (y) is visited 2 times"),
        ({}, [[1, 2, 0, 3]], "visits: route 1 stops at 0, which is not a customer"),
        ({}, [[1, 2, 3], [4]], "visits: route 2 stops at 4, which is not a customer"),
        ({}, [route(1, 2, 3, -1)], "visits: route 1 stops at -1, which is not a customer"),
        ({"backhauls": [2, 3]}, TOUR, None),
        ({"backhauls": [3]}, [[1, 2], [3]], "order: route 2 starts with customer 3, a backhaul"),
        ({"backhauls": [2]}, TOUR, "order: route 1 serves customer 3 after customer 2, a backhaul"),
        ({"vehicle": {"count": 2}}, TOUR, None),
        ({"vehicle": {"count": 2}}, [[1], [], [2, 3]], None),
        ({"vehicle": {"count": 2}}, [[1], [2], [3]], "fleet: 3 routes for 2 vehicles"),
        ({"vehicle": {"count": 2}, "exact_fleet": True}, [[1], [2, 3]], None),
        (
            {"vehicle": {"count": 2}, "exact_fleet": True},
            [[1, 2, 3], []],
            "fleet: 1 routes for 2 vehicles, and every vehicle must be used",
        ),
        (
            {"vehicle_types": FLEET},
            [route(1, vehicle_type=1), route(2, 3, vehicle_type=1)],
            "fleet: 2 routes for 1 vehicles of type 1",
        ),
        (
            {"vehicle_types": FLEET, "demands": [0, 1, 2, 3]},
            [route(1, 2, 3, vehicle_type=0)],
            "capacity: route 1 carries 6 on leaving depot 0, over the capacity of 4",
        ),
        (
            {"vehicle_types": FLEET},
            TOUR,
            "vehicle: route 1 fits several vehicle types and names none "
            "(depot None, vehicle_type None)",
        ),
        (
            {},
            [route(1, 2, 3, depot=2)],
            "vehicle: route 1 fits no vehicle type (depot 2, vehicle_type None)",
        ),
        ({}, Plan(cost=14, routes=(route(1, 2, 3),)), None),
        (
            {},
            Plan(cost=13.999, routes=(route(1, 2, 3),)),
            "cost: the plan states 13.999, but its routes cost 14 with rounding none",
        ),
        ({}, Plan(status="not-found", reason="why"), "status: the plan is marked not-found: why"),
    ],
)
def test_rule(fields: dict[str, Any], plan: Any, expected: str | None) -> None:
    assert faults(rectangle(**fields), plan) == ([expected] if expected else [])
    assert bool(check(rectangle(**fields), plan)) == (expected is None)


def test_every_broken_rule_is_named() -> None:
    problem = rectangle({"capacity": 1, "max_distance": 1, "count": 0}, demands=[0, 1, 1, 1])
    rules = [violation.rule for violation in check(problem, [[1, 2]]).violations]
    assert rules == ["visits", "capacity", "distance", "fleet"]


def test_each_route_pays_its_own_vehicle() -> None:
    plan = [route(1, vehicle_type=0), route(2, 3, vehicle_type=1)]
    assert check(rectangle(vehicle_types=FLEET), plan).cost == (10 + 6) + (50 + 2 * 12)


def test_a_route_returns_to_its_own_depot() -> None:
    problem = rectangle(vehicle_types=[VehicleType(depot=0), VehicleType(depot=3)])
    verdict = check(problem, [route(1, depot=3), route(2, depot=0)])
    assert [(r.vehicle_type, r.distance) for r in verdict.routes] == [(1, 10), (0, 10)]


def test_matrices_run_from_row_to_column() -> None:
    problem = Problem(distances=[[0, 1, 10], [20, 0, 2], [4, 40, 0]])
    assert (check(problem, [[1, 2]]).cost, check(problem, [[2, 1]]).cost) == (7, 70)


def test_figures_are_recomputed_and_not_trusted() -> None:
    problem = rectangle(
        demands=[0, 4, 5, 6],
        time_windows=[OPEN, (0, 5), (20, 30), OPEN],
        service_times=[0, 1, 2, 0],
        names="wxyz",
    )
    (found,) = check(problem, [route(1, 2, 3, cost=1, load=1, departure=99)]).routes
    assert (found.cost, found.load, found.departure, found.arrival) == (14, 15, 0, 29)
    stops = [(stop.name, stop.arrival, stop.start, stop.load) for stop in found.stops]
    assert stops == [("x", 3, 3, 11), ("y", 8, 20, 6), ("z", 25, 25, 0)]


@pytest.mark.parametrize(
    ("points", "plan", "cost"),
    [([(1, 1)], [], 0), ([(0, 0), (1, 1)], [[1]], math.sqrt(8)), ([(2, 2)] * 3, [[2, 1]], 0)],
)
def test_smallest_problems(points: Any, plan: Any, cost: float) -> None:
    verdict = check(Problem(coordinates=points), plan)
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(cost))


@pytest.mark.parametrize("plan", [None, [1, [2, 3]], [1.0, 2.0], [[1.5]], [[-1]], "plan.sol"])
def test_what_is_not_a_plan_is_refused(plan: Any) -> None:
    with pytest.raises(InputError, match="location"):
        check(rectangle(), plan)
