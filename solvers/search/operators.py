"""How the electric memetic method takes plans apart: related removal, crossover and clusters."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from ..core.decomposition import Subproblem, decompose, share_fleet
from ..core.problem_data import ProblemData
from ..core.routes import Routes

LATENESS_WEIGHT = 10  # against waiting, in relatedness
MAX_ROUNDS = 20  # of k-means


def relatedness(data: ProblemData) -> np.ndarray:
    """Low where one customer follows another well: near, with little waiting and no lateness."""
    speed = data.distances.sum() / (data.durations.sum() or 1)
    legs = data.problem.service_times[:, None] + data.durations
    waiting = np.maximum(data.earliest - legs - data.latest[:, None], 0)
    lateness = np.maximum(data.earliest[:, None] + legs - data.latest, 0)
    return data.distances + speed * (waiting + LATENESS_WEIGHT * lateness)


def shaw_removal(
    routes: Routes, share: float, related: np.ndarray, rng: np.random.Generator
) -> Routes:
    """Each removal takes one of the two that are most related to a customer already removed."""
    removed, left = [rng.choice(routes.stops)], routes.stops
    for _ in range(min(max(round(share * len(left)), 2), len(left) - 1) - 1):
        left = left[left != removed[-1]]
        gaps = related[removed[rng.integers(len(removed))], left]
        closer, other = np.argpartition(gaps, 1)[:2]
        is_other = rng.random() * (gaps[closer] + gaps[other]) < gaps[closer]
        removed.append(left[other if is_other else closer])
    return routes.without(np.array(removed))


def route_assembly(
    parents: tuple[Routes, Routes], fleet: np.ndarray, rng: np.random.Generator
) -> Routes:
    """The parents take turns to give a route that shares no customer with those given."""
    child = Routes.of()
    for parent in cycle(parents if rng.random() < 0.5 else parents[::-1]):
        shared = np.add.reduceat(np.isin(parent.stops, child.stops), parent.starts)
        has_vehicle = (fleet > child.used(len(fleet)))[parent.vehicle_types]
        if not len(free := np.flatnonzero((shared == 0) & has_vehicle)):
            break
        child = Routes.merge([child, parent.take(rng.choice(free, 1))])
    return child


def barycentre_clusters(
    routes: Routes, count: int, data: ProblemData, rng: np.random.Generator
) -> list[Subproblem]:
    """Groups of routes of about equal size, by k-means on their barycentres if there is a map."""
    if (points := data.problem.coordinates) is None:
        return decompose(routes, data.counts, count, data.distance, rng)
    weights = routes.sizes[:, None] + 1  # the depot counts once
    depots = points[data.fleet("depot")[routes.vehicle_types]]
    barycentres = (np.add.reduceat(points[routes.stops], routes.starts) + depots) / weights
    centres = rng.permutation(barycentres)[:count]
    groups: list[list[int]] = []
    for _ in range(MAX_ROUNDS):
        gaps = np.linalg.norm(barycentres[:, None] - centres, axis=2)
        last, groups = groups, [group for group in _assign(gaps, routes.sizes) if group]
        if groups == last:
            break
        centres = np.array([np.average(barycentres[g], 0, weights[g, 0]) for g in groups])
    return share_fleet([routes.take(np.array(group)) for group in groups], data.counts, rng)


def _assign(gaps: np.ndarray, sizes: np.ndarray) -> Iterator[list[int]]:
    """The routes of each centre. The nearest pairs go first, until a centre has its share."""
    room = np.full(gaps.shape[1], math.ceil(sizes.sum() / gaps.shape[1]))
    owners = np.full(len(sizes), -1)
    for route, centre in zip(*np.unravel_index(gaps.argsort(axis=None), gaps.shape), strict=True):
        if owners[route] < 0 and room[centre] > 0:
            owners[route] = centre
            room[centre] -= sizes[route]
    return (np.flatnonzero(owners == centre).tolist() for centre in range(len(room)))
