"""Routes in flat arrays: the form in which the parts of a search hand plans to each other."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from ...instances.checker.plan import route_through
from ...instances.plan import Route


class Routes(NamedTuple):
    """Non-empty routes laid end to end, with the size and vehicle type of each. All int32."""

    stops: np.ndarray
    sizes: np.ndarray
    vehicle_types: np.ndarray

    @classmethod
    def of(cls, routes: Sequence[Sequence[int]] = (), vehicles: Sequence[int] = ()) -> Self:
        stops = [stop for route in routes for stop in route]
        columns = (stops, [len(route) for route in routes], vehicles)
        return cls(*(np.array(column, np.int32) for column in columns))

    @classmethod
    def merge(cls, parts: Iterable["Routes"]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @property
    def owners(self) -> np.ndarray:
        """For each stop, the index of its route."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def lists(self) -> list[list[int]]:
        return [route.tolist() for route in np.split(self.stops, np.cumsum(self.sizes))[:-1]]

    def driven(self) -> list[tuple[list[int], int]]:
        """The stops and the vehicle type of each route."""
        return list(zip(self.lists(), self.vehicle_types.tolist(), strict=True))

    def to_plan_routes(self) -> list[Route]:
        """As the checker takes them."""
        return [route_through(stops, vehicle_type) for stops, vehicle_type in self.driven()]

    def take(self, chosen: np.ndarray) -> "Routes":
        """The routes picked by a mask or by indices."""
        sizes = self.sizes[chosen]
        shifts = self.starts[chosen] - (np.cumsum(sizes) - sizes)
        stops = self.stops[np.arange(sizes.sum()) + np.repeat(shifts, sizes)]
        return Routes(stops, sizes, self.vehicle_types[chosen])

    def without(self, customers: np.ndarray) -> "Routes":
        kept = ~np.isin(self.stops, customers)
        sizes = np.bincount(self.owners[kept], minlength=len(self.sizes)).astype(np.int32)
        return Routes(self.stops[kept], sizes[sizes > 0], self.vehicle_types[sizes > 0])

    def used(self, num_types: int) -> np.ndarray:
        """How many vehicles of each type are used."""
        return np.bincount(self.vehicle_types, minlength=num_types)
