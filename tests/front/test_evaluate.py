import gc
import pickle
import weakref
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxvrp import InputError, Problem, Scores, VehicleType, evaluate
from jaxvrp.instances.battery import Battery
from tests.problems import random_problem
from tests.reference import route_figures

pytestmark = pytest.mark.family("plain")

ROWS = np.array([[3, 5, 2], [4, -1, -1], [-1, -1, -1]], np.int32)


@pytest.fixture
def problem():
    """Locations 0 and 1 are depots, and 2 to 9 are customers. It has not been sent yet."""
    return random_problem("everything", 0)


def assert_scores(scores, problem, rows, vehicle_type=0):
    figures = [route_figures(problem, row[row >= 0], vehicle_type) for row in rows]
    expected = [(f.distance, f.violations[0], f.warp, f.cost, f.violations[5]) for f in figures]
    actual = scores.distance, scores.excess_load, scores.time_warp, scores.cost, scores.shortfall
    assert all(isinstance(figure, jax.Array) and figure.dtype == np.float32 for figure in actual)
    np.testing.assert_allclose(np.transpose(actual), expected, rtol=1e-5, atol=1e-3)


def is_refused(scores):
    """For each route, whether it scores NaN. Its figures must agree."""
    is_nan = np.isnan(scores)
    assert (is_nan == is_nan[0]).all()
    return is_nan[0].tolist()


@pytest.mark.parametrize(
    ("rule", "width"),
    [("capacity", 23), ("capacity", 24), ("soft", 6), ("soft", 30), ("everything", 30)],
)
def test_short_and_long_rows_equal_the_reference(rule, width):
    problem, rng = random_problem(rule, 1, customers=30), np.random.default_rng(0)
    rows = np.array([rng.permutation(problem.customers)[:width] for _ in range(width + 1)])
    rows[np.triu_indices(width + 1, m=width)] = -1
    assert_scores(evaluate(problem, rows), problem, rows)


@pytest.mark.parametrize("vehicle_type", [0, 1, np.int64(1)])
def test_the_vehicle_type_gives_the_depot_capacity_and_costs(problem, vehicle_type):
    assert_scores(evaluate(problem, ROWS, vehicle_type=vehicle_type), problem, ROWS, vehicle_type)


@pytest.mark.parametrize("vehicle_type", [-1, 2, 0.0, True, None])
def test_an_unknown_vehicle_type_is_refused(problem, vehicle_type):
    with pytest.raises(InputError, match="vehicle_type must be"):
        evaluate(problem, ROWS, vehicle_type=vehicle_type)


def test_only_a_problem_is_evaluated():
    with pytest.raises(InputError, match="evaluate takes a Problem, not str"):
        evaluate("towns.vrp", ROWS)


@pytest.mark.parametrize("shape", [(3, 3), (2, 0), (0, 3)])
def test_empty_routes_score_zero_despite_a_fixed_cost(problem, shape):
    np.testing.assert_array_equal(evaluate(problem, np.full(shape, -1)), np.zeros((5, shape[0])))


@pytest.mark.parametrize("form", [np.ndarray.tolist, jnp.asarray, np.int8, np.int64])
def test_any_array_of_integers_will_do(problem, form):
    assert_scores(evaluate(problem, form(ROWS)), problem, ROWS)


def test_it_works_inside_jit_even_as_the_first_call(problem):
    assert_scores(jax.jit(lambda rows: evaluate(problem, rows))(ROWS), problem, ROWS)
    assert_scores(evaluate(problem, ROWS), problem, ROWS)  # no tracer was kept


def test_it_works_inside_vmap(problem):
    scores = jax.vmap(lambda rows: evaluate(problem, rows))(np.stack([ROWS, ROWS[::-1]]))
    assert_scores(jax.tree.map(jnp.ravel, scores), problem, [*ROWS, *ROWS[::-1]])


def test_the_problem_is_sent_once(problem, monkeypatch):
    sent, send = [], jax.device_put
    monkeypatch.setattr(jax, "device_put", lambda *args: sent.append(args) or send(*args))
    evaluate(problem, ROWS)
    assert sent
    sent.clear()
    evaluate(problem, ROWS[::-1], vehicle_type=1)
    assert not sent


def test_routes_on_the_device_need_no_transfer(problem):
    rows = jnp.asarray(ROWS)
    evaluate(problem, rows)
    with jax.transfer_guard("disallow"):
        scores = evaluate(problem, rows)
    assert_scores(scores, problem, ROWS)


def test_a_problem_is_not_kept_alive():
    problem = random_problem("everything", 0)
    evaluate(problem, ROWS)
    alive = weakref.ref(problem)
    del problem
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("stranger", [0, 1, 10, 15, 16, -2, 2**31 - 1, 2**32 + 3, 3 - 2**32])
def test_depots_and_values_out_of_range_score_nan(problem, stranger):
    rows = [[stranger, -1, -1], [2, 3, stranger], [2, 3, 4]]
    assert is_refused(evaluate(problem, rows)) == [True, True, False]


@pytest.mark.parametrize("width", [3, 30])
def test_padding_before_a_customer_scores_nan(problem, width):
    rows = np.full((3, width), -1)
    rows[:, :3] = [2, -1, 3], [-1, -1, 3], [2, 3, -1]
    assert is_refused(evaluate(problem, rows)) == [True, True, False]


@pytest.mark.parametrize("library", [np, jnp])
@pytest.mark.parametrize(
    ("dtype", "huge"), [("uint32", 2**32 - 1), ("uint64", 2**64 - 1), ("int64", 2**32 + 3)]
)
def test_huge_values_do_not_wrap_round_to_customers_or_padding(problem, library, dtype, huge):
    with jax.enable_x64(library is jnp):
        rows = library.asarray(np.array([[2, huge], [2, 3]], dtype))
        assert is_refused(evaluate(problem, rows)) == [True, False]


@pytest.mark.parametrize("rule", ["windows", "soft"])
def test_unix_timestamps_keep_their_precision(rule):
    problem = random_problem(rule, 0)
    stamped = replace(problem, time_windows=problem.time_windows + 1_800_000_000)
    rows = np.random.default_rng(0).permuted(np.tile(problem.customers, (20, 1)), axis=1)[:, :4]
    scores = evaluate(stamped, rows)
    assert_scores(scores, problem, rows)
    assert scores.time_warp.any()


def test_timestamps_keep_their_precision_when_the_depot_is_always_open():
    problem = random_problem("windows", 0)
    windows = np.vstack([[0, np.inf], problem.time_windows[1:] + 1_800_000_000])
    problem = replace(problem, time_windows=windows)
    rows = np.random.default_rng(0).permuted(np.tile(problem.customers, (20, 1)), axis=1)[:, :4]
    assert_scores(evaluate(problem, rows), problem, rows)


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([2, 3], r"not int\d+ of shape \(2,\)"),
        (np.full((1, 2, 2), 3), r"of shape \(1, 2, 2\)"),
        ([[2.0, 3.0]], "not float64"),
        (np.ones((2, 2), bool), "not bool"),
        ([["2"]], "must be integers"),
        ([[2**70]], "must be integers"),
        (None, "must be integers"),
        ([[2, 3], [4]], "pad them at the end with -1"),
    ],
)
def test_bad_shapes_and_types_are_refused(problem, routes, message):
    with pytest.raises(InputError, match=message):
        evaluate(problem, routes)


@pytest.mark.parametrize(("is_full", "warp"), [(False, 5), (True, 25)])
def test_charging_takes_time_and_a_route_without_it_falls_short(is_full, warp):
    """The round trip is 80 long, for a range of 70. The station is passed after 30."""
    problem = Problem(
        coordinates=[[0, 0], [30, 0], [40, 0]],
        stations=[1],
        full_recharge=is_full,
        time_windows=[[0, 999], [0, 999], [0, 45]],
        vehicle_types=[VehicleType(battery=Battery(capacity=140, consumption=2, charge_time=0.5))],
    )
    scores = evaluate(problem, [[1, 2], [2, 1], [2, -1], [-1, -1]])
    assert scores.distance.tolist() == [80, 80, 80, 0]
    assert scores.time_warp.tolist() == [warp, 0, 0, 0]
    assert scores.shortfall.tolist() == [0, 0, 10, 0]


def test_stations_are_stops_but_depots_are_not():
    problem = random_problem("electric-windows", 0)
    rows = [[1, 1, 4], [4, 0, 5], [4, -1, 1], [4, 12, -1]]
    assert is_refused(jax.jit(lambda r: evaluate(problem, r))(np.array(rows))) == [
        False,
        True,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("rule", "fields", "limits"),
    [
        ("distance", {}, {"max_distance": 11}),
        ("duration", {"service_times": [0, 1, 1]}, {"max_duration": 13}),
        ("order", {"backhauls": [2], "pickups": [0, 0, 1]}, {}),
        ("loading", {"items": {1: [(3, 2)], 2: [(3, 2)]}}, {"cargo_space": (5, 2)}),
        ("arc", {"forbidden_arcs": [(2, 1)]}, {}),
    ],
)
def test_a_rule_that_has_no_field_is_reported_by_name(rule, fields, limits):
    fleet = [VehicleType(**limits)]
    problem = Problem(coordinates=[(0, 0), (3, 0), (3, 4)], vehicle_types=fleet, **fields)
    scores = evaluate(problem, [[2, 1], [1, -1], [1, 0]])
    assert scores.feasible.tolist() == [False, True, False]
    assert [name for name, amounts in scores.violations.items() if amounts[0]] == [rule]


def test_scores_keep_their_violations_through_jit_pickle_and_replace(problem):
    rows = np.array([[3, 3, 2], [4, -1, -1], [-1, -1, -1]], np.int32)
    scores = jax.jit(lambda rows: evaluate(problem, rows))(rows)
    for copy in scores, pickle.loads(pickle.dumps(scores)), scores._replace(cost=0):
        assert (type(copy), len(copy)) == (Scores, 5)
        assert copy.violations["visits"].tolist() == [1, 0, 0]
    assert Scores(*np.eye(5)).feasible.tolist() == [True, False, False, True, False]
