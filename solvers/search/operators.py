"""This module holds the electric memetic method's Shaw removal and route-assembly crossover."""

from itertools import cycle

import numpy as np

from ..core.problem_data import ProblemData
from ..core.routes import Routes

LATENESS_WEIGHT = 10  # against waiting, in relatedness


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
