"""How a large problem is cut into subproblems. Nothing here is annealed."""

import math
from dataclasses import replace

import numpy as np
import pytest

from jaxvrp import Battery, Problem, VehicleType
from jaxvrp.instances.checker.plan import check, replay, route_through
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.core.transforms import restrict
from jaxvrp.solvers.search.large_scale.merging import RouteJoiner
from jaxvrp.solvers.search.large_scale.partition import Partitioner
from jaxvrp.solvers.search.large_scale.scored_routes import ScoredRoutes
from jaxvrp.solvers.search.large_scale.stations import StationChooser
from jaxvrp.solvers.search.large_scale.whole import Whole
from tests.large_problems import CAPACITY, PROBLEMS, scattered, towns


def partitioner(problem, size=50):
    whole = Whole(ProblemData(problem))
    return whole, Partitioner(whole, size, 2, np.random.default_rng(0))


@pytest.mark.parametrize("name", PROBLEMS)
def test_first_subproblems_share_out_the_customers_and_no_more_than_the_fleet(name):
    whole, cutter = partitioner(PROBLEMS[name](240), 70)
    parts = cutter.without_plan()
    assert len(parts) > 1
    assert sorted(np.concatenate([own.unplanned for own in parts])) == whole.leaders.tolist()
    is_within = sum(own.fleet for own in parts) <= whole.data.counts
    assert (is_within | whole.is_unlimited).all()
    assert min(own.max_routes for own in parts) > 0
    assert sum(own.max_routes for own in parts) <= (whole.problem.max_vehicles or math.inf)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_route_costs_and_breaks_the_same_in_a_subproblem(name):
    problem, rng = PROBLEMS[name](60), np.random.default_rng(0)
    data = ProblemData(problem)
    customers = data.related_customers(rng.choice(problem.customers, 8))
    locations = np.union1d(customers, problem.depots + problem.stations)
    for index, fleet in enumerate(np.eye(len(data.counts), dtype=int)):
        vehicle = problem.vehicle_types[index]
        own = locations if vehicle.battery else np.setdiff1d(locations, problem.stations)
        stops = rng.permutation(customers)
        route, faults = replay(problem, route_through(stops, index))
        part = restrict(problem, own, fleet)
        same, same_faults = replay(part, route_through(own.searchsorted(stops), 0))
        assert (same.cost, same.arrival) == pytest.approx((route.cost, route.arrival))
        assert [fault.rule for fault in same_faults] == [fault.rule for fault in faults]


def test_each_town_gets_enough_vehicles_of_its_own_depot():
    problem = towns(1500, (1.2, 4, 1.2, 2))
    homes = problem.distance(np.arange(4)[:, None], np.arange(1504)).argmin(axis=0)
    for own in partitioner(problem, 200)[1].without_plan():
        loads = np.bincount(homes[own.unplanned], problem.demands[own.unplanned], 4)
        assert (loads <= CAPACITY * (own.fleet + 0.5)).all()


def test_a_customer_goes_to_a_subproblem_with_its_skill():
    problem = PROBLEMS["skills"](600)
    for own in partitioner(problem)[1].without_plan():
        assert own.fleet[1] or not any(problem.skills[customer] for customer in own.unplanned)


def test_spare_vehicles_go_to_the_subproblem_that_is_infeasible():
    problem = scattered(200, count=45)
    routes = Routes.of(problem.customers.reshape(40, 5), [0] * 40)
    plan = ScoredRoutes.unscored(problem, routes)
    plan.costs[1:] = 1
    parts = partitioner(problem)[1].around(plan)
    assert len(parts) == 4
    for own in parts:
        assert own.fleet[0] - len(own.plan.costs) == (0 if own.plan.is_feasible else 5)


@pytest.mark.parametrize("rule", ["capacity", "max_stops"])
@pytest.mark.parametrize(("limit", "count"), [(400, 1), (200, 2), (199, 4)])
def test_routes_are_joined_as_far_as_the_rules_allow(rule, limit, count):
    problem = scattered(400, fixed_cost=500, **{"capacity": math.inf, rule: limit})
    problem = replace(problem, demands=[0] + [1] * 400)
    routes = Routes.of(problem.customers.reshape(4, 100), [0] * 4)
    costs = np.array([replay(problem, own)[0].cost for own in routes.to_plan_routes()])
    plan = ScoredRoutes.unscored(problem, routes)._replace(costs=costs)
    joined = RouteJoiner(Whole(ProblemData(problem))).join(plan, math.inf)
    assert len(joined.costs) == count
    verdict = check(problem, joined.routes.to_plan_routes())
    assert verdict
    assert verdict.cost == pytest.approx(joined.costs.sum())


def test_a_subproblem_has_the_stations_on_a_roundabout_way_to_it():
    arc = 100 * np.exp(1j * np.linspace(0, 1.7 * np.pi, 60))
    remote = 1000 + np.arange(40)
    points = np.concatenate([arc, remote, [arc[-1] + 1]])
    van = VehicleType(battery=Battery(capacity=10))
    coordinates = np.column_stack([points.real, points.imag])
    problem = Problem(coordinates=coordinates, stations=range(1, 100), vehicle_types=[van])
    assert sorted(StationChooser(problem).choose(problem.customers, [van])) == [*range(1, 60)]
