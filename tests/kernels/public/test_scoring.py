from dataclasses import replace
from functools import partial

import chex
import jax
import numpy as np
import pytest

from jaxvrp import InputError, Problem, VehicleType, check, evaluate, kernels, to_device
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.penalties import BATTERY, DISTANCE, LOAD, ORDER, SKILLS, SPACE, TIME
from jaxvrp.kernels.public.scoring import score_plan, score_route
from tests.kernels.cases import assert_close
from tests.kernels.charging.cases import random_tour
from tests.kernels.public.cases import accelerator_forms, as_row, broken, case, padded
from tests.problems import OTHER_RULES, planted_problem, random_routes
from tests.reference import route_figures

pytestmark = pytest.mark.family("kernels")

QUICK = "capacity", "everything"
SLOW = "soft", "skills", "depots", *OTHER_RULES
each_rule = pytest.mark.parametrize(
    "rule", [*QUICK, *(pytest.param(rule, marks=pytest.mark.slow) for rule in SLOW)]
)
WIDTH = 36


def some_plans(rule, seed):
    """The planted plan, random ones, and the planted one with entries swapped or changed."""
    (problem, planted), rng = planted_problem(rule, seed), np.random.default_rng(seed)
    rows = [
        as_row(problem, own) for own in [planted, *(random_routes(problem, rng) for _ in range(11))]
    ]
    for index in range(20):
        row = list(rows[0])
        a, b = rng.choice(len(row), 2, replace=False)
        row[a], row[b] = row[b], row[a] if index % 2 else row[b]
        rows.append(row)
    return padded(rows, WIDTH)


def some_routes(problem, width, seed=0):
    rng = np.random.default_rng(seed)
    return padded([rng.permutation(problem.customers)[: n % 7] for n in range(32)], width)


def assert_routes_agree(problem, rows, result, vehicle_type):
    result = jax.device_get(result)
    for index, row in enumerate(rows):
        if not (stops := row[row >= 0].tolist()):
            assert (result.cost[index], result.feasible[index]) == (0, True)
            continue
        route, violations = replay(problem, route_through(stops, vehicle_type))
        expected, found = {v.rule for v in violations}, broken(result, index)
        assert result.feasible[index] == (not expected)
        if expected & {"arc", "battery"}:  # the times of such a route mean nothing
            expected, found = (own - {"time window", "duration"} for own in (expected, found))
        if "time window" in expected:  # the checker's late vehicle stays late, and takes longer
            expected, found = (own - {"duration"} for own in (expected, found))
        assert found == expected
        assert_close([result.cost[index], result.distance[index]], [route.cost, route.distance])


@each_rule
def test_fitness_names_the_rules_that_the_checker_names(rule):
    outcomes = set()
    for seed in (1, 2) if rule == "prizes" else (1, 3):
        (problem, model), rows = case(rule, seed), some_plans(rule, seed)
        result = jax.device_get(kernels.fitness(model, rows))
        for index, row in enumerate(rows):
            verdict = check(problem, row)
            expected, found = {v.rule for v in verdict.violations}, broken(result, index)
            assert result.feasible[index] == verdict.feasible
            unsure = {"duration"} if "time window" in expected else set()
            unsure |= {"time window"} if "arc" in expected else set()
            assert found - unsure == expected - unsure
            assert_close(result.cost[index], verdict.cost)
            outcomes.add(verdict.feasible)
        assert ((result.penalised > result.cost) == ~result.feasible).all()
    assert outcomes == {True, False}


@each_rule
def test_route_cost_names_the_rules_that_the_checker_names(rule):
    problem, model = case(rule, 1)
    rows = some_routes(problem, 6)
    for kind in range(len(problem.vehicle_types)):
        assert_routes_agree(problem, rows, kernels.route_cost(model, rows, kind), kind)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["everything", "soft", "skills", "forbidden"])
def test_the_forms_for_an_accelerator_give_the_same_results(rule):
    problem, model = case(rule, 1)
    plans, routes = some_plans(rule, 1), some_routes(problem, 27)
    with accelerator_forms():
        fitness = jax.jit(jax.vmap(lambda row: score_plan(model, row, model.rows.penalties)))(plans)
    with accelerator_forms():
        costs = jax.jit(jax.vmap(lambda row: score_route(model, row, None)))(routes)
    chex.assert_trees_all_close(fitness, kernels.fitness(model, plans), rtol=1e-4, atol=1e-3)
    assert_routes_agree(problem, routes, costs, 0)
    assert_routes_agree(problem, routes, kernels.route_cost(model, routes), 0)


@pytest.mark.parametrize("rule", ["everything", pytest.param("floor", marks=pytest.mark.slow)])
def test_violations_have_the_sizes_of_the_reference(rule):
    problem, model = case(rule, 1)
    rows = some_routes(problem, 6)
    figures = [route_figures(problem, row[row >= 0]) for row in rows]
    expected = np.array([own.violations for own in figures])
    assert expected[:, SPACE if rule == "floor" else [DISTANCE, ORDER]].any(axis=0).all()
    for result in kernels.route_cost(model, rows, 0), evaluate(problem, rows):
        found = jax.device_get(result.violations)
        found["time"] = found["time window"] + found["duration"]
        names = "capacity", "time", "distance", "order", "loading", "battery", "skills"
        columns = [LOAD, TIME, DISTANCE, ORDER, SPACE, BATTERY, SKILLS]
        assert_close(np.transpose([found[name] for name in names]), expected[:, columns])
        assert (result.feasible == ~expected.any(axis=1)).all()


@pytest.mark.slow
@pytest.mark.parametrize("has_backhauls", [False, True])
def test_routes_and_plans_with_stations_agree_with_the_checker(has_backhauls):
    problem, rng = case("electric-windows-types-limits")[0], np.random.default_rng(0)
    if has_backhauls:
        is_backhaul = np.arange(problem.num_locations) > 8
        amounts = {
            "demands": problem.demands * ~is_backhaul,
            "pickups": problem.pickups * is_backhaul,
        }
        problem = replace(problem, backhauls=np.flatnonzero(is_backhaul), **amounts)
    model, rows = to_device(problem), padded([random_tour(problem, rng) for _ in range(200)], 12)
    for kind in range(3):
        assert_routes_agree(problem, rows, kernels.route_cost(model, rows, kind), kind)
    plans = np.hstack([rows[:100].clip(0), np.zeros((100, 1), int), rows[100:]])
    plans[:, :12] = [[0] * int((row < 0).sum()) + row[row >= 0].tolist() for row in rows[:100]]
    plans[:, :12][plans[:, :12].cumsum(axis=1) == 0] = problem.stations[0]
    result, verdicts = kernels.fitness(model, plans), [check(problem, row) for row in plans]
    assert_close(result.cost, [verdict.cost for verdict in verdicts])
    for rule in "battery", "order", "capacity":
        expected = [any(v.rule == rule for v in verdict.violations) for verdict in verdicts]
        assert (result.violations[rule] > 0).tolist() == expected
    assert broken(kernels.route_cost(model, padded([[1]] * 200, 12), 0), 0) == {"visits"}


def test_a_row_may_start_with_the_depot_and_end_with_either_padding():
    problem, model = case("capacity", 1)
    plan = [1, 2, 3, 0, 4, 5, 0, 0, 6, 7, 8]
    rows = [padded([own], WIDTH, fill)[0] for own in (plan, [0, *plan, 0]) for fill in (0, -1)]
    assert_close(kernels.fitness(model, np.tile(rows, (8, 1))).cost, check(problem, plan).cost)
    routes = [padded([own], 6, fill)[0] for own in ([4, 5], [0, 4, 5, 0]) for fill in (0, -1)]
    result = kernels.route_cost(model, np.tile(routes, (8, 1)), 0)
    assert_close(result.cost, route_figures(problem, [4, 5]).cost)
    assert not result.violations["visits"].any()


@pytest.mark.parametrize("route", [[1, 99], [1, -2], [1, 0, 2], [1, -1, 2], [1, 2, 1], [2**32 + 1]])
def test_a_strange_or_repeated_entry_counts_as_a_visit(route):
    rows = np.tile([*route, *[-1] * (6 - len(route))], (32, 1))
    assert (kernels.route_cost(case("capacity", 1)[1], rows, 0).violations["visits"] == 1).all()


def test_repeats_are_found_in_a_long_route():
    result = kernels.route_cost(case("capacity", 1)[1], padded([[1, 2, 1, 3, 1], [1, 2]], 130))
    assert result.violations["visits"].tolist() == [2, 0]


def test_the_first_depot_of_a_route_chooses_its_vehicle():
    problem, model = case("everything", 1)
    result = kernels.route_cost(model, [[1, 4, 5], [4, 5, 1]])
    assert_close(result.cost, [route_figures(problem, [4, 5], kind).cost for kind in (1, 0)])
    result = kernels.route_cost(model, [[1, 4], [1, 4], [4, 1]], jax.numpy.array([0, 1, 2]))
    assert result.violations["vehicle"].tolist() == [1, 0, 1]


def test_the_fleet_is_counted_by_type_and_in_all():
    fleet = [VehicleType(count=2), VehicleType(count=2, depot=1, fixed_cost=7)]
    points = np.random.default_rng(0).uniform(size=(7, 2))
    problem = Problem(coordinates=points, depots=[0, 1, 2], vehicle_types=fleet, max_vehicles=3)
    rows = [[3, 0, 4, 1, 5, 6], [3, 0, 4, 0, 5, 6], [3, 0, 4, 1, 5, 1, 6], [3, 4, 5, 2, 6]]
    result = kernels.fitness(to_device(problem), padded(rows, 7))
    expected = [set(), {"fleet"}, {"fleet"}, {"vehicle"}]
    assert [broken(result, index) for index in range(4)] == expected
    assert [{v.rule for v in check(problem, row).violations} for row in rows] == expected


def test_penalties_are_given_by_name():
    (_, model), rows = case("capacity", 1), some_plans("capacity", 1)
    result = kernels.fitness(model, rows, {"capacity": 3, "visits": 100.0})
    weighted = 3 * result.violations["capacity"] + 100 * result.violations["visits"]
    assert weighted.any()
    assert_close(result.penalised, result.cost + weighted)


@pytest.mark.slow
def test_a_list_of_unlike_problems_scores_as_each_does_alone():
    rules = [
        ("capacity", 5),
        ("backhauls", 8),
        ("limits", 8),
        ("prizes", 8),
        ("forbidden", 20),
        ("skills", 8),
    ]
    pairs = [planted_problem(rule, 1, size) for rule, size in rules]
    problems = [problem for problem, _ in pairs]
    rng = np.random.default_rng(0)
    rows = [
        padded([as_row(problem, own) for own in (planted, random_routes(problem, rng))], 64)
        for problem, (_, planted) in zip(problems, pairs, strict=True)
    ]
    result = jax.jit(jax.vmap(kernels.fitness))(to_device(problems), np.array(rows))
    verdicts = [[check(p, row) for row in own] for p, own in zip(problems, rows, strict=True)]
    assert_close(result.cost, [[verdict.cost for verdict in own] for own in verdicts])
    assert result.feasible.tolist() == [[verdict.feasible for verdict in own] for own in verdicts]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(kernels.fitness, plans=[[1.0]]), "plans must be integers of shape"),
        (
            partial(kernels.fitness, plans=np.ones((2, 2, 2), int)),
            r"not int64 of shape \(2, 2, 2\)",
        ),
        (partial(kernels.fitness, plans=[[1, 2], [3]]), "pad them at the end"),
        (partial(kernels.fitness, plans=None), "plans must be integers"),
        (partial(kernels.fitness, plans=[1], penalties={"load": 1}), "'load', but the rules are"),
        (partial(kernels.fitness, plans=[1], penalties=[1]), "must be a dictionary"),
        (partial(kernels.fitness, plans=[1], penalties={"fleet": [1, 2]}), "must be one number"),
        (partial(kernels.fitness, plans=[1], penalties={"fleet": np.inf}), "must be finite"),
        (partial(kernels.fitness, plans=[1], penalties={"fleet": -1}), "at least 0, not -1"),
        (partial(kernels.route_cost, routes=3), "routes must be integers"),
        (partial(kernels.route_cost, routes=[[1]], vehicle_type=1), "from 0 to 0, not 1"),
        (partial(kernels.route_cost, routes=[[1]], vehicle_type=[0, 0]), "one a route"),
    ],
)
def test_wrong_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(case("capacity", 1)[1])


def test_only_the_model_of_one_problem_will_do():
    problem = case("capacity", 1)[0]
    with pytest.raises(InputError, match=r"result of jaxvrp.to_device\(problem\), not a Problem"):
        kernels.fitness(problem, [1])
    with pytest.raises(InputError, match=r"holds 2 problems: call this under jax\.vmap"):
        kernels.fitness(to_device([problem, problem]), [1])
