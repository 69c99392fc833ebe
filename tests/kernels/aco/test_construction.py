from functools import partial

import jax
import numpy as np
import pytest

from jaxvrp.kernels.aco.construction import Assignment, construct
from jaxvrp.kernels.aco.transitions import decide, sample, transitions
from jaxvrp.kernels.ops import NO_CUSTOMER
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.encoding import decode, encode
from tests.kernels.aco.cases import (
    ANT,
    EXPLOITATION,
    MAX_STOPS,
    attractions,
    plain_ant,
    random_assignments,
    random_guidance,
)
from tests.kernels.cases import SIZE, Case, assert_close, key, row

pytestmark = pytest.mark.family("kernels")

PROBABILITIES = np.array([0, 0.1, 0, 0.6, 0.25, 0.05, 0], np.float32)


def options_for(case, guidance, stops, vehicle_type, candidates):
    fleet = np.bincount([vehicle_type], minlength=len(case.data.counts))
    route = row(encode(case.data, [Routes.of([stops], [vehicle_type])], fleet), 0)
    return jax.jit(transitions, static_argnames="policy")(
        case.model, guidance, route, np.array(candidates, np.int32), ANT
    )


@pytest.mark.parametrize("rule", ["capacity", "everything"])
def test_transition_probabilities_follow_the_equations(rule):
    fitting = []
    for seed in range(4):
        case = Case(rule, seed)
        guidance = random_guidance(case, 100)
        for stops, vehicle_type in case.planted.without(case.planted.stops[1::2]).with_types():
            others = np.setdiff1d(case.problem.customers, stops)
            candidates = np.append(others, [NO_CUSTOMER] * (8 - len(others)))
            probabilities, gaps, _ = options_for(case, guidance, stops, vehicle_type, candidates)
            weights = np.zeros((8, len(stops) + 1))
            weights[: len(others)] = [
                attractions(case.problem, guidance, stops, vehicle_type, other)[0]
                for other in others
            ]
            best = weights.max(axis=1)
            assert_close(probabilities, best / (best.sum() or 1))
            assert_close(weights[np.arange(8), gaps], best)
            fitting.extend(best[: len(others)] > 0)
    assert 0 < np.mean(fitting) < 1


@pytest.mark.parametrize(
    ("choose", "exploitation"),
    [(sample, 0), (partial(decide, exploitation=EXPLOITATION), EXPLOITATION)],
)
def test_frequencies_match_the_probabilities(choose, exploitation):
    draws = jax.random.uniform(key(0), (100_000,))
    drawn = jax.jit(jax.vmap(choose, (None, 0)))(PROBABILITIES, draws)
    frequencies = np.bincount(drawn, minlength=7) / len(drawn)
    expected = (1 - exploitation) * PROBABILITIES + exploitation * (
        np.arange(7) == PROBABILITIES.argmax()
    )
    np.testing.assert_allclose(frequencies, expected, atol=0.005)
    assert not frequencies[PROBABILITIES == 0].any()


def test_the_extreme_draws_draw_nothing_impossible():
    draws = np.array([0, np.nextafter(1, 0, dtype="f4")], np.float32)
    assert jax.jit(jax.vmap(sample, (None, 0)))(PROBABILITIES, draws).tolist() == [1, 5]


@pytest.mark.parametrize("rule", ["capacity", "everything"])
@pytest.mark.parametrize("strictness", [0.01, 100])
def test_a_colony_builds_what_plain_ants_do(rule, strictness):
    served = set()
    for seed in range(2):
        case = Case(rule, seed)
        guidance, assignments = random_guidance(case, strictness), random_assignments(case)
        plans = construct(
            case.model, guidance, assignments, key(seed), max_stops=MAX_STOPS, policy=ANT
        )
        draws = np.asarray(jax.random.uniform(key(seed), (3, *assignments.depots.shape)))
        for ant in range(SIZE):
            routes = decode(case.data, row(plans, ant))
            expected = plain_ant(case.problem, guidance, row(assignments, ant), draws[:, ant])
            assert routes.with_types() == expected
            served.add(len(routes.stops))
    assert min(served) < max(served)  # vehicles ran out


def test_ants_retrace_a_strong_trail_even_where_they_would_have_room_to_go_on():
    case = Case("capacity")
    guidance, (depots, fleet) = random_guidance(case, 100), random_assignments(case)
    trail = [[1, 5], [2, 6], [3, 7], [4, 8]]
    marked = np.zeros(guidance.pheromone.shape, bool)
    for stops in trail:
        marked[np.ix_([0, *stops], [0, *stops])] = True

    def share_on_trail(level):
        biased = guidance._replace(pheromone=np.where(marked, level, 1).astype(np.float32))
        tasks = Assignment(depots, np.full_like(fleet, 8))
        plans = construct(case.model, biased, tasks, key(0), max_stops=MAX_STOPS, policy=ANT)
        found = [decode(case.data, row(plans, ant)).lists() for ant in range(SIZE)]
        return np.mean([sorted(map(sorted, routes)) == trail for routes in found])

    assert (share_on_trail(1), share_on_trail(1e6)) == (0, 1)
