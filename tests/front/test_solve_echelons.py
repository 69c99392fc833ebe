"""`solve` with trucks, from end to end."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Battery, InputError, Problem, Trucks, VehicleType, check
from tests.brute_force import two_echelon_optimum
from tests.problems import two_echelon_problem
from tests.solvers.support import BackwardPool

pytestmark = pytest.mark.family("trucks")


@cache
def tiny(seed):
    problem = two_echelon_problem(seed, customers=6)
    return problem, two_echelon_optimum(problem)


def solve(problem, **options):
    plan = jaxvrp.solve(problem, **{"iterations": 60, "threads": 2} | options)
    assert check(problem, plan).violations == ()
    return plan


@pytest.mark.parametrize("seed", range(5))
def test_the_optimum_of_a_tiny_problem(seed):
    problem, best = tiny(seed)
    assert solve(problem).cost == pytest.approx(best)


def test_a_seed_repeats_exactly_in_the_genetic_search():
    problem = two_echelon_problem(0, customers=30, satellites=5)
    assert solve(problem, population=4) == solve(problem, population=4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_memetic_method_repeats_whichever_thread_takes_a_task(seed, monkeypatch):
    problem = two_echelon_problem(seed, customers=30, satellites=5)
    options = {"method": "memetic", "iterations": 10}
    first = solve(problem, **options)
    assert solve(problem, **options) == first
    monkeypatch.setattr("jaxvrp.solvers.search.worker_pool.ThreadPoolExecutor", BackwardPool)
    assert solve(problem, **options) == first


def test_an_initial_plan_keeps_its_trucks():
    problem = two_echelon_problem(1, customers=40, satellites=8)
    start = solve(problem, iterations=200)
    assert solve(problem, initial=start, iterations=1).cost <= start.cost + 1e-9


def test_a_satellite_opens_that_no_single_route_would_pay_for():
    # Each of the ten routes saves about 160 from the second satellite, whose truck costs 600.
    far = np.random.default_rng(0).uniform(-5, 5, (10, 2)) + np.array([100, 0])
    problem = Problem(
        coordinates=[(0, 0), (20, 0), (100, 0), *far],
        demands=[0, 0, 0, *[1] * 10],
        trucks=Trucks(distance_cost=3),
        vehicle_types=[VehicleType(depot=depot, capacity=1) for depot in (1, 2)],
    )
    assert {route.depot for route in solve(problem).routes} == {2}


@pytest.mark.slow
def test_windows_batteries_and_floors_hold_on_the_second_echelon():
    base = two_echelon_problem(3, customers=14, max_vehicles=None)
    size, rng = base.num_locations, np.random.default_rng(0)
    stations, customers = base.customers[:4], base.customers[4:]
    windows = np.tile([0.0, 1000.0], (size, 1))
    windows[customers] = rng.uniform(100, 400, (10, 1)) + np.array([0, 60])
    battery = Battery(capacity=110, charge_time=0.2)
    problem = replace(
        base,
        stations=stations,
        demands=base.demands * np.isin(np.arange(size), customers),
        time_windows=windows,
        items={customer: [(3, 2)] for customer in customers},
        vehicle_types=[replace(v, battery=battery, cargo_space=(6, 5)) for v in base.vehicle_types],
    )
    plan = solve(problem)
    assert plan.trunk_routes
    assert all(route.items for route in plan.routes)
    assert any(stop.charge for route in plan.routes for stop in route.stops)


@pytest.mark.slow
def test_a_limit_on_all_vehicles_binds_without_trucks():
    problem = Problem(
        coordinates=[(0, 0), (100, 0), (1, 0), (99, 0)],
        vehicle_types=[VehicleType(depot=0), VehicleType(depot=1)],
    )
    assert solve(problem).cost == pytest.approx(4)
    assert solve(replace(problem, max_vehicles=1)).cost == pytest.approx(198)


def test_the_population_method_refuses_trucks_by_name():
    with pytest.raises(InputError, match="method population cannot honour trucks"):
        jaxvrp.solve(two_echelon_problem(0), method="population")
