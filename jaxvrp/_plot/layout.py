"""This module places locations that have no coordinates on a map."""

import numpy as np

from ..instances.problem import Problem

_MAX_PIVOTS = 200


def lay_out(problem: Problem) -> np.ndarray:
    """Return points whose distances resemble the problem's, by multidimensional scaling.

    Only distances to a sample of pivots are used, which keeps the work linear.
    """
    locations = np.arange(problem.num_locations)[:, None]
    pivots = locations[:: 1 + len(locations) // _MAX_PIVOTS, 0]
    lengths = np.minimum(problem.distance(locations, pivots), problem.distance(pivots, locations))
    # A huge number for a forbidden arc would squeeze everything else into a dot.
    real = lengths[(lengths > 0) & (lengths < np.inf)]
    lengths = np.minimum(lengths, 5 * np.median(real) if len(real) else 1)
    centred = lengths**2 - np.mean(lengths**2, axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    directions, spreads, _ = np.linalg.svd(centred, full_matrices=False)
    points = (directions * np.sqrt(spreads))[:, :2]
    return np.pad(points, [(0, 0), (0, 2 - points.shape[1])])
