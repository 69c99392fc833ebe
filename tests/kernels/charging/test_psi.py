import math
from dataclasses import replace
from itertools import product

import jax
import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.instances.battery import Battery
from jaxvrp.kernels.charging.battery import NO_STATION
from jaxvrp.kernels.charging.psi import (
    PsiParams,
    breed,
    decode,
    insert_stations,
    rank_options,
)
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.device.model import build_model
from tests.kernels.cases import SIZE, Case, assert_close, key, row
from tests.kernels.charging.cases import (
    WIDTH,
    as_route_batch,
    checked_distance,
    plain_decode,
    random_orders,
    with_stations,
)
from tests.problems import CHARGING_RULES, electric_problem

pytestmark = pytest.mark.family("kernels")

FLIP_RATE, CLEAR_RATE = 0.02, 0.2
PARAMS = PsiParams(ranked=3, strings=64, generations=5, flip_rate=FLIP_RATE, clear_rate=CLEAR_RATE)


def every_string(customers):
    return list(product([False, True], repeat=len(customers) + 1))


def roomy_problem(rule, seed):
    """With a longer range, so that one station on an arc is often enough."""
    problem = electric_problem(rule, seed, stations=5)
    van, *others = problem.vehicle_types
    van = replace(van, battery=replace(van.battery, capacity=140))
    return replace(problem, vehicle_types=[van, *others])


def line_problem(places, stations, reach):
    """Locations along a line, with the depot first."""
    fleet = [VehicleType(battery=Battery(capacity=reach))]
    return Problem(coordinates=[[x, 0] for x in places], stations=stations, vehicle_types=fleet)


@jax.jit
def decode_all(model, route, strings):
    options = rank_options(model, route, PARAMS.ranked)
    choices = decode(model, route, options, WIDTH, strings.T)[0].T
    return options.stations[np.arange(WIDTH), choices]


def test_every_string_decodes_as_in_the_plain_version():
    problem = roomy_problem("electric-windows-asymmetric", 0)
    model = build_model(ProblemData(problem))
    for order in random_orders(problem, np.random.default_rng(0))[3::4]:
        strings = every_string(order[0])
        padded = np.pad(strings, [(0, 0), (0, WIDTH - len(strings[0]))])
        decoded = np.asarray(decode_all(model, row(as_route_batch([order]), 0), padded))
        for string, pairs in zip(strings, decoded, strict=True):
            expected = plain_decode(problem, *order, string, PARAMS.ranked)
            assert with_stations(problem, order[0], pairs) == expected


@pytest.mark.parametrize("rule", CHARGING_RULES)
def test_the_search_finds_the_best_of_all_strings(rule):
    outcomes = set()
    for seed in range(2):
        problem = roomy_problem(rule, seed)
        orders = random_orders(problem, np.random.default_rng(seed), most=3)
        model = build_model(ProblemData(problem))
        found = insert_stations(model, as_route_batch(orders), key(seed), params=PARAMS)
        for index, (customers, vehicle_type) in enumerate(orders):
            ways = (
                plain_decode(problem, customers, vehicle_type, s, PARAMS.ranked)
                for s in every_string(customers)
            )
            best = min(checked_distance(problem, stops, vehicle_type) for stops in ways)
            pairs, cost, is_feasible = row(found, index)
            stops = with_stations(problem, customers, pairs)
            assert is_feasible == math.isfinite(best)
            if is_feasible:
                assert_close(checked_distance(problem, stops, vehicle_type), best)
                assert_close(cost, best * problem.vehicle_types[vehicle_type].distance_cost)
            outcomes.add((bool(is_feasible), stops != customers))
    assert (True, True) in outcomes


def test_a_child_is_the_xor_of_its_parents_but_for_mutation():
    strings, parents = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], bool), np.tile([0, 1], (1000, 1))
    draws = np.tile(np.arange(0.0005, 1, 0.001)[:, None], 4)
    kept = np.array([FLIP_RATE, 1 - FLIP_RATE, 1 - FLIP_RATE, FLIP_RATE]) * (1 - CLEAR_RATE)
    assert_close(jax.jit(breed)(strings, parents, draws, PARAMS).mean(axis=0), kept)


def test_generations_improve_on_the_first_strings():
    problem = roomy_problem("electric", 0)
    model = build_model(ProblemData(problem))
    batch = as_route_batch(random_orders(problem, np.random.default_rng(0), most=7))
    first, last = (
        insert_stations(
            model, batch, key(0), params=PARAMS._replace(strings=4, generations=count)
        ).cost
        for count in (0, 30)
    )
    assert (last <= first).all()
    assert (last < first).any()


def test_the_hint_is_among_the_first_strings():
    model = build_model(ProblemData(line_problem([0, 30, 40], [1], reach=60)))
    batch = as_route_batch(2 * [([2], 0)])
    batch.hint[1, 0] = True
    found = insert_stations(
        model, batch, key(0), params=PARAMS._replace(ranked=1, strings=2, generations=0)
    )
    assert found.is_feasible.tolist() == [False, True]


def test_a_station_on_the_depot_is_offered_only_between_customers():
    model = build_model(ProblemData(line_problem([0, 0, -20, 20], [1], reach=50)))
    options = rank_options(model, row(as_route_batch([([2, 3], 0)]), 0), 1)
    assert np.isfinite(options.paths.lead[:, 1]).tolist() == [False, True] + 6 * [False]


def test_only_a_model_with_chains_passes_several_stations_on_an_arc():
    case = Case(line_problem([0, 30, 60, 90, 100], [1, 2, 3], reach=35))
    batch = as_route_batch(SIZE * [([4], 0)])
    found = insert_stations(case.model, batch, key(0), params=PARAMS)
    assert found.is_feasible.all()
    assert found.stations[0, :3].tolist() == [[0, 2], [2, 0], [NO_STATION, NO_STATION]]
    plain = insert_stations(build_model(case.data), batch, key(0), params=PARAMS)
    assert not plain.is_feasible.any()


@pytest.mark.slow
def test_many_options_are_ranked_and_chosen_as_few_are(monkeypatch):
    problem = roomy_problem("electric-windows-asymmetric", 0)
    model, rng = build_model(ProblemData(problem)), np.random.default_rng(0)
    route = row(as_route_batch(random_orders(problem, rng)[-1:]), 0)
    strings = rng.random((64, WIDTH)) < 0.5
    expected = decode_all(model, route, strings)
    monkeypatch.setattr("jaxvrp.kernels.charging.psi._FEW", 0)
    actual = jax.jit(lambda *values: decode_all.__wrapped__(*values))(model, route, strings)
    np.testing.assert_array_equal(actual, expected)
    assert len(np.unique(expected)) > 2
