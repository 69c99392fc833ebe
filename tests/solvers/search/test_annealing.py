import pytest

from jaxvrp.solvers.methods.auto import PACKING
from jaxvrp.solvers.search.annealing import Individual
from jaxvrp.solvers.search.worker_pool import worker_pool
from tests.problems import RULES, planted_problem
from tests.solvers.support import new_annealer, new_run, verdict_on

pytestmark = pytest.mark.family("plain")


@pytest.mark.parametrize("rule", RULES)
def test_subproblems_annealed_side_by_side_join_into_a_better_feasible_plan(rule):
    problem, planted = planted_problem(rule, 0, customers=90)
    run, start = new_run(problem, iterations=40), verdict_on(problem, planted).cost
    with worker_pool(run, PACKING) as workers:
        individual = Individual(planted, start, 10 * run.data.penalties)
        annealed = new_annealer(run, workers).anneal_decomposed(individual, 0.2, 1)
    verdict = verdict_on(problem, annealed.routes)
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(annealed.cost))
    assert run.incumbent.best().cost == pytest.approx(annealed.cost)
    assert annealed.cost < start
