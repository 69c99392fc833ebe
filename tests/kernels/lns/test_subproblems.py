import jax
import numpy as np
import pytest

from jaxvrp import check
from jaxvrp.kernels.lns.subproblems import cut, merge
from jaxvrp.solvers.device.encoding import decode, decode_all
from jaxvrp.solvers.device.lns.best_plan import to_plan_routes
from tests.kernels.cases import Case, assert_close, row

pytestmark = pytest.mark.family("kernels")


def large_case(rule):
    case = Case(rule, customers=100, subproblem_positions=32)
    assert case.model.lns.subproblems
    return case


def as_set(routes):
    return {(*stops, vehicle_type) for stops, vehicle_type in routes.with_types()}


@pytest.mark.parametrize("rule", ["capacity", "everything"])
def test_a_cut_takes_whole_neighbouring_routes_and_merging_restores_the_plan(rule):
    case = large_case(rule)
    plan, whole = row(case.encode([case.planted]), 0), as_set(case.planted)
    for seed in np.arange(5, dtype=np.uint32):
        parts = jax.jit(cut)(case.model, plan, seed)
        subproblems = decode_all(case.data, parts.subproblems)
        taken = [route for own in subproblems for route in as_set(own)]
        assert len(set(taken)) == len(taken) > 3
        assert set(taken) <= whole
        distances, first = case.data.distances, subproblems[0].stops
        everyone = case.problem.customers
        assert distances[np.ix_(first, first)].mean() < distances[np.ix_(everyone, everyone)].mean()
        merged = jax.jit(merge)(case.model, plan, parts)
        case.assert_laid_out(jax.device_get(merged))
        assert as_set(decode(case.data, merged)) == whole


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["windows", "prizes"])
def test_rounds_on_subproblems_keep_the_whole_plan_valid_and_improve_it(rule):
    case = large_case(rule)
    population, costs = case.init_population(case.planted), []
    for seed in range(8):
        population, best = case.anneal(population, 1, seed, 20)
        case.assert_scored(population.plans, population.scores)
        costs.append(best.cost)
    verdict = check(case.problem, to_plan_routes(case.data, case.model, best))
    assert verdict
    assert_close(best.cost, verdict.cost)
    assert costs[-1] < costs[0]
