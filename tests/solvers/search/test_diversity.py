from collections import Counter

import numpy as np
import pytest

from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.search.diversity import NUM_CLOSEST, biased_fitness, broken_pairs_distances
from tests.problems import planted_problem, random_routes


def plain_differences(problem, plans):
    def links(plan):
        found = Counter()
        for route, vehicle_type in zip(plan.lists(), plan.vehicle_types, strict=True):
            depot = problem.vehicle_types[vehicle_type].depot
            found.update(zip(route, [depot, *route[:-1]], strict=True))
            found.update(zip(route, [*route[1:], depot], strict=True))
        return found

    data = list(map(links, plans))
    return np.array([[(a - b).total() / a.total() for b in data] for a in data])


@pytest.mark.parametrize("rule", ["capacity", "depots"])
def test_distances_count_broken_pairs_in_either_direction(rule):
    (problem, planted), rng = planted_problem(rule, 0), np.random.default_rng(0)
    mirrored = Routes(*(column[::-1] for column in planted))
    plans = [planted, mirrored, *(random_routes(problem, rng) for _ in range(14))]
    distances = broken_pairs_distances(ProblemData(problem), plans)
    np.testing.assert_allclose(distances, plain_differences(problem, plans), atol=1e-9)
    assert distances[0, 1] == 0


@pytest.mark.parametrize("size", [1, 3, 11])
def test_biased_fitness_adds_the_ranks_by_cost_and_by_diversity(size):
    rng = np.random.default_rng(size)
    costs, distances = rng.random(size), rng.random((size, size)) * (1 - np.eye(size))
    spread = [sum(sorted(np.delete(row, own))[:NUM_CLOSEST]) for own, row in enumerate(distances)]
    expected = [
        sum(cost < costs[own] for cost in costs) + 0.6 * sum(s > spread[own] for s in spread)
        for own in range(size)
    ]
    np.testing.assert_allclose(biased_fitness(costs, distances, 0.6), expected)
