"""This module proves that some loads cannot fit, by dual feasible functions.

A dual feasible function rescales the sides along one axis so that whatever fitted in a row still
does. If the rescaled pieces cover more than the floor, they cannot be packed. The functions are
those of Fekete and Schepers.
"""

import numpy as np

from ...compiler.decorators import compiled, inline
from .packer import SCALES, Packer, sides

_ROUNDINGS = 5  # the first scales. Each of the others takes its threshold from a piece.
_MARGIN = 1e-9  # for the rounding of the sum


@inline
def _rounded(side: int, extent: int, parts: int) -> float:
    """Return a side's share of the floor's extent, rounded down to a multiple of `1 / parts`.

    The share is exact if `parts` is 0, or if it is a multiple of `1 / (parts + 1)`.
    """
    if not parts or side * (parts + 1) % extent == 0:
        return side / extent
    return side * (parts + 1) // extent / parts


@inline
def _clipped(side: int, extent: int, threshold: int) -> float:
    """Return a side's share of the extent: 0 under the threshold, and 1 if it leaves less."""
    return 1.0 if side > extent - threshold else 0.0 if side < threshold else side / extent


@compiled
def _rescale(packer: Packer, axis: int, num_scales: int) -> None:
    """Fill `packer.shares` for one axis, with each side under each dual feasible function."""
    job, pieces = packer.job[0], packer.pieces
    extent = job.width if axis else job.length
    for scale in range(num_scales):
        pattern = sides(pieces[max(scale - _ROUNDINGS, 0)], 0)[axis]
        threshold = min(pattern, extent + 1 - pattern, extent // 2)
        for piece in range(job.num_pieces):
            for orientation in range(job.num_orientations):
                side = sides(pieces[piece], orientation)[axis]
                if scale < _ROUNDINGS:
                    share = _rounded(side, extent, scale)
                else:
                    share = _clipped(side, extent, threshold)
                packer.shares[axis, scale, piece, orientation] = share


@inline
def _covered(packer: Packer, along: np.ndarray, across: np.ndarray) -> float:
    """Return the share of the floor that the rescaled pieces need: infinite if one cannot fit."""
    job, total = packer.job[0], 0.0
    for piece in range(job.num_pieces):
        least = np.inf
        for orientation in range(job.num_orientations):
            length, width = sides(packer.pieces[piece], orientation)
            if length <= job.length and width <= job.width:
                least = min(least, along[piece, orientation] * across[piece, orientation])
        total += least
    return total


@compiled
def is_impossible(packer: Packer) -> bool:
    """Return whether some pair of dual feasible functions proves that the load cannot fit."""
    num_scales = min(SCALES, _ROUNDINGS + packer.job[0].num_pieces)
    for axis in range(2):
        _rescale(packer, axis, num_scales)
    for along in range(num_scales):
        for across in range(num_scales):
            if _covered(packer, packer.shares[0, along], packer.shares[1, across]) > 1 + _MARGIN:
                return True
    return False
