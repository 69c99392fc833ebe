from itertools import product

import numpy as np
import pytest

from jaxvrp import Battery, InputError, Problem, VehicleType, check, kernels, to_device
from jaxvrp.instances.checker.plan import replay, route_through
from tests.kernels.cases import assert_close
from tests.kernels.public.cases import KEY, case, padded

pytestmark = pytest.mark.family("kernels")


def least_cost(problem, route, kind):
    """The cost of the best feasible choice of at most one station on each arc."""
    costs = [np.inf]
    for choice in product([None, *problem.stations], repeat=len(route) + 1):
        stops = [stop for pair in zip(choice, [*route, None], strict=True) for stop in pair if stop]
        replayed, violations = replay(problem, route_through(stops, kind))
        costs += [] if violations else [replayed.cost]
    return min(costs)


@pytest.mark.slow
def test_stations_pass_the_checker_and_match_a_search_of_every_choice():
    (problem, model), rng = case("electric-windows-types-limits"), np.random.default_rng(0)
    routes = [rng.permutation(problem.customers)[: 1 + n % 2].tolist() for n in range(24)]
    kinds = np.arange(24) % 3
    found = kernels.psi(model, padded([*routes, []], 3, 0), KEY, [*kinds, 0])
    assert (found.routes[-1] == -1).all()
    stations = 0
    for route, kind, row, cost, _, is_feasible in zip(routes, kinds, *found[:4], strict=False):
        stops = row[row >= 0].tolist()
        assert [stop for stop in stops if stop not in problem.stations] == route
        replayed, violations = replay(problem, route_through(stops, kind))
        assert is_feasible == (not violations)
        assert_close(cost, replayed.cost)
        assert (cost if is_feasible else np.inf) <= least_cost(problem, route, kind) * 1.001
        stations += bool(is_feasible) * (len(stops) - len(route))
    assert stations > 10


@pytest.mark.slow
def test_a_long_arc_gets_a_chain_of_stations():
    van = VehicleType(battery=Battery(capacity=11))
    points = [(0, 0), (10, 0), (20, 0), (30, 0), (35, 0)]
    problem = Problem(coordinates=points, stations=[1, 2, 3], vehicle_types=[van])
    row = kernels.psi(to_device(problem), [4], KEY).routes
    assert row[row >= 0].tolist() == [1, 2, 3, 4, 3, 2, 1]
    assert check(problem, row)


def test_wrong_arguments_are_refused():
    with pytest.raises(InputError, match="needs a problem with batteries"):
        kernels.psi(case("capacity")[1], [[1]], KEY)
    with pytest.raises(InputError, match="strings must be at least 2"):
        kernels.psi(case("electric")[1], [[4]], KEY, strings=1)
