from dataclasses import replace

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxvrp import InputError, check, kernels, pack, to_device
from tests.kernels.cases import assert_close
from tests.kernels.public.cases import KEY, as_row, assert_agree_with_checker, case, padded
from tests.problems import planted_problem, random_problem, two_echelon_problem

pytestmark = pytest.mark.family("kernels")
slow = pytest.mark.slow

SIZE, STEPS = 8, 40


def annealed(model, state=None, rounds=3, **options):
    state = kernels.init(model, KEY, SIZE) if state is None else state
    for key in jax.random.split(KEY, rounds):
        state, statistics = kernels.anneal(model, state, key, 0.1, STEPS, **options)
    return state, statistics


def assert_sound(problem, state):
    assert_agree_with_checker(problem, state.plans, state.cost, state.feasible)
    assert_agree_with_checker(problem, [state.best_plan], [state.best_cost], [True])


@slow
@pytest.mark.parametrize("rule", ["capacity", "everything", "electric-windows-types-limits"])
def test_plans_and_costs_pass_the_checker(rule):
    problem, model = case(rule)
    start = kernels.init(model, KEY, SIZE)
    assert_agree_with_checker(problem, start.plans, start.cost, start.feasible)
    state, statistics = annealed(model, start)
    assert_sound(problem, state)
    chex.assert_trees_all_equal_shapes_and_dtypes(state, start)
    assert state.best_cost <= min(start.best_cost, statistics.best_cost)
    assert 0 < statistics.acceptance <= 1
    assert_close(statistics[1:3], [np.mean(state.feasible), np.mean(state.cost)])


@slow
def test_a_large_plan_is_cut_and_still_passes_the_checker():
    problem = random_problem("capacity", 0, 200)
    model = to_device(problem)
    assert model.lns.subproblems
    start = kernels.init(model, KEY, 2)
    state, _ = annealed(model, start)
    assert_sound(problem, state)
    assert state.best_cost < start.best_cost


@slow
@pytest.mark.family("floors")
def test_with_items_the_best_plan_can_be_packed():
    problem, model = case("floor")
    state, _ = annealed(model)
    verdict = check(problem, state.best_plan)
    assert_close(state.best_cost, verdict.cost)
    assert all("gives no positions" in violation.message for violation in verdict.violations)
    for route in verdict.routes:
        items = [item for stop in route.locations for item in problem.items[stop]]
        assert pack(items, problem.vehicle_types[0].cargo_space)


@slow
def test_given_plans_are_kept_and_completed():
    problem, planted = planted_problem("capacity", 0)
    model, whole = case("capacity")[1], as_row(problem, planted)
    state = kernels.init(model, KEY, SIZE, padded([whole, [3, 3, 0, 5]], 20))
    assert_sound(problem, state)
    assert_close(state.cost[::2], check(problem, whole).cost)
    assert all(sorted(row[row > 0]) == [*range(1, 9)] for row in np.asarray(state.plans))


@slow
def test_a_given_plan_keeps_its_stations_as_the_best():
    problem, model = case("electric-windows-types-limits")
    found, _ = annealed(model)
    assert set(found.best_plan.tolist()) & set(problem.stations)
    state = kernels.init(model, KEY, SIZE, found.best_plan)
    assert_agree_with_checker(problem, [state.best_plan], [state.best_cost], [True])
    assert state.best_cost <= found.best_cost * (1 + 1e-6)


@slow
def test_annealing_goes_on_from_replaced_plans():
    problem, model = case("capacity")
    state, _ = annealed(model)
    rows = padded([[1, 2, 0, 3, 4, 5, 6, 7, 8], [2, 0, 2, 1]], state.plans.shape[1])
    mixed = state._replace(plans=state.plans.at[:2].set(rows))
    same, _ = kernels.anneal(model, mixed, KEY, 0.1, steps=0)
    assert_close(same.cost[:2], [check(problem, own).cost for own in (rows[0], [2, 0, 1])])
    assert not same.feasible[1]
    assert (same.plans[2:] == state.plans[2:]).all()
    for start in mixed, state._replace(plans=rows[:, :9]):
        end, _ = annealed(model, start)
        assert_sound(problem, end)
        assert all(sorted(row[row > 0]) == [*range(1, 9)] for row in np.asarray(end.plans))


def arc_toll(origin, destination, row):
    uses = (row[:-1] == origin) & (row[1:] == destination)
    return 1000.0 * (uses | ((row[1:] == origin) & (row[:-1] == destination))).sum() + 5


@slow
def test_an_extra_cost_steers_the_search_and_counts_only_while_it_is_given():
    problem, model = case("capacity")
    plain, _ = annealed(model)
    row = np.asarray(plain.best_plan)
    index = ((row[:-1] > 0) & (row[1:] > 0)).argmax()
    toll = Partial(arc_toll, row[index], row[index + 1])
    state, _ = annealed(model, plain, extra_cost=toll)
    assert toll(state.best_plan) == 5
    assert_close(state.best_cost, check(problem, state.best_plan).cost + 5)
    assert_close(state.cost, [check(problem, own).cost + toll(own) for own in state.plans])
    assert_sound(problem, kernels.anneal(model, state, KEY, 0.1, steps=0)[0])


@slow
def test_a_list_of_problems_anneals_under_jit_vmap_and_scan():
    rules = [("capacity", 5), ("ends", 20), ("prizes", 9)]
    problems = [random_problem(rule, 0, size) for rule, size in rules]

    def search(model, key):
        def advance(state, inputs):
            return kernels.anneal(model, state, *inputs, steps=STEPS)

        schedule = jax.random.split(key, 4), jnp.geomspace(1, 0.01, 4)
        return jax.lax.scan(advance, kernels.init(model, key, size=4), schedule)

    keys = jax.random.split(jax.random.PRNGKey(0), 3)
    with jax.checking_leaks():
        states, statistics = jax.jit(jax.vmap(search))(to_device(problems), keys)
    assert statistics.acceptance.shape == (3, 4)
    for index, problem in enumerate(problems):
        assert_sound(problem, jax.tree.map(lambda own, k=index: own[k], states))


@slow
def test_typed_and_raw_keys_give_the_same_plans():
    model, keys = case("capacity")[1], (jax.random.key(3), jax.random.PRNGKey(3))
    typed, raw = (kernels.init(model, key, SIZE) for key in keys)
    chex.assert_trees_all_equal(typed, raw)


@slow
def test_a_state_keeps_its_types_from_round_to_round_even_with_x64():
    model = case("windows")[1]
    with jax.enable_x64():
        first = jax.eval_shape(lambda model, key: kernels.init(model, key, size=4096), model, KEY)
        second, _ = jax.eval_shape(lambda state: kernels.anneal(model, state, KEY, 0.1), first)
    assert first == second
    assert (first.plans.shape[0], first.best_cost.shape) == (4096, ())


def test_wrong_arguments_are_refused():
    model = case("capacity")[1]
    shapes = jax.eval_shape(lambda: kernels.init(model, KEY, SIZE))
    state = jax.tree.map(lambda own: np.zeros(own.shape, own.dtype), shapes)
    refusals = {
        "key must be one random key": lambda: kernels.init(model, 0),
        "size must be at least 1": lambda: kernels.init(model, KEY, 0),
        "size sets a shape": lambda: jax.jit(kernels.init)(model, KEY, 4),
        "at least the number of plans": lambda: kernels.init(model, KEY, 1, [[1], [2]]),
        "locations from 0 to 8": lambda: kernels.init(model, KEY, plans=[1, 9]),
        "result of init": lambda: kernels.anneal(model, state.plans, KEY, 0.1),
        "the same model": lambda: kernels.anneal(case("capacity", 0, 40)[1], state, KEY, 0.1),
        "temperature must be one number": lambda: kernels.anneal(model, state, KEY, [1, 2]),
        "temperature must be at least 0": lambda: kernels.anneal(model, state, KEY, -1),
        "must be a function": lambda: kernels.anneal(model, state, KEY, 1, extra_cost=3),
        "extra_cost must be one number": lambda: kernels.anneal(model, state, KEY, 1, 1, jnp.abs),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()


def test_rules_that_the_kernels_lack_are_refused_by_name():
    plain = case("capacity")[0]
    limited = to_device(replace(case("types")[0], max_vehicles=3))
    with pytest.raises(InputError, match="a limit on all vehicle types together"):
        kernels.init(limited, KEY)
    with pytest.raises(InputError, match=r"problem 1: .* with trucks"):
        to_device([plain, two_echelon_problem(0)])
    with pytest.raises(InputError, match="problems 0 and 1 differ in batteries"):
        to_device([plain, random_problem("electric", 0)])
    for wrong in [], "x.vrp", [plain, None]:
        with pytest.raises(InputError, match="to_device"):
            to_device(wrong)


def test_dear_vehicles_are_not_spared_by_overloading():
    problem, _ = case("capacity")
    fleet = [replace(own, fixed_cost=1e7) for own in problem.vehicle_types]
    state = kernels.init(to_device(replace(problem, vehicle_types=fleet)), KEY, SIZE)
    assert state.feasible.any()
