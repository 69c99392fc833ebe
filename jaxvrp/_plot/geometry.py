"""This module computes the positions and colours that pictures and reports share."""

from collections.abc import Sequence

import numpy as np

from ..instances.cargo import Placement, Size
from ..instances.checker.box_relations import Neighbours, topological_order
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.vehicles import OPEN
from .layout import lay_out
from .style import PALETTE

# Where a unit of length, of width and of height goes on the page.
VIEW = np.array([(1, 0), (0.45, 0.4), (0, 1)])
# The corners of the side, the top and the end of a unit box, and how much white lightens each.
FACES = np.array(
    [
        [(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1)],
        [(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)],
        [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1)],
    ]
)
FAR_FACES = FACES + np.array([[(0, 1, 0)], [(0, 0, -1)], [(-1, 0, 0)]])
TINTS = (0.45, 0.7, 0.2)


def map_points(problem: Problem) -> np.ndarray:
    """Return each location's point on the map, fitted to distances if it has no coordinates."""
    return lay_out(problem) if problem.coordinates is None else problem.coordinates


def aspect(problem: Problem) -> float:
    """Return how much longer a unit is up the map than across it."""
    if not problem.geographic:
        return 1.0
    return 1 / max(float(np.cos(np.radians(map_points(problem)[:, 1].mean()))), 0.01)


def path_of(route: Route) -> list[int]:
    """Return a route's locations from its depot to its end, with an open route's last one twice."""
    end = route.locations[-1] if route.end == OPEN else route.end
    return [route.depot or 0, *route.locations, route.depot or 0 if end is None else int(end)]


def colour_routes(points: np.ndarray, routes: tuple[Route, ...]) -> list[str]:
    """Colour the routes in order of bearing round each depot, so that neighbours differ."""

    def bearing(route: Route) -> tuple[int, float]:
        x, y = points[route.locations].mean(axis=0) - points[route.depot or 0]
        return route.depot or 0, np.arctan2(y, x)

    order = sorted(range(len(routes)), key=lambda index: bearing(routes[index]))
    return [PALETTE[rank % len(PALETTE)] for rank in np.argsort(order)]


def charge_curve(problem: Problem, route: Route) -> np.ndarray:
    """Return rows of (time, share of the battery), between which the level changes linearly."""
    battery = problem.vehicle_types[route.vehicle_type or 0].battery
    assert battery is not None
    points = [(route.departure, battery.capacity)]
    for stop in route.stops:
        level, charge = stop.battery or 0, stop.charge or 0
        served = (stop.start or 0) + problem.service_times[stop.location]
        points += [(stop.arrival, level), (served, level)]
        points += [(served + battery.charge_time * charge, level + charge)]
    return np.array([*points, (route.arrival, route.battery)], float) / [1, battery.capacity or 1]


def far_to_near(boxes: Sequence[Placement], space: Size) -> list[int]:
    """Return an order for painting the boxes, in which each precedes those that may hide it."""
    if not boxes:
        return []
    load = Neighbours(boxes, space)
    low, high = load.low * [[1], [-1], [1]], load.high * [[1], [-1], [1]]
    near, far = np.maximum(low, high), np.minimum(low, high)
    is_parted = (near[:, :, None] <= far[:, None, :]).any(axis=0)
    return topological_order(is_parted & ~is_parted.T)
