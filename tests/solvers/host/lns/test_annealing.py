import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, solve
from jaxvrp.instances.penalties import LOAD, TIME
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.brute_force import optimum
from tests.problems import RULES, planted_problem, random_problem, random_routes
from tests.reference import penalised_cost
from tests.solvers.support import assert_consistent, loaded_worker, params, verdict_on

pytestmark = pytest.mark.family("plain")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("temperature", [0.1, 30])
def test_figures_stay_true_and_the_best_plan_is_feasible(rule, temperature):
    problem, planted = planted_problem(rule, 0, customers=20)
    worker = loaded_worker(problem, planted)
    costs = [worker.cost]
    for _ in range(5):
        worker.anneal(params(problem, temperature))
        assert_consistent(problem, worker)
        verdict = verdict_on(problem, worker.best())
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(worker.best_cost))
        costs.append(worker.best_cost)
    assert np.diff(costs).max() < 1e-9


@pytest.mark.parametrize("rule", RULES)
def test_at_zero_temperature_the_penalised_cost_only_falls(rule):
    problem = random_problem(rule, 1, customers=20)
    routes = random_routes(problem, np.random.default_rng(1))
    worker = loaded_worker(problem, routes)
    costs = [penalised_cost(problem, routes, worker.penalties)]
    for _ in range(3):
        worker.anneal(params(problem, temperature=0)._replace(penalty_rate=0.0))
        costs.append(penalised_cost(problem, worker.current(), worker.penalties))
    assert costs[1] < costs[0]
    assert np.diff(costs).max() < 1e-8


def test_a_violated_rule_gets_dearer_and_a_kept_one_cheaper_within_the_range():
    overloaded = [VehicleType(count=1, capacity=1)]
    problem = Problem(coordinates=np.eye(3, 2), demands=[0, 1, 1], vehicle_types=overloaded)
    worker = loaded_worker(problem, Routes.of([[1, 2]], [0]))
    for _ in range(100):
        worker.anneal(params(problem))
    lowest, highest = ProblemData(problem).penalty_range
    assert (worker.penalties[LOAD], worker.penalties[TIME]) == (highest[LOAD], lowest[TIME])
    assert worker.best_cost == np.inf


@pytest.mark.parametrize("forbidden", [1e6, 1e18])
def test_passing_through_forbidden_arcs_leaves_no_trace_in_the_cost(forbidden):
    rng = np.random.default_rng(0)
    distances = np.where(rng.random((13, 13)) < 0.2, forbidden, rng.uniform(1, 100, (13, 13)))
    problem = Problem(distances=distances)
    worker = loaded_worker(problem, Routes.of([problem.customers], [0]))
    worker.anneal(params(problem))
    assert worker.best_cost == pytest.approx(verdict_on(problem, worker.best()).cost)


def long_routes(rule):
    """Three tight vehicles for 500 customers, so that granular insertion and CROSS are at work."""
    rng = np.random.default_rng(0)
    loads, is_backhaul = rng.integers(1, 10, 501), (np.arange(501) > 350) & (rule == "backhauls")
    loads[0] = 0
    points, opens = rng.uniform(0, 100, (501, 2)), rng.uniform(0, 2000, 501) * (loads > 0)
    fields = {
        "coordinates": points,
        "demands": loads * ~is_backhaul,
        "pickups": loads * is_backhaul,
    }
    if rule == "windows":
        fields["time_windows"] = np.c_[opens, np.where(loads, opens + 800, np.inf)]
    if rule == "asymmetric":
        straight = np.linalg.norm(points[:, None] - points, axis=2)
        fields["distances"] = straight * rng.uniform(1, 1.3, straight.shape)
    capacity = fields["demands"].sum() / 3 + 10
    fleet = [VehicleType(count=3, capacity=capacity)]
    if rule == "types":
        fleet = [VehicleType(count=2, capacity=k * capacity, fixed_cost=k) for k in (0.5, 1.1)]
    return Problem(**fields, backhauls=np.flatnonzero(is_backhaul), vehicle_types=fleet)


@pytest.mark.parametrize("rule", ["capacity", "backhauls", "windows", "asymmetric", "types"])
def test_figures_stay_true_on_long_routes_and_a_cold_search_only_gains(rule):
    problem = long_routes(rule)
    worker = loaded_worker(problem, Routes.of(), strictness=10)
    worker.complete()
    worker.anneal(params(problem, temperature=3))
    assert_consistent(problem, worker)
    warm = penalised_cost(problem, worker.current(), worker.penalties)
    worker.anneal(params(problem, temperature=0)._replace(penalty_rate=0.0))
    assert_consistent(problem, worker)
    assert penalised_cost(problem, worker.current(), worker.penalties) < warm


@pytest.mark.parametrize("is_reversed", [False, True])
def test_full_routes_exchange_strings_too_long_for_a_ruin(is_reversed):
    """Each of two routes runs along a row of stops, but for a stretch on the other's row."""
    xs = np.arange(1, 61)
    points = [(0, 0), *((x, y) for y in (1, -1) for x in xs)]
    upper, lower = xs.copy(), xs + 60
    upper[20:45], lower[20:45] = lower[20:45].copy(), upper[20:45].copy()
    problem = Problem(
        coordinates=points,
        demands=[0, *[1] * 120],
        vehicle_types=[VehicleType(count=2, capacity=60)],
    )
    routes = Routes.of([upper, lower[::-1] if is_reversed else lower], [0, 0])
    worker = loaded_worker(problem, routes, strictness=1000, mean_removed=1, max_string_length=1)
    before = worker.cost
    worker.anneal(params(problem, temperature=0)._replace(penalty_rate=0.0))
    assert before - worker.best_cost >= 4 * (np.sqrt(5) - 1) - 1e-9


@pytest.mark.parametrize("seed", range(40))
def test_stops_with_no_prize_are_served_where_they_are_a_shortcut(seed):
    rng = np.random.default_rng(seed)
    opens = rng.integers(0, 90, 6) * (rng.random(6) < 0.6) * (np.arange(6) > 0)
    problem = Problem(
        distances=rng.integers(0, 41, (6, 6)),
        durations=rng.integers(0, 31, (6, 6)),
        prizes=[None, 0, 0, 0, 12, 1000],
        time_windows=np.c_[opens, np.where(rng.random(6) < 0.5, opens + 60, 160)],
        backhauls=[5][: seed % 2],
        vehicle_types=[VehicleType(count=1, fixed_cost=10)],
    )
    assert solve(problem, iterations=30, threads=1, seed=1).cost == optimum(problem)
