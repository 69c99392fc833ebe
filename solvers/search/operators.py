"""This module holds the operators of the memetic methods that run outside compiled code."""

from itertools import cycle

import numpy as np

from ..core.problem_data import ProblemData
from ..core.routes import Routes

LATENESS_WEIGHT = 10  # against waiting, in relatedness
MUTATION_RATE, MAX_MUTATED = 0.5, 20  # how often a child serves some more customers, and how many


def giant_tour(routes: Routes, data: ProblemData) -> np.ndarray:
    """Return all customers: the routes end to end, and each skipped one after its nearest stop."""
    skipped = np.setdiff1d(data.problem.customers, routes.stops)
    if not (len(skipped) and len(routes.stops)):
        return np.append(routes.stops, skipped)
    nearest = data.distance(routes.stops[:, None], skipped).argmin(axis=0)
    return np.insert(routes.stops, nearest + 1, skipped)


def inherit_customers(
    parents: tuple[Routes, Routes], data: ProblemData, rng: np.random.Generator
) -> np.ndarray:
    """Return a mask of the locations that a child of two plans serves at first.

    It follows one parent near a random customer, and the other elsewhere. As a mutation, it may
    also serve all the customers nearest to another, since they may pay only together.
    """
    size, customers = data.problem.num_locations, data.problem.customers
    near, far = (np.isin(np.arange(size), parent.stops) for parent in parents)
    gaps = data.distances[rng.choice(customers)]
    is_served = np.where(gaps <= gaps[rng.choice(customers)], near, far)
    if rng.random() < MUTATION_RATE:
        neighbours = data.neighbours[rng.choice(customers)]
        is_served[neighbours[: 1 + rng.integers(min(len(neighbours), MAX_MUTATED))]] = True
    return is_served


def relatedness(data: ProblemData) -> np.ndarray:
    """Return a matrix that is low where one location follows another well.

    That is where it is near, with little waiting and no lateness.
    """
    speed = data.distances.sum() / (data.durations.sum() or 1)
    legs = data.problem.service_times[:, None] + data.durations
    waiting = np.maximum(data.earliest - legs - data.latest[:, None], 0)
    lateness = np.maximum(data.earliest[:, None] + legs - data.latest, 0)
    return data.distances + speed * (waiting + LATENESS_WEIGHT * lateness)


def shaw_removal(
    routes: Routes, share: float, related: np.ndarray, rng: np.random.Generator
) -> Routes:
    """Remove a share of the customers, related to one another, and return the routes left.

    Each removal takes one of the two that are most related to a customer already removed.
    """
    if not len(routes.stops):  # every customer is skipped
        return routes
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
    """Cross two plans by taking a route from each in turn, until a parent has none that fits.

    A route fits if it has a vehicle and shares no customer with those already taken.
    """
    child = Routes.of()
    for parent in cycle(parents if rng.random() < 0.5 else parents[::-1]):
        shared = np.add.reduceat(np.isin(parent.stops, child.stops), parent.starts)
        has_vehicle = (fleet > child.used(len(fleet)))[parent.vehicle_types]
        if not len(free := np.flatnonzero((shared == 0) & has_vehicle)):
            break
        child = Routes.merge([child, parent.take(rng.choice(free, 1))])
    return child
