"""How the electric memetic method takes plans apart: related removal, crossover and clusters."""

from itertools import cycle

import numpy as np

from ..core.problem_data import ProblemData
from ..core.routes import Routes

LATENESS_WEIGHT = 10  # against waiting, in relatedness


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
