"""A solution's figures stay those of the reference, whatever is loaded into it."""

import numpy as np
import pytest

from jaxvrp.solvers.core.decomposition import decompose
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.problems import RULES, planted_problem, random_problem, random_routes
from tests.solvers.support import GRANULARITY, assert_consistent, loaded_worker, new_worker, params

pytestmark = [pytest.mark.parametrize("rule", RULES), pytest.mark.family("plain")]


def test_a_loaded_plan_has_the_figures_of_the_reference(rule):
    problem, planted = planted_problem(rule, 0, customers=12)
    rng, outcomes = np.random.default_rng(0), set()
    for routes in [planted, *(random_routes(problem, rng) for _ in range(15))]:
        worker = loaded_worker(problem, routes)
        assert worker.current().with_types() == routes.with_types()
        assert_consistent(problem, worker)
        outcomes.add(worker.is_feasible)
    assert outcomes == {True, False}


@pytest.mark.parametrize("missing", [3, 12])
def test_completing_plans_everyone_and_keeps_the_order_of_the_rest(rule, missing):
    problem, rng = random_problem(rule, 1, customers=12), np.random.default_rng(1)
    absent = rng.choice(problem.customers, missing, replace=False)
    partial = random_routes(problem, rng).without(absent)
    worker = loaded_worker(problem, partial)
    worker.complete()
    assert len(worker.current().stops) == 12
    assert worker.current().without(absent).with_types() == partial.with_types()
    assert_consistent(problem, worker)


def test_a_used_worker_does_exactly_what_a_new_one_does(rule):
    problem, rng = random_problem(rule, 2, customers=24), np.random.default_rng(2)
    data, annealing = ProblemData(problem), params(problem)
    used = new_worker(data)
    for seed in range(9):
        plan = random_routes(problem, rng)
        routes, fleet, _ = decompose(plan, data.counts, 1 + seed % 3, data.distance, rng)[0]
        start, fresh = routes.without(routes.stops[: seed % 4]), new_worker(data)
        for worker in (used, fresh):
            worker.seed(seed)
            worker.load(start, routes.stops, fleet, data.penalties)
            if seed % 2:
                worker.fit_unassigned()
            worker.complete()
            worker.anneal(annealing)
            if len(routes.stops) == len(problem.customers):
                worker.descend(GRANULARITY)
        assert_consistent(problem, used, routes.stops, fleet)
        assert used.current().with_types() == fresh.current().with_types()
        assert used.best_cost == fresh.best_cost


def test_loading_forgets_the_best_plan(rule):
    problem, planted = planted_problem(rule, 3)
    worker, data = loaded_worker(problem, planted), ProblemData(problem)
    worker.anneal(params(problem))
    assert worker.best_cost < np.inf
    worker.load(Routes.of(), problem.customers, data.counts, data.penalties)
    assert (worker.best_cost, worker.cost) == (np.inf, 0)
