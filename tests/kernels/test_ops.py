import jax
import numpy as np
import pytest

from jaxvrp.kernels.ops import argmin

pytestmark = pytest.mark.family("kernels")


@pytest.mark.parametrize("choices", [(-3.5, -1e-30, 0, 2, np.inf), (1, 1e38, np.inf), (np.inf,)])
def test_lowest_is_the_first_minimum(choices):
    values = np.random.default_rng(0).choice(choices, (100, 6)).astype(np.float32)
    np.testing.assert_array_equal(jax.jit(jax.vmap(argmin))(values), values.argmin(axis=1))
