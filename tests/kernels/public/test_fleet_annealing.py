"""Annealing under a fleet's rules: its insertions, its scores and its optima."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, check, kernels, to_device
from jaxvrp.instances.penalties import NUM_PENALTIES, UNASSIGNED
from jaxvrp.kernels.lns.choice import Choice
from jaxvrp.kernels.lns.recreate import recreate
from jaxvrp.kernels.rows import from_row, to_row
from tests.fleets import best_rank
from tests.kernels.cases import assert_close
from tests.kernels.fleet_cases import ANNEALED, alike, assert_true_scores, working_day
from tests.kernels.public.cases import KEY, accelerator_forms

pytestmark = [pytest.mark.family("kernels"), pytest.mark.slow]

# The rules of some problems, and whether their insertions are evaluated with no scan.
CASES = {
    "incremental": ((*ANNEALED, "prizes"), True),
    "segments": ((*ANNEALED, "collections", "forbidden_arcs"), False),
    "soft": (("soft_windows", "release_times", "overtime", "profiles"), False),
}


def annealed(model, steps=200):
    state = kernels.init(model, KEY, size=16)
    for temperature in (3, 0.5, 0.01):
        state, _ = kernels.anneal(model, state, KEY, temperature, steps)
    return state


@pytest.mark.parametrize("name", CASES)
def test_annealing_finds_the_optimum_of_brute_force(name):
    (rules, is_incremental), optima = CASES[name], []
    for problem in alike(rules, 8):
        model, best = to_device(problem), best_rank(problem)
        assert (model.lns.fixed_point is not None) == is_incremental
        state = annealed(model)
        assert_close(state.best_cost, best[-1] if best else np.inf)
        if best:
            assert check(problem, state.best_plan)
            optima.append(best)
    assert len(optima) >= 3


def test_a_population_has_the_scores_of_the_checker():
    problem = working_day(24)
    model = to_device(problem)
    assert model.lns.fixed_point is not None
    first, state = kernels.init(model, KEY, size=16), annealed(model)
    assert_true_scores(problem, first)
    assert_true_scores(problem, state)
    assert check(problem, state.best_plan).cost < 0.95 * first.best_cost


def test_stops_and_profiles_need_no_times():
    day = working_day(24)
    types = [
        VehicleType(count=6, max_stops=3, profile="bicycle"),
        VehicleType(count=2, max_stops=5),
    ]
    problem = Problem(coordinates=day.coordinates, profiles=day.profiles, vehicle_types=types)
    model = to_device(problem)
    assert model.lns.fixed_point.times is None
    state = annealed(model)
    assert_true_scores(problem, state)
    assert check(problem, state.best_plan)


def completed(model, row, queue):
    """Insert a queue with no blinks, at penalties that allow no violation."""
    zeros = jnp.zeros(len(queue))
    penalties = jnp.full(NUM_PENALTIES, 1e4).at[UNASSIGNED].set(1e3)
    choices = Choice(zeros, zeros, zeros > 0, zeros + 1)
    return to_row(model, recreate(model, from_row(model, row), queue, penalties, choices, 1.0).plan)


@pytest.mark.parametrize("form", ["cpu", "accelerator", "segments"])
def test_each_insertion_of_a_queue_takes_the_cheapest_place_that_the_checker_allows(form):
    problem = working_day(12)
    problem = replace(problem, prizes=[0] + [1000] * 12)  # so that a part of a plan is feasible
    model, queue = to_device(problem), np.array([5, 2, 9, 12, 1, 7, 3, 8], np.int32)
    if form == "segments":
        model = replace(model, lns=replace(model.lns, fixed_point=None))
    queues = np.where(np.tri(len(queue) + 1, len(queue), -1), queue, -1).astype(np.int32)
    complete = jax.jit(jax.vmap(lambda own: completed(model, jnp.full(1, -1), own)))
    if form == "accelerator":
        with accelerator_forms():
            rows = complete(queues)
    else:
        rows = complete(queues)
    for customer, before, after in zip(queue, np.asarray(rows), np.asarray(rows)[1:], strict=False):
        verdicts = [check(problem, np.insert(before, gap, customer)) for gap in range(1, 20)]
        assert check(problem, after)
        assert_close(check(problem, after).cost, min(own.cost for own in verdicts if own))
