import math

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.instances.battery import Battery
from jaxvrp.solvers.core.parameters import PsiParameters
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device import psi
from jaxvrp.solvers.device.devices import find_device
from jaxvrp.solvers.device.psi import BatchCharger
from tests.kernels.cases import key
from tests.kernels.charging.cases import checked_distance, random_orders
from tests.problems import electric_problem

pytestmark = pytest.mark.family("kernels")


def new_charger(problem, share=1.0):
    return BatchCharger(ProblemData(problem), find_device("cpu"), share, PsiParameters())


@pytest.fixture(scope="module")
def charger():
    return new_charger(electric_problem("electric-windows-types-limits", 0))


def test_each_route_keeps_its_place_and_its_order_and_passes_the_checker(charger):
    problem = charger.data.problem
    orders = random_orders(problem, np.random.default_rng(0), most=3)[:13]
    ways = charger.insert(Routes.of(*zip(*orders, strict=True)), key(0))
    for (customers, vehicle_type), stops in zip(orders, ways, strict=True):
        if stops is not None:
            assert [stop for stop in stops if stop not in problem.stations] == customers
            assert math.isfinite(checked_distance(problem, stops, vehicle_type))
    assert None in ways
    assert any(set(stops) & set(problem.stations) for stops in ways if stops)


def test_one_compilation_serves_any_routes(charger):
    charger.insert(Routes.of([[6]], [0]), key(0))
    compiled = psi._insert_stations._cache_size()
    for count in (0, 1, 20):
        assert len(charger.insert(Routes.of(count * [[4, 5]], count * [1]), key(count))) == count
    assert psi._insert_stations._cache_size() == compiled


def test_a_route_longer_than_any_feasible_one_gets_no_stations(charger):
    routes = Routes.of([charger.width * [4], [4]], [2, 2])
    assert [stops is None for stops in charger.insert(routes, key(0))] == [True, False]


def test_there_need_be_no_station():
    fleet = [VehicleType(battery=Battery(capacity=50))]
    charger = new_charger(Problem(coordinates=[[0, 0], [20, 0], [0, 20]], vehicle_types=fleet))
    assert charger.insert(Routes.of([[1, 2], [2]], [0, 0]), key(0)) == [None, [2]]
