import numpy as np
import pytest

from jaxvrp.solvers.search.annealing import Individual
from jaxvrp.solvers.search.genetic import Population, srex
from tests.problems import random_problem, random_routes
from tests.reference import plan_figures
from tests.solvers.support import new_run


@pytest.mark.parametrize("rule", ["capacity", "types", "exact", "everything"])
def test_a_child_has_routes_of_both_parents_within_the_fleet(rule):
    problem, rng = random_problem(rule, 0, customers=20), np.random.default_rng(0)
    run, mixed = new_run(problem), 0
    for _ in range(50):
        mother, father = random_routes(problem, rng), random_routes(problem, rng)
        child = srex(mother, father, run)
        assert len(set(child.stops)) == len(child.stops)
        assert (child.used(len(run.data.counts)) <= run.data.counts).all()
        is_gift = np.array([route in father.driven() for route in child.driven()])
        remains = mother.without(child.take(is_gift).stops).driven()
        assert is_gift.any()
        assert all(route in remains for route in child.take(~is_gift).driven())
        mixed += not is_gift.all()
    assert mixed


def test_the_stud_keeps_its_size_and_its_best_plan_and_refuses_twins():
    problem, rng = random_problem("capacity", 0, customers=7), np.random.default_rng(0)
    run, members = new_run(problem), []
    while len(members) < 12:
        figures = plan_figures(problem, routes := random_routes(problem, rng))
        if not figures.violations.any():
            members.append(Individual(routes, figures.cost, run.data.penalties))
    stud = Population(run, 4, members[0])
    stud.admit([members[0], members[0]])
    assert len(stud.members) == 1
    stud.admit(members)
    costs = {member.cost for member in stud.members}
    assert (len(costs), min(costs)) == (4, min(member.cost for member in members))
    assert len(stud.breed()) == run.threads


def test_electric_plans_are_ranked_by_what_they_cost_with_their_stations():
    problem, rng = random_problem("electric", 0), np.random.default_rng(0)
    run, plans = new_run(problem), [random_routes(problem, rng) for _ in range(12)]
    # The plan that looks worst without stations is said to be the cheapest with them.
    plans.sort(key=lambda routes: -plan_figures(problem, routes).violations.sum())
    members = [Individual(routes, 100 + i, run.data.penalties) for i, routes in enumerate(plans)]
    stud = Population(run, 3, members[0])
    stud.admit([*members, Individual(plans[-1], np.inf, run.data.penalties)])
    assert min(member.cost for member in stud.members) == 100
    assert all(np.isfinite(member.cost) for member in stud.members)
