"""`solve` with items, from end to end. The kernels' tests cover `population`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputWarning, Problem, VehicleType, check
from jaxvrp.solvers.host.packing.rectangles.search import ORDER_SEARCH
from jaxvrp.solvers.rules.loading import PackingParams
from tests.brute_force import optimum
from tests.problems import CARGO_RULES, random_problem

pytestmark = [pytest.mark.family("floors"), pytest.mark.slow]

each_method = pytest.mark.parametrize("method", ["auto", "memetic"])


@cache
def tiny(rule):
    """A problem whose floors are small enough for brute force, and its optimum."""
    problem, rng = random_problem(rule, 0, customers=6), np.random.default_rng(4)
    items = {c: [rng.integers(2, 5, 2), (1, 3)][: rng.integers(1, 3)] for c in problem.customers}
    fleet = [
        replace(vehicle, cargo_space=floor, count=None)
        for vehicle, floor in zip(problem.vehicle_types, [(6, 4), (5, 5)], strict=False)
    ]
    problem = replace(problem, items=items, vehicle_types=fleet, exact_fleet=False)
    return problem, optimum(problem)


def solve(problem, method="auto", **options):
    plan = jaxvrp.solve(problem, method=method, **{"iterations": 20, "threads": 2} | options)
    assert check(problem, plan).violations == ()
    return plan


@each_method
@pytest.mark.parametrize("rule", CARGO_RULES)
def test_the_optimum_of_a_tiny_problem(rule, method):
    problem, best = tiny(rule)
    assert solve(problem, method).cost == pytest.approx(best)


def test_the_floors_of_the_tiny_problems_bind():
    problems = map(tiny, CARGO_RULES)
    freer = [best > optimum(replace(p, items=None, loading=None)) + 1e-6 for p, best in problems]
    assert sum(freer) >= 3


@each_method
def test_a_seed_repeats_exactly(method):
    problem = random_problem("floor-lifo", 0, customers=30)
    assert solve(problem, method, iterations=8) == solve(problem, method, iterations=8)


def test_the_unit_changes_no_route():
    problem = random_problem("floor-rotate", 0, customers=30)
    scaled = replace(
        problem,
        items=[[np.multiply(item.size, 4096) for item in row] for row in problem.items],
        vehicle_types=[replace(problem.vehicle_types[0], cargo_space=(24 * 4096, 10 * 4096))],
    )
    assert solve(scaled).cost == solve(problem).cost


def test_customers_without_items_ride_along():
    problem = random_problem("floor-lifo", 1, customers=20)
    items = [row if location % 2 else () for location, row in enumerate(problem.items)]
    plan = solve(replace(problem, items=items))
    assert {p.customer for route in plan.routes for p in route.items} == set(range(1, 21, 2))


def test_an_initial_plan_lends_the_search_its_positions(monkeypatch):
    problem = random_problem("floor-lifo", 2, customers=12)
    start = solve(problem)
    first = start.routes[0]
    detour = replace(start, cost=None, routes=start.routes[1:])
    # The search packs nothing itself, so whatever it returns has borrowed positions.
    monkeypatch.setattr(
        "jaxvrp.solvers.methods.auto.PACKING", PackingParams(ORDER_SEARCH, effort_scale=0)
    )
    assert solve(problem, initial=start).cost <= start.cost
    with pytest.warns(InputWarning, match="not visited"):
        plan = solve(problem, initial=[*detour.routes, first.locations[:1]])
    assert {route.items for route in plan.routes} & {route.items for route in detour.routes}


def test_an_initial_plan_without_positions_is_packed():
    problem = random_problem("floor-lifo", 2, customers=30)
    start = solve(problem, iterations=60)
    with pytest.warns(InputWarning, match="no positions"):
        plan = solve(problem, initial=[route.locations for route in start.routes], iterations=1)
    assert plan.cost <= start.cost + 1e-9


def test_a_load_that_the_packer_fails_on_is_named_and_not_called_infeasible():
    # One item is as long as the floor and one as wide, which the bounds do not see.
    items, fleet = {2: [(8, 1), (4, 5), (4, 3)]}, [VehicleType(cargo_space=(8, 5))]
    plan = jaxvrp.solve(Problem(coordinates=np.eye(3, 2), items=items, vehicle_types=fleet))
    assert plan.status == "not-found"
    assert "the items of customer 2" in plan.reason


def test_a_floor_does_not_count_if_its_vehicle_cannot_bear_the_weight():
    fleet = [VehicleType(cargo_space=(8, 5)), VehicleType(cargo_space=(20, 20), capacity=1)]
    parts = {"demands": [0, 0, 2], "items": {2: [(8, 1), (4, 5), (4, 3)]}, "vehicle_types": fleet}
    assert (
        "the items of customer 2" in jaxvrp.solve(Problem(coordinates=np.eye(3, 2), **parts)).reason
    )


def test_loads_lie_against_the_cab():
    for route in solve(random_problem("floor-lifo", 0, customers=30), iterations=2).routes:
        assert min(placement.position[0] for placement in route.items) == 0
