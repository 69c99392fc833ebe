"""The scoring kernels give the checker's verdict and cost under a fleet's rules, or refuse."""

from dataclasses import replace
from itertools import pairwise, permutations, product

import chex
import jax
import numpy as np
import pytest

from jaxvrp import InputError, Problem, VehicleType, check, evaluate, kernels, to_device
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.kernels.public.scoring import score_plan, score_route
from tests.fleets import CUSTOMERS, rank, tiny_problem
from tests.kernels.cases import assert_close
from tests.kernels.fleet_cases import ANNEALED, LATE, alike, assert_same_verdict, random_rows
from tests.kernels.public.cases import KEY, accelerator_forms, broken, padded

pytestmark = pytest.mark.family("kernels")

# The rules of a problem, and the violations that its random rows must show.
CASES = {
    "drivers": (
        (*ANNEALED, "longest_route", "setup_times", "shipments", "groups"),
        {"shift", "driving time", "stops", "vehicle", "shipment", "group", "duration"},
    ),
    "windows": (
        ("multiple_windows", "release_times", "setup_times", "shifts", "groups", "priorities"),
        {"time window", "group"},
    ),
    "soft": (
        ("soft_windows", "release_times", "overtime", "longest_route", "shipments", "prizes"),
        {"shipment"},
    ),
    "gaps": (
        ("forbidden_arcs", "profiles", "driving", "duration_cost", "dimensions", "shipments"),
        {"arc", "capacity"},
    ),
    "batteries": (
        ("batteries", "shifts", "open_start", "max_stops", "allowed_vehicles", "shipments"),
        {"battery", "stops"},
    ),
}
each_case = pytest.mark.parametrize("name", CASES)
ROUTES = padded([own for size in range(5) for own in permutations(CUSTOMERS, size)], 4)


def problems_of(name):
    return alike(CASES[name][0], 6)


def assert_agree(result, index, violations, cost):
    expected = {own.rule for own in violations}
    found = broken(result, index)
    assert result.feasible[index] == (not expected)
    is_timed = not expected & {"arc", "battery"}  # or the times of the route mean nothing
    assert_same_verdict(*(own if is_timed else own - LATE for own in (expected, found)))
    if not expected & {"arc", *LATE}:
        assert_close(result.cost[index], cost)


@pytest.mark.slow
@each_case
def test_fitness_has_the_verdict_and_the_cost_of_the_checker(name):
    seen, outcomes = set(), set()
    for problem in problems_of(name):
        rows = random_rows(problem, 60)
        result = jax.device_get(kernels.fitness(to_device(problem), rows))
        for index, row in enumerate(rows):
            verdict = check(problem, row)
            assert_agree(result, index, verdict.violations, verdict.cost)
            seen |= broken(result, index)
            outcomes.add(verdict.feasible)
        assert (result.penalised > result.cost)[~result.feasible].all()
    assert seen >= CASES[name][1]
    assert outcomes == {True, False}


@pytest.mark.slow
@each_case
def test_route_cost_and_evaluate_have_the_verdict_and_the_cost_of_the_checker(name):
    for problem, kind in product(problems_of(name), (0, 1)):
        result = jax.device_get(kernels.route_cost(to_device(problem), ROUTES, kind))
        scores = jax.device_get(evaluate(problem, ROUTES, vehicle_type=kind))
        for index, row in enumerate(ROUTES[1:], 1):
            stops = row[row >= 0].tolist()
            route, violations = replay(problem, route_through(stops, kind))
            violations += [
                own
                for own in check(problem, [route]).violations
                if own.rule == "group" and "are visited" in own.message
            ]
            assert_agree(result, index, violations, route.cost)
            is_barred = bool(broken(result, index) & {"arc", "skills", "vehicle"})
            assert_close(scores.cost[index], np.inf if is_barred else result.cost[index])
        assert (scores.feasible == result.feasible).all()
        assert (result.cost[0], result.feasible[0]) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["drivers", "soft", "gaps"])
def test_the_forms_for_an_accelerator_give_the_same_results(name):
    problem = problems_of(name)[0]
    model, rows = to_device(problem), random_rows(problem, 60)
    routes = np.pad(ROUTES, [(0, 0), (0, 23)], constant_values=-1)
    with accelerator_forms():
        fitness = jax.jit(jax.vmap(lambda row: score_plan(model, row, model.rows.penalties)))(rows)
        costs = jax.jit(jax.vmap(lambda row: score_route(model, row, jax.numpy.int32(1))))(routes)
    expected = kernels.fitness(model, rows), kernels.route_cost(model, ROUTES, 1)
    chex.assert_trees_all_close((fitness, costs), expected, rtol=1e-4, atol=1e-3)


@pytest.mark.slow
def test_feasible_plans_are_penalised_in_the_order_of_their_priorities():
    counts = []
    for problem in problems_of("windows"):
        rows = random_rows(problem, 60)
        result = jax.device_get(kernels.fitness(to_device(problem), rows))
        order = [index for index in result.penalised.argsort() if result.feasible[index]]
        ranks = [rank(problem, check(problem, rows[index]))[:2] for index in order]
        assert ranks == sorted(ranks)
        counts.append(len(set(ranks)))
    assert max(counts) > 1


@pytest.mark.slow
def test_split_finds_the_cheapest_cut():
    tours, found = list(permutations(CUSTOMERS)), 0
    limits = {"latest_start": 30, "max_driving_time": 45, "max_stops": 3, "capacity": 11}
    costs = {"duration_cost": 1, "overtime_after": 30, "overtime_cost": 2, "driving_cost": 1}
    for seed in range(3):
        problem = tiny_problem(["release_times", "setup_times"], seed)
        problem = replace(problem, vehicle_types=[VehicleType(**limits, **costs)])
        for tour, row in zip(tours, kernels.split(to_device(problem), tours), strict=True):
            cuts = (np.flatnonzero([1, *marks, 1]) for marks in product((0, 1), repeat=3))
            verdicts = [check(problem, [tour[a:b] for a, b in pairwise(own)]) for own in cuts]
            assert check(problem, row).feasible == any(verdicts)
            if any(verdicts):
                assert_close(check(problem, row).cost, min(own.cost for own in verdicts if own))
                found += 1
    assert found


@pytest.mark.slow
def test_a_list_of_problems_is_scored_like_each_alone():
    problems = problems_of("windows")[:2]
    three = dict(problems[1].multiple_windows) | {2: [(1, 2), (5, 6), (40, 50)]}
    windows = np.where(np.arange(7)[:, None] == 2, [0, np.inf], problems[1].time_windows)
    problems[1] = replace(problems[1], multiple_windows=three, time_windows=windows)
    rows = random_rows(problems[0], 60)
    results = jax.device_get(jax.vmap(kernels.fitness, (0, None))(to_device(problems), rows))
    for number, problem in enumerate(problems):
        assert results.feasible[number].tolist() == [check(problem, row).feasible for row in rows]


def test_a_problem_without_these_rules_has_only_the_usual_violations():
    problem = Problem(coordinates=[(0, 0), (1, 1)], vehicle_types=[VehicleType()])
    scores = jax.eval_shape(kernels.fitness, to_device(problem), np.ones((1, 1), int))
    assert len(scores.violations) == 12


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (["breaks"], "breaks"),
        (["reloads"], "reloading"),
        (["batteries", "profiles"], "batteries together with profiles or own speeds"),
        (["batteries", "release_times"], "batteries together with release times"),
        (["multiple_windows", "overtime"], "windows together with costs for working time"),
        (["multiple_windows", "soft_windows"], "windows together with soft windows"),
    ],
)
def test_what_no_kernel_scores_exactly_is_refused_by_name(rules, named):
    problem = tiny_problem(rules, 0)
    with pytest.raises(InputError, match=named):
        to_device(problem)
    with pytest.raises(InputError, match=named):
        evaluate(problem, [[1]])


CALLS = {
    "annealing": lambda model: kernels.init(model, KEY, 1),
    "split": lambda model: kernels.split(model, CUSTOMERS),
    "transitions": lambda model: kernels.transitions(model, np.ones((7, 7)), [1], [2]),
}


@pytest.mark.parametrize(
    ("kernel", "rules", "named"),
    [
        ("annealing", ["priorities", "groups"], "groups or priorities"),
        ("annealing", ["shipments", "setup_times"], "shipments or setup times"),
        ("annealing", ["longest_route", "shifts"], "a cost for the longest route"),
        ("annealing", ["multiple_windows"], "multiple time windows"),
        ("split", ["shipments", "longest_route"], "a cost for the longest route or shipments"),
        ("split", ["release_times", "soft_windows"], "release times together with soft windows"),
        ("transitions", ["profiles", "groups"], "profiles or own speeds or groups"),
    ],
)
def test_a_kernel_refuses_by_name_the_rules_that_it_lacks(kernel, rules, named):
    with pytest.raises(InputError, match=f"{kernel} does not take a problem with {named};"):
        CALLS[kernel](to_device(tiny_problem(rules, 0)))


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        *(("max_stops", "a limit on stops"), ("overtime", "costs for working time")),
        *(("profiles", "profiles"), ("release_times", "release times"), ("groups", "groups")),
        *(("shipments", "shipments"), ("allowed_vehicles", "allowed vehicles")),
        ("multiple_windows", "multiple time windows"),
    ],
)
def test_a_list_names_the_rule_that_only_some_of_its_problems_have(rule, named):
    with pytest.raises(InputError, match=f"differ in {named}"):
        to_device([tiny_problem([], 0), tiny_problem([rule], 0)])
