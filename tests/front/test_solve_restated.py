"""Shifts, open starts and allowed vehicles, which the other methods see only as plainer rules."""

from functools import cache

import pytest

import jaxvrp
from tests.fleets import best_rank, tiny_problem

pytestmark = [pytest.mark.slow, pytest.mark.family("plain")]

RESTATED = "shifts", "open_start", "allowed_vehicles"
each_case = pytest.mark.parametrize(
    "rules", [*((rule,) for rule in RESTATED), (*RESTATED, "ends")], ids="+".join
)


@cache
def case(rules):
    """The first problem whose optimum the rules change."""
    for seed in range(100):
        problem = tiny_problem(rules, seed)
        if (best := best_rank(problem)) and best != best_rank(tiny_problem((), seed)):
            return problem, best[-1]
    raise AssertionError(f"{rules} never bind")


@each_case
@pytest.mark.parametrize("method", ["memetic", "aco", "water-drops"])
def test_each_method_finds_the_optimum(rules, method):
    problem, best = case(rules)
    plan = jaxvrp.solve(problem, method=method, iterations=10, threads=1)
    assert jaxvrp.check(problem, plan).violations == ()
    assert plan.cost == pytest.approx(best)


@each_case
@pytest.mark.filterwarnings("error::RuntimeWarning")  # which is how a false bound is reported
def test_the_bound_is_below_the_optimum(rules):
    problem, best = case(rules)
    plan = jaxvrp.solve(problem, bound=True, iterations=10, threads=1)
    assert 0 < plan.lower_bound <= best * (1 + 1e-9)
