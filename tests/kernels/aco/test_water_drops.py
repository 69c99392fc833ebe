"""The water drops' kernels, against the formulas in plain Python."""

from itertools import pairwise

import jax
import numpy as np
import pytest

from jaxvrp.kernels.aco import water_drops
from jaxvrp.kernels.ops import NO_CUSTOMER
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.encoding import encode
from tests.kernels.aco.cases import DROP, random_guidance
from tests.kernels.cases import Case, row
from tests.reference import route_figures

pytestmark = pytest.mark.family("kernels")


def weights_at_the_ends(problem, guidance, stop, customer):
    """For a route of one stop: before it, and after it."""

    def cost(route):
        figures = route_figures(problem, route, 0)
        return figures.cost + figures.violations @ guidance.penalties

    (earliest, latest), weights = problem.time_windows.T, []
    for route in ([customer, stop], [stop, customer]):
        saving = 2 * problem.distance(0, customer) - cost(route) + cost([stop])
        clock = earliest[0]
        for here, there in pairwise([0, *route[: route.index(customer) + 1]]):
            clock = max(clock, earliest[here]) + problem.service_times[here]
            clock += problem.duration(here, there)
        spread = abs(clock - earliest[customer]) + abs(clock - latest[customer])
        visibility = max(saving, guidance.min_gain) / (spread if np.isfinite(spread) else 1)
        weight = guidance.pheromone[*route] ** DROP.alpha * visibility**DROP.beta
        weights.append(weight * (saving >= -guidance.min_gain))
    return weights


@pytest.mark.parametrize("rule", ["capacity", "windows"])
def test_transition_probabilities_follow_the_paper(rule):
    case, ends = Case(rule), set()
    guidance, fleet = random_guidance(case, 1000), np.ones(1, int)
    for stop in case.problem.customers.tolist():
        route = row(encode(case.data, [Routes.of([[stop]], [0])], fleet), 0)
        others = np.setdiff1d(case.problem.customers, stop)
        candidates = np.append(others, NO_CUSTOMER).astype(np.int32)
        options = jax.jit(water_drops.transitions, static_argnames="policy")(
            case.model, guidance, route, candidates, DROP
        )
        weights = np.array([weights_at_the_ends(case.problem, guidance, stop, c) for c in others])
        best = weights.max(axis=1)
        np.testing.assert_allclose(options.probabilities, [*best / (best.sum() or 1), 0], atol=1e-4)
        assert (options.gaps[:-1] == weights.argmax(axis=1))[best > 0].all()
        ends |= set(weights.argmax(axis=1)[best > 0])
    assert ends == {0, 1}


def test_a_drop_takes_more_soil_the_sooner_it_has_crossed():
    case = Case("windows")
    soil = case.rng.uniform(0.5, 1.5, case.model.distances.shape).astype(np.float32)
    expected, gains = soil.astype(float), 0
    for stops in case.planted.lists():
        for here, there in pairwise([0, *stops, 0]):
            gains += water_drops.ACCELERATION / soil[here, there] ** 2
            time = case.problem.distance(here, there) / 20 / np.sqrt(1 + gains)
            expected[here, there] *= 1 - 0.3 / (1 + time**2)
    eroded = water_drops.erode(
        case.model, soil, case.encode([case.planted]), np.float32(20), np.float32(0.3)
    )
    np.testing.assert_allclose(eroded, expected, rtol=1e-5)


def test_soil_settles_attracts_and_warns_within_its_bounds():
    case = Case("windows")
    soil = np.full(case.model.distances.shape, 0.5, np.float32)
    plans = case.encode([Routes.of([[1, 2]], [0]), Routes.of([[3, 4]], [0])])

    def shifted(*factors):
        result = water_drops.update_soil(
            case.model, soil, plans, np.float32(factors), np.float32(0.2)
        )
        return [result[1, 2], result[3, 4], result[2, 1]]

    assert shifted(0.5, 2) == pytest.approx([0.3, 1.2, 0.6])
    assert shifted(0, 100) == pytest.approx([water_drops.MIN_SOIL, water_drops.MAX_SOIL, 0.6])
