"""The ant colony method from end to end. Few sizes and sets of rules, since each one compiles."""

import pytest

import jaxvrp
from jaxvrp import Problem, check
from jaxvrp.solvers.device import ant_colony, construction
from tests.brute_force import optimum, two_echelon_optimum
from tests.problems import random_problem, two_echelon_problem

pytestmark = [pytest.mark.family("trucks"), pytest.mark.slow]


def solve(problem, **options):
    plan = jaxvrp.solve(problem, method="aco", **{"iterations": 15, "threads": 2} | options)
    assert check(problem, plan).violations == ()
    return plan


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_of_a_tiny_two_echelon_problem(seed):
    problem = two_echelon_problem(seed, customers=6)
    assert solve(problem).cost == pytest.approx(two_echelon_optimum(problem))


@pytest.mark.parametrize("rule", ["capacity", "everything"])
def test_the_optimum_of_a_tiny_problem(rule):
    problem = random_problem(rule, 0, customers=7)
    assert solve(problem).cost == pytest.approx(optimum(problem))


def test_one_customer():
    assert solve(Problem(coordinates=[[0, 0], [3, 4]])).cost == 10


def test_a_seed_repeats_exactly_through_restarts():
    problem = two_echelon_problem(0, customers=12)
    parameters = {"restart_after": 2}
    one, again = (
        [solve(problem, seed=seed, parameters=parameters) for seed in range(3)] for _ in range(2)
    )
    assert one == again


def test_a_large_colony_is_built_in_batches_and_only_a_few_plans_return(monkeypatch):
    problem, sizes, construct_plans = (
        random_problem("capacity", 0, customers=7),
        [],
        ant_colony.AntColony.construct_plans,
    )

    def counted(self, assignments):
        plans = construct_plans(self, assignments)
        sizes.append((self._num_batches, len(plans)))
        return plans

    monkeypatch.setattr(construction, "CPU_WORK", 6 * 16 * (16 + 16 * 7))
    monkeypatch.setattr(ant_colony.AntColony, "construct_plans", counted)
    assert solve(problem, population=60, iterations=3).cost == pytest.approx(optimum(problem))
    assert sizes == [(10, 6)] * 3
