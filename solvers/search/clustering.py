"""Barycentre clustering cuts a plan into subproblems by k-means on its routes."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.decomposition import Subproblem, decompose, share_fleet
from ..core.problem_data import ProblemData
from ..core.routes import Routes

MAX_ROUNDS = 20  # of k-means


def barycentre_clusters(
    routes: Routes, count: int, data: ProblemData, rng: np.random.Generator
) -> list[Subproblem]:
    """Group routes into subproblems of about equal size, by k-means on their barycentres.

    A problem without coordinates is decomposed by distances instead.
    """
    if (points := data.problem.coordinates) is None:
        return decompose(routes, data.counts, count, data.distance, rng)
    weights = routes.sizes[:, None] + 1  # the depot counts once
    depots = points[data.fleet("depot")[routes.vehicle_types]]
    barycentres = (np.add.reduceat(points[routes.stops], routes.starts) + depots) / weights
    centres = rng.permutation(barycentres)[:count]
    groups: list[list[int]] = []
    for _ in range(MAX_ROUNDS):
        distances = np.linalg.norm(barycentres[:, None] - centres, axis=2)
        last, groups = groups, [group for group in _assign(distances, routes.sizes) if group]
        if groups == last:
            break
        centres = np.array([np.average(barycentres[g], 0, weights[g, 0]) for g in groups])
    return share_fleet([routes.take(np.array(group)) for group in groups], data.counts, rng)


def _assign(distances: np.ndarray, sizes: np.ndarray) -> Iterator[list[int]]:
    """Return each centre's routes, assigning nearest pairs first until a centre has its share."""
    room = np.full(distances.shape[1], math.ceil(sizes.sum() / distances.shape[1]))
    owners = np.full(len(sizes), -1)
    for route, centre in zip(
        *np.unravel_index(distances.argsort(axis=None), distances.shape), strict=True
    ):
        if owners[route] < 0 and room[centre] > 0:
            owners[route] = centre
            room[centre] -= sizes[route]
    return (np.flatnonzero(owners == centre).tolist() for centre in range(len(room)))
