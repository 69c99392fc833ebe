import jax
import numpy as np
import pytest

from jaxvrp.kernels.ops import argmin, exact_segment_sum, near_argmin

pytestmark = pytest.mark.family("kernels")


@pytest.mark.parametrize("choices", [(-3.5, -1e-30, 0, 2, np.inf), (1, 1e38, np.inf), (np.inf,)])
def test_lowest_is_the_first_minimum(choices):
    values = np.random.default_rng(0).choice(choices, (100, 6)).astype(np.float32)
    np.testing.assert_array_equal(jax.jit(jax.vmap(argmin))(values), values.argmin(axis=1))


def test_a_near_minimum_differs_from_the_minimum_only_in_its_last_bits():
    values = np.random.default_rng(0).normal(size=(200, 128)).astype(np.float32)
    found = np.take_along_axis(values, np.asarray(jax.vmap(near_argmin)(values))[:, None], 1)
    np.testing.assert_allclose(found[:, 0], values.min(axis=1), rtol=2e-5)


@pytest.mark.parametrize("scale", [0, 1e-9, 1, 1e12])
def test_an_exact_sum_is_the_same_in_any_order(scale):
    rng = np.random.default_rng(0)
    values, bins = (scale * rng.random(500)).astype("f4"), rng.integers(6, size=500)
    totals, order = exact_segment_sum(values, bins, 5), rng.permutation(500)
    np.testing.assert_array_equal(exact_segment_sum(values[order], bins[order], 5), totals)
    np.testing.assert_allclose(totals, np.bincount(bins, values)[:5], rtol=1e-6)
