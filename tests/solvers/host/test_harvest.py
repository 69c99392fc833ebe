import pytest

from jaxvrp.solvers.host.harvest import drain
from tests.problems import RULES, planted_problem
from tests.reference import route_figures
from tests.solvers.support import climate, loaded_worker


@pytest.mark.parametrize("rule", RULES)
def test_harvested_routes_are_distinct_and_feasible_at_their_stated_cost(rule):
    problem, planted = planted_problem(rule, 0, customers=20)
    worker = loaded_worker(problem, planted)
    for _ in range(2):  # the second harvest reuses the memory of the first
        for _ in range(3):
            worker.anneal(climate(problem, heat=3, is_harvest=True))
        routes, columns = drain(worker.harvest)
        groups = {(frozenset(stops), kind) for stops, kind in routes.driven()}
        assert len(groups) == len(columns) == len(set(columns["key"])) > 0
        for (stops, kind), cost in zip(routes.driven(), columns["cost"], strict=True):
            figures = route_figures(problem, stops, kind)
            assert (figures.cost, figures.breaches.any()) == (pytest.approx(cost), False)


def test_draining_empties_the_harvest_and_it_fills_only_on_request():
    problem, planted = planted_problem("capacity", 0)
    worker, sizes = loaded_worker(problem, planted), []
    for is_harvest in (True, False):
        worker.anneal(climate(problem, is_harvest=is_harvest))
        sizes.append(len(drain(worker.harvest)[1]))
    assert sizes[0] > sizes[1] == 0
