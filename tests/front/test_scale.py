"""Large problems, subproblems on the device, shards, and populations that strain the memory."""

import math
import os
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Problem, VehicleType
from jaxvrp.solvers.device.lns import memory, rounds
from jaxvrp.solvers.search.large_scale import restriction, sweeps
from jaxvrp.solvers.search.large_scale.whole import Whole
from tests.large_problems import PROBLEMS, scattered
from tests.problems import OTHER_RULES, RULES, planted_problem, random_problem
from tests.solvers.support import verdict_on

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]

LARGE = {
    "plain": [
        *("towns", "short town", "many depots", "tight", "mixed", "fleet limit", "exact"),
        *("prizes", "priorities", "skills", "allowed", "shifts"),
    ],
    "fleets": ["shipments", "reloads", "profiles", "several windows", "longest route", "groups"],
    **{name: [name] for name in ("floors", "batteries", "trucks")},
}


def spy(monkeypatch, owner, name):
    """The arguments of each call."""
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *own: calls.append(own) or original(*own))
    return calls


@pytest.fixture
def restrictions(monkeypatch):
    """Records each subproblem that is written as a problem of its own."""
    return spy(monkeypatch, restriction, "restrict")


def solve_as_large(problem, size=50, sweeps=60, **options):
    parameters = {"large_scale_above": 50, "subproblem_size": size, "sweeps": sweeps}
    return jaxvrp.solve(problem, threads=2, parameters=parameters, **options)


@pytest.mark.parametrize("rule", [*RULES, *OTHER_RULES])
def test_large_scale_subproblems_improve_a_plan_under_every_cheap_rule(rule, restrictions):
    problem, planted = planted_problem(rule, 0, customers=90)
    plan = solve_as_large(problem, iterations=12, initial=planted.to_plan_routes())
    assert jaxvrp.check(problem, plan)
    assert plan.cost < verdict_on(problem, planted).cost
    assert min(len(locations) for _, locations, *_ in restrictions) < problem.num_locations


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.family(family))
        for family, names in LARGE.items()
        for name in names
    ],
)
def test_subproblems_come_near_the_whole_search_under_every_rule(name, restrictions, monkeypatch):
    wholes, problem = spy(monkeypatch, sweeps, "reformulate"), PROBLEMS[name](300)
    iterations = 30 if name in LARGE["plain"] else 8
    plan = solve_as_large(problem, iterations=iterations, size=150, sweeps=8)
    assert restrictions
    assert not wholes
    assert plan.history[-1][1] == pytest.approx(plan.cost)  # the sum of the parts is the checker's
    whole = jaxvrp.solve(problem, iterations=iterations, threads=2)
    assert plan.cost < 1.08 * whole.cost
    if name == "priorities":
        assert len(plan.skipped) < 1.1 * len(whole.skipped)


@pytest.mark.parametrize("name", ["towns", "prizes", "fleet limit"])
def test_a_large_search_goes_on_from_a_plan_that_lacks_routes(name):
    problem = PROBLEMS[name](300)
    first = solve_as_large(problem, iterations=8, size=100)
    with warnings.catch_warnings(action="ignore"):  # the start may be infeasible
        plan = solve_as_large(problem, iterations=8, size=100, initial=first.routes[2:])
    assert plan.cost < 1.05 * first.cost


@pytest.mark.parametrize("size", [300, 3300])
def test_dear_vehicles_without_a_capacity_make_one_route(size):
    problem = scattered(size, capacity=math.inf, fixed_cost=500)
    assert len(solve_as_large(problem, iterations=2, size=400 if size > 400 else 50).routes) == 1


def test_large_scale_subproblems_come_near_the_whole_search_and_repeat(restrictions):
    problem = random_problem("capacity", 0, 200)
    one, again = (solve_as_large(problem, iterations=60) for _ in range(2))
    assert restrictions
    assert one.routes == again.routes
    assert one.cost <= 1.03 * jaxvrp.solve(problem, iterations=60, threads=2).cost


def heavy_corner():
    """Six neighbours need a truck each."""
    points = np.random.default_rng(0).uniform(0, 100, (121, 2))
    demands = np.where(points.sum(axis=1).argsort().argsort() < 6, 60, 1) * (np.arange(121) > 0)
    fleet = [VehicleType(capacity=10), VehicleType(count=6, capacity=100)]
    return Problem(coordinates=points, demands=demands, vehicle_types=fleet)


def test_trucks_go_to_the_subproblem_that_needs_them(monkeypatch):
    offers, problem = spy(monkeypatch, Whole, "cost"), heavy_corner()
    assert jaxvrp.check(problem, solve_as_large(problem, iterations=2))
    assert offers[0][1].is_feasible


def test_subproblems_that_find_no_plan_give_way_to_the_whole_search(restrictions, monkeypatch):
    wholes = spy(monkeypatch, sweeps, "reformulate")
    monkeypatch.setattr(Whole, "cost", lambda *_: math.inf)
    problem = heavy_corner()
    assert jaxvrp.check(problem, solve_as_large(problem, iterations=3))
    assert restrictions
    assert wholes


def huge_problem():
    points = np.random.default_rng(0).uniform(0, 1000, (10_002, 2))
    fleet = [VehicleType(capacity=20)]
    return Problem(coordinates=points, demands=[0] + [1] * 10_001, vehicle_types=fleet)


@pytest.mark.parametrize("prizes", [None, [0] + [60] * 10_001], ids=["required", "optional"])
def test_a_huge_problem_never_has_all_its_distances_worked_out(prizes, monkeypatch):
    problem, calls = replace(huge_problem(), prizes=prizes), spy(monkeypatch, Problem, "distance")
    assert jaxvrp.check(problem, jaxvrp.solve(problem, iterations=1, threads=2))
    sizes = [np.broadcast(*own[1:]).size for own in calls]
    assert max(sizes) < 1000**2
    assert sum(sizes) < 10_000**2 / 4


def test_a_huge_problem_is_refused_where_it_would_need_a_matrix():
    with pytest.raises(InputError, match="over the limit of 10,000 of all but method auto"):
        jaxvrp.solve(huge_problem(), method="memetic")


@pytest.mark.parametrize("rule", ["capacity", "types"])
def test_subproblems_on_the_device_join_into_a_good_plan(rule, monkeypatch):
    problem, calls = random_problem(rule, 0, 130), spy(monkeypatch, rounds.Threads, "run")
    options = {"method": "population", "parameters": {"subproblem_positions": 64}}
    plan, again = (jaxvrp.solve(problem, iterations=30, threads=2, **options) for _ in range(2))
    assert calls
    assert plan.routes == again.routes
    assert plan.cost <= 1.1 * jaxvrp.solve(problem, iterations=30, threads=2).cost


def test_a_start_with_a_route_too_long_for_a_subproblem_is_still_mended():
    problem = random_problem("capacity", 0, 130)
    options = {"method": "population", "parameters": {"subproblem_positions": 64}, "threads": 2}
    with pytest.warns(jaxvrp.InputWarning, match="only a guide"):
        plan = jaxvrp.solve(problem, iterations=3, initial=[problem.customers.tolist()], **options)
    assert plan.status == "feasible"


def solve_population(size):
    problem = random_problem("capacity", 0, 7)
    return jaxvrp.solve(problem, method="population", population=size, iterations=1, threads=2)


def test_an_impossible_population_is_refused_with_the_size_that_fits(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda _: 200_000)
    with pytest.raises(InputError, match=r"65,536 does not fit the memory of the cpu") as refusal:
        solve_population(65_536)
    most = int(str(refusal.value).split()[-2])
    with pytest.raises(InputError, match="does not fit"):
        solve_population(most + 1)
    calls = spy(monkeypatch, rounds.OneDevice, "run")
    assert solve_population(most).routes
    assert len(calls[-1][1].penalties) < most / 2  # smaller islands than one for each thread


@pytest.mark.parametrize(("total", "largest"), [(1, 9), (100, 9), (4096, 4096), (65_536, 1000)])
@pytest.mark.parametrize(("threads", "shards"), [(1, 1), (3, 1), (1, 4)])
def test_islands_hold_the_population_with_little_to_spare(total, largest, threads, shards):
    number, size = memory.lay_out(total, largest, threads, shards)
    assert size <= largest
    assert (number - 1) * size * shards < total <= number * size * shards


def test_shards_on_virtual_devices():
    """JAX counts its devices once in a process."""
    root, devices = Path(__file__).parents[2], {"JAX_NUM_CPU_DEVICES": "4"}
    words = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/sharded.py"]
    done = subprocess.run(words, cwd=root, env=os.environ | devices, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
