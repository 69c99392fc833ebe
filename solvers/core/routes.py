"""This module holds routes in flat arrays, the form in which parts of a search exchange plans."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...instances.checker.plan import route_through
from ...instances.plan import Route


class Routes(NamedTuple):
    """Routes are non-empty and lie end to end in `stops`, without the depots at their ends.

    A depot among the stops is a reload. `sizes` and `vehicle_types` have an entry for each route.
    All three arrays are int32.
    """

    stops: np.ndarray
    sizes: np.ndarray
    vehicle_types: np.ndarray

    @classmethod
    def of(cls, routes: Sequence[Sequence[int]] = (), vehicles: Sequence[int] = ()) -> Self:
        """Build routes from lists of stops, and the vehicle type of each."""
        stops = [stop for route in routes for stop in route]
        columns = (stops, [len(route) for route in routes], vehicles)
        return cls(*(np.array(column, np.int32) for column in columns))

    @classmethod
    def merge(cls, parts: Iterable["Routes"]) -> Self:
        """Concatenate one or more sets of routes."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def starts(self) -> np.ndarray:
        """Return the index in `stops` at which each route starts."""
        return np.cumsum(self.sizes) - self.sizes

    @property
    def owners(self) -> np.ndarray:
        """Return the index of each stop's route."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def lists(self) -> list[list[int]]:
        """Return the stops of each route as a list."""
        return [route.tolist() for route in np.split(self.stops, np.cumsum(self.sizes))[:-1]]

    def with_types(self) -> list[tuple[list[int], int]]:
        """Return the stops and the vehicle type of each route."""
        return list(zip(self.lists(), self.vehicle_types.tolist(), strict=True))

    def to_plan_routes(self) -> list[Route]:
        """Convert the routes to the `Route` objects that the checker takes."""
        return [route_through(stops, vehicle_type) for stops, vehicle_type in self.with_types()]

    def take(self, chosen: np.ndarray) -> "Routes":
        """Return the routes that a mask or an array of indices picks."""
        sizes = self.sizes[chosen]
        shifts = self.starts[chosen] - (np.cumsum(sizes) - sizes)
        stops = self.stops[np.arange(sizes.sum()) + np.repeat(shifts, sizes)]
        return Routes(stops, sizes, self.vehicle_types[chosen])

    def without(self, customers: np.ndarray) -> "Routes":
        """Return the routes with `customers` removed, and without any that become empty."""
        kept = ~np.isin(self.stops, customers)
        sizes = np.bincount(self.owners[kept], minlength=len(self.sizes)).astype(np.int32)
        return Routes(self.stops[kept], sizes[sizes > 0], self.vehicle_types[sizes > 0])

    def without_smallest(self) -> "Routes":
        """Return all routes but the one with the fewest stops."""
        return self.take(np.delete(np.arange(len(self.sizes)), self.sizes.argmin()))

    def used(self, num_types: int) -> np.ndarray:
        """Count the vehicles of each type that are used."""
        return np.bincount(self.vehicle_types, minlength=num_types)
