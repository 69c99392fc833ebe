"""The memetic method's choice of stations, against labelling, which is exact."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import Battery, Problem, VehicleType
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.core.station_arcs import hyperarcs
from jaxvrp.solvers.rules.charging import ChargingRule
from jaxvrp.solvers.rules.station_insertion import rank_stations
from tests.problems import CHARGING_RULES, random_problem
from tests.solvers.support import GRANULARITY, labelled_cost, new_run, pssi_pool

pytestmark = [pytest.mark.family("batteries"), pytest.mark.slow]


def inserted_cost(problem, workers, customers, vehicle_type=0):
    data, worker = ProblemData(problem), workers.worker
    worker.load(Routes.of([customers], [vehicle_type]), customers, data.counts, data.penalties)
    return worker.cost if worker.is_feasible else math.inf


def early_first(problem, rng, size):
    chosen = rng.choice(problem.customers, size, replace=False)
    return chosen[problem.time_windows[chosen, 1].argsort()].tolist()


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_insertion_never_beats_labelling_and_often_equals_it(rule):
    problem, rng = random_problem(rule, 0, customers=12), np.random.default_rng(0)
    workers, exact, equal, feasible = pssi_pool(problem), ChargingRule(new_run(problem)), 0, 0
    for _ in range(40):
        order = early_first(problem, rng, rng.integers(1, 4))
        cost, best = inserted_cost(problem, workers, order), labelled_cost(problem, exact, order, 0)
        assert cost >= best * (1 - 1e-9)
        feasible += math.isfinite(best)
        equal += math.isfinite(best) and cost == pytest.approx(best)
    assert equal >= feasible / 4 > 2


def test_stations_are_inserted_in_a_row():
    fleet = [VehicleType(battery=Battery(capacity=30))]
    points = [(x, 0) for x in (0, 30, 60, 70)]
    problem = Problem(coordinates=points, stations=[1, 2], vehicle_types=fleet)
    assert inserted_cost(problem, pssi_pool(problem), [3]) == pytest.approx(140)


def test_only_the_aggressive_search_takes_a_move_that_stations_make_dearer():
    dearer = []
    for seed in range(12):
        problem, _ = scattered(seed)
        worker, data = pssi_pool(problem).worker, ProblemData(problem)
        worker.load(Routes.of(), problem.customers, data.counts, 1e4 * data.penalties)
        worker.complete()
        for _ in range(2):
            start = worker.penalised_cost
            worker.descend(GRANULARITY)
            assert worker.penalised_cost <= start
        start, was_feasible = worker.penalised_cost, worker.is_feasible
        worker.descend(GRANULARITY, is_aggressive=True)
        dearer.append(worker.penalised_cost > start)
        assert worker.best_cost <= start + 1e-9 or not was_feasible
    assert any(dearer)


def scattered(seed):
    rng, fleet = np.random.default_rng(seed), [VehicleType(battery=Battery(capacity=70))]
    points = np.vstack([(50, 50), rng.uniform(0, 100, (30, 2))])
    return Problem(coordinates=points, stations=range(1, 16), vehicle_types=fleet), rng


def test_the_genetic_search_betters_some_routes_and_the_host_learns_of_it():
    problem, rng = scattered(0)
    workers, exact = pssi_pool(problem), ChargingRule(new_run(problem))
    orders = [early_first(problem, rng, 6) for _ in range(40)]
    before = [inserted_cost(problem, workers, order) for order in orders]
    plan = Routes.of(orders, [0] * len(orders))
    bettered = workers.rules.charging.retry([plan])
    assert bettered
    for order, old in zip(orders, before, strict=True):
        new = inserted_cost(problem, workers, order)
        assert (new < old) == ((0, *order) in bettered)
        assert labelled_cost(problem, exact, order, 0) * (1 - 1e-9) <= new <= old
    assert workers.rules.charging.retry([plan]) == set()


def test_stations_rank_by_detour():
    problem, _ = scattered(1)
    ranked, distances = rank_stations(ProblemData(problem), 0.2), ProblemData(problem).distances
    by_detour = sorted(problem.stations, key=lambda k: distances[20, k] + distances[k, 25])
    assert ranked[20, 25].tolist() == by_detour[:3]
    assert not {3, 4} & set(ranked[3, 4].tolist())


def test_a_hyperarc_is_the_fastest_way_even_if_longer():
    distances, durations = np.full((3, 3), 10.0), np.ones((3, 3))
    durations[0, 2] = 5
    fleet = [VehicleType(battery=Battery(capacity=100))]
    problem = Problem(distances=distances, durations=durations, stations=[1], vehicle_types=fleet)
    assert hyperarcs(ProblemData(problem)).distances[0, 2] == 10  # time does not matter
    data = hyperarcs(ProblemData(replace(problem, time_windows=[(0, 99)] * 3)))
    assert (data.durations[0, 2], data.distances[0, 2]) == (2, 20)
    assert (data.durations[2, 0], data.distances[2, 0]) == (1, 10)
