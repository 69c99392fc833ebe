"""How the items of a load lie to each other, and the order in which that lets them go on board."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..cargo import Placement, Size

# A share of the cargo space's side. It forgives the rounding of a fractional position plus a size.
TOLERANCE = 1e-14


class Neighbours:
    """Corners are by axis and item. Relations are by item and other item."""

    def __init__(self, placements: Sequence[Placement], space: Size) -> None:
        self.placements, self.space = placements, space
        self.low = np.array([placement.position for placement in placements], float).T
        self.high = self.low + np.array([placement.size for placement in placements], float).T
        self._slack = TOLERANCE * np.array(space)
        # By axis: whether the other starts before the item ends.
        self._reaches = self.low[:, None, :] < (self.high - self._slack[:, None])[:, :, None]
        self.meets = self._reaches & self._reaches.transpose(0, 2, 1)

    def precedes(self, axis: int) -> np.ndarray:
        """Whether the item would run into the other if it moved up an axis."""
        return np.delete(self.meets, axis, axis=0).all(axis=0) & ~self._reaches[axis]

    @cached_property
    def bears(self) -> np.ndarray:
        """Whether the other rests on the item."""
        return self.precedes(2) & (self.low[2] <= self.high[2, :, None] + self._slack[2])

    @property
    def supported_shares(self) -> np.ndarray:
        """Of each box's base."""
        (below, above), low, high = np.nonzero(self.bears), self.low[:2], self.high[:2]
        shared = np.minimum(high[:, below], high[:, above]) - np.maximum(
            low[:, below], low[:, above]
        )
        shares = np.bincount(above, shared.prod(axis=0), low.shape[1]) / (high - low).prod(axis=0)
        return np.where(self.low[2] <= self._slack[2], 1.0, shares)


def loading_order(
    boxes: Sequence[Placement], space: Size, turns: Mapping[int, int]
) -> list[Placement]:
    """Each box follows those beneath it, and those between it and the cab.

    Where that leaves a choice, the last customer to leave comes first. Where boxes interlock so
    that no such order exists, one that has all it rests on goes next.
    """
    waiting = sorted(boxes, key=lambda box: (-turns[box.customer], box.position))
    if not waiting:
        return []
    load = Neighbours(waiting, space)
    is_beneath, is_behind = load.precedes(2), load.precedes(0)
    return [waiting[index] for index in least_hindered_first(len(waiting) * is_beneath + is_behind)]


def least_hindered_first(weights: np.ndarray) -> list[int]:
    """A topological order, if there is one, given how much each must precede each other."""
    hindrances, order = weights.sum(axis=0).astype(float), []
    for _ in weights:
        order.append(chosen := int(hindrances.argmin()))
        hindrances -= weights[chosen]
        hindrances[chosen] = np.inf
    return order
