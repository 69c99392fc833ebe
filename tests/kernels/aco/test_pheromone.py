from itertools import pairwise

import numpy as np
import pytest

from jaxvrp.kernels.aco.pheromone import evaporate, reinforce
from jaxvrp.kernels.aco.water_drops import update_soil
from tests.kernels.aco.cases import random_guidance
from tests.kernels.cases import SIZE, Case, assert_close

pytestmark = pytest.mark.family("kernels")

each_rule = pytest.mark.parametrize(
    ("rule", "is_undirected"), [("depots", True), ("pickups", False), ("asymmetric", False)]
)


def crossings(problem, routes, is_undirected):
    for stops, vehicle_type in routes.with_types():
        depot = problem.vehicle_types[vehicle_type].depot
        for arc in pairwise([depot, *stops, depot]):
            yield from [arc, arc[::-1]] if is_undirected else [arc]


@each_rule
def test_every_crossing_takes_an_arc_back_towards_the_first_level(rule, is_undirected):
    case = Case(rule)
    pheromone, plans = random_guidance(case).pheromone, case.random_plans()
    actual, expected = evaporate(case.model, pheromone, case.encode(plans), 0.1), pheromone.copy()
    for routes in plans:
        for arc in crossings(case.problem, routes, is_undirected):
            expected[arc] = 0.9 * expected[arc] + 0.1
    assert_close(actual, expected)


@each_rule
def test_arcs_go_towards_the_sum_of_their_deposits(rule, is_undirected):
    case = Case(rule)
    pheromone, plans = random_guidance(case).pheromone, case.random_plans()
    deposits, sums = case.rng.uniform(5, 50, SIZE).astype("f4"), np.zeros_like(pheromone)
    for routes, deposit in zip(plans, deposits, strict=True):
        for arc in crossings(case.problem, routes, is_undirected):
            sums[arc] += deposit
    expected = np.where(sums > 0, 0.8 * pheromone + 0.2 * sums, pheromone)
    assert_close(reinforce(case.model, pheromone, case.encode(plans), deposits, 0.2), expected)


def test_the_order_of_the_plans_changes_no_digit_of_an_update():
    """A GPU adds into an arc in no fixed order."""
    case = Case("depots")
    pheromone, plans = random_guidance(case).pheromone, case.random_plans()
    amounts = case.rng.uniform(0.8, 1.2, SIZE).astype("f4")
    for update in reinforce, update_soil:
        forwards, backwards = (
            update(case.model, pheromone, case.encode(plans[::way]), amounts[::way], 0.2)
            for way in (1, -1)
        )
        np.testing.assert_array_equal(forwards, backwards)
