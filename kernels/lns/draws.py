"""This module gives each step its random numbers, by hashing counters.

XLA fuses a hash into whatever uses it, whereas JAX's own generator takes several launches.
"""

import jax.numpy as jnp
from jax import Array

_GOLDEN = 0x9E3779B9  # the fraction of the golden ratio, in 32 bits


def uniforms(seed: Array, count: int) -> Array:
    """Derive f32[count], uniform in [0, 1), from a uint32 seed by MurmurHash3's finaliser."""
    bits = seed + jnp.arange(count, dtype=jnp.uint32) * jnp.uint32(_GOLDEN)
    bits = (bits ^ bits >> 16) * jnp.uint32(0x85EBCA6B)
    bits = (bits ^ bits >> 13) * jnp.uint32(0xC2B2AE35)
    return ((bits ^ bits >> 16) >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24


def next_seed(seed: Array) -> Array:
    """Advance a seed by a linear congruential generator, whose period is all 32 bits."""
    return seed * jnp.uint32(747796405) + jnp.uint32(2891336453)


def spread(size: int, draw: Array) -> Array:
    """Derive f32[size] from one draw. The fractions spread evenly, and each is uniform."""
    fractions = jnp.arange(size, dtype=jnp.float32) * 0.618034 + draw
    return fractions - jnp.floor(fractions)
