import numpy as np
import pytest

from jaxvrp.kernels.routes import score_routes
from tests.kernels.cases import Case, assert_close
from tests.problems import RULES
from tests.reference import route_figures


@pytest.mark.parametrize("rule", RULES)
def test_route_figures_equal_the_reference(rule):
    for seed in range(3):
        case = Case(rule, seed)
        routes = [case.rng.permutation(case.problem.customers)[: n % 6] for n in range(30)]
        rows = np.array([np.pad(r, (0, 5 - len(r)), constant_values=-1) for r in routes], np.int32)
        for kind in range(len(case.problem.vehicle_types)):
            figures = [route_figures(case.problem, route, kind) for route in routes]
            expected = [(f.distance, f.breaches[0], f.warp, f.cost) for f in figures]
            assert_close(np.transpose(score_routes(case.model, rows, kind)), expected)
