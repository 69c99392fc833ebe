"""Listing every elementary route whose reduced cost is within a gap, each in its cheapest order."""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, compiled, entry, inline, int64
from ..compiler.references import by_reference
from ..model import record
from .ng_labelling import FINISHED, OVERFLOWED, RUNNING, SLACK

BUCKETS = 32  # of weight and of area, in the table of completions
_TIE = 1e-12  # relative: lengths that differ by less may be equal

# `rival`: the last path to enter the same slot before it.
PATH = record(f8="cost length weight area", u8="key", i4="node parent rival", b1="is_beaten")
TALLY = record(i8="num_paths num_extended", f8="gap")


@by_reference
class Paths(NamedTuple):
    costs: np.ndarray  # reduced, by arc
    lengths: np.ndarray  # the true costs
    uses: np.ndarray
    keys: np.ndarray  # by node: their sum stands for a set
    completions: np.ndarray  # by node and room left: the least cost from reaching it to the end
    paths: np.ndarray  # those with fewer customers come first
    members: np.ndarray  # by path: a bit for each node, in words
    slots: np.ndarray
    tally: np.ndarray


def begin_paths(
    costs: np.ndarray,
    lengths: np.ndarray,
    uses: np.ndarray,
    completions: np.ndarray,
    gap: float,
    capacity: int,
) -> Paths:
    keys = np.random.default_rng(0).integers(2**64, size=len(uses), dtype=np.uint64)
    members = np.zeros((capacity, len(uses) // 64 + 1), np.uint64)
    slots, tally = np.zeros(2 ** capacity.bit_length(), np.int32), np.array([(1, 0, gap)], TALLY)
    paths = np.zeros(capacity, PATH)
    paths["parent"][0] = -1
    return Paths(costs, lengths, uses, keys, completions, paths, members, slots, tally)


@inline
def _bit(node: int) -> np.uint64:
    return np.uint64(1) << np.uint64(node % 64)


@inline
def _beats(one: Record, other: Record) -> bool:
    """With equal lengths, the reduced cost decides, or a branch could lose its best plan."""
    is_shorter = one.length < other.length * (1 - _TIE)
    return is_shorter or (one.length <= other.length and one.cost <= other.cost)


@inline
def _are_alike(store: Paths, one: int, other: int) -> bool:
    is_alike = store.paths[one].node == store.paths[other].node
    for word in range(store.members.shape[1]):
        is_alike &= store.members[one, word] == store.members[other, word]
    return is_alike


@compiled
def _extend(store: Paths, index: int, node: int) -> None:
    count, old = store.tally[0].num_paths, store.paths[index]
    new = store.paths[count]
    new.cost = old.cost + store.costs[old.node, node]
    new.length = old.length + store.lengths[old.node, node]
    new.weight, new.area = old.weight + store.uses[node].weight, old.area + store.uses[node].area
    new.key, new.node, new.parent, new.is_beaten = old.key + store.keys[node], node, index, False
    for word in range(store.members.shape[1]):
        store.members[count, word] = store.members[index, word]
    store.members[count, node // 64] |= _bit(node)
    slot = (new.key + store.keys[node] >> np.uint64(20)) % np.uint64(len(store.slots))
    rival = new.rival = store.slots[slot]
    while rival:
        if _are_alike(store, rival, count):
            if _beats(store.paths[rival], new):
                return
            store.paths[rival].is_beaten |= _beats(new, store.paths[rival])
        rival = store.paths[rival].rival
    store.slots[slot] = count
    store.tally[0].num_paths += 1


@entry
def advance(store: Paths, count: int) -> int:
    """Extend at most so many paths, and say how the search stands."""
    tally, size = store.tally[0], len(store.uses)
    for index in range(tally.num_extended, tally.num_extended + count):
        if index == tally.num_paths:
            return FINISHED
        if tally.num_paths + size > len(store.paths):
            return OVERFLOWED
        path, tally.num_extended = store.paths[index], index + 1
        weight, area = 1 + 2 * SLACK - path.weight, 1 + 2 * SLACK - path.area
        row, column = int64(weight * BUCKETS), int64(area * BUCKETS)
        for node in range(1, 1 if path.is_beaten else size):
            least = path.cost + store.costs[path.node, node] + store.completions[node, row, column]
            fits = store.uses[node].weight <= weight and store.uses[node].area <= area
            if fits and least <= tally.gap and not store.members[index, node // 64] & _bit(node):
                _extend(store, index, node)
    return RUNNING
