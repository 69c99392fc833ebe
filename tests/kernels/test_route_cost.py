import numpy as np
import pytest

from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.penalties import BATTERY, LOAD, SKILLS
from jaxvrp.kernels.route_cost import score_routes
from tests.kernels.cases import Case, assert_close
from tests.kernels.charging.cases import random_tour
from tests.problems import CHARGING_RULES, RULES
from tests.reference import route_figures

pytestmark = pytest.mark.family("kernels")


@pytest.mark.parametrize("rule", RULES)
def test_route_figures_equal_the_reference(rule):
    for seed in range(3):
        case = Case(rule, seed)
        routes = [case.rng.permutation(case.problem.customers)[: n % 6] for n in range(30)]
        rows = np.array([np.pad(r, (0, 5 - len(r)), constant_values=-1) for r in routes], np.int32)
        for vehicle_type in range(len(case.problem.vehicle_types)):
            figures = [route_figures(case.problem, route, vehicle_type) for route in routes]
            costs = [np.inf if f.violations[SKILLS] else f.cost for f in figures]
            expected = [
                (f.distance, f.violations[LOAD], f.warp, cost, 0)
                for f, cost in zip(figures, costs, strict=True)
            ]
            assert_close(np.transpose(score_routes(case.model, rows, vehicle_type)[:5]), expected)


@pytest.mark.parametrize("rule", CHARGING_RULES)
@pytest.mark.slow
def test_routes_with_stations_equal_the_reference_and_the_checker(rule):
    outcomes = set()
    for seed in range(3):
        case = Case(rule, seed)
        routes = [random_tour(case.problem, case.rng) for _ in range(150)]
        rows = np.array([np.pad(r, (0, 12 - len(r)), constant_values=-1) for r in routes], np.int32)
        for vehicle_type in range(len(case.problem.vehicle_types)):
            scores = np.transpose(score_routes(case.model, rows, vehicle_type)[:5])
            for route, (distance, _, warp, cost, short) in zip(routes, scores, strict=True):
                f = route_figures(case.problem, route, vehicle_type)
                assert_close([distance, cost, short], [f.distance, f.cost, f.violations[BATTERY]])
                broken = {
                    v.rule for v in replay(case.problem, route_through(route, vehicle_type))[1]
                }
                assert (short > 0) == ("battery" in broken)
                if not short:
                    assert_close(warp, f.warp)
                    assert (warp > 1e-3) == ("time window" in broken)
                outcomes.add("flat" if short else "late" if warp else "sound")
    assert outcomes == {"flat", "sound"} | ({"late"} if "windows" in rule else set())
