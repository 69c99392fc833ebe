import numpy as np
import pytest

from jaxvrp import InputError, kernels
from jaxvrp.solvers.core.problem_data import ProblemData
from tests.kernels.public.cases import case, padded
from tests.problems import planted_problem
from tests.reference import route_figures

pytestmark = pytest.mark.family("kernels")


def weights(problem, pheromone, route, customer, kind, alpha, beta):
    """The weight of each place in a route, as the docstring defines it."""
    vehicle, least = problem.vehicle_types[kind], ProblemData(problem).cost_scale / 10
    path, before = [vehicle.depot, *route, vehicle.depot], route_figures(problem, route, kind).cost
    alone = route_figures(problem, [customer], kind).cost
    for place in range(len(route) + 1):
        after = route_figures(problem, [*route[:place], customer, *route[place:]], kind)
        (i, j), cost = path[place : place + 2], after.cost - before
        new = [pheromone[i, customer], pheromone[customer, j]]
        ratio = sum(np.where(np.equal([i, j], vehicle.depot), 1, new)) / (2 * pheromone[i, j])
        gain = (vehicle.distance_cost * problem.distance(vehicle.depot, customer) - cost) / least
        fits = customer not in route and not after.violations.any() and cost <= alone + least
        yield fits * ratio**alpha * max(gain, 1) ** beta


@pytest.mark.parametrize("rule", ["capacity", pytest.param("everything", marks=pytest.mark.slow)])
def test_probabilities_and_places_equal_the_reference(rule):
    (problem, planted), model = planted_problem(rule, 1), case(rule, 1)[1]
    pheromone = np.random.default_rng(0).uniform(0.2, 5, 2 * [problem.num_locations])
    ants = [(stops[:size], kind) for stops, kind in planted.with_types() for size in range(4)]
    ants = [ant for ant in ants if not route_figures(problem, *ant).violations.any()]
    routes, kinds = zip(*ants, strict=True)
    candidates = [*problem.customers, 0, -1]
    found = kernels.transitions(
        model, pheromone, padded(routes, 4), candidates, kinds, alpha=1.5, beta=2
    )
    sums = set()
    for (route, kind), probabilities, places in zip(ants, *map(np.asarray, found), strict=True):
        table = np.array(
            [[*weights(problem, pheromone, route, c, kind, 1.5, 2)] for c in problem.customers]
        )
        best = table.max(axis=1)
        np.testing.assert_allclose(probabilities, [*best / (best.sum() or 1), 0, 0], atol=1e-4)
        np.testing.assert_allclose(table[np.arange(len(table)), places[:-2]], best, rtol=1e-4)
        sums.add(round(probabilities.sum()))
    assert sums == {0, 1}


def test_wrong_arguments_are_refused():
    model, ones = case("capacity")[1], np.ones((9, 9))
    refusals = {
        "a row and a column for each location": (ones[:8, :8], [1], [2]),
        "pheromone must be numbers": (ones[0], [1], [2]),
        "one list or one for each route": (ones, [[1]], [[2], [3]]),
        "candidates must be integers": (ones, [1], [True]),
        "candidates must hold locations": (ones, [1], [9]),
    }
    for message, arguments in refusals.items():
        with pytest.raises(InputError, match=message):
            kernels.transitions(model, *arguments)
