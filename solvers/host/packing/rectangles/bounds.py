"""Proofs that a load cannot fit.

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
def _rounded(side: int, room: int, parts: int) -> float:
    """The side in whole parts of the room. With no parts, its plain share."""
    if not parts or side * (parts + 1) % room == 0:
        return side / room
    return side * (parts + 1) // room / parts


@inline
def _clipped(side: int, room: int, threshold: int) -> float:
    """Sides under the threshold vanish, and those that leave less than it take all the room."""
    return 1.0 if side > room - threshold else 0.0 if side < threshold else side / room


@compiled
def _rescale(packer: Packer, axis: int, num_scales: int) -> None:
    job, pieces = packer.job[0], packer.pieces
    room = job.width if axis else job.length
    for scale in range(num_scales):
        pattern = sides(pieces[max(scale - _ROUNDINGS, 0)], 0)[axis]
        threshold = min(pattern, room + 1 - pattern, room // 2)
        for piece in range(job.num_pieces):
            for orientation in range(job.num_orientations):
                side = sides(pieces[piece], orientation)[axis]
                if scale < _ROUNDINGS:
                    share = _rounded(side, room, scale)
                else:
                    share = _clipped(side, room, threshold)
                packer.shares[axis, scale, piece, orientation] = share


@inline
def _covered(packer: Packer, along: np.ndarray, across: np.ndarray) -> float:
    """The share of the floor that the rescaled pieces need. Infinite if one fits in no way."""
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
    num_scales = min(SCALES, _ROUNDINGS + packer.job[0].num_pieces)
    for axis in range(2):
        _rescale(packer, axis, num_scales)
    for along in range(num_scales):
        for across in range(num_scales):
            if _covered(packer, packer.shares[0, along], packer.shares[1, across]) > 1 + _MARGIN:
                return True
    return False
