"""This module enumerates the elementary routes whose reduced cost is within a gap.

Of the paths through the same customers to the same node, only the cheapest order is extended.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.records import Int32, Record, RecordArray, UInt64
from ..compiler.references import by_reference
from .ng_labelling import FINISHED, OVERFLOWED, RUNNING, SLACK, Consumption

BUCKETS = 32  # of weight and of area, in the table of completions
_TIE = 1e-12  # relative: lengths that differ by less may be equal


class Path(Record):
    """A path leads from the depot through distinct customers."""

    cost: float  # reduced
    length: float  # the true cost
    weight: float  # the share of the capacity that it uses
    area: float  # and of the floor
    key: UInt64  # the hash of its set of customers
    node: Int32  # where it ends
    parent: Int32  # the path that it extends, or -1
    previous: Int32  # the last path to enter the same hash slot before it, or 0
    is_dominated: bool  # by a later path, so that it is not extended


class Progress(Record):
    """The progress of an enumeration is kept between calls."""

    num_paths: int  # created so far
    num_extended: int  # the paths before this one are done with
    gap: float  # the highest reduced cost that a route may have


@by_reference
class PathStore(NamedTuple):
    """A path store holds the inputs and all the memory of an enumeration."""

    costs: np.ndarray  # reduced, by arc
    lengths: np.ndarray  # the true costs
    uses: RecordArray[Consumption]  # by node
    keys: np.ndarray  # by node: their sum stands for a set
    completions: np.ndarray  # by node and room left: the least cost from reaching it to the end
    paths: RecordArray[Path]  # those with fewer customers come first
    members: np.ndarray  # by path: a bit for each node, in words
    slots: np.ndarray  # a hash table by set and last node: the latest path, or 0
    progress: RecordArray[Progress]  # one element


def begin_paths(
    costs: np.ndarray,
    lengths: np.ndarray,
    uses: RecordArray[Consumption],
    completions: np.ndarray,
    gap: float,
    capacity: int,
) -> PathStore:
    """Allocate a store for `capacity` paths, which holds only the empty path at the depot."""
    keys = np.random.default_rng(0).integers(2**64, size=len(uses), dtype=np.uint64)
    members = np.zeros((capacity, len(uses) // 64 + 1), np.uint64)
    slots = np.zeros(2 ** capacity.bit_length(), np.int32)
    progress = Progress.zeros(1)
    progress["num_paths"], progress["gap"] = 1, gap
    paths = Path.zeros(capacity)
    paths["parent"][0] = -1
    return PathStore(costs, lengths, uses, keys, completions, paths, members, slots, progress)


@inline
def _bit(node: int) -> np.uint64:
    """Return a node's bit in its word of a set of members."""
    return np.uint64(1) << np.uint64(node % 64)


@inline
def _dominates(one: Path, other: Path) -> bool:
    """Return whether one path is better than another through the same customers.

    With equal lengths, the reduced cost decides, or a branch could lose its best plan.
    """
    is_shorter = one.length < other.length * (1 - _TIE)
    return is_shorter or (one.length <= other.length and one.cost <= other.cost)


@inline
def _are_comparable(store: PathStore, one: int, other: int) -> bool:
    """Return whether two paths visit the same customers and end at the same node."""
    is_same = store.paths[one].node == store.paths[other].node
    for word in range(store.members.shape[1]):
        is_same &= store.members[one, word] == store.members[other, word]
    return is_same


@compiled
def _extend(store: PathStore, index: int, node: int) -> None:
    """Extend a path to a node, unless a stored path dominates the result."""
    count, old = store.progress[0].num_paths, store.paths[index]
    new = store.paths[count]
    new.cost = old.cost + store.costs[old.node, node]
    new.length = old.length + store.lengths[old.node, node]
    new.weight, new.area = old.weight + store.uses[node].weight, old.area + store.uses[node].area
    new.key = old.key + store.keys[node]
    new.node, new.parent = node, index
    new.is_dominated = False
    for word in range(store.members.shape[1]):
        store.members[count, word] = store.members[index, word]
    store.members[count, node // 64] |= _bit(node)
    slot = (new.key + store.keys[node] >> np.uint64(20)) % np.uint64(len(store.slots))
    other = new.previous = store.slots[slot]
    while other:
        if _are_comparable(store, other, count):
            if _dominates(store.paths[other], new):
                return
            store.paths[other].is_dominated |= _dominates(new, store.paths[other])
        other = store.paths[other].previous
    store.slots[slot] = count
    store.progress[0].num_paths += 1


@entry
def advance(store: PathStore, count: int) -> int:
    """Continue an enumeration for a limited number of paths.

    Parameters
    ----------
    store
        The enumeration, as `begin_paths` or an earlier call left it.
    count
        The most paths to extend.

    Returns
    -------
    int
        `FINISHED` if all are extended, `OVERFLOWED` if the store is full, and otherwise `RUNNING`.
    """
    progress = store.progress[0]
    size = len(store.uses)
    for index in range(progress.num_extended, progress.num_extended + count):
        if index == progress.num_paths:
            return FINISHED
        if progress.num_paths + size > len(store.paths):
            return OVERFLOWED
        path = store.paths[index]
        progress.num_extended = index + 1
        if path.is_dominated:
            continue
        weight, area = 1 + 2 * SLACK - path.weight, 1 + 2 * SLACK - path.area
        row, column = int64(weight * BUCKETS), int64(area * BUCKETS)
        for node in range(1, size):
            least = path.cost + store.costs[path.node, node] + store.completions[node, row, column]
            fits = store.uses[node].weight <= weight and store.uses[node].area <= area
            if fits and least <= progress.gap and not store.members[index, node // 64] & _bit(node):
                _extend(store, index, node)
    return RUNNING
