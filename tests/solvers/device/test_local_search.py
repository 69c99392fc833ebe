import jax
import pytest

from jaxvrp import check, solve
from jaxvrp.solvers.device.local_search import DeviceLocalSearch
from tests.problems import electric_problem, planted_problem
from tests.solvers.support import new_run

pytestmark = [pytest.mark.family("kernels"), pytest.mark.slow]


@pytest.mark.parametrize("rule", ["asymmetric", "soft"])
def test_a_descent_ends_at_a_cheaper_feasible_plan_that_it_cannot_improve(rule):
    problem, planted = planted_problem(rule, 0, customers=14)
    search = DeviceLocalSearch(new_run(problem), jax.devices()[0], batch=2)
    (routes,) = search.descend([planted.to_plan_routes()])
    assert check(problem, routes).violations == ()
    assert check(problem, routes).cost < check(problem, planted.to_plan_routes()).cost
    assert search.descend([routes]) == []


@pytest.mark.family("batteries")
def test_the_routes_of_a_move_get_their_stations():
    problem = electric_problem("electric", 0)
    alone = solve(problem, iterations=1).routes  # only for the stations of each customer's trip
    trips = [
        [s for s in r.locations if s == c or s in problem.stations]
        for r in alone
        for c in r.locations
        if c not in problem.stations
    ]
    start = check(problem, trips)
    assert start
    (routes,) = DeviceLocalSearch(new_run(problem), jax.devices()[0], 1).descend([start.routes])
    assert check(problem, routes).violations == ()
    assert check(problem, routes).cost < start.cost
    assert any(stop in problem.stations for route in routes for stop in route.locations)
