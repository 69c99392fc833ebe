"""This module computes the positions and colours that pictures and reports share."""

from collections.abc import Sequence

import numpy as np

from ..instances.cargo import Placement, Size
from ..instances.checker.box_relations import Neighbours, topological_order
from ..instances.checker.itinerary import trips_of
from ..instances.plan import Route, TrunkRoute
from ..instances.problem import Problem
from ..instances.schedule import BREAK, Visit, rows_of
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
    """Return a route's locations from start to end, with the stop at an open one twice."""
    start = route.locations[0] if route.open_start else route.depot or 0
    end = route.locations[-1] if route.end == OPEN else route.end
    return [start, *route.locations, route.depot or 0 if end is None else int(end)]


def trip_stops(problem: Problem, route: Route) -> list[list[int]]:
    """Return the stops of each trip of a route that has any, without the depots."""
    return [trip for _, trip in trips_of(problem, route.locations) if trip]


def road_of(problem: Problem, route: Route | TrunkRoute) -> np.ndarray | None:
    """Return the points along a route's roads, if they are known and the map is of the Earth."""
    is_on_earth = problem.geographic and problem.coordinates is not None
    return np.array(route.geometry) if route.geometry and is_on_earth else None


def along(
    visits: Sequence[Visit], path: np.ndarray, road: np.ndarray | None, distance: float
) -> np.ndarray:
    """Return the point that a route has reached after some distance.

    `path` has the point of each of its `visits`. Without a `road`, it drives straight between them.
    """
    distances = np.array([visit.distance for visit in visits])
    if road is not None:
        lengths = np.append(0, np.linalg.norm(np.diff(road, axis=0), axis=1).cumsum())
        path, distances = road, lengths * distances[-1] / (lengths[-1] or 1)
    return np.array([np.interp(distance, distances, axis) for axis in path.T])


def break_points(problem: Problem, route: Route, points: np.ndarray) -> list[np.ndarray]:
    """Return where each break is taken, which may be on the road."""
    if not route.breaks:
        return []
    rows, road = rows_of(problem, route), road_of(problem, route)
    visits = [row for row in rows if row.kind != BREAK]
    path = np.array([points[row.location] for row in visits])
    return [
        along(visits, path, road, row.distance) if row.location is None else points[row.location]
        for row in rows
        if row.kind == BREAK
    ]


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
    for row in rows_of(problem, route):
        if row.arrival is None or row.departure is None:  # the two depots
            continue
        level, charge = row.battery or 0, row.charge or 0
        points += [(row.arrival, level), (row.departure - battery.charge_time * charge, level)]
        points += [(row.departure, level + charge)]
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
