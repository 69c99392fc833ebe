import pytest

from jaxvrp.solvers.host.route_buffer import drain
from tests.problems import RULES, planted_problem
from tests.reference import route_figures
from tests.solvers.support import loaded_worker, params

pytestmark = pytest.mark.family("plain")


@pytest.mark.parametrize("rule", RULES)
def test_collected_routes_are_distinct_and_feasible_at_their_stated_cost(rule):
    problem, planted = planted_problem(rule, 0, customers=20)
    worker = loaded_worker(problem, planted)
    for _ in range(2):  # the second round reuses the memory of the first
        for _ in range(3):
            worker.anneal(params(problem, temperature=3, collects_routes=True))
        routes, columns = drain(worker.route_buffer)
        groups = {(frozenset(stops), vehicle_type) for stops, vehicle_type in routes.with_types()}
        assert len(groups) == len(columns) == len(set(columns["key"])) > 0
        for (stops, vehicle_type), cost in zip(routes.with_types(), columns["cost"], strict=True):
            figures = route_figures(problem, stops, vehicle_type)
            assert (figures.cost, figures.violations.any()) == (pytest.approx(cost), False)


def test_draining_empties_the_buffer_and_it_fills_only_on_request():
    problem, planted = planted_problem("capacity", 0)
    worker, sizes = loaded_worker(problem, planted), []
    for collects_routes in (True, False):
        worker.anneal(params(problem, collects_routes=collects_routes))
        sizes.append(len(drain(worker.route_buffer)[1]))
    assert sizes[0] > sizes[1] == 0
