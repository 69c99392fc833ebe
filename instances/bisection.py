"""This module orders and clusters locations by a few distances, with no matrix of them all."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

Distance = Callable[[ArrayLike, ArrayLike], np.ndarray]


def projection(customers: np.ndarray, here: int, there: int, distance: Distance) -> np.ndarray:
    """Project customers on the axis from `here` to `there`, by the difference of the distances.

    A forbidden arc tells nothing, and gives 0.
    """
    with np.errstate(invalid="ignore"):
        differences = distance(here, customers) - distance(there, customers)
    return np.nan_to_num(differences, posinf=0, neginf=0)


def along_longest_extent(customers: np.ndarray, distance: Distance) -> np.ndarray:
    """Return the indices that sort some customers along the axis between two distant ones."""
    here = customers[projection(customers, customers[0], customers[-1], distance).argmax()]
    there = customers[np.nan_to_num(distance(here, customers), posinf=0).argmax()]
    return projection(customers, here, there, distance).argsort(kind="stable")


def clusters(customers: np.ndarray, size: int, distance: Distance) -> Iterator[np.ndarray]:
    """Yield the indices of at most `size` neighbouring customers, sorted along their extent."""
    waiting = [np.arange(len(customers))]
    while waiting:
        own = waiting.pop()
        own = own[along_longest_extent(customers[own], distance)]
        if len(own) > size:
            waiting += np.array_split(own, 2)
        else:
            yield own
