"""The scheduler scores random routes as the checker does, and keeps its books through a search."""

from itertools import combinations

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, check
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.generator import delivery_day
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.core.transforms import reformulate
from jaxvrp.solvers.core.warm_start import consistent
from jaxvrp.solvers.host.lns.annealing import AnnealingParams
from jaxvrp.solvers.host.model import build_model
from jaxvrp.solvers.host.solution import RuleState, SisrSettings
from jaxvrp.solvers.host.worker import Worker
from jaxvrp.solvers.rules.rule_set import build_requests
from jaxvrp.solvers.rules.scheduling import SchedulingRule
from tests.fleets import CUSTOMERS, tiny_problem

pytestmark = pytest.mark.family("fleets")

TIMED = ("breaks", "multiple_windows", "release_times", "reloads", "setup_times", "shifts")
OTHERS = ("overtime", "soft_windows", "latest_start", "shipments", "profiles", "max_duration")


def worker_for(problem):
    data = ProblemData(reformulate(problem))
    model = build_model(data)
    state = SchedulingRule(data, model).equip(RuleState(requests=build_requests(data)))
    return data, Worker(model, SisrSettings(10.0, 10.0, 0.01), state)


def test_random_routes_have_the_verdict_and_the_cost_of_the_checker():
    rng, verdicts = np.random.default_rng(0), []
    for seed, rules in enumerate(combinations(TIMED + OTHERS, 3)):
        problem = tiny_problem((*rules, "duration_cost"), seed)
        data, worker = worker_for(problem)
        for _ in range(6):
            stops = rng.permutation([*CUSTOMERS, *problem.vehicle_types[0].reload_depots])
            routes = consistent(problem, Routes.of([stops[: rng.integers(2, 6)].tolist()], [0]))
            for own in routes.lists():
                worker.load(routes, routes.stops, data.counts, data.penalties)
                route, violations = replay(problem, route_through(own, 0))
                assert worker.is_feasible == (not violations), (rules, own)
                assert violations or worker.cost == pytest.approx(route.cost), (rules, own)
                verdicts.append(worker.is_feasible)
    assert 0.2 < np.mean(verdicts) < 0.8


def test_annealing_leaves_whole_requests_and_the_costs_of_a_fresh_load():
    problem = delivery_day(50, 4)
    data, worker = worker_for(problem)
    worker.load(Routes.of(), problem.customers, data.counts, data.penalties)
    worker.complete()
    for _ in range(4):
        worker.anneal(AnnealingParams(3 * data.cost_scale, 0.5, 0.03, False))
        routes, cost = worker.current(), worker.penalised_cost
        assert consistent(problem, routes).lists() == routes.lists()
        rules = {own.rule for own in check(problem, routes.to_plan_routes()).violations}
        assert not rules & {"visits", "group", "shipment"}
        worker.load(routes, problem.customers, data.counts, worker.penalties)
        assert worker.penalised_cost == pytest.approx(cost, rel=1e-12)


def test_shipments_stay_on_one_trip_while_tails_and_trips_change_routes():
    rng, pairs = np.random.default_rng(0), [(1 + 2 * k, 2 + 2 * k) for k in range(6)]
    amounts = np.zeros((2, 25))
    amounts[0, 1:13:2] = amounts[1, 2:13:2] = 1
    amounts[1, 13:] = 2
    problem = Problem(
        coordinates=rng.random((25, 2)),
        pickups=amounts[0],
        demands=amounts[1],
        shipments=pairs,
        time_windows=[(0, 99)] * 25,
        vehicle_types=[VehicleType(count=2, capacity=4, reload_depots=[0])],
    )
    data, worker = worker_for(problem)
    worker.load(Routes.of(), problem.customers, data.counts, data.penalties)
    worker.complete()
    for _ in range(30):
        worker.anneal(AnnealingParams(30 * data.cost_scale, 0.5, 0.03, False))
        assert consistent(problem, routes := worker.current()).lists() == routes.lists()
        assert check(problem, worker.best().to_plan_routes()).violations == ()
