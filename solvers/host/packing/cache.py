"""This module caches the results of packing attempts in a hash table of fixed size.

An entry is one 64-bit word: the high bits of the load's key, and a state in the low byte. The state
counts the effort levels tried, says how near the last came, and may mark the load as SOLVED
(packed) or REFUTED (proved not to fit). Of two states, the larger is the later. A full bucket
evicts the entry that took the least effort.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.references import by_reference

EFFORT, REFUTED, SOLVED = 0x3F, 0x40, 0x80  # the parts of a state
MISS_CLASSES = 4  # effort = MISS_CLASSES * levels tried + the class of the last level's miss
_BUCKET = 4  # entries
_STATE = np.uint64(0xFF)


@by_reference
class Cache(NamedTuple):
    """A cache maps the keys of loads to their states."""

    words: np.ndarray  # the entries, with 0 in a free slot
    filled: np.ndarray  # the slots in use, so that draining does not read the whole table
    num_filled: np.ndarray  # one number: the length in use of `filled`


def allocate_cache(bits: int) -> Cache:
    """Allocate an empty cache for `2**bits` entries, which take 12 bytes each."""
    return Cache(np.zeros(2**bits, np.uint64), np.zeros(2**bits, np.uint32), np.zeros(1, np.int64))


def drain_cache(cache: Cache) -> np.ndarray:
    """Empty the cache, and return the entries that it held."""
    slots = cache.filled[: cache.num_filled[0]]
    words = cache.words[slots]
    cache.words[slots] = 0
    cache.num_filled[0] = 0
    return words


@inline
def _bucket_of(cache: Cache, key: np.uint64) -> np.uint64:
    """Return the first slot of the bucket that a key belongs to."""
    return (key >> np.uint64(32)) & np.uint64(len(cache.words) - _BUCKET)


@inline
def look_up(cache: Cache, key: np.uint64) -> int:
    """Return the state stored for a key, or 0 if there is none."""
    first, state = _bucket_of(cache, key), 0
    for offset in range(_BUCKET):
        word = cache.words[first + np.uint64(offset)]
        state |= int64(word & _STATE) if word ^ key <= _STATE else 0
    return state


@compiled
def remember(cache: Cache, key: np.uint64, state: int) -> None:
    """Store a state for a key, unless the cache already has a later one."""
    words, first = cache.words, int64(_bucket_of(cache, key))
    word, chosen = key & ~_STATE | np.uint64(state), first
    for slot in range(first, first + _BUCKET):
        if words[slot] ^ key <= _STATE and words[slot]:
            words[slot] = max(words[slot], word)
            return
        if words[slot] & np.uint64(EFFORT) < words[chosen] & np.uint64(EFFORT):
            chosen = slot
    if not words[chosen]:
        cache.filled[cache.num_filled[0]] = chosen
        cache.num_filled[0] += 1
    words[chosen] = word


@entry
def learn(cache: Cache, words: np.ndarray) -> None:
    """Merge entries into a cache, keeping the later state for each key.

    Parameters
    ----------
    cache
        The cache to update in place.
    words
        Entries as `drain_cache` returns them: uint64, of shape (entries,).
    """
    for word in words:
        remember(cache, word, int64(word & _STATE))
