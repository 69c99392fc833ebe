"""Plans that carry their stations. Each rule is compiled once, for all the tests."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, check
from jaxvrp.instances.battery import Battery
from jaxvrp.instances.penalties import BATTERY, TIME
from jaxvrp.kernels.charging.battery import NO_STATION
from jaxvrp.kernels.charging.plans import carry_over, charge_plans, without_stations
from jaxvrp.kernels.fitness import fitness
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.lns.best_plan import to_plan_routes
from tests.kernels.cases import PENALTIES, Case, assert_close, key, row
from tests.problems import CHARGING_RULES, electric_problem

pytestmark = [pytest.mark.family("kernels"), pytest.mark.slow]

# Between them, these have every part of the rule. A round takes long to compile.
each_rule = pytest.mark.parametrize(
    "rule", ["electric-windows-asymmetric-full", "electric-windows-types-limits"]
)


def with_random_stations(case, plans):
    """Most arcs pass the station nearest to either end, and any between the two."""
    stops, successors = plans.stops, np.roll(plans.stops, -1, axis=1)
    nearest = case.data.distances[:, case.problem.stations].argmin(axis=1).astype(np.int32)
    is_driven = case.data.is_customer[stops] | case.data.is_customer[successors]
    is_charged = is_driven & (case.rng.random(stops.shape) < 0.9)
    pairs = np.stack([nearest[stops], nearest[successors]], axis=-1)
    return plans._replace(stations=np.where(is_charged[..., None], pairs, NO_STATION))


def assert_finds_a_plan(case, seed=0):
    """Penalties are high from the start, since they would take thousands of steps to rise."""
    case.limit_penalties(100, 100)
    _, record = case.anneal(case.init_population(), 5, seed, 100)
    verdict = check(case.problem, to_plan_routes(case.data, case.model, record))
    assert verdict.violations == ()
    assert_close(record.cost, verdict.cost)
    return verdict


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_fitness_equals_the_reference_with_and_without_stations(rule):
    deficits = []
    for seed in range(3):
        case = Case(rule, seed)
        bare = case.encode(case.random_plans())
        for plans in without_stations(bare), with_random_stations(case, bare):
            _, scores = fitness(case.model, plans, PENALTIES)
            case.assert_scored(plans, scores)
            deficits += scores.violations[:, BATTERY].tolist()
    assert 0 < np.count_nonzero(deficits) < len(deficits)


def test_a_plan_that_holds_no_stations_passes_none():
    case = Case("electric-windows")
    plans = case.encode(case.random_plans())
    case.assert_scored(plans, fitness(case.model, plans, PENALTIES)[1])


@pytest.mark.parametrize(("limit", "excess"), [(90, 0), (85, 5)])
def test_a_shift_counts_only_the_charge_that_is_used(limit, excess):
    """Driving takes 80 and charging 10. A vehicle that left early could fill up for free."""
    battery = Battery(capacity=70, charge_time=1)
    case = Case(
        Problem(
            coordinates=[[0, 0], [30, 0], [40, 0]],
            stations=[1],
            time_windows=[[0, 999], [0, 999], [300, 305]],
            vehicle_types=[VehicleType(battery=battery, max_duration=limit)],
        )
    )
    plans = without_stations(case.encode([Routes.of([[2]], [0])]))
    plans = plans._replace(stations=plans.stations.at[0, 0].set(0))
    assert fitness(case.model, plans, PENALTIES)[1].violations[0, TIME] == excess


def test_stations_follow_their_stops_unless_those_change_vehicle():
    case = Case("electric")
    before = Routes.of([[4, 5], [6, 7], [8], [9, 10, 11]], 4 * [0])
    after = Routes.of([[4, 5], [7, 6], [9, 8], [10, 11]], 4 * [0])
    old, new = (row(case.encode([routes]), 0) for routes in (before, after))
    stations = np.where(np.isin(old.stops, [5, 6, 9]), old.stops % 3, NO_STATION)
    old = old._replace(stations=np.column_stack([stations, stations]))
    plan, is_changed = jax.device_get(jax.jit(carry_over)(case.model, old, new))
    (routes,) = case.decode(row(plan, None))
    assert routes.lists() == [[4, 5, 3], [7, 6, 1], [9, 8], [10, 11]]
    assert set(new.routes[is_changed]) == {1, 2, 3}


def test_a_plan_is_charged_only_while_it_may_keep_to_its_allowance():
    case = Case("electric")
    singles = Routes.of(case.problem.customers[:, None], 8 * [0])
    plans, allowances = case.encode(2 * [singles]), np.array([1e9, -1], np.float32)
    penalties = np.tile(100 * PENALTIES, (2, 1))
    plans = jax.jit(charge_plans)(
        case.model, without_stations(plans), plans, penalties, allowances, key(0)
    )
    charged, refused = case.decode(plans)
    assert check(case.problem, charged.lists())
    assert refused.lists() == singles.lists()


@each_rule
def test_records_pass_the_checker(rule):
    for seed in range(3):
        assert_finds_a_plan(Case(rule, seed), seed)


@each_rule
def test_every_step_keeps_the_scores_fresh(rule):
    case = Case(rule)
    population = case.init_population()
    for seed in range(5):
        population, _ = case.anneal(population, 100, seed, 2)
        case.assert_scored(population.plans, population.scores)


def test_the_penalties_for_time_and_battery_move_together():
    case = Case("electric-windows-types-limits")
    population, _ = case.anneal(case.init_population(), 100, 0, 50)
    factors = population.penalties / PENALTIES
    assert_close(factors[:, TIME], factors[:, BATTERY])


def test_without_stations_the_range_limits_each_route():
    points = [[0, 0], [20, 0], [21, 1], [-20, 0], [0, 20]]
    fleet = [VehicleType(fixed_cost=100, battery=Battery(capacity=50))]
    verdict = assert_finds_a_plan(Case(Problem(coordinates=points, vehicle_types=fleet)))
    assert len(verdict.routes) == 3


def test_charging_combines_with_floor_loading():
    problem = electric_problem("electric", 0, customers=6)
    fleet = [replace(problem.vehicle_types[0], cargo_space=(10, 6))]
    items = {customer: [(5, 4)] for customer in problem.customers.tolist()}
    verdict = assert_finds_a_plan(Case(replace(problem, items=items, vehicle_types=fleet)))
    assert len(verdict.routes) >= 3
    assert any(stop.charge for route in verdict.routes for stop in route.stops)
