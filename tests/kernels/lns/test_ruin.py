import jax
import numpy as np
import pytest

from jaxvrp.kernels.lns.draws import uniforms
from jaxvrp.kernels.lns.ruin import STRINGS, RuinDraws, ruin
from jaxvrp.kernels.ops import NO_CUSTOMER
from tests.kernels.cases import Case, row

pytestmark = pytest.mark.family("kernels")

SLOTS, LONGEST = 10, 6
ruined = jax.jit(ruin, static_argnums=4)


def strings_around(case, plan, centre, removed):
    """Whether the routes nearest to a centre lost a string each, round their nearest customer."""
    distance = case.data.distances[centre].item
    routes = sorted(plan.lists(), key=lambda route: min(map(distance, route)))
    cuts = [[stop in removed for stop in route] for route in routes]
    count = sum(map(any, cuts))
    for route, cut in zip(routes[:count], cuts, strict=False):
        places = np.flatnonzero(cut)
        if not 0 < len(places) <= LONGEST or (np.diff(places) > 1).sum() > 1:
            return False
        if not places[0] <= route.index(min(route, key=distance)) <= places[-1]:
            return False
    return count <= STRINGS


@pytest.mark.parametrize("rule", ["asymmetric", "everything"])
def test_ruin_removes_strings_of_neighbouring_routes_and_nothing_else(rule):
    case, sizes = Case(rule, customers=40), set()
    for plan in case.random_plans(100):
        draws = RuinDraws(case.rng.random(2, "f4"), *case.rng.random((3, STRINGS), "f4"))
        left, removed = ruined(case.model, row(case.encode([plan]), 0), draws, LONGEST, SLOTS)
        removed = [customer for customer in removed.tolist() if customer != NO_CUSTOMER]
        assert len(set(removed)) == len(removed)
        np.testing.assert_equal(case.decode(row(left, None))[0], plan.without(removed))
        assert any(strings_around(case, plan, c, removed) for c in case.problem.customers)
        sizes.add(len(removed))
    assert max(sizes) == SLOTS
    assert len(sizes) > 3


def test_hashed_draws_are_uniform_and_unrelated():
    draws = np.asarray(jax.vmap(lambda seed: uniforms(seed, 50))(np.arange(4000, dtype="u4")))
    counts, _ = np.histogram(draws, 20, (0, 1))
    np.testing.assert_allclose(counts, draws.size / 20, rtol=0.04)
    assert np.abs(np.corrcoef(draws.T) - np.eye(50)).max() < 0.08
    assert abs(np.corrcoef(draws[1:].ravel(), draws[:-1].ravel())[0, 1]) < 0.01
