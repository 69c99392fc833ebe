from dataclasses import replace
from itertools import pairwise

import jax
import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.instances.penalties import TIME, UNASSIGNED
from jaxvrp.kernels.encoding import NO_ROUTE, route_segments
from jaxvrp.kernels.lns.choice import Choice
from jaxvrp.kernels.lns.insertion import candidate_arcs, insertion_costs
from jaxvrp.kernels.lns.recreate import insertion_order, recreate, summarise
from jaxvrp.kernels.ops import NO_CUSTOMER
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.encoding import decode, encode
from tests.kernels.cases import BLINK_RATE, PENALTIES, Case, assert_close, row
from tests.problems import RULES, planted_problem, with_dimensions
from tests.reference import penalised_cost

pytestmark = pytest.mark.family("kernels")

NO_BLINK = 0.015  # a draw at which none of the first 48 gaps is overlooked


@jax.jit
def costs_of(model, plan, customer):
    return insertion_costs(
        model, route_segments(model, plan), candidate_arcs(model, plan, customer), PENALTIES
    )


@jax.jit
def recreated(model, plans, queues, draws):
    def one(plan, queue, draws):
        choices = Choice(draws, 0 * draws + BLINK_RATE, draws < 0, 0 * draws + 1)
        return recreate(model, plan, queue, jax.numpy.asarray(PENALTIES), choices, 1.0)

    return jax.vmap(one)(plans, queues, draws)


def brute_costs(case, problem, plan, customer, penalties=PENALTIES):
    """The penalised cost of the whole plan with the customer after each position in turn."""
    costs = np.full(len(plan.stops) - 1, np.inf)
    for gap, (left, right) in enumerate(pairwise(plan.routes)):
        if left == right != NO_ROUTE:
            longer = row(plan, np.insert(np.arange(len(plan.stops)), gap, gap))
            longer.stops[gap + 1] = customer
            costs[gap] = penalised_cost(problem, decode(case.data, longer), penalties)
    return costs


@pytest.mark.parametrize("rule", [*(r for r in RULES if r != "soft"), "floor", "floor-everything"])
def test_insertion_costs_equal_brute_force(rule):
    for seed in range(3):
        case = Case(rule, seed)
        for whole, count in zip(case.random_plans(3), (1, 3, 8), strict=True):
            absent = case.rng.permutation(case.problem.customers)[:count]
            routes = whole.without(absent)
            plan = row(case.encode([routes]), 0)
            before = penalised_cost(case.problem, routes, PENALTIES)
            expected = brute_costs(case, case.problem, plan, absent[0])
            assert_close(costs_of(case.model, plan, absent[0]) + before, expected)


@pytest.mark.parametrize("rule", ["capacity", "types", "skills", "limits", "soft", "everything"])
def test_recreate_puts_each_customer_of_the_queue_in_its_cheapest_gap(rule):
    for seed in range(3):
        case = Case(rule, seed)
        queue = case.rng.permutation(case.problem.customers)[:5]
        start = case.random_plans(1)[0].without(queue)
        # Each plan gets one customer more than the last, which shows every turn.
        queues = np.where(np.tri(6, 5, -1), queue, NO_CUSTOMER).astype(np.int32)
        draws = np.full(queues.shape, NO_BLINK, np.float32)
        plans = recreated(case.model, case.encode(6 * [start]), queues, draws).plan
        turns = case.decode(plans)
        np.testing.assert_equal(turns[0], start)
        guide, penalties = replace(case.problem, soft_windows=None), PENALTIES.copy()
        if soft := case.problem.soft_windows:
            penalties[TIME] = max(penalties[TIME], soft.late_cost)
        for turn, customer in enumerate(queue):
            np.testing.assert_equal(turns[turn + 1].without([customer]), turns[turn])
            cheapest = brute_costs(case, guide, row(plans, turn), customer, penalties).min()
            assert_close(penalised_cost(guide, turns[turn + 1], penalties), cheapest)


def test_a_gap_is_overlooked_now_and_then_unless_it_is_the_only_one():
    case, count = Case("capacity", incremental=False), 1000
    queues = np.ones((count, 1), np.int32)
    draws = np.linspace(0, 1, count, endpoint=False, dtype=np.float32)[:, None]

    def places(start):
        plans = encode(case.data, count * [start], np.array([1]))
        return np.argmax(np.asarray(recreated(case.model, plans, queues, draws).plan.stops) == 1, 1)

    usual = np.bincount(places(Routes.of([[2, 3, 4]], [0]))).max()
    assert 1 - usual / count == pytest.approx(BLINK_RATE, abs=0.002)
    assert set(places(Routes.of())) == {1}


@pytest.mark.parametrize("rule", ["windows", "dimensions"])
def test_incremental_insertion_takes_the_cheapest_gap_that_is_on_time(rule):
    hard = PENALTIES.astype(float)
    hard[TIME] = 1e12
    for seed in (1, 3, 5):
        problem, planted = planted_problem("windows", seed)
        if rule == "dimensions":
            problem = replace(with_dimensions(problem, planted, seed), extra_pickups={})
        case = Case(problem)
        assert case.model.lns.fixed_point.times is not None
        queue = case.rng.permutation(case.problem.customers)[:5]
        queues = np.where(np.tri(6, 5, -1), queue, NO_CUSTOMER).astype(np.int32)
        plans = case.encode(6 * [planted.without(queue)])
        summary = recreated(case.model, plans, queues, np.full(queues.shape, NO_BLINK, "f4"))
        turns = case.decode(summary.plan)
        for turn, customer in enumerate(queue):
            cheapest = brute_costs(case, case.problem, row(summary.plan, turn), customer, hard)
            assert_close(penalised_cost(case.problem, turns[turn + 1], hard), cheapest.min())
        scanned = jax.vmap(summarise, (None, 0))(case.model, summary.plan)
        is_routed = np.asarray(summary.plan.routes) != NO_ROUTE
        for updated, fresh in zip(
            (*summary.loads, *summary.schedule[1:3]),
            (*scanned.loads, *scanned.schedule[1:3]),
            strict=True,
        ):
            np.testing.assert_array_equal(updated[is_routed], fresh[is_routed])


def test_a_customer_with_no_place_on_time_stays_unassigned():
    windows = [(0, 100), (10, 10), (10, 10)]
    problem = Problem(
        coordinates=[(0, 0), (10, 0), (-10, 0)],
        time_windows=windows,
        vehicle_types=[VehicleType(count=1)],
    )
    case = Case(problem)
    plans, scores, *_ = case.init_population()
    case.assert_scored(plans, scores)
    assert set(scores.violations[:, UNASSIGNED].tolist()) == {1}


def test_a_window_that_rounding_would_close_is_not_left_to_fixed_point():
    problem = Problem(coordinates=[(0, 0), (1, 1)], time_windows=[(0, 100), (10 / 3, 10 / 3)])
    assert Case(problem).model.lns.fixed_point is None
    assert Case(replace(problem, time_windows=[(0, 100), (3.5, 3.5)])).model.lns.fixed_point


@pytest.mark.parametrize(
    ("rule", "order"), [(0.1, "random"), (0.5, "heavy"), (0.8, "far"), (0.95, "near")]
)
def test_customers_line_up_by_the_rule_with_nobody_last(rule, order):
    case = Case("capacity")
    customers = np.array([NO_CUSTOMER, 3, 8, NO_CUSTOMER, 1, 5, 6, NO_CUSTOMER, 2], np.int32)
    draws, depot_distance = case.rng.random(9, np.float32), case.problem.distance(0, customers)
    heavy = -case.problem.demands[customers]
    keys = {"random": draws, "heavy": heavy, "far": -depot_distance, "near": depot_distance}[order]
    expected = customers[np.lexsort([draws, keys, customers == NO_CUSTOMER])]
    np.testing.assert_array_equal(
        jax.jit(insertion_order)(case.model, customers, rule, draws), expected
    )
