"""This module computes those of TSPLIB's distances that are not Euclidean in the plane.

Published optima depend on every detail of them, including the rounding and the short value of pi.
"""

from collections.abc import Callable

import numpy as np

from ...rounding import ROUNDINGS

_PI = 3.141592
_RADIUS = 6378.388  # kilometres
_nearest = ROUNDINGS["nearest"]


def degrees(points: np.ndarray) -> np.ndarray:
    """Convert GEO's coordinates, in which 16.47 means 16 degrees and 47 minutes, to degrees."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geo(start: np.ndarray, ends: np.ndarray) -> np.ndarray:
    (lat, lon), (lats, lons) = (_PI * degrees(points).T / 180 for points in (start, ends))
    across = np.cos(lon - lons)
    cosine = 0.5 * ((1 + across) * np.cos(lat - lats) - (1 - across) * np.cos(lat + lats))
    return np.floor(_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)


def _att(start: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.ceil(np.sqrt(np.square(ends - start).sum(axis=1) / 10))


def _norm(order: float) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda start, ends: _nearest(np.linalg.norm(ends - start, order, axis=1))


# For each EDGE_WEIGHT_TYPE, the function that gives the distances from one point to many.
METRICS = {
    "GEO": _geo,
    "ATT": _att,
    "EUC_3D": _norm(2),
    **dict.fromkeys(["MAN_2D", "MAN_3D"], _norm(1)),
    **dict.fromkeys(["MAX_2D", "MAX_3D"], _norm(np.inf)),
}


def distance_matrix(name: str, points: np.ndarray) -> np.ndarray:
    """Return all distances between points under the named metric, built a row at a time."""
    matrix = np.empty((len(points), len(points)))
    for row, point in zip(matrix, points, strict=True):
        row[:] = METRICS[name](point, points)
    np.fill_diagonal(matrix, 0)
    return matrix
