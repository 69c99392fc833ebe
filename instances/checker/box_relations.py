"""This module finds how the items of a load lie to each other, and an order for loading them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..cargo import Placement, Size

# A share of the cargo space's side. It forgives the rounding of a fractional position plus a size.
TOLERANCE = 1e-14


class Neighbours:
    """This class holds the spatial relations between the placed items of one load.

    The corners `low` and `high` have shape (axes, items). A relation has shape (item, other item),
    and `meets` has one for each axis: whether the two overlap along it.
    """

    def __init__(self, placements: Sequence[Placement], space: Size) -> None:
        self.placements = placements
        self.space = space
        self.low = np.array([placement.position for placement in placements], float).T
        self.high = self.low + np.array([placement.size for placement in placements], float).T
        self._slack = TOLERANCE * np.array(space)
        # By axis: whether the other starts before the item ends.
        self._reaches = self.low[:, None, :] < (self.high - self._slack[:, None])[:, :, None]
        self.meets = self._reaches & self._reaches.transpose(0, 2, 1)

    def precedes(self, axis: int) -> np.ndarray:
        """Return whether each item would run into each other if it moved up an axis."""
        return np.delete(self.meets, axis, axis=0).all(axis=0) & ~self._reaches[axis]

    @cached_property
    def bears(self) -> np.ndarray:
        """Return whether each box has each other box resting on it."""
        return self.precedes(2) & (self.low[2] <= self.high[2, :, None] + self._slack[2])

    @property
    def supported_shares(self) -> np.ndarray:
        """Return the share of each box's base that rests on the floor or on other boxes."""
        below, above = np.nonzero(self.bears)
        low, high = self.low[:2], self.high[:2]
        shared = np.minimum(high[:, below], high[:, above]) - np.maximum(
            low[:, below], low[:, above]
        )
        shares = np.bincount(above, shared.prod(axis=0), low.shape[1]) / (high - low).prod(axis=0)
        return np.where(self.low[2] <= self._slack[2], 1.0, shares)


def loading_order(
    boxes: Sequence[Placement], space: Size, unload_order: Mapping[int, int]
) -> list[Placement]:
    """Order boxes so that each follows those beneath it, and those between it and the cab.

    Where that leaves a choice, the last customer to leave comes first. Where boxes interlock so
    that no such order exists, one that has all it rests on goes next.
    """
    waiting = sorted(boxes, key=lambda box: (-unload_order[box.customer], box.position))
    if not waiting:
        return []
    load = Neighbours(waiting, space)
    is_beneath, is_behind = load.precedes(2), load.precedes(0)
    return [waiting[index] for index in topological_order(len(waiting) * is_beneath + is_behind)]


def topological_order(weights: np.ndarray) -> list[int]:
    """Return a topological order, if there is one, or else a greedy one.

    `weights[i, j]` says how strongly i must precede j.
    """
    in_degrees = weights.sum(axis=0).astype(float)
    order = []
    for _ in weights:
        order.append(chosen := int(in_degrees.argmin()))
        in_degrees -= weights[chosen]
        in_degrees[chosen] = np.inf
    return order
