"""`solve` from end to end. Problems share their sizes, so that they share compiled code."""

import math
from functools import cache
from time import monotonic

import jax
import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, InputWarning, Problem, VehicleType, check
from jaxvrp._options import Options
from jaxvrp._solve import search
from jaxvrp.solvers.search.genetic import Population
from tests.brute_force import optimum
from tests.problems import RULES, random_problem
from tests.solvers.support import BackwardPool

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]

ITERATIONS = {"auto": 40, "memetic": 25, "population": 20}
each_method = pytest.mark.parametrize("method", ITERATIONS)
POINTS = np.random.default_rng(0).uniform(-50, 50, (8, 2))
DEMANDS = [0, 4, 5, 3, 6, 2, 5, 4]


@cache
def tiny(rule):
    problem = random_problem(rule, 0, customers=7)
    return problem, optimum(problem)


def capacitated(**fields):
    usual = {"coordinates": POINTS, "demands": DEMANDS, "vehicle_types": [VehicleType(capacity=10)]}
    return Problem(**usual | fields)


def solve(problem, method="auto", **options):
    """A plan that has passed the checker."""
    usual = {"iterations": ITERATIONS[method], "threads": 2}
    plan = jaxvrp.solve(problem, method=method, **usual | options)
    assert check(problem, plan).violations == ()
    return plan


def stops_of(plan):
    return [route.locations for route in plan.routes]


@pytest.mark.parametrize(
    ("rule", "method"),
    [(rule, method) for rule in RULES for method in ("auto", "memetic")]
    # Each of these compiles a round of its own, and "everything" holds the other rules.
    + [(rule, "population") for rule in ("capacity", "soft", "backhauls", "everything")],
)
def test_the_optimum_of_a_tiny_problem(rule, method):
    problem, best = tiny(rule)
    plan = solve(problem, method)
    assert plan.cost == pytest.approx(best, rel=0.02 if method == "population" else 1e-9)
    costs = [cost for _, cost in plan.history]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == pytest.approx(plan.cost)


@pytest.mark.parametrize(
    ("method", "size"), [("auto", 1), ("memetic", 1), ("population", 1), ("population", 300)]
)
def test_the_smallest_and_a_large_population(method, size):
    problem, best = tiny("capacity")
    plan = solve(problem, method, population=size, iterations=20 if size == 1 else 2)
    assert plan.cost == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("rule", ["capacity", "everything"])
def test_a_population_makes_auto_run_the_genetic_search(rule, monkeypatch):
    sizes, breed = [], Population.breed
    monkeypatch.setattr(
        Population, "breed", lambda own, count: sizes.append(own.size) or breed(own, count)
    )
    problem, best = tiny(rule)
    assert solve(problem, population=4).cost == pytest.approx(best)
    assert set(sizes) == {4}


@each_method
def test_a_seed_repeats_exactly_whichever_thread_is_first(method, monkeypatch):
    problem = random_problem("capacity", 0, customers=7 if method == "population" else 25)

    def plans():
        return [stops_of(solve(problem, method, seed=seed)) for seed in range(6)]

    first = plans()
    for module in ("search.worker_pool", "methods.population"):
        monkeypatch.setattr(f"jaxvrp.solvers.{module}.ThreadPoolExecutor", BackwardPool)
    assert plans() == first
    assert any(plan != first[0] for plan in first)


def test_a_search_in_subproblems_repeats_exactly():
    problem = random_problem("windows", 0, customers=90)
    one, again, other = (stops_of(solve(problem, seed=seed)) for seed in (1, 1, 2))
    assert one == again != other


@each_method
def test_a_feasible_start_is_never_made_worse(method):
    problem = random_problem("capacity", 0, customers=7 if method == "population" else 60)
    start = solve(problem)
    plan = solve(problem, method, iterations=1, initial=start)
    assert plan.history[0][1] == start.cost >= plan.cost


@each_method
@pytest.mark.parametrize(
    "initial",
    [[range(1, 8)], [[1, 2], []], [[1, 2, 1], [2, 3], [3]], []],
    ids=["overloaded", "partial", "repeats", "empty"],
)
def test_an_infeasible_start_warns_and_is_repaired(method, initial):
    problem, best = tiny("capacity")
    with pytest.warns(InputWarning, match="initial plan is not feasible"):
        assert solve(problem, method, initial=initial).cost == pytest.approx(best, rel=0.02)


def test_a_start_with_more_routes_than_vehicles():
    problem, best = tiny("exact")
    with pytest.warns(InputWarning, match="7 routes for 3 vehicles"):
        assert solve(problem, initial=problem.customers[:, None]).cost == pytest.approx(best)


def test_a_start_that_visits_a_stranger_is_refused():
    with pytest.raises(InputError, match="route 2 of the initial plan stops at 99"):
        solve(capacitated(), initial=[[1], [99]])


@each_method
def test_no_customers(method):
    plan = solve(Problem(coordinates=[[0, 0]]), method)
    assert (plan.status, plan.cost, plan.routes) == ("optimal", 0, ())


@each_method
@pytest.mark.parametrize("threads", [1, 5])
def test_one_customer(method, threads):
    plan = solve(Problem(coordinates=[[0, 0], [3, 4]]), method, threads=threads)
    assert (plan.cost, stops_of(plan)) == (10, [[1]])


ODD_PROBLEMS = {
    "all at the depot": capacitated(coordinates=np.zeros((8, 2))),
    "coincident customers": capacitated(coordinates=[[0, 0]] + [[3, 4]] * 7),
    "zero demands": capacitated(demands=None),
    "zero capacity": capacitated(demands=None, vehicle_types=[VehicleType(capacity=0)]),
    "free travel": capacitated(
        vehicle_types=[VehicleType(capacity=10, fixed_cost=1, distance_cost=0)]
    ),
    "a type with no vehicles": capacitated(
        vehicle_types=[VehicleType(count=0, distance_cost=0.1), VehicleType(capacity=10)]
    ),
}


@cache
def odd_optimum(name):
    return optimum(ODD_PROBLEMS[name])


@each_method
@pytest.mark.parametrize("name", ODD_PROBLEMS)
def test_odd_problems(name, method):
    assert solve(ODD_PROBLEMS[name], method).cost == pytest.approx(odd_optimum(name), rel=0.02)


@each_method
@pytest.mark.parametrize("never", [1e9, 1e15])
def test_most_windows_left_open_with_a_large_number(method, never):
    tight = [[0, 1 + np.hypot(*(point - POINTS[0]))] for point in POINTS[5:]]
    problem = capacitated(time_windows=[[0, never]] * 5 + tight)
    assert solve(problem, method).cost == pytest.approx(optimum(problem), rel=0.02)


@each_method
def test_backhauls_can_call_for_more_routes_than_the_loads_do(method):
    """Three roads leave the depot, each with a linehaul at its end and backhauls on the way."""
    points = [[0, 0], [9, 0], [8, 0], [-9, 0], [-8, 0], [0, 9], [0, 8], [0, 7]]
    problem = Problem(coordinates=points, backhauls=[2, 4, 6, 7])
    plan = solve(problem, method, iterations=25 * ITERATIONS[method])
    assert plan.cost == pytest.approx(3 * 18)


@each_method
def test_a_large_fixed_cost_does_not_empty_an_exact_fleet(method):
    fleet = [VehicleType(count=3, capacity=30, fixed_cost=1e6)]
    assert len(solve(capacitated(vehicle_types=fleet, exact_fleet=True), method).routes) == 3


@each_method
def test_a_large_fixed_cost_closes_routes(method):
    """The small demands are far away, and travel together unless vehicles are dear."""
    points, demands = [[0, 0], *[[1, 0]] * 3, *[[-50, 0]] * 4], [0, 7, 7, 7, 3, 3, 2, 1]
    for fixed_cost, count in ((0, 4), (1e5, 3)):
        fleet = [VehicleType(capacity=10, fixed_cost=fixed_cost)]
        problem = Problem(coordinates=points, demands=demands, vehicle_types=fleet)
        assert len(solve(problem, method).routes) == count


@each_method
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_distance_does_not_matter(method, scale):
    problem = random_problem("capacity", 0, customers=7 if method == "population" else 60)
    scaled = Problem(
        coordinates=scale * problem.coordinates,
        demands=problem.demands,
        vehicle_types=problem.vehicle_types,
    )
    assert solve(scaled, method).cost / scale == pytest.approx(
        solve(problem, method).cost, rel=0.02
    )


def test_what_is_plainly_impossible_is_infeasible():
    plan = jaxvrp.solve(capacitated(vehicle_types=[VehicleType(capacity=5)]), iterations=1)
    assert (plan.status, plan.cost, plan.routes) == ("infeasible", None, ())
    assert "customer 4 has a demand of 6" in plan.reason


@each_method
def test_a_failed_search_proves_nothing(method):
    problem = capacitated(demands=[0] + [4] * 7, vehicle_types=[VehicleType(count=3, capacity=10)])
    plan = jaxvrp.solve(problem, method=method, iterations=5, threads=2)
    assert optimum(problem) == math.inf
    assert (plan.status, plan.cost, plan.routes) == ("not-found", None, ())
    assert "there may be one" in plan.reason


@each_method
def test_ctrl_c_returns_the_best_plan_so_far(method):
    def interrupt(progress):
        if math.isfinite(progress.cost):
            raise KeyboardInterrupt

    problem, options = capacitated(), Options(method=method, iterations=10**9, threads=2)
    plan = search(problem, options, initial=None, started=monotonic(), watch=interrupt)
    assert plan.interrupted
    assert check(problem, plan)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *[("time", value) for value in (0, -1, math.nan, math.inf, "soon")],
        *[("iterations", value) for value in (0, 1.5)],
        *[("population", value) for value in (0, 65_537)],
        ("seed", -1),
        ("threads", 0),
        ("method", "magic"),
        ("device", "abacus"),
    ],
)
def test_bad_options(option, value):
    with pytest.raises(InputError, match=option):
        jaxvrp.solve(capacitated(), **{option: value})


def test_a_path_is_not_a_problem():
    with pytest.raises(InputError, match=r"use jaxvrp\.read"):
        jaxvrp.solve("problem.vrp")


@each_method
def test_an_absent_device(method):
    absent = "gpu" if jax.default_backend() == "tpu" else "tpu"
    with pytest.raises(InputError, match=f"device {absent} is not present"):
        solve(capacitated(), method, device=absent)


def test_every_dialect_of_vrplib_gets_a_plan(data):
    paths = [p for p in (data / "vrplib-formats").iterdir() if p.suffix not in (".sol", ".md")]
    assert paths
    for path in sorted(paths):
        problem = jaxvrp.read(path)
        plan = jaxvrp.solve(problem, iterations=60, threads=2)
        if path.stem == "BHR101A":  # a backhaul closes before any linehaul can precede it
            assert plan.status == "infeasible"
        else:
            assert check(problem, plan), path
