"""This module prices ng-routes by labelling: a route may return to a customer it has forgotten.

Every feasible route is an ng-route, and a label is only dominated by one that is no worse in any
resource. So the least reduced cost that is found is a true bound.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.records import Int32, Record, RecordArray, RecordTable
from ..compiler.references import by_reference

SLACK = 1e-9  # on a share of 1, so that rounding shuts out no route
RUNNING, FINISHED, OVERFLOWED = range(3)


class Consumption(Record):
    """A consumption is the share of each of a vehicle's resources that one node uses."""

    weight: float  # of the capacity
    area: float  # of the floor
    idle: float  # of an artificial resource, for customers that use next to nothing else


class Label(Record):
    """A label holds the state at the end of a path from the depot."""

    cost: float  # reduced
    weight: float  # the share used so far
    area: float  # likewise
    idle: float  # likewise
    key: float  # the sum of the three shares, which orders the heap
    node: Int32  # where the path ends
    parent: Int32  # the label that it extends, or -1
    memory: Int32  # a bit for each of the node's neighbours that it may not visit next


class SettledLabel(Record):
    """A settled label is a compact copy of a non-dominated label, for dominance checks."""

    cost: float  # reduced
    weight: float  # the share used so far
    area: float  # likewise
    idle: float  # likewise
    memory: Int32  # as in `Label`
    label: Int32  # the index of the original


class Progress(Record):
    """The progress of a labelling search is kept between calls."""

    num_labels: int  # created so far
    num_waiting: int  # in the heap
    is_relaxed: bool  # dominance compares only costs


@by_reference
class LabelStore(NamedTuple):
    """A label store holds the inputs and all the memory of a labelling search."""

    costs: np.ndarray  # by arc; infinite if it is forbidden
    uses: RecordArray[Consumption]  # by node
    neighbours: np.ndarray  # by node: those that it remembers, itself first
    bits: np.ndarray  # by node and other node: the other's bit in the node's memory, or 0
    labels: RecordArray[Label]  # label 0 is at the depot
    heap: np.ndarray  # the indices of the labels that wait to be extended
    settled: RecordTable[SettledLabel]  # by node, in order of their keys
    num_settled: np.ndarray  # by node
    progress: RecordArray[Progress]  # one element


def allocate_labels(
    uses: RecordArray[Consumption], neighbours: np.ndarray, capacity: int
) -> LabelStore:
    """Allocate a store for `capacity` labels, given the ng-neighbours of each node."""
    size = len(uses)
    bits = np.zeros((size, size), np.int32)
    bits[np.arange(size)[:, None], neighbours] = 1 << np.arange(neighbours.shape[1])
    return LabelStore(
        costs=np.zeros((size, size)),
        uses=uses,
        neighbours=neighbours,
        bits=bits,
        labels=Label.zeros(capacity),
        heap=np.zeros(capacity, np.int32),
        settled=SettledLabel.table(size, capacity // size + 1),
        num_settled=np.zeros(size, np.int64),
        progress=Progress.zeros(1),
    )


def restart(store: LabelStore, costs: np.ndarray, is_relaxed: bool) -> None:
    """Start a new search from the depot, with the given reduced costs of the arcs.

    A relaxed search compares only costs in dominance. It is quick, but gives no bound.
    """
    store.costs[:] = costs
    store.num_settled[:] = 0
    store.labels[0] = (0, 0, 0, 0, 0, 0, -1, 0)
    store.heap[0] = 0
    store.progress[0] = (1, 1, is_relaxed)


@inline
def _push(store: LabelStore, index: int) -> None:
    """Add a label to the heap."""
    heap, labels, place = store.heap, store.labels, store.progress[0].num_waiting
    store.progress[0].num_waiting += 1
    while place and _precedes(labels[index], labels[heap[(place - 1) // 2]]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = index


@inline
def _pop(store: LabelStore) -> int:
    """Remove the first label from the heap, and return its index."""
    heap, labels, progress = store.heap, store.labels, store.progress[0]
    progress.num_waiting -= 1
    first, last = heap[0], heap[progress.num_waiting]
    place, child = 0, 1
    while child < progress.num_waiting:
        is_pair = child + 1 < progress.num_waiting
        child += is_pair and _precedes(labels[heap[child + 1]], labels[heap[child]])
        if not _precedes(labels[heap[child]], labels[last]):
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = last
    return int64(first)


@inline
def _precedes(one: Label, other: Label) -> bool:
    """Return whether one label is extended before another: by key, and then by cost."""
    return one.key < other.key or (one.key == other.key and one.cost < other.cost)


@inline
def _is_dominated(store: LabelStore, label: Label) -> bool:
    """Return whether a settled label at the same node dominates a label."""
    others, count = store.settled[label.node], store.num_settled[label.node]
    if store.progress[0].is_relaxed:
        return count > 0 and others[count - 1].cost <= label.cost
    for back in range(count):  # the latest are the cheapest, so they come first
        other = others[np.uint32(count - 1 - back)]
        is_lighter = (other.weight <= label.weight) & (other.area <= label.area)
        is_freer = (other.memory & ~label.memory == 0) & (other.idle <= label.idle)
        if (other.cost <= label.cost) & is_lighter & is_freer:
            return True
    return False


@compiled
def _extend(store: LabelStore, index: int, node: int) -> None:
    """Extend a label to a node, and queue the result if it is feasible and not dominated."""
    progress, old, use = store.progress[0], store.labels[index], store.uses[node]
    new = store.labels[progress.num_labels]
    new.weight = old.weight + use.weight
    new.area = old.area + use.area
    new.idle = old.idle + use.idle
    if max(new.weight, new.area, new.idle) > 1 + SLACK:
        return
    new.cost = old.cost + store.costs[old.node, node]
    new.key = new.weight + new.area + new.idle
    new.node, new.parent, new.memory = node, index, 1
    for bit, neighbour in enumerate(store.neighbours[old.node]):
        new.memory |= store.bits[node, neighbour] * (old.memory >> bit & 1)
    if not _is_dominated(store, new):
        _push(store, progress.num_labels)
        progress.num_labels += 1


@inline
def _settle(store: LabelStore, index: int) -> None:
    """Add a label to the settled labels of its node."""
    label = store.labels[index]
    other = store.settled[label.node, store.num_settled[label.node]]
    other.cost = label.cost
    other.weight = label.weight
    other.area = label.area
    other.idle = label.idle
    other.memory, other.label = label.memory, index
    store.num_settled[label.node] += 1


@entry
def advance(store: LabelStore, count: int) -> int:
    """Continue a labelling search for a limited number of labels.

    Parameters
    ----------
    store
        The search, as `restart` or an earlier call left it.
    count
        The most labels to take from the heap.

    Returns
    -------
    int
        `FINISHED` if no label waits, `OVERFLOWED` if the store is full, and otherwise `RUNNING`.
    """
    progress = store.progress[0]
    size = len(store.uses)
    for _ in range(count):
        if not progress.num_waiting:
            return FINISHED
        index = _pop(store)
        label = store.labels[index]
        if _is_dominated(store, label):
            continue
        is_full = store.num_settled[label.node] == store.settled.shape[1]
        if is_full or progress.num_labels + size > len(store.labels):
            return OVERFLOWED
        _settle(store, index)
        for node in range(1, size):
            is_remembered = label.memory & store.bits[label.node, node]
            if store.costs[label.node, node] < np.inf and not is_remembered:
                _extend(store, index, node)
    return RUNNING
