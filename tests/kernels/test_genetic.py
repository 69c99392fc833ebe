from itertools import product

import jax
import numpy as np
import pytest

from jaxvrp.kernels import genetic
from tests.kernels.cases import key

pytestmark = pytest.mark.family("kernels")

COSTS = np.array([np.inf, 5, -2, np.inf, 9, 7, np.inf], np.float32)
PRESENT = np.flatnonzero(np.isfinite(COSTS))
DRAWS = 20_000


def assert_shares(drawn, equally_likely):
    shares = [np.bincount(np.ravel(x), minlength=7) / np.size(x) for x in (drawn, equally_likely)]
    np.testing.assert_allclose(*shares, atol=0.015)
    assert set(np.unique(drawn)) == set(equally_likely)


def winner(entrant, rival):
    return rival if COSTS[rival] < COSTS[entrant] else entrant


@pytest.mark.parametrize("entrant", range(len(COSTS)))
def test_an_entrant_meets_every_rival_equally_often(entrant):
    winners = jax.jit(genetic.tournament)(COSTS, np.full(DRAWS, entrant), key(entrant))
    assert_shares(winners, [winner(entrant, rival) for rival in PRESENT])


def test_parents_are_independent_winners_of_binary_tournaments():
    pairs = np.asarray(genetic.choose_parents(COSTS, key(0), count=DRAWS))
    assert pairs.shape == (DRAWS, 2)
    assert_shares(pairs, [winner(*pair) for pair in product(PRESENT, repeat=2)])
    assert abs(np.corrcoef(pairs.T)[0, 1]) < 0.03


def plain_crossover(mother, father, start, length):
    size = len(mother)
    places = [(start + offset) % size for offset in range(size)]
    child = {place: mother[place] for place in places[:length]}
    turned = [father[place] for place in places[length:] + places[:length]]
    others = [stop for stop in turned if stop not in child.values()]
    child.update(zip(places[length:], others, strict=True))
    return tuple(child[place] for place in range(size))


def padded(tours):
    return np.array([[*tour, *[-1] * (8 - len(tour))] for tour in tours], np.int32)


@pytest.mark.parametrize("size", [1, 2, 5, 8])
def test_order_crossover_equals_the_plain_one_at_every_cut(size):
    rng, cuts = np.random.default_rng(size), list(product(range(size), range(1, size + 1)))
    for start, length in cuts:
        parents = [rng.permutation(8)[:size]]
        parents.append(rng.permutation(parents[0]))
        child = jax.jit(genetic.order_crossover)(*padded(parents), start, length)
        assert child.tolist() == padded([plain_crossover(*parents, start, length)])[0].tolist()


def test_cross_draws_every_cut_but_the_whole_tour():
    parents = [1, 2, 3, 4, 5, 6], [4, 6, 2, 5, 1, 3]
    children = genetic.cross(np.tile(padded(parents), (1000, 1, 1)), key(0))
    possible = padded(plain_crossover(*parents, *cut) for cut in product(range(6), range(1, 6)))
    np.testing.assert_array_equal(np.unique(children, axis=0), np.unique(possible, axis=0))
