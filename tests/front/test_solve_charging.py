"""`solve` with batteries, from end to end. The kernels' tests cover `population`."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import pytest

import jaxvrp
from jaxvrp import check
from jaxvrp.solvers.methods import electric_memetic
from jaxvrp.solvers.rules.charging import ChargingRule
from tests.brute_force import cheapest_partition
from tests.problems import CHARGING_RULES, random_problem
from tests.solvers.support import labelled_cost, new_run

pytestmark = [pytest.mark.family("batteries"), pytest.mark.slow]

each_method = pytest.mark.parametrize("method", ["auto", "memetic"])


@cache
def tiny(rule):
    """A problem and its optimum. Other tests hold labelling to brute force."""
    problem = random_problem(rule, 0, customers=5)
    charging, customers = ChargingRule(new_run(problem)), problem.customers.tolist()
    columns = [
        (
            group,
            vehicle_type,
            min(labelled_cost(problem, charging, o, vehicle_type) for o in permutations(group)),
        )
        for vehicle_type in range(len(problem.vehicle_types))
        for size in range(1, len(customers) + 1)
        for group in combinations(customers, size)
    ]
    return problem, cheapest_partition(problem, columns)


def solve(problem, method="auto", **options):
    plan = jaxvrp.solve(problem, method=method, **{"iterations": 20, "threads": 2} | options)
    assert check(problem, plan).violations == ()
    assert plan.history[-1][1] == pytest.approx(plan.cost)
    return plan


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_the_optimum_of_a_tiny_problem(rule):
    problem, best = tiny(rule)
    assert math.isfinite(best)
    assert solve(problem).cost == pytest.approx(best)


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_the_memetic_method_comes_near_it(rule):
    """Its stations are a heuristic's."""
    problem, best = tiny(rule)
    assert best * (1 - 1e-9) <= solve(problem, "memetic").cost <= 1.1 * best


@each_method
def test_a_seed_repeats_exactly(method):
    problem = random_problem("electric-windows", 0, customers=30)
    assert solve(problem, method, iterations=40) == solve(problem, method, iterations=40)


def test_a_large_problem_is_searched_in_clusters(monkeypatch):
    problem, counts = random_problem("electric-windows", 1, customers=30), []
    settings = electric_memetic.settings_for(200)
    cluster = electric_memetic.barycentre_clusters

    def counted(*arguments):
        counts.append(len(subproblems := cluster(*arguments)))
        return subproblems

    monkeypatch.setattr(electric_memetic, "settings_for", lambda _: settings)
    monkeypatch.setattr(electric_memetic, "barycentre_clusters", counted)
    solve(problem, "memetic", iterations=120, parameters={"cluster_size": 10, "patience": 2})
    assert counts[0] == 3
    assert len(counts) > 1  # so the clusters were united again


@each_method
def test_an_initial_plan_with_stations_is_never_lost(method):
    problem = random_problem("electric-windows", 2, customers=20)
    start = solve(problem, iterations=60)
    assert solve(problem, method, initial=start, iterations=1).cost <= start.cost + 1e-9


def test_full_recharging_costs_no_less_and_fills_the_battery():
    problem = random_problem("electric-windows-full", 0, customers=5)
    plan, capacity = solve(problem), problem.vehicle_types[0].battery.capacity
    assert solve(replace(problem, full_recharge=False)).cost <= plan.cost + 1e-9
    visits = [s for route in plan.routes for s in route.stops if s.location in problem.stations]
    assert visits
    assert [stop.battery + stop.charge for stop in visits] == pytest.approx(
        [capacity] * len(visits)
    )
