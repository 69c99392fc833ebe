"""This module separates cuts: inequalities that every plan keeps and a relaxation violates."""

import numpy as np

from .network import Network

MAX_NEW = 25  # cuts of one family in a round
VIOLATION = 0.02  # the least for which a cut is added


def rounded_capacity_cuts(network: Network, flows: np.ndarray) -> np.ndarray:
    """Return sets of customers that too few routes enter, most violated first.

    Each set is a mask of nodes. It grows from a customer by the one that shares most flow with it.
    That misses no violation in a solution whose flows are integral.
    """
    edge_flows = flows + flows.T
    seeds = np.arange(network.size - 1)
    sets = np.eye(network.size, dtype=bool)[1:]
    outer = edge_flows[1:].copy()  # by set and node: the flow between them
    inner = np.zeros(len(seeds))  # by set: the flow within it
    best, worst = sets.copy(), np.zeros(len(seeds))
    for size in range(2, network.size):
        chosen = 1 + np.where(sets, -1, outer)[:, 1:].argmax(axis=1)
        inner += outer[seeds, chosen]
        sets[seeds, chosen] = True
        outer = outer + edge_flows[chosen]
        violations = network.min_routes(sets) - (size - inner)
        is_worse = violations > worst + 1e-6
        best[is_worse], worst[is_worse] = sets[is_worse], violations[is_worse]
    found, firsts = np.unique(best[worst > VIOLATION], axis=0, return_index=True)
    return found[np.argsort(-worst[worst > VIOLATION][firsts], kind="stable")[:MAX_NEW]]


def subset_row_cuts(members: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return triples of customers whose routes with two or more of them sum to over 1.

    `members` is by route and node, and `values` by route. Each triple is a mask of nodes.
    """
    size = members.shape[1]
    members, values = members[values < 1 - 1e-6].astype(float), values[values < 1 - 1e-6]
    pairs = (members.T * values) @ members
    found = []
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
