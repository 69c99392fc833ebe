"""Inequalities that every plan keeps, found where a relaxation breaks them."""

import numpy as np

from .network import Network

MAX_NEW = 25
VIOLATION = 0.02


def rounded_capacity_cuts(network: Network, flows: np.ndarray) -> np.ndarray:
    """Sets of customers that fewer routes enter than they need: rounded capacity cuts.

    A set grows from each customer by the one that is tied to it most. That misses none in a plan
    whose flows are whole.
    """
    ties, seeds = flows + flows.T, np.arange(network.size - 1)
    sets, pull, inner = np.eye(network.size, dtype=bool)[1:], ties[1:].copy(), np.zeros(len(seeds))
    best, worst = sets.copy(), np.zeros(len(seeds))
    for size in range(2, network.size):
        chosen = 1 + np.where(sets, -1, pull)[:, 1:].argmax(axis=1)
        inner += pull[seeds, chosen]
        sets[seeds, chosen], pull = True, pull + ties[chosen]
        is_worse = (violations := network.routes_for(sets) - (size - inner)) > worst + 1e-6
        best[is_worse], worst[is_worse] = sets[is_worse], violations[is_worse]
    found, firsts = np.unique(best[worst > VIOLATION], axis=0, return_index=True)
    return found[np.argsort(-worst[worst > VIOLATION][firsts], kind="stable")[:MAX_NEW]]


def subset_row_cuts(members: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sets of three customers, two of whom share a route more than once: subset-row cuts.

    `members` is by route and node.
    """
    size = members.shape[1]
    members, values = members[values < 1 - 1e-6].astype(float), values[values < 1 - 1e-6]
    pairs, found = (members.T * values) @ members, []
    for first in range(1, size):
        triples = (members.T * values * members[:, first]) @ members
        totals = pairs[first][:, None] + pairs[first] + pairs - 2 * triples
        totals[: first + 1] = 0
        for second, third in np.argwhere(np.triu(totals, 1) > 1 + 2.5 * VIOLATION):
            found.append((-totals[second, third], first, second, third))
    sets = np.zeros((min(len(found), MAX_NEW), size), bool)
    for row, (_, *nodes) in zip(sets, sorted(found), strict=False):
        row[nodes] = True
    return sets
