"""This module holds a problem's items as arrays, numbered through, location by location.

The searches treat rectangles and boxes alike: the *cargo space* for rectangles is a floor, and the
*volume* of a rectangle is its area.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...instances.cargo import Item, Loading, Placement, Ranges
from ...instances.problem import Problem


class Stacking(NamedTuple):
    """The stacking rules are those that boxes add to rectangles. Arrays are by item."""

    is_fragile: np.ndarray  # nowhere, if the rule is off
    masses: np.ndarray  # zeros, if the centre of gravity is free
    support: float
    centre: Ranges | None

    @classmethod
    def of(cls, items: Sequence[Item], loading: Loading) -> Self | None:
        """Build the stacking rules for `items`, or return None if they are rectangles."""
        if loading.support is None:
            return None
        centre = loading.centre_of_gravity
        is_fragile = np.array([item.fragile and loading.fragility for item in items], bool)
        masses = np.array([item.mass if centre else 0 for item in items], float)
        return cls(is_fragile, masses, loading.support, centre)

    def take(self, items: np.ndarray) -> Self:
        """Return the rules for only the items with these numbers."""
        return self._replace(is_fragile=self.is_fragile[items], masses=self.masses[items])


class ItemData(NamedTuple):
    """Item data holds the sizes of all items and cargo spaces, and the loading rules."""

    sizes: np.ndarray  # by item: its sides
    firsts: np.ndarray  # by location, and one more: the number of its first item
    volumes: np.ndarray  # by location
    cargo_spaces: np.ndarray  # by vehicle type: its sides
    rotate: np.ndarray  # by item: whether it may rotate
    lifo: bool
    stacking: Stacking | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """Build the item data of a problem, or return None if it has no items."""
        if problem.items is None:
            return None
        items = [item for row in problem.items for item in row]
        counts = [len(row) for row in problem.items]
        sizes = np.array([item.size for item in items], np.int64)
        owners = np.repeat(np.arange(len(counts)), counts)
        return cls(
            sizes=sizes,
            firsts=np.cumsum([0, *counts]),
            volumes=np.bincount(owners, sizes.prod(axis=1, dtype=float), len(counts)),
            cargo_spaces=np.array(
                [vehicle.cargo_space for vehicle in problem.vehicle_types], np.int64
            ),
            rotate=np.array(problem.loading.turnable(items), bool),
            lifo=bool(problem.loading.lifo),
            stacking=Stacking.of(items, problem.loading),
        )

    @property
    def cargo_volumes(self) -> np.ndarray:
        """Return the volume of each vehicle type's cargo space."""
        return self.cargo_spaces.prod(axis=1, dtype=float)

    @property
    def is_fixed(self) -> np.ndarray | None:
        """Return a mask of the items that may not rotate, or None if all or none may."""
        return ~self.rotate if self.rotate.any() != self.rotate.all() else None

    def items_of(self, customers: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the customers' items, and each item's unload order.

        Without `lifo`, every unload order is 0.
        """
        counts = np.diff(self.firsts)[list(customers)]
        items = [item for c in customers for item in range(self.firsts[c], self.firsts[c + 1])]
        return np.array(items, int), np.repeat(np.arange(len(counts)) * self.lifo, counts)

    def placements(self, customers: Sequence[int], layout: np.ndarray) -> tuple[Placement, ...]:
        """Return the placements of the customers' items, from a layout of all items.

        `layout` has a row for each item of the problem: its corner, and its sides as placed.
        """
        return self.load_placements(customers, layout[self.items_of(customers)[0]])

    def load_placements(self, customers: Iterable[int], rows: np.ndarray) -> tuple[Placement, ...]:
        """Return the placements of the customers' items, from `rows` for only those items."""
        counts, axes = np.diff(self.firsts), self.cargo_spaces.shape[1]
        names = [(c, item) for c in customers for item in range(counts[c])]
        return tuple(
            Placement(customer=customer, item=item, position=(*row[:axes],), size=(*row[axes:],))
            for (customer, item), row in zip(names, rows.tolist(), strict=True)
        )
