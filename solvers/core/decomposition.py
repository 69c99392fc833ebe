"""This module decomposes a plan into subproblems of nearby routes, to be improved in parallel."""

from typing import NamedTuple

import numpy as np

from ...instances.bisection import Distance, projection
from .problem_data import ProblemData
from .routes import Routes

MIN_ROUTES = 5  # in a subproblem, on average
# A subproblem grows in proportion to routes of more customers than this, by at most this factor.
GROWS_FROM, MAX_GROWTH = 20, 5

_NO_CUSTOMERS = np.zeros(0, np.int32)


class Subproblem(NamedTuple):
    """A subproblem holds some routes of a plan, with the vehicles and customers it may use."""

    routes: Routes
    fleet: np.ndarray  # the vehicles of each type that it may use
    skipped: np.ndarray = _NO_CUSTOMERS  # the optional customers that it may take in

    @property
    def customers(self) -> np.ndarray:
        """Return the stops of its routes, followed by its skipped customers."""
        return np.append(self.routes.stops, self.skipped)


def size_for_routes(data: ProblemData, routes: Routes, size: int) -> int:
    """Return `size` customers for a subproblem, or more if that would hold only a few routes.

    Long routes run beside many others, and cannot exchange stops with those of another subproblem.
    """
    if not (data.suits_long_annealing and len(routes.sizes)):
        return size
    return int(size * np.clip(routes.sizes.mean() / GROWS_FROM, 1, MAX_GROWTH))


def count_subproblems(routes: Routes, threads: int, size: int) -> int:
    """Choose a number of subproblems of about `size` customers each.

    If there are routes enough, it is a multiple of `threads`.
    """
    wanted = threads * max(1, round(len(routes.stops) / size / threads))
    possible = len(routes.sizes) // MIN_ROUTES
    return max(1, min(wanted, possible - possible % threads or possible))


def decompose(
    routes: Routes, fleet: np.ndarray, count: int, distance: Distance, rng: np.random.Generator
) -> list[Subproblem]:
    """Split routes into at most `count` subproblems of about equal size, by random bisection."""
    parts = [routes.take(own) for own in bisect_routes(routes, count, distance, rng)]
    return share_fleet(parts, fleet, rng)


def assign_skipped(
    subproblems: list[Subproblem], skipped: np.ndarray, distance: Distance
) -> list[Subproblem]:
    """Give each skipped customer to the subproblem with the nearest stop."""
    gaps = [
        distance(subproblem.routes.stops[:, None], skipped).min(axis=0)
        for subproblem in subproblems
    ]
    nearest = np.argmin(gaps, axis=0)
    return [
        subproblem._replace(skipped=skipped[nearest == at])
        for at, subproblem in enumerate(subproblems)
    ]


def share_fleet(
    parts: list[Routes], fleet: np.ndarray, rng: np.random.Generator
) -> list[Subproblem]:
    """Make a subproblem of each part, with its own vehicles and an even share of the spare ones."""
    spare = fleet - sum(part.used(len(fleet)) for part in parts)
    return [
        Subproblem(part, part.used(len(fleet)) + (spare + offset) // len(parts))
        for part, offset in zip(parts, rng.permutation(len(parts)), strict=True)
    ]


def bisect_routes(
    routes: Routes, count: int, distance: Distance, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return the indices of the routes in each of at most `count` parts of about equal size.

    The routes are ordered from one random customer towards another, and split recursively.
    """
    if count == 1 or len(routes.sizes) == 1:
        return [np.arange(len(routes.sizes))]
    here, there = routes.stops[rng.integers(len(routes.stops), size=2)]
    differences = projection(routes.stops, here, there, distance)
    order = np.argsort(np.add.reduceat(differences, routes.starts) / routes.sizes, kind="stable")
    near = count // 2
    reached = np.cumsum(routes.sizes[order])[:-1]
    cut = 1 + np.abs(reached - len(routes.stops) * near / count).argmin()
    return [
        side[own]
        for side, parts in ((order[:cut], near), (order[cut:], count - near))
        for own in bisect_routes(routes.take(side), parts, distance, rng)
    ]
