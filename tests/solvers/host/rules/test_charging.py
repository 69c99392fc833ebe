"""Charging as a rule of the host's searches, and the choice of stations by labelling."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import Battery, Problem, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.penalties import BATTERY, NUM_PENALTIES
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.lns.fleet_minimisation import PROHIBITIVE
from jaxvrp.solvers.rules.charging import ChargingRule
from tests.brute_force import charged_cost
from tests.problems import CHARGING_RULES, electric_problem, random_problem, random_routes
from tests.solvers.support import labelled_cost, new_pool, new_run, params

pytestmark = pytest.mark.family("batteries")


def load(workers, problem, routes, strictness=1):
    data, worker = ProblemData(problem), workers.worker
    worker.load(routes, problem.customers, data.counts, strictness * data.penalties)
    return worker


def short_orders(problem, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        order = rng.choice(problem.customers, rng.integers(1, 3), replace=False).tolist()
        yield order, int(rng.integers(len(problem.vehicle_types)))


def assert_truthful(problem, workers):
    """The solution's routes, labelled piece by piece, agree with labelling them afresh."""
    worker = workers.worker
    records = worker.solution.routes[worker.solution.routes["size"] > 0]
    for record, (stops, vehicle_type) in zip(records, worker.current().with_types(), strict=True):
        cost = labelled_cost(problem, workers.rules.charging, stops, vehicle_type)
        if not record["violated"]:
            assert record["cost"] == pytest.approx(cost)
        elif math.isinf(problem.vehicle_types[vehicle_type].max_duration):
            assert math.isinf(cost)
    return (records["violated"] == 0).sum()


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_labelling_equals_brute_force(rule):
    costs = []
    for seed in range(3):
        problem = electric_problem(rule, seed)
        charging = ChargingRule(new_run(problem))
        for order, vehicle_type in short_orders(problem, 12):
            costs.append(labelled_cost(problem, charging, order, vehicle_type))
            assert costs[-1] == pytest.approx(charged_cost(problem, order, vehicle_type))
    assert np.isfinite(costs).sum() > 12
    assert np.isinf(costs).any() or rule == "electric"


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_labels_from_both_ends_meet_as_one_pass_would(rule):
    """Splicing into the middle of a route leaves labels on either side."""
    problem = random_problem(rule, 1, customers=16)
    worker = load(workers := new_pool(problem), problem, Routes.of())
    worker.complete()
    feasible = 0
    for temperature in (10, 10, 1, 1, 0.1, 0.1):
        worker.anneal(params(problem, temperature))
        feasible += assert_truthful(problem, workers)
    assert feasible > 6
    verdict = check(problem, workers.rules.write_out(worker.best()))
    assert (verdict.violations, verdict.cost) == ((), pytest.approx(worker.best_cost))


@pytest.mark.parametrize("rule", CHARGING_RULES)
@pytest.mark.slow
def test_route_elimination_accepts_only_charged_routes(rule):
    problem = random_problem(rule, 2, customers=12)
    workers, hard = new_pool(problem), np.full(NUM_PENALTIES, PROHIBITIVE)
    workers.worker.load(Routes.of(), problem.customers, ProblemData(problem).counts, hard)
    assert any(workers.worker.fit_unassigned() for _ in range(5))
    assert assert_truthful(problem, workers) == len(workers.worker.current().sizes)


def test_random_routes_have_deficits():
    problem, rng = random_problem("electric-windows", 0), np.random.default_rng(0)
    workers, broken = new_pool(problem), set()
    for _ in range(40):
        worker = load(workers, problem, random_routes(problem, rng))
        assert_truthful(problem, workers)
        broken.update(worker.solution.routes["violated"].tolist())
    assert {0, 1 << BATTERY} <= broken


def on_a_line(**fields):
    """A customer at 100, and a station every 30 on the way."""
    fleet = [VehicleType(battery=Battery(capacity=30, charge_time=1))]
    points = [(x, 0) for x in (0, 30, 60, 90, 100)]
    return Problem(coordinates=points, stations=[1, 2, 3], vehicle_types=fleet, **fields)


def stops_for(problem, customers):
    return ChargingRule(new_run(problem)).with_stations(route_through(customers, 0)).locations


def test_stations_come_in_a_row_and_again():
    assert stops_for(on_a_line(), [4]) == [1, 2, 3, 4, 3, 2, 1]


@pytest.mark.parametrize(("latest", "is_feasible"), [(180, True), (179.999, False)])
def test_a_window_that_leaves_just_the_time_to_charge(latest, is_feasible):
    # 100 to drive, and 80 to charge: the 70 that the battery lacks, and 10 back to a station.
    problem = on_a_line(time_windows=[(0, 1000)] * 4 + [(0, latest)])
    assert check(problem, [stops_for(problem, [4])]).feasible == is_feasible
    assert load(new_pool(problem), problem, Routes.of([[4]], [0])).is_feasible == is_feasible


def test_a_shortcut_is_taken_only_while_there_is_time():
    distances, durations = np.full((3, 3), 10.0), np.ones((3, 3))
    distances[0, 1] = distances[1, 2] = 2
    fleet = [VehicleType(battery=Battery(capacity=100))]
    problem = Problem(distances=distances, durations=durations, stations=[1], vehicle_types=fleet)
    assert stops_for(problem, [2]) == [1, 2]
    assert stops_for(replace(problem, time_windows=[(0, 9), (0, 9), (0, 1.5)]), [2]) == [2]


def test_a_station_on_the_depot_is_passed_only_if_it_helps():
    fleet = [VehicleType(battery=Battery(capacity=30))]
    points = [(0, 0), (0, 0), (25, 0), (35, 0), (-10, 0)]
    problem = Problem(coordinates=points, stations=[1, 2], vehicle_types=fleet)
    assert stops_for(problem, [3]) == [2, 3, 2]
    assert stops_for(problem, [3, 4]) == [2, 3, 2, 1, 4]


def test_a_longest_duration_that_the_depot_implies_changes_nothing():
    # The vehicle must leave at once, and has 90 to charge while it would wait for the second stop.
    points, windows = [(0, 0), (0, 0), (45, 0), (-45, 0)], [(0, 300), (0, 300), (0, 45), (250, 300)]
    fleet = [VehicleType(battery=Battery(capacity=90, charge_time=1), max_duration=300)]
    problem = Problem(coordinates=points, time_windows=windows, stations=[1], vehicle_types=fleet)
    assert load(new_pool(problem), problem, Routes.of([[2, 3]], [0])).is_feasible


def test_a_full_path_cache_starts_again(monkeypatch):
    problem = random_problem("electric-windows-asymmetric", 0)
    roomy = ChargingRule(new_run(problem))
    monkeypatch.setattr("jaxvrp.solvers.host.stations.paths.CAPACITY", 520)
    cramped = ChargingRule(new_run(problem))
    for order, vehicle_type in short_orders(problem, 30):
        route = route_through(order, vehicle_type)
        assert cramped.with_stations(route) == roomy.with_stations(route)
