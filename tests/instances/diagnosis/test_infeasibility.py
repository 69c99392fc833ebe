from collections import Counter
from dataclasses import replace
from itertools import permutations, product
from typing import Any

import numpy as np
import pytest

from jaxvrp import Battery, Loading, Problem, SoftWindows, VehicleType, check
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from tests.brute_force import charged_cost

CORNERS = [(0, 0), (0, 3), (4, 3), (4, 0)]
OPEN = (0, 100)


def rectangle(exact_fleet: bool = False, **values: Any) -> Problem:
    vehicle = {name: values.pop(name) for name in vars(VehicleType()) if name in values}
    types = [VehicleType(**vehicle)]
    return Problem(coordinates=CORNERS, vehicle_types=types, exact_fleet=exact_fleet, **values)


@pytest.mark.parametrize(
    ("impossible", "just_enough", "reason"),
    [
        (
            {"demands": [0, 1, 11, 1], "capacity": 10, "names": "wxyz"},
            {"capacity": 11},
            "capacity: customer 2 (y) has a demand of 11, over the capacity of 10",
        ),
        (
            {"pickups": [0, 1, 1, 11], "capacity": 10},
            {"capacity": 11},
            "capacity: customer 3 has a pickup of 11, over the capacity of 10",
        ),
        (
            {"time_windows": [(50, 100), OPEN, (0, 54), OPEN]},
            {"time_windows": [(50, 100), OPEN, (0, 55), OPEN]},
            "time window: customer 2 cannot be reached before 55, and closes at 54",
        ),
        (
            {"time_windows": [OPEN, OPEN, (0, 4), OPEN]},
            {"soft_windows": SoftWindows(late_cost=1)},
            "time window: customer 2 cannot be reached before 5, and closes at 4",
        ),
        (
            {"time_windows": [OPEN, OPEN, (90, 99), OPEN], "service_times": [0, 0, 6, 0]},
            {"service_times": [0, 0, 5, 0]},
            "time window: customer 2 keeps a vehicle out until 101, and the depot closes at 100",
        ),
        (
            {"max_distance": 9},
            {"max_distance": 10},
            "distance: customer 2 needs a round trip of 10, over the limit of 9",
        ),
        (
            {"max_duration": 12, "service_times": [0, 7, 0, 0]},
            {"max_duration": 13},
            "duration: customer 1 needs a round trip of 13, over the limit of 12",
        ),
        ({"count": 0}, {"count": 1}, "fleet: 3 customers and 0 vehicles"),
        (
            {"count": 2, "capacity": 7, "demands": [0, 3, 5, 7]},
            {"capacity": 8},
            "fleet: the demands add up to 15, but 2 vehicles carry at most 14",
        ),
        (
            {"count": 2, "capacity": 11, "pickups": [0, 6, 6, 6]},
            {"capacity": 12},
            "fleet: 3 pickups are each over half the capacity of 11, but there are only 2 vehicles",
        ),
        (
            {"count": 3, "exact_fleet": True, "backhauls": [1]},
            {"count": 2},
            "fleet: all 3 vehicles must be used, but there are only 2 linehaul customers",
        ),
        (
            {"backhauls": [1, 2, 3]},
            {"backhauls": [1, 2]},
            "order: 3 backhauls and 0 linehauls to start a route with",
        ),
        (
            {"backhauls": [2], "time_windows": [OPEN, OPEN, (0, 6), OPEN]},
            {"time_windows": [OPEN, OPEN, (0, 7), OPEN]},
            "time window: customer 2 is a backhaul, so it follows a linehaul; "
            "it cannot be reached before 7, and closes at 6",
        ),
    ],
)
def test_reason(impossible: dict[str, Any], just_enough: dict[str, Any], reason: str) -> None:
    assert why_infeasible(rectangle(**impossible)) == reason
    assert why_infeasible(rectangle(**impossible | just_enough)) is None


def test_a_detour_may_be_the_only_way() -> None:
    """Customer 2 is 100 away by its own road, and 2 away past customer 1."""
    distances = [[0, 1, 100], [1, 0, 1], [1, 1, 0]]
    problem = Problem(distances=distances, vehicle_types=[VehicleType(max_distance=3)])
    assert check(problem, [[1, 2]])
    assert why_infeasible(problem) is None


def test_one_vehicle_must_meet_all_of_a_customers_needs() -> None:
    types = [VehicleType(capacity=1), VehicleType(capacity=9, max_distance=9), VehicleType(count=0)]
    problem = Problem(coordinates=CORNERS, demands=[0, 1, 5, 1], vehicle_types=types)
    assert why_infeasible(problem) == (
        "distance: customer 2 needs a round trip of 10, over the limit of 9; "
        "no other vehicle type can serve it either"
    )


def test_no_customers_need_no_vehicles() -> None:
    problem = Problem(coordinates=[(0, 0)], vehicle_types=[VehicleType(count=0)])
    assert why_infeasible(problem) is None


def random_problem(rng: np.random.Generator) -> Problem:
    """Draw three customers, with small whole numbers so that many limits are met exactly."""
    depots = int(rng.integers(1, 3))
    size = depots + 3
    is_customer = np.arange(size) >= depots
    is_backhaul = is_customer & (rng.random(size) < 0.2)
    opening = rng.integers(0, np.where(is_customer, 10, 3))
    width = rng.integers(0, 15, size) + 10 * ~is_customer
    types = [
        VehicleType(
            count=int(rng.integers(1, 3)),
            capacity=int(rng.integers(3, 8)),
            depot=int(rng.integers(depots)),
            max_distance=int(rng.integers(5, 25)),
            max_duration=int(rng.integers(5, 25)),
        )
        for _ in range(rng.integers(1, 3))
    ]
    return Problem(
        distances=rng.choice([1, 2, 3, 12], (size, size)),
        durations=rng.choice([1, 2, 3, 12], (size, size)),
        demands=rng.integers(0, 5, size) * (is_customer & ~is_backhaul),
        pickups=rng.integers(0, 5, size) * is_customer,
        service_times=rng.integers(0, 3, size) * is_customer,
        time_windows=np.stack([opening, opening + width], axis=1),
        backhauls=np.flatnonzero(is_backhaul),
        depots=range(depots),
        vehicle_types=types,
        exact_fleet=(is_exact := rng.random() < 0.2),
        max_vehicles=None if is_exact or rng.random() < 0.5 else int(rng.integers(1, 3)),
        soft_windows=SoftWindows(late_cost=1) if rng.random() < 0.2 else None,
    )


def can_be_solved(problem: Problem) -> bool:
    """Try every way of sharing the customers among the vehicles, in every order."""
    customers = problem.customers.tolist()
    vehicles = [i for i, v in enumerate(problem.vehicle_types) for _ in range(v.count or 0)]
    drivable = {
        (kind, frozenset(visits))
        for kind in set(vehicles)
        for length in range(1, len(customers) + 1)
        for visits in permutations(customers, length)
        if not replay(problem, route_through(visits, kind))[1]
    }
    if not problem.exact_fleet:
        drivable |= {(kind, frozenset()) for kind in vehicles}
    return any(
        all(
            (kind, frozenset(c for c, o in zip(customers, owners, strict=True) if o == vehicle))
            in drivable
            for vehicle, kind in enumerate(vehicles)
        )
        for owners in product(range(len(vehicles)), repeat=len(customers))
        if len(set(owners)) <= (problem.max_vehicles or len(vehicles))
    )


def test_what_brute_force_solves_is_never_called_infeasible() -> None:
    rng, rules = np.random.default_rng(1), Counter[str]()
    for attempt in range(500):
        problem = random_problem(rng)
        if reason := why_infeasible(problem):
            assert not can_be_solved(problem), (attempt, reason)
            rules[reason.partition(":")[0]] += 1
        elif rules["solved"] < 50:
            rules["solved"] += can_be_solved(problem)
    # The sample must reach both sides, and every kind of proof.
    assert rules["solved"] == 50
    assert rules.keys() >= {"capacity", "time window", "distance", "duration", "fleet", "order"}


@pytest.mark.parametrize(
    ("impossible", "just_enough", "reason"),
    [
        (
            {"items": {2: [(1, 1), (3, 5)]}, "names": "wxyz"},
            {"loading": Loading(rotate=True)},
            "loading: for customer 2 (y), item 1 (3 x 5) does not fit a floor of 10 x 4 unless",
        ),
        (
            {"items": {3: [(6, 3), (5, 2)]}},
            {"cargo_space": (11, 4)},
            "loading: for customer 3, the 2 items (6 x 3, 5 x 2) cannot share a floor of 10 x 4",
        ),
        (
            {"items": {1: [(10, 4)], 2: [(1, 1)]}, "count": 1},
            {"backhauls": [2]},
            "fleet: the items to deliver have an area of 41, but the floors of 1 vehicles have",
        ),
        (
            {"items": {2: [(10, 4)], 3: [(1, 1)]}, "backhauls": [2, 3]},
            {"backhauls": [3]},
            "fleet: the items to collect have an area of 41, but the floors of 1 vehicles have",
        ),
    ],
)
def test_loads_that_cannot_fit(impossible: dict, just_enough: dict, reason: str) -> None:
    values = {"cargo_space": (10, 4)} | impossible
    assert (why_infeasible(rectangle(**values)) or "").startswith(reason)
    assert why_infeasible(rectangle(**values | just_enough)) is None


def test_one_vehicle_must_have_both_the_floor_and_the_capacity() -> None:
    def why(demand: int) -> str | None:
        types = [
            VehicleType(capacity=9, cargo_space=(4, 4)),
            VehicleType(capacity=5, cargo_space=(10, 4)),
        ]
        loads: Any = {"demands": [0, demand, 0, 0], "items": {1: [(5, 4)]}}
        return why_infeasible(Problem(coordinates=CORNERS, vehicle_types=types, **loads))

    assert why(demand=5) is None
    assert why(demand=6) == (
        "loading: for customer 1, item 0 (5 x 4) does not fit a floor of 4 x 4; "
        "no other vehicle type can serve it either"
    )


def road(stations: list[float], customer: float, *others: VehicleType) -> Problem:
    """Make a problem with locations along a line, for a van with a range of 10."""
    van = VehicleType(battery=Battery(capacity=20, consumption=2))
    return Problem(
        coordinates=[(x, 0) for x in (0, customer, *stations)],
        stations=range(2, 2 + len(stations)),
        vehicle_types=[van, *others],
    )


@pytest.mark.parametrize(
    ("stations", "customer", "energy"),
    [([], 5.5, 22), ([10, 20, 30], 36, 24), ([10, 21, 30], 30, 80)],
    ids=["no station", "beyond the last", "a gap in the chain"],
)
def test_a_customer_out_of_reach(stations: list[float], customer: float, energy: int) -> None:
    assert why_infeasible(road(stations, customer)) == (
        f"battery: customer 1 needs an energy of {energy} between charges at the nearest stations "
        "or depot within reach, and a full battery holds 20"
    )
    assert why_infeasible(road(stations, customer, VehicleType())) is None


def test_a_chain_of_stations_that_just_reaches() -> None:
    problem = road([30, 10, 20], 35)
    assert check(problem, [[3, 4, 2, 1, 2, 4, 3]])
    assert why_infeasible(problem) is None


def test_a_station_with_no_way_back_is_no_help() -> None:
    distances = [[0, 8, 8], [8, 0, 1], [20, 9, 0]]
    van = VehicleType(battery=Battery(capacity=8.5))
    problem = Problem(distances=distances, stations=[2], vehicle_types=[van])
    assert "customer 1 needs an energy of 16" in (why_infeasible(problem) or "")


def test_the_only_way_to_a_station_may_pass_a_customer() -> None:
    distances = np.full((4, 4), 99)
    distances[[0, 1, 2, 3], [1, 2, 3, 0]] = 5
    van = VehicleType(battery=Battery(capacity=10))
    problem = Problem(distances=distances, stations=[2], vehicle_types=[van])
    assert check(problem, [[1, 2, 3]])
    assert why_infeasible(problem) is None


def test_stations_never_lead_to_a_false_proof() -> None:
    """Draw two customers and two stations, with arcs so uneven that any can be a shortcut."""
    rng, rules = np.random.default_rng(2), Counter[str]()
    for attempt in range(400):
        van = VehicleType(
            max_distance=int(rng.integers(6, 30)),
            max_duration=int(rng.integers(6, 40)),
            battery=Battery(capacity=int(rng.integers(2, 7)), charge_time=rng.choice([0, 0.5])),
        )
        problem = Problem(
            distances=rng.choice([1, 2, 3, 12], (5, 5)),
            durations=rng.choice([1, 2, 3, 12], (5, 5)),
            time_windows=[(0, 30), *((0, rng.integers(2, 20)) for _ in "ab"), (0, 30), (0, 30)],
            stations=[3, 4],
            vehicle_types=[van],
        )
        problem = replace(problem, backhauls=[2]) if rng.random() < 0.2 else problem
        reason = why_infeasible(problem)
        if reason or rules["solved"] < 50:
            plans = [[1], [2]], [[1, 2]], [[2, 1]]
            costs = (sum(charged_cost(problem, route, 0) for route in plan) for plan in plans)
            is_solved = any(cost < np.inf for cost in costs)
            assert not (reason and is_solved), (attempt, reason)
            rules[reason.partition(":")[0] if reason else "solved" if is_solved else "open"] += 1
    assert rules["solved"] == 50
    assert rules.keys() >= {"battery", "time window", "distance"}
