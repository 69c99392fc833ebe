"""Plans that carry their layouts. Each rule is compiled once, for all the tests."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from jaxvrp import check
from jaxvrp.instances.penalties import SPACE
from jaxvrp.kernels.packing.plans import FAILURE, carry_over, pack_plans
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.lns.best_plan import to_plan_routes
from tests.kernels.cases import Case, assert_close, key, row
from tests.kernels.packing.floors import PlainLoad, assert_valid

pytestmark = [pytest.mark.family("kernels"), pytest.mark.slow]

# Each compiles a round of its own.
each_rule = pytest.mark.parametrize("rule", ["floor", "floor-everything"])


def checked_deficit(case, routes, layout):
    """The violation of SPACE that a layout amounts to. What it places must keep every rule."""
    item_data, backhauls, total = case.data.item_data, case.problem.backhauls, 0
    owners = np.repeat(np.arange(len(item_data.volumes)), np.diff(item_data.firsts))
    for stops, vehicle_type in zip(routes.lists(), routes.vehicle_types, strict=True):
        outbound = [stop for stop in stops if stop not in backhauls]
        for customers in outbound, [stop for stop in stops[::-1] if stop in backhauls]:
            items = np.flatnonzero(np.isin(owners, customers))
            unload_order = [customers.index(owner) for owner in owners[items]]
            load = PlainLoad(
                item_data.cargo_spaces[vehicle_type], item_data.sizes[items], unload_order
            )
            assert_valid(load, layout[items], bool(item_data.rotate.any()), item_data.lifo)
            if left := load.sizes[layout[items, 2] == 0].prod(axis=1).sum():
                total += FAILURE + left / load.floor.prod()
    return total


@each_rule
def test_records_pass_the_checker(rule):
    for seed in range(3):
        case = Case(rule, seed)
        _, record = case.anneal(case.init_population(), 20, seed, 150)
        verdict = check(case.problem, to_plan_routes(case.data, case.model, record))
        assert verdict
        assert_close(record.cost, verdict.cost)


@each_rule
def test_every_step_keeps_the_layouts_valid_and_their_violation_fresh(rule):
    case, deficits = Case(rule), []
    population = case.init_population()
    for seed in range(20):
        population, _ = case.anneal(population, 300, seed, 1)
        plans, scores, _, layouts = jax.device_get(population)
        for routes, layout, violation in zip(
            case.decode(plans), layouts, scores.violations, strict=True
        ):
            deficits.append(checked_deficit(case, routes, layout))
            assert_close(violation[SPACE], deficits[-1])
    assert 0 < np.count_nonzero(deficits) < len(deficits)


@pytest.mark.parametrize(
    ("rule", "routes", "moved", "changed"),
    [
        ("floor", [[4, 2, 1], [5, 7]], [], []),
        ("floor", [[1, 4], [5, 2, 7]], [2], [0, 2]),
        ("floor-lifo", [[1, 2, 4], [5, 7]], [], []),
        ("floor-lifo", [[2, 1, 4], [5, 7]], [1], [0]),
    ],
)
def test_only_customers_that_moved_lose_their_positions(rule, routes, moved, changed):
    case = Case(rule)
    model = replace(case.model, is_backhaul=None)
    owners, rest = np.asarray(model.cargo.owners), [3, 6, 8]
    plans = case.encode([Routes.of([*r, rest], [0, 0, 0]) for r in ([[1, 2, 4], [5, 7]], routes)])
    layout = np.ones((len(owners), 4), np.int32)
    layout, is_changed = jax.jit(carry_over)(model, row(plans, 0), row(plans, 1), layout)
    np.testing.assert_array_equal(layout[:, 2] == 0, np.isin(owners, moved))
    assert [load for load in (0, 2, 4) if is_changed[load]] == changed


def test_a_load_is_packed_only_if_it_changed_has_hope_and_fits_the_padded_size():
    case = Case("floor")
    model = replace(case.model, cargo=replace(case.model.cargo, max_load_items=2))
    alone = Routes.of(case.problem.customers[:, None], 8 * [0])
    plans = case.encode([alone, alone, alone, case.planted])
    empty = np.zeros((4, len(model.cargo.sizes), 4), np.int32)
    is_changed, allowances = np.array([[True], [False], [True], [True]]), np.float32([9, 9, -1, 9])
    layouts, space = jax.jit(pack_plans)(model, plans, empty, is_changed, allowances, key(0))
    counts = np.count_nonzero(layouts[..., 2], axis=1).tolist()
    assert counts == [len(case.data.item_data.sizes), 0, 0, 2 * len(case.planted.sizes)]
    assert (space > 0).tolist() == [False, True, True, True]


def test_the_items_of_skipped_customers_take_no_room():
    problem = Case("floor").problem
    case = Case(replace(problem, prizes=[0, *4 * [1, 1e4]]))
    population, record = case.anneal(case.init_population(), 20, 0, 150)
    verdict = check(case.problem, to_plan_routes(case.data, case.model, record))
    assert verdict
    assert 4 <= sum(len(route.stops) for route in verdict.routes) < 8
    assert_close(record.cost, verdict.cost)
    for routes, layout, violation in zip(
        case.decode(population.plans), population.layouts, population.scores.violations, strict=True
    ):
        assert_close(violation[SPACE], checked_deficit(case, routes, layout))
