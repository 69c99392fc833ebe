"""`solve` with optional customers, by the memetic methods and with trucks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Plan, Problem, Trucks, VehicleType, check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.route_buffer import drain
from jaxvrp.solvers.methods import electric_memetic
from jaxvrp.solvers.search.annealing import Individual
from jaxvrp.solvers.search.evolution import _recombine_for_trucks
from tests.brute_force import optimum, two_echelon_optimum
from tests.fleets import best_rank, rank, tiny_problem
from tests.problems import electric_problem, random_problem, two_echelon_problem
from tests.solvers.support import BackwardPool, new_annealer, new_pool, new_run

slow = pytest.mark.slow
plain, trucks, batteries = map(pytest.mark.family, ("plain", "trucks", "batteries"))
each_method = pytest.mark.parametrize("method", ["auto", pytest.param("memetic", marks=slow)])


def solve(problem, method, **options):
    iterations = 40 if method == "auto" or problem.stations else 10
    plan = jaxvrp.solve(
        problem, method=method, **{"iterations": iterations, "threads": 1} | options
    )
    assert check(problem, plan).violations == ()
    return plan


def with_prizes(problem, highest, seed=0):
    """An odd seed leaves the first customer required."""
    prizes = np.random.default_rng(seed).uniform(0, highest, problem.num_locations)
    prizes[[*problem.depots, *problem.stations, *problem.customers[: seed % 2]]] = np.inf
    return replace(problem, prizes=prizes)


def on_a_line(trucks, prizes=(50, 40, 30), **fields):
    """A truck drives 20 to the satellite and back, and the customers all lie 1 beyond it."""
    return Problem(
        coordinates=[(0, 0), (10, 0), *[(11, 0)] * 3],
        demands=[0, 0, 4, 4, 4],
        prizes=[None, None, *prizes],
        trucks=trucks,
        vehicle_types=[VehicleType(depot=1)],
        **fields,
    )


@plain
@pytest.mark.parametrize("seed", range(4))
def test_the_memetic_method_finds_the_optimum(seed):
    problem = random_problem("prizes", seed, customers=6)
    assert solve(problem, "memetic").cost == pytest.approx(optimum(problem))


@slow
@pytest.mark.parametrize("optional", ["prizes", "priorities"])
@pytest.mark.parametrize(
    "rule",
    [
        pytest.param("backhauls", marks=plain),
        pytest.param("shifts", marks=plain),
        pytest.param("batteries", marks=batteries),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_memetic_methods_find_the_best_rank_with_another_rule(optional, rule, seed):
    problem = tiny_problem([optional, rule], seed)
    verdict = check(problem, solve(problem, "memetic"))
    assert rank(problem, verdict) == pytest.approx(best_rank(problem))


@slow
@pytest.mark.family("floors")
@pytest.mark.parametrize("seed", range(3))
def test_the_memetic_method_finds_the_optimum_with_items(seed):
    problem = with_prizes(random_problem("floor", seed, customers=5), 120, seed)
    problem = replace(problem, vehicle_types=[replace(problem.vehicle_types[0], count=1)])
    assert solve(problem, "memetic").cost == pytest.approx(optimum(problem))


@slow
@plain
def test_an_exact_fleet_serves_customers_that_do_not_pay():
    problem = with_prizes(random_problem("exact", 0, customers=6), 5)
    assert solve(problem, "memetic").cost == pytest.approx(optimum(problem))


@slow
@pytest.mark.parametrize(
    "rule", [pytest.param("capacity", marks=plain), pytest.param("electric", marks=batteries)]
)
def test_the_memetic_methods_search_on_from_a_plan_that_serves_nobody(rule):
    problem = with_prizes(random_problem(rule, 0, customers=5), 0.01)
    plan = solve(problem, "memetic", parameters={"patience": 1})
    assert (plan.routes, len(plan.skipped)) == ((), 5)


@slow
@batteries
def test_clusters_of_a_large_electric_problem_share_the_skipped_customers(monkeypatch):
    problem, offered = with_prizes(electric_problem("electric", 0, customers=24), 90), []
    settings, assign = electric_memetic.settings_for(200), electric_memetic.assign_skipped

    def recorded(subproblems, skipped, distance):
        offered.append(len(skipped))
        return assign(subproblems, skipped, distance)

    monkeypatch.setattr(electric_memetic, "settings_for", lambda _: settings)
    monkeypatch.setattr(electric_memetic, "assign_skipped", recorded)
    plan = solve(problem, "memetic", iterations=120, parameters={"cluster_size": 10, "patience": 2})
    assert any(offered)
    assert plan.history[-1][1] == pytest.approx(plan.cost)


@cache
def tiny_with_trucks(seed):
    problem = two_echelon_problem(seed, customers=5, satellites=1 + seed % 3)
    fewer = replace(problem.trucks, count=2 + seed % 2, fixed_cost=(5, 40)[seed // 3])
    problem = with_prizes(replace(problem, trucks=fewer), 220, seed)
    return problem, two_echelon_optimum(problem)


@trucks
@each_method
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_with_trucks(method, seed):
    problem, best = tiny_with_trucks(seed)
    assert solve(problem, method, iterations=100).cost == pytest.approx(best)


@trucks
@each_method
@pytest.mark.parametrize(
    ("problem", "cost", "reasons"),
    [
        (on_a_line(Trucks(capacity=8)), 42, {}),
        (on_a_line(Trucks(capacity=8, count=1)), 22 + 30, {4: "trucks"}),
        (on_a_line(Trucks(capacity=8, fixed_cost=15)), 37 + 30, {4: "trucks"}),
        (on_a_line(Trucks(), handling_costs=[0, 8, 0, 0, 0]), 22 + 64 + 30, {4: "prize"}),
        (on_a_line(Trucks(fixed_cost=90)), 112, {}),
        (on_a_line(Trucks(capacity=4, count=1), (50, 40, None)), 112, {2: "trucks", 3: "trucks"}),
    ],
    ids=["two trucks", "too few", "too dear", "handling", "only together", "required first"],
)
def test_the_trucks_decide_who_is_skipped(method, problem, cost, reasons):
    plan = solve(problem, method)
    assert plan.cost == pytest.approx(cost)
    assert {own.location: own.reason.partition(":")[0] for own in plan.skipped} == reasons
    assert sum(route.load for route in plan.trunk_routes) == 12 - 4 * len(reasons)


@trucks
@each_method
@pytest.mark.parametrize("fleet", [Trucks(fixed_cost=99), Trucks(count=0), Trucks(capacity=0)])
def test_a_plan_that_skips_everyone_has_no_trucks(method, fleet):
    plan = solve(on_a_line(fleet), method, population=2)
    assert (plan.cost, plan.routes, plan.trunk_routes) == (120, (), ())


@trucks
@each_method
def test_an_initial_plan_may_serve_more_than_the_trucks_bring(method):
    problem, start = on_a_line(Trucks(capacity=8, count=1)), route_through([2, 3, 4])
    with pytest.warns(jaxvrp.InputWarning):
        assert solve(problem, method, initial=Plan(routes=(start,))).cost == pytest.approx(52)


@trucks
def test_a_truck_is_given_up_that_no_single_step_could_empty():
    # The second truck costs 120, and its forty customers pay 2 each.
    problem = Problem(
        coordinates=[(0, 0), (10, 0), *[(11, 0)] * 80],
        demands=[0, 0, *[1] * 80],
        prizes=[None, None, *[10] * 40, *[2] * 40],
        trucks=Trucks(capacity=40, fixed_cost=100),
        vehicle_types=[VehicleType(depot=1)],
    )
    assert solve(problem, "auto").cost == pytest.approx(120 + 2 + 80)


@trucks
def test_set_partitioning_counts_the_prizes_with_trucks():
    problem = on_a_line(Trucks(capacity=8, count=1))
    annealer = new_annealer(run := new_run(problem), workers := new_pool(problem))
    penalties, worker = run.data.penalties, workers.worker
    for stops in ([2], [3], [4]):
        worker.load(Routes.of([stops], [0]), problem.customers, run.data.counts, penalties)
        worker.collect_routes()
    annealer.pool.add([drain(worker.route_buffer)])
    worse = Individual(Routes.of([[4]], [0]), 22 + 90, penalties)
    routes, cost = _recombine_for_trucks(annealer, workers.rules.first_echelon, worse)
    assert (sorted(routes.lists()), cost) == ([[2], [3]], pytest.approx(24 + 30))


@slow
@trucks
@each_method
def test_a_seed_repeats_whichever_thread_takes_a_task(method, monkeypatch):
    problem = with_prizes(two_echelon_problem(1, customers=30, satellites=4), 50)
    first = solve(problem, method, threads=2)
    monkeypatch.setattr("jaxvrp.solvers.search.worker_pool.ThreadPoolExecutor", BackwardPool)
    assert solve(problem, method, threads=2) == first


@slow
@trucks
def test_the_electric_method_keeps_within_the_trucks():
    line = on_a_line(Trucks(capacity=8, count=1))
    van = VehicleType(depot=1, battery=jaxvrp.Battery(capacity=1.5))
    problem = Problem(
        coordinates=[*line.coordinates, (11, 0)],
        demands=[*line.demands, 0],
        prizes=[*line.prizes, np.inf],
        stations=[5],
        trucks=line.trucks,
        vehicle_types=[van],
    )
    assert solve(problem, "memetic").cost == pytest.approx(52)


def test_only_required_demand_can_prove_the_trucks_too_few():
    plan = jaxvrp.solve(on_a_line(Trucks(capacity=7, count=1), (50, None, None)))
    assert plan.status == "infeasible"
    assert "add up to 8, but 1 truck carries at most 7" in plan.reason


@pytest.mark.parametrize("method", ["aco", "water-drops"])
def test_other_methods_refuse_prizes_with_trucks_by_name(method):
    with pytest.raises(InputError, match=f"method {method} cannot honour optional customers"):
        jaxvrp.solve(on_a_line(Trucks()), method=method)
