"""Cutting a plan into groups of routes that lie together, for threads to work on side by side."""

from typing import NamedTuple

import numpy as np

from .routes import Routes

_NOBODY = np.zeros(0, np.int32)


class Region(NamedTuple):
    routes: Routes
    fleet: np.ndarray  # the vehicles of each type that it may use
    skipped: np.ndarray = _NOBODY  # the optional customers that it may take in

    @property
    def customers(self) -> np.ndarray:
        return np.append(self.routes.stops, self.skipped)


def divide(
    routes: Routes, fleet: np.ndarray, count: int, distances: np.ndarray, rng: np.random.Generator
) -> list[Region]:
    """At most `count` regions of about equal size, cut differently each time."""
    return share_fleet(_bisect(routes, count, distances, rng), fleet, rng)


def share_skipped(
    regions: list[Region], customers: np.ndarray, distances: np.ndarray
) -> list[Region]:
    """Each of the customers that no region serves goes to the one with the nearest stop."""
    skipped = np.setdiff1d(customers, np.concatenate([region.routes.stops for region in regions]))
    gaps = [distances[region.routes.stops[:, None], skipped].min(axis=0) for region in regions]
    homes = np.argmin(gaps, axis=0)
    return [region._replace(skipped=skipped[homes == at]) for at, region in enumerate(regions)]


def share_fleet(parts: list[Routes], fleet: np.ndarray, rng: np.random.Generator) -> list[Region]:
    """Each part keeps its vehicles, and gets an even share of the spare ones."""
    spare = fleet - sum(part.used(len(fleet)) for part in parts)
    return [
        Region(part, part.used(len(fleet)) + (spare + turn) // len(parts))
        for part, turn in zip(parts, rng.permutation(len(parts)), strict=True)
    ]


def _bisect(
    routes: Routes, count: int, distances: np.ndarray, rng: np.random.Generator
) -> list[Routes]:
    """Order the routes from one random customer towards another, and cut the order in two."""
    if count == 1 or len(routes.sizes) == 1:
        return [routes]
    here, there = routes.stops[rng.integers(len(routes.stops), size=2)]
    leaning = distances[here, routes.stops] - distances[there, routes.stops]
    order = np.argsort(np.add.reduceat(leaning, routes.starts) / routes.sizes, kind="stable")
    near = count // 2
    reached = np.cumsum(routes.sizes[order])[:-1]
    cut = 1 + np.abs(reached - len(routes.stops) * near / count).argmin()
    return [
        *_bisect(routes.take(order[:cut]), near, distances, rng),
        *_bisect(routes.take(order[cut:]), count - near, distances, rng),
    ]
