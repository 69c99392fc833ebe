"""A round of one step stands for the step itself, which spares compiling it twice."""

from itertools import permutations

import chex
import jax
import numpy as np
import pytest

from jaxvrp import check
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.kernels.fitness import penalised_cost
from jaxvrp.kernels.lns.annealing import anneal, select
from jaxvrp.solvers.core.routes import Routes
from tests.kernels.cases import (
    FEASIBLE_SHARE,
    PENALTIES,
    PENALTY_RATE,
    SIZE,
    Case,
    assert_close,
    key,
    row,
)
from tests.reference import plan_figures, route_figures

pytestmark = pytest.mark.family("kernels")

each_rule = pytest.mark.parametrize("rule", ["capacity", "windows", "prizes", "soft", "everything"])


def steps(case, temperature, count):
    """The population before and after each step."""
    before = jax.device_get(case.init_population())
    for seed in range(count):
        after, _ = jax.device_get(case.anneal(before, temperature, seed, 1))
        yield before, after
        before = after


def rises(case, temperature):
    return np.array(
        [
            penalised_cost(after.scores, before.penalties)
            - penalised_cost(before.scores, before.penalties)
            for before, after in steps(case, temperature, 20)
        ]
    )


def optimum(problem):
    """The least cost with an unlimited fleet, over every route and every partition."""
    best = {frozenset(): 0}
    for size in range(1, len(problem.customers) + 1):
        for route in permutations(problem.customers.tolist(), size):
            figures, served = route_figures(problem, route), frozenset(route)
            cost = np.inf if figures.violations.any() else figures.cost
            parts = [best[part] + best[served - part] for part in best if part and part < served]
            best[served] = min(best.get(served, np.inf), cost, *parts)
    return best[frozenset(problem.customers.tolist())]


@each_rule
def test_init_population_builds_varied_complete_plans(rule):
    case = Case(rule)
    plans, scores, penalties, _ = case.init_population()
    case.assert_scored(plans, scores)
    assert len(np.unique(plans.stops, axis=0)) > 1
    np.testing.assert_array_equal(penalties, np.tile(PENALTIES, (SIZE, 1)))


@pytest.mark.parametrize("absent", [[], [2, 5, 9]])
def test_init_population_keeps_what_it_is_given(absent):
    case = Case("everything")
    start = case.planted.without(absent)
    plans, scores, *_ = case.init_population(start)
    case.assert_scored(plans, scores)
    for routes in case.decode(plans):
        np.testing.assert_equal(routes.without(absent), start)


@each_rule
def test_a_step_keeps_every_customer_once_and_its_score_fresh(rule):
    case = Case(rule, seed=1)
    for before, after in steps(case, temperature=100, count=15):
        case.assert_scored(after.plans, after.scores)
        assert (after.plans.stops != before.plans.stops).any()


@pytest.mark.parametrize("rule", ["capacity", "windows", "soft", "everything"])
def test_only_a_warm_step_accepts_worse_plans(rule):
    cold, warm = rises(Case(rule), 0), rises(Case(rule), 100)
    assert cold.min() < -1
    assert cold.max() < 1e-2
    assert warm.max() > 1


def test_penalties_rise_for_broken_rules_and_fall_for_kept_ones():
    broken = []
    for before, after in steps(Case("everything"), temperature=100, count=10):
        broken.append(after.scores.violations > 0)
        pace = PENALTY_RATE * np.where(broken[-1], FEASIBLE_SHARE, FEASIBLE_SHARE - 1)
        np.testing.assert_allclose(after.penalties, before.penalties * (1 + pace), rtol=1e-5)
    assert 0 < np.mean(broken) < 1


def test_penalties_stay_in_their_range():
    case = Case("everything")
    case.limit_penalties(1, 1)
    population, _ = case.anneal(case.init_population(), 100, 0, 20)
    np.testing.assert_array_equal(population.penalties, np.tile(PENALTIES, (SIZE, 1)))


def test_vehicles_of_different_types_trade_routes():
    case = Case("everything")
    start = case.init_population(case.planted)
    population, _ = case.anneal(start, 1e4, 0, 100)
    case.assert_scored(population.plans, population.scores)
    assert (population.plans.vehicle_types[:, 0] != start.plans.vehicle_types[:, 0]).any()


@each_rule
def test_the_record_is_the_best_feasible_plan_of_any_step(rule):
    case = Case(rule)
    start, best = case.init_population(), np.inf
    for count in range(30):  # the same key retraces the same path, one step further each time
        (_, scores, *_), record = jax.device_get(case.anneal(start, 50, 0, count))
        costs = scores.fixed_cost + scores.running_cost
        best = costs.min(initial=best, where=~scores.violations.any(axis=1))
        assert record.cost == best
    (routes,) = case.decode(row(record.plan, None))
    verdict = check(case.problem, map(route_through, routes.lists(), routes.vehicle_types))
    assert verdict
    assert_close(record.cost, verdict.cost)


def test_the_record_is_infinite_without_a_feasible_plan():
    case = Case("capacity")
    overloaded = case.init_population(Routes.of([case.problem.customers], [0]))
    _, record = case.anneal(overloaded, 1, 0, 0)
    assert record.cost == np.inf


@pytest.mark.parametrize("rule", ["capacity", "soft"])
def test_annealing_finds_the_optimum_from_a_bad_start(rule):
    case = Case(rule, customers=6)
    start, best = Routes.of(case.problem.customers[:, None], 6 * [0]), optimum(case.problem)
    _, record = case.anneal(case.init_population(start), 20, 0, 300)
    assert plan_figures(case.problem, start).cost > best + 1
    assert_close(record.cost, best)


def test_select_gives_each_place_to_its_holder_or_to_a_cheaper_rival():
    case = Case("everything")
    locals_, migrants = (case.anneal(case.init_population(), 1e4, seed, 30)[0] for seed in (1, 2))
    everyone = jax.tree.map(lambda *parts: np.concatenate(parts), locals_, migrants)
    everyone.penalties[:, 0] += np.arange(2 * SIZE)  # tells them apart
    locals_, migrants = row(everyone, slice(SIZE)), row(everyone, slice(SIZE, None))
    costs, sources = penalised_cost(everyone.scores, everyone.penalties.mean(axis=0)), set()
    for seed in range(10):
        chosen = jax.device_get(select(locals_, migrants, key(seed)))
        winners = (chosen.penalties[:, :1] == everyone.penalties[:, 0]).argmax(axis=1)
        chex.assert_trees_all_equal(chosen, row(everyone, winners))
        has_stayed = winners == np.arange(SIZE)
        assert (has_stayed | (costs[winners] < costs[:SIZE] + 1e-3)).all()
        sources |= set(np.select([has_stayed, winners < SIZE], ["holder", "local"], "migrant"))
    assert sources == {"holder", "local", "migrant"}


def test_a_round_keeps_the_best_of_its_replicas():
    case = Case("capacity")
    start = case.init_population(Routes.of(case.problem.customers[:, None], 8 * [0]))
    params = case.params(300)
    copies = jax.tree.map(lambda rows: np.repeat(rows, 4, axis=0), start)
    apart = anneal(case.model, copies, params, key(0), steps=3)
    kept = anneal(case.model, start, params, key(0), steps=3, replicas=4)
    case.assert_scored(kept.population.plans, kept.population.scores)
    assert np.ptp(apart.bests.cost.reshape(SIZE, 4), axis=1).any()
    assert_close(kept.bests.cost, apart.bests.cost.reshape(SIZE, 4).min(axis=1))
