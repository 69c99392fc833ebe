"""This module holds what is known of the roads between some places, as OSRM gives it."""

import time
from dataclasses import dataclass
from typing import Self

import numpy as np

UNKNOWN, NO_ROAD = -1, np.iinfo(np.int32).max
TENTHS = 10  # in a metre or a second. OSRM gives one decimal.
# Between places on one stretch of road, servers give values a little below zero.
LOWEST = {"distances": -500, "durations": -60}  # metres and seconds


@dataclass
class Table:
    """A table holds the distances and durations between m different places.

    Attributes
    ----------
    places
        Shape (m, 2): longitude and latitude, in millionths of a degree.
    cells
        Shape (2, m, m): the distances in tenths of a metre, then the durations in tenths of a
        second, from row to column. Both of a pair may be `UNKNOWN`, or `NO_ROAD`.
    snaps
        Shape (m,): the metres from each place to the road where the server put it.
    fetched
        When the oldest cell was fetched, as a Unix time.
    """

    places: np.ndarray
    cells: np.ndarray
    snaps: np.ndarray
    fetched: float

    @classmethod
    def empty(cls, places: np.ndarray) -> Self:
        """Return a table of which nothing is known yet."""
        cells = np.full((2, len(places), len(places)), UNKNOWN, np.int32)
        return cls(places, cells, np.zeros(len(places)), time.time())

    @property
    def missing(self) -> np.ndarray:
        """Return which pairs are not known, of shape (m, m)."""
        return self.cells[0] == UNKNOWN

    def fill_from(self, other: "Table") -> None:
        """Copy what another table knows, and this one does not."""
        ours, theirs = shared_places(self.places, other.places)
        block = self.cells[:, ours[:, None], ours]
        offered = other.cells[:, theirs[:, None], theirs]
        if (is_new := (block == UNKNOWN) & (offered != UNKNOWN)).any():
            self.cells[:, ours[:, None], ours] = np.where(is_new, offered, block)
            self.snaps[ours] = np.maximum(self.snaps[ours], other.snaps[theirs])
            self.fetched = min(self.fetched, other.fetched)


def shared_places(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices, in each of two arrays of places, of those that both have."""
    keys = [np.ascontiguousarray(own).view(np.int64).ravel() for own in (first, second)]
    return np.intersect1d(keys[0], keys[1], return_indices=True)[1:]
