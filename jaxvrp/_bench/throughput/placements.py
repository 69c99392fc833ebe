"""This workload measures placement scoring by touching perimeter.

It scores 8 items, in both orientations, at 16 positions of a floor that holds 12 others.
"""

import numba
import numpy as np
from jax import Array

from ...kernels.packing.geometry import Boxes, Vector
from ...kernels.packing.placement import NO_FIT, TOUCHING_PERIMETER, Floor, score_placements
from ...kernels.packing.rectangles import NUM_FREE
from .setting import Inputs

ITEMS, PLACED = 8, 12
LENGTH, WIDTH = 40, 20


def inputs(batch: int) -> Inputs:
    """Build the arguments for `batch` random floors."""
    rng = np.random.default_rng(4)

    def rectangles(count: int, longest: int) -> np.ndarray:
        """Draw rectangles as i32[4, batch, count]: the low x and y, and the high x and y."""
        low = rng.integers(np.reshape([LENGTH, WIDTH], (2, 1, 1)), size=(2, batch, count))
        high = low + rng.integers(1, longest, low.shape)
        return np.array([*low, high[0].clip(max=LENGTH), high[1].clip(max=WIDTH)], np.int32)

    free, placed = rectangles(NUM_FREE, 30), rectangles(PLACED, 10)
    sizes = rng.integers(1, 10, (2, batch, ITEMS), np.int32)
    sides = np.stack([sizes, sizes[::-1]], axis=-1)
    size = tuple(np.full(batch, side, np.int32) for side in (LENGTH, WIDTH))
    floors = Floor._make([size, *(Boxes((*own[:2],), (*own[2:],)) for own in (free, placed))])
    rules = np.full(batch, TOUCHING_PERIMETER, np.int32)
    return Inputs((floors, tuple(sides), rules), (free, placed, sides))


def kernel(floors: Floor, sides: Vector, rules: Array) -> tuple[Array]:
    """Return the scores, i32[batch, items, orientations, positions], by the JAX kernel."""
    return (score_placements(floors, sides, rules),)


def with_numpy(free: np.ndarray, placed: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray]:
    """Compute the kernel's result in NumPy, by floor, item, orientation and position."""
    (x0, y0, right, top), (length, width) = free[:, :, None, None], sides[..., None]
    x1, y1 = x0 + length, y0 + width
    contact = (
        width * (x0 == 0) + width * (x1 == LENGTH) + length * (y0 == 0) + length * (y1 == WIDTH)
    )
    for other in np.moveaxis(placed, 2, 0)[..., None, None, None]:
        along = np.minimum(x1, other[2]) - np.maximum(x0, other[0])
        across = np.minimum(y1, other[3]) - np.maximum(y0, other[1])
        contact += np.maximum(along, across) * (np.minimum(along, across) == 0)
    return (np.where((x1 <= right) & (y1 <= top), -contact, NO_FIT),)


@numba.njit
def _contact(x0: int, y0: int, length: int, width: int, placed: np.ndarray) -> int:
    """Return the length of an item's outline that touches the walls or the placed items."""
    x1, y1 = x0 + length, y0 + width
    contact = width * ((x0 == 0) + (x1 == LENGTH)) + length * ((y0 == 0) + (y1 == WIDTH))
    for other in range(placed.shape[1]):
        along = min(x1, placed[2, other]) - max(x0, placed[0, other])
        across = min(y1, placed[3, other]) - max(y0, placed[1, other])
        contact += max(along, across) * (min(along, across) == 0)
    return contact


@numba.njit
def _score(free: np.ndarray, placed: np.ndarray, sides: np.ndarray, scores: np.ndarray) -> None:
    """Fill `scores` for one floor."""
    for item, orientation, position in np.ndindex(scores.shape):
        x0 = free[0, position]
        y0 = free[1, position]
        length = sides[0, item, orientation]
        width = sides[1, item, orientation]
        fits = x0 + length <= free[2, position] and y0 + width <= free[3, position]
        scores[item, orientation, position] = (
            -_contact(x0, y0, length, width, placed) if fits else NO_FIT
        )


@numba.njit(parallel=True)
def with_numba(free: np.ndarray, placed: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Compute the kernel's result in Numba, as i32[1, batch, items, orientations, positions]."""
    scores = np.empty((1, free.shape[1], ITEMS, 2, NUM_FREE), np.int32)
    for floor in numba.prange(free.shape[1]):
        _score(free[:, floor], placed[:, floor], sides[:, floor], scores[0, floor])
    return scores
