from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.solvers.core.problem_data import ProblemData
from tests.brute_force import cuts
from tests.problems import RULES, random_problem
from tests.solvers.support import new_worker, penalised_route_cost

pytestmark = pytest.mark.family("plain")


def with_fleet(problem, count, is_exact):
    fields = {name: getattr(problem, name) for name in Problem.__dataclass_fields__}
    fleet = [replace(problem.vehicle_types[0], count=count)]
    return Problem(**fields | {"vehicle_types": fleet, "exact_fleet": is_exact})


@pytest.mark.parametrize(
    "rule", ["capacity", "asymmetric", "windows", "pickups", "backhauls", "limits"]
)
@pytest.mark.parametrize(("count", "is_exact"), [(9, False), (4, False), (4, True), (7, True)])
def test_the_cut_is_the_cheapest_of_all(rule, count, is_exact):
    problem = with_fleet(random_problem(rule, 0, customers=9), count, is_exact)
    data, rng = ProblemData(problem), np.random.default_rng(0)
    worker, penalties = new_worker(data), 100 * data.penalties

    @cache
    def cost_of(*stops):
        linehauls_first = sorted(stops, key=lambda stop: stop in problem.backhauls)
        return penalised_route_cost(problem, linehauls_first, 0, penalties)

    counts = [count] if is_exact else range(1, count + 1)
    for _ in range(4):
        tour = rng.permutation(problem.customers)
        routes = worker.split(tour, data.counts, penalties).lists()
        plans = (plan for used in counts for plan in cuts(tour.tolist(), used))
        lowest = min(sum(cost_of(*stops) for stops in plan) for plan in plans)
        assert len(routes) in counts
        assert sum(penalised_route_cost(problem, s, 0, penalties) for s in routes) == pytest.approx(
            lowest
        )


@pytest.mark.parametrize("rule", RULES)
def test_everyone_is_served_within_the_fleet(rule):
    problem, rng = random_problem(rule, 1, customers=20), np.random.default_rng(1)
    data = ProblemData(problem)
    worker = new_worker(data)
    for strictness in (0.01, 1, 100):
        tour = rng.permutation(problem.customers)
        routes = worker.split(tour, data.counts, strictness * data.penalties)
        spare = data.counts - routes.used(len(data.counts))
        assert sorted(routes.stops) == sorted(tour)
        assert spare.min() >= 0
        assert not (problem.exact_fleet and spare.any())


def test_a_fleet_far_too_small_still_takes_everyone():
    fleet = [VehicleType(count=2, capacity=1)]
    points = [[x, 0] for x in range(9)]
    data = ProblemData(Problem(coordinates=points, demands=[0] + [1] * 8, vehicle_types=fleet))
    routes = new_worker(data).split(np.arange(1, 9), data.counts, data.penalties)
    assert (sorted(routes.stops), len(routes.sizes)) == (list(range(1, 9)), 2)


def test_each_route_leaves_from_the_nearer_depot():
    fleet = [VehicleType(depot=0), VehicleType(depot=1)]
    points = [[x, 0] for x in (0, 100, 1, 2, 98, 99)]
    data = ProblemData(Problem(coordinates=points, vehicle_types=fleet))
    routes = new_worker(data).split(np.arange(2, 6), data.counts, data.penalties)
    assert sorted(routes.with_types()) == [([2, 3], 0), ([4, 5], 1)]
