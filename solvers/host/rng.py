"""Random numbers come from an explicit state, so that a task repeats on any thread."""

import numpy as np

from .compiler.decorators import inline, int64

# Knuth's 64-bit linear congruential generator, of which only the high bits are used.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@inline
def uniform(state: np.ndarray) -> float:
    """Draw a number in [0, 1)."""
    state[0] = state[0] * _MULTIPLIER + _INCREMENT
    return int64(state[0] >> np.uint64(11)) * 2.0**-53


@inline
def below(state: np.ndarray, limit: int) -> int:
    """Draw a whole number in [0, limit)."""
    return int(uniform(state) * limit)


@inline
def scramble(key: np.uint64) -> np.uint64:
    """Mix the bits of a key, so that sums of related keys do not collide."""
    key = (key ^ key >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return key ^ key >> np.uint64(29)
