from functools import cache

import numpy as np
import pytest

from tests import brute_force
from tests.problems import RULES, random_problem, random_routes
from tests.reference import penalised_cost
from tests.solvers.support import (
    GRANULARITY,
    assert_consistent,
    loaded_worker,
    penalised_route_cost,
)

pytestmark = pytest.mark.family("plain")

NEIGHBOURHOODS = (
    brute_force.relocations,
    brute_force.swaps,
    brute_force.or_opts,
    brute_force.two_opts,
    brute_force.two_opt_stars,
)


def gains(problem, routes, penalties):
    """The moves that lower the penalised cost."""
    lists = routes.lists()

    @cache
    def cost_of(index, *stops):
        return penalised_route_cost(problem, stops, routes.vehicle_types[index], penalties)

    return [
        (neighbourhood.__name__, lists, move)
        for neighbourhood in NEIGHBOURHOODS
        for move in neighbourhood(lists)
        if sum(cost_of(i, *lists[i]) - cost_of(i, *stops) for i, stops in move.items()) > 1e-6
    ]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("strictness", [0.01, 1, 100])
def test_descent_lowers_the_penalised_cost_and_keeps_the_figures_true(rule, strictness):
    problem, rng = random_problem(rule, 0, customers=20), np.random.default_rng(0)
    for _ in range(3):
        routes = random_routes(problem, rng)
        worker = loaded_worker(problem, routes, strictness)
        worker.descend(GRANULARITY)
        assert_consistent(problem, worker)
        before, after = (
            penalised_cost(problem, plan, worker.penalties) for plan in (routes, worker.current())
        )
        assert after < before


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_descent_ends_where_no_move_gains(rule):
    for seed in range(14, 20):
        problem = random_problem(rule, seed, customers=12)
        worker = loaded_worker(problem, random_routes(problem, np.random.default_rng(seed)))
        worker.descend(GRANULARITY)
        assert gains(problem, worker.current(), worker.penalties) == []
