"""A table of fixed size that remembers what became of questions to an oracle.

An entry is one word: the high bits of the question's key, and a state in the low byte. The state
counts the rungs of effort spent, says how near the last came, and may say that the matter is
settled. Of two states, the larger is the later. A full bucket forgets the entry that took the least
effort.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.references import by_reference

EFFORT, REFUTED, SOLVED = 0x3F, 0x40, 0x80  # the parts of a state
MISSES = 4  # the effort is so many times the rungs, and then by how much the last one missed
_BUCKET = 4
_STATE = np.uint64(0xFF)


@by_reference
class Cache(NamedTuple):
    words: np.ndarray
    filled: np.ndarray  # the slots in use, so that draining does not read the whole table
    num_filled: np.ndarray


def allocate_cache(bits: int) -> Cache:
    """Room for 2**bits entries of 12 bytes."""
    return Cache(np.zeros(2**bits, np.uint64), np.zeros(2**bits, np.uint32), np.zeros(1, np.int64))


def drain_cache(memo: Cache) -> np.ndarray:
    """Take out all the entries."""
    slots = memo.filled[: memo.num_filled[0]]
    words, memo.words[slots], memo.num_filled[0] = memo.words[slots], 0, 0
    return words


@inline
def _bucket_of(memo: Cache, key: np.uint64) -> np.uint64:
    return (key >> np.uint64(32)) & np.uint64(len(memo.words) - _BUCKET)


@inline
def look_up(memo: Cache, key: np.uint64) -> int:
    """The state of a question; 0 if it is new."""
    first, state = _bucket_of(memo, key), 0
    for offset in range(_BUCKET):
        word = memo.words[first + np.uint64(offset)]
        state |= int64(word & _STATE) if word ^ key <= _STATE else 0
    return state


@compiled
def remember(memo: Cache, key: np.uint64, state: int) -> None:
    words, first = memo.words, int64(_bucket_of(memo, key))
    word, chosen = key & ~_STATE | np.uint64(state), first
    for slot in range(first, first + _BUCKET):
        if words[slot] ^ key <= _STATE and words[slot]:
            words[slot] = max(words[slot], word)
            return
        if words[slot] & np.uint64(EFFORT) < words[chosen] & np.uint64(EFFORT):
            chosen = slot
    if not words[chosen]:
        memo.filled[memo.num_filled[0]] = chosen
        memo.num_filled[0] += 1
    words[chosen] = word


@entry
def learn(memo: Cache, words: np.ndarray) -> None:
    for word in words:
        remember(memo, word, int64(word & _STATE))
