"""The trucks of a plan: the host's chains, the exact programme, and the amounts."""

import math

import numpy as np
import pytest

from jaxvrp import Plan, Problem, Trucks, VehicleType, check
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.model import build_model
from jaxvrp.solvers.rules.first_echelon import FirstEchelonRule, split_deliveries
from tests.brute_force import supply_cost

pytestmark = pytest.mark.family("trucks")


def supplied(seed, satellites, count, fill, is_asymmetric=False):
    """A problem with one customer on each satellite, and the checker's verdict on its trucks."""
    rng = np.random.default_rng(seed)
    points, loads = rng.uniform(0, 100, (1 + satellites, 2)), rng.exponential(1, satellites)
    points = np.vstack([points, points[1:]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    problem = Problem(
        distances=distances + is_asymmetric * np.maximum(points[:, :1] - points[:, 0], 0),
        demands=np.append(np.zeros(1 + satellites), loads),
        trucks=Trucks(count=count, capacity=loads.sum() / count / fill, fixed_cost=seed % 2 * 50),
        vehicle_types=[VehicleType(depot=depot + 1) for depot in range(satellites)],
    )
    data, routes = ProblemData(problem), Routes.of(problem.customers[:, None], range(satellites))
    trunk_routes = FirstEchelonRule(data, build_model(data)).trunk_routes(routes)
    verdict = check(problem, Plan(routes=routes.to_plan_routes(), trunk_routes=trunk_routes))
    assert verdict.violations == ()
    return problem, verdict.cost


def best_cost(problem):
    loads = dict(zip(problem.satellites, problem.demands[problem.customers], strict=True))
    return supply_cost(problem, loads)


@pytest.mark.parametrize("fill", [0.5, 0.9, 1.0])
@pytest.mark.parametrize("seed", range(6))
def test_few_satellites_are_supplied_exactly(seed, fill):
    problem, cost = supplied(seed, 2 + seed % 3, 4, fill, is_asymmetric=seed > 2)
    assert cost == pytest.approx(best_cost(problem))


def test_chains_alone_come_close(monkeypatch):
    monkeypatch.setattr("jaxvrp.solvers.rules.first_echelon.MAX_EXACT_SATELLITES", 0)
    cases = (supplied(seed, 4, 4, 0.9) for seed in range(20))
    gaps = np.array([cost / best_cost(problem) - 1 for problem, cost in cases])
    assert gaps.min() > -1e-9
    assert gaps.mean() < 0.02


@pytest.mark.parametrize("fill", [0.3, 0.97, 1.0])
@pytest.mark.parametrize("count", [1, 7, 60])
def test_many_satellites_are_supplied_within_the_fleet(count, fill):
    assert math.isfinite(supplied(count, 25, count, fill)[1])


def test_a_load_makes_way_for_one_with_no_other_truck():
    amounts = split_deliveries([(1, 2), (1, 3), (3, 4)], {1: 10, 3: 5, 4: 5, 2: 10}, 10)
    assert amounts == [{1: 0, 2: 10}, {1: 10, 3: 0}, {3: 5, 4: 5}]
