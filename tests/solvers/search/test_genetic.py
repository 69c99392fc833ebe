import numpy as np
import pytest

from jaxvrp.solvers.core.parameters import GeneticParameters
from jaxvrp.solvers.search.annealing import Individual
from jaxvrp.solvers.search.genetic import Population, srex
from tests.problems import random_problem, random_routes
from tests.reference import plan_figures
from tests.solvers.support import new_run

pytestmark = pytest.mark.family("plain")

DIVERSITY_WEIGHT = GeneticParameters().diversity_weight


@pytest.mark.parametrize("rule", ["capacity", "types", "exact", "everything"])
def test_a_child_has_routes_of_both_parents_within_the_fleet(rule):
    problem, rng = random_problem(rule, 0, customers=20), np.random.default_rng(0)
    run, mixed = new_run(problem), 0
    for _ in range(50):
        first, second = random_routes(problem, rng), random_routes(problem, rng)
        child = srex(first, second, run)
        assert len(set(child.stops)) == len(child.stops)
        assert (child.used(len(run.data.counts)) <= run.data.counts).all()
        is_from_second = np.array([route in second.with_types() for route in child.with_types()])
        remains = first.without(child.take(is_from_second).stops).with_types()
        assert is_from_second.any()
        assert all(route in remains for route in child.take(~is_from_second).with_types())
        mixed += not is_from_second.all()
    assert mixed


def test_the_population_keeps_its_size_and_its_best_plan_and_refuses_duplicates():
    problem, rng = random_problem("capacity", 0, customers=7), np.random.default_rng(0)
    run, individuals = new_run(problem), []
    while len(individuals) < 12:
        figures = plan_figures(problem, routes := random_routes(problem, rng))
        if not figures.violations.any():
            individuals.append(Individual(routes, figures.cost, run.data.penalties))
    population = Population(run, 4, DIVERSITY_WEIGHT)
    population.admit([individuals[0], individuals[0]])
    assert len(population.members) == 1
    population.admit(individuals)
    costs = {individual.cost for individual in population.members}
    assert (len(costs), min(costs)) == (4, min(individual.cost for individual in individuals))
    assert len(population.breed(3)) == 3


def test_electric_plans_are_ranked_by_what_they_cost_with_their_stations():
    problem, rng = random_problem("electric", 0), np.random.default_rng(0)
    run, plans = new_run(problem), [random_routes(problem, rng) for _ in range(12)]
    # The plan that looks worst without stations is said to be the cheapest with them.
    plans.sort(key=lambda routes: -plan_figures(problem, routes).violations.sum())
    individuals = [
        Individual(routes, 100 + i, run.data.penalties) for i, routes in enumerate(plans)
    ]
    population = Population(run, 3, DIVERSITY_WEIGHT)
    population.admit([*individuals, Individual(plans[-1], np.inf, run.data.penalties)])
    assert min(individual.cost for individual in population.members) == 100
    assert all(np.isfinite(individual.cost) for individual in population.members)


def test_of_infeasible_plans_the_one_with_most_infeasible_routes_goes_first():
    problem, rng = random_problem("capacity", 0), np.random.default_rng(0)
    population = Population(run := new_run(problem), 2, diversity_weight=0)
    population.admit(
        [Individual(random_routes(problem, rng), np.inf, run.data.penalties, n) for n in (2, 3, 1)]
    )
    assert [member.infeasible_routes for member in population.members] == [2, 1]
