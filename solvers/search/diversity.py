"""This module ranks plans by cost and by diversity, as hybrid genetic search does."""

from collections.abc import Sequence

import numpy as np

from ..core.problem_data import ProblemData
from ..core.routes import Routes

NUM_CLOSEST = 3  # the plans that a plan's diversity is measured against


def biased_fitness(costs: np.ndarray, distances: np.ndarray, diversity_weight: float) -> np.ndarray:
    """Add each plan's rank by cost to its weighted rank by diversity. Lower is better.

    `distances` are between the plans, of shape (plans, plans).
    """
    others = min(NUM_CLOSEST, len(costs) - 1)
    diversity = np.sort(distances, axis=1)[:, 1 : others + 1].sum(axis=1)
    return _ranks(costs) + diversity_weight * _ranks(-diversity)


def broken_pairs_distances(data: ProblemData, plans: Sequence[Routes]) -> np.ndarray:
    """Return the broken-pairs distance between every two plans, of shape (plans, plans).

    It is the share of the customers' neighbours in one plan that the other lacks. The direction of
    a route does not count.
    """
    tables = np.array([_neighbours(data, routes) for routes in plans])

    def distances_from(own: np.ndarray) -> np.ndarray:
        shared = np.maximum((tables == own).sum(axis=1), (tables == own[::-1]).sum(axis=1))
        return 1 - shared.mean(axis=1) / 2

    return np.array([distances_from(own) for own in tables])


def _neighbours(data: ProblemData, routes: Routes) -> np.ndarray:
    """Return each customer's predecessor and successor, or -1, of shape (2, customers)."""
    table, stops = np.full((2, data.problem.num_locations), -1, np.int32), routes.stops
    table[:, stops] = np.roll(stops, 1), np.roll(stops, -1)
    depots = data.fleet("depot")[routes.vehicle_types]
    table[0, stops[routes.starts]] = table[1, stops[routes.starts + routes.sizes - 1]] = depots
    return table[:, data.problem.customers]


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.sort(values).searchsorted(values)
