"""Pricing by labels, over ng-routes: a route may return to a customer that it has forgotten.

Every feasible route is an ng-route, and a label only gives way to one that is no worse in any
resource. So the least reduced cost that is found is a true bound.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import Record, compiled, entry, inline, int64
from ..compiler.references import by_reference
from ..model import record

SLACK = 1e-9  # on a share of 1, so that rounding shuts out no route
RUNNING, FINISHED, OVERFLOWED = range(3)

# Shares of a vehicle. `idle` is only used by customers that use next to nothing else.
USE = record(f8="weight area idle")
# `memory` has a bit for each of the node's neighbours. `key` is the sum of the shares.
LABEL = record(f8="cost weight area idle key", i4="node parent memory")
RIVAL = record(f8="cost weight area idle", i4="memory label")
TALLY = record(i8="num_labels num_waiting", b1="is_relaxed")


@by_reference
class Labels(NamedTuple):
    costs: np.ndarray  # by arc; infinite if it is forbidden
    uses: np.ndarray  # by node
    neighbours: np.ndarray  # by node: those that it remembers, itself first
    bits: np.ndarray  # by node and other node: the other's bit in the node's memory, or 0
    labels: np.ndarray
    heap: np.ndarray
    settled: np.ndarray  # by node: the labels that nothing dominates, in order of their keys
    num_settled: np.ndarray
    tally: np.ndarray


def allocate_labels(uses: np.ndarray, neighbours: np.ndarray, capacity: int) -> Labels:
    size = len(uses)
    bits = np.zeros((size, size), np.int32)
    bits[np.arange(size)[:, None], neighbours] = 1 << np.arange(neighbours.shape[1])
    return Labels(
        costs=np.zeros((size, size)),
        uses=uses,
        neighbours=neighbours,
        bits=bits,
        labels=np.zeros(capacity, LABEL),
        heap=np.zeros(capacity, np.int32),
        settled=np.zeros((size, capacity // size + 1), RIVAL),
        num_settled=np.zeros(size, np.int64),
        tally=np.zeros(1, TALLY),
    )


def restart(store: Labels, costs: np.ndarray, is_relaxed: bool) -> None:
    """A relaxed search compares only costs. It is quick, and proves nothing."""
    store.costs[:], store.num_settled[:] = costs, 0
    store.labels[0] = (0, 0, 0, 0, 0, 0, -1, 0)
    store.heap[0] = 0
    store.tally[0] = (1, 1, is_relaxed)


@inline
def _push(store: Labels, index: int) -> None:
    heap, labels, place = store.heap, store.labels, store.tally[0].num_waiting
    store.tally[0].num_waiting += 1
    while place and _precedes(labels[index], labels[heap[(place - 1) // 2]]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = index


@inline
def _pop(store: Labels) -> int:
    heap, labels, tally = store.heap, store.labels, store.tally[0]
    tally.num_waiting -= 1
    first, last, place, child = heap[0], heap[tally.num_waiting], 0, 1
    while child < tally.num_waiting:
        is_pair = child + 1 < tally.num_waiting
        child += is_pair and _precedes(labels[heap[child + 1]], labels[heap[child]])
        if not _precedes(labels[heap[child]], labels[last]):
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = last
    return int64(first)


@inline
def _precedes(one: Record, other: Record) -> bool:
    return one.key < other.key or (one.key == other.key and one.cost < other.cost)


@inline
def _is_dominated(store: Labels, label: Record) -> bool:
    """The latest rivals are the cheapest, so they come first."""
    rivals, count = store.settled[label.node], store.num_settled[label.node]
    if store.tally[0].is_relaxed:
        return count > 0 and rivals[count - 1].cost <= label.cost
    for back in range(count):
        rival = rivals[np.uint32(count - 1 - back)]
        is_lighter = (rival.weight <= label.weight) & (rival.area <= label.area)
        is_freer = (rival.memory & ~label.memory == 0) & (rival.idle <= label.idle)
        if (rival.cost <= label.cost) & is_lighter & is_freer:
            return True
    return False


@compiled
def _extend(store: Labels, index: int, node: int) -> None:
    tally, old, use = store.tally[0], store.labels[index], store.uses[node]
    new = store.labels[tally.num_labels]
    new.weight = old.weight + use.weight
    new.area = old.area + use.area
    new.idle = old.idle + use.idle
    if max(new.weight, new.area, new.idle) > 1 + SLACK:
        return
    new.cost, new.key = old.cost + store.costs[old.node, node], new.weight + new.area + new.idle
    new.node, new.parent, new.memory = node, index, 1
    for bit, neighbour in enumerate(store.neighbours[old.node]):
        new.memory |= store.bits[node, neighbour] * (old.memory >> bit & 1)
    if not _is_dominated(store, new):
        _push(store, tally.num_labels)
        tally.num_labels += 1


@inline
def _settle(store: Labels, index: int) -> None:
    label = store.labels[index]
    rival = store.settled[label.node, store.num_settled[label.node]]
    rival.cost = label.cost
    rival.weight = label.weight
    rival.area = label.area
    rival.idle = label.idle
    rival.memory, rival.label = label.memory, index
    store.num_settled[label.node] += 1


@entry
def advance(store: Labels, count: int) -> int:
    """Work off at most so many labels, and say how the search stands."""
    tally, size = store.tally[0], len(store.uses)
    for _ in range(count):
        if not tally.num_waiting:
            return FINISHED
        index = _pop(store)
        label = store.labels[index]
        if _is_dominated(store, label):
            continue
        is_full = store.num_settled[label.node] == store.settled.shape[1]
        if is_full or tally.num_labels + size > len(store.labels):
            return OVERFLOWED
        _settle(store, index)
        for node in range(1, size):
            is_remembered = label.memory & store.bits[label.node, node]
            if store.costs[label.node, node] < np.inf and not is_remembered:
                _extend(store, index, node)
    return RUNNING
