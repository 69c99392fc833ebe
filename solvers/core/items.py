"""A problem's items as arrays. They are numbered through, location by location.

The searches treat rectangles and boxes alike: a *hold* is a floor or a cargo space, and the
*volume* of a rectangle is its area.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...instances.cargo import Item, Loading, Placement, Ranges
from ...instances.problem import Problem


class Stacking(NamedTuple):
    """What boxes add to rectangles. Arrays are by item."""

    is_fragile: np.ndarray  # nowhere, if the rule is off
    masses: np.ndarray  # zeros, if the centre of gravity is free
    support: float
    centre: Ranges | None

    @classmethod
    def of(cls, items: Sequence[Item], loading: Loading) -> Self | None:
        if loading.support is None:
            return None
        centre = loading.centre_of_gravity
        is_fragile = np.array([item.fragile and loading.fragility for item in items], bool)
        masses = np.array([item.mass if centre else 0 for item in items], float)
        return cls(is_fragile, masses, loading.support, centre)

    def take(self, items: np.ndarray) -> Self:
        return self._replace(is_fragile=self.is_fragile[items], masses=self.masses[items])


class ItemData(NamedTuple):
    sizes: np.ndarray  # by item: its sides
    firsts: np.ndarray  # by location, and one more: the number of its first item
    volumes: np.ndarray  # by location
    cargo_spaces: np.ndarray  # by vehicle type: its sides
    rotate: np.ndarray  # by item: whether it may turn
    lifo: bool
    stacking: Stacking | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        if problem.items is None:
            return None
        items, counts = [item for row in problem.items for item in row], [*map(len, problem.items)]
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
        """The volume of each vehicle type's hold."""
        return self.cargo_spaces.prod(axis=1, dtype=float)

    @property
    def is_fixed(self) -> np.ndarray | None:
        """By item, if some may turn and others may not."""
        return ~self.rotate if self.rotate.any() != self.rotate.all() else None

    def items_of(self, customers: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of a load's items, and their turns to leave, which without `lifo` are 0."""
        counts = np.diff(self.firsts)[list(customers)]
        items = [item for c in customers for item in range(self.firsts[c], self.firsts[c + 1])]
        return np.array(items, int), np.repeat(np.arange(len(counts)) * self.lifo, counts)

    def placements(self, customers: Sequence[int], layout: np.ndarray) -> tuple[Placement, ...]:
        """`layout` has a row for each item of the problem: its corner, and its sides as placed."""
        return self.load_placements(customers, layout[self.items_of(customers)[0]])

    def load_placements(self, customers: Iterable[int], rows: np.ndarray) -> tuple[Placement, ...]:
        """The same from the rows of these customers' items alone."""
        counts, axes = np.diff(self.firsts), self.cargo_spaces.shape[1]
        names = [(c, item) for c in customers for item in range(counts[c])]
        return tuple(
            Placement(customer=customer, item=item, position=(*row[:axes],), size=(*row[axes:],))
            for (customer, item), row in zip(names, rows.tolist(), strict=True)
        )
