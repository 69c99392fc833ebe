"""This module holds routes with what is known of each, so that no whole plan has to be scored."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ....instances.penalties import NUM_PENALTIES
from ....instances.plan import Route
from ....instances.problem import Problem
from ...core.routes import Routes

FIRST_PENALTY = 100.0  # as a multiple of a subproblem's initial penalties


class ScoredRoutes(NamedTuple):
    """Scored routes have the whole problem's numbers, and a row in each array for every route."""

    routes: Routes
    costs: np.ndarray  # infinite unless the route is known to be feasible
    durations: np.ndarray  # only where the longest route has a cost
    penalties: np.ndarray  # that suit it, as multiples of a subproblem's initial penalties
    witnesses: np.ndarray  # a `Route` with its stations and placements, or None

    @classmethod
    def unscored(cls, problem: Problem, routes: Routes, checked: Iterable[Route] = ()) -> Self:
        """Wrap routes of which nothing is known but the witnesses of those that were `checked`."""
        count = len(routes.sizes)
        penalties = np.full((count, NUM_PENALTIES), FIRST_PENALTY)
        witnesses = find_witnesses(problem, routes, checked)
        return cls(routes, np.full(count, np.inf), np.zeros(count), penalties, witnesses)

    @classmethod
    def merge(cls, parts: Iterable["ScoredRoutes"]) -> Self:
        """Concatenate one or more sets of scored routes."""
        routes, *columns = zip(*parts, strict=True)
        return cls(Routes.merge(routes), *map(np.concatenate, columns))

    def take(self, chosen: np.ndarray) -> "ScoredRoutes":
        """Return the routes that a mask or an array of indices picks."""
        return ScoredRoutes(self.routes.take(chosen), *(column[chosen] for column in self[1:]))

    @property
    def is_feasible(self) -> bool:
        """Return whether every route is known to be feasible."""
        return bool(np.isfinite(self.costs).all())

    @property
    def known_witnesses(self) -> tuple[Route, ...]:
        """Return the witnesses of the routes that have one."""
        return tuple(filter(None, self.witnesses))

    @property
    def joint_penalties(self) -> np.ndarray:
        """Return the penalties for these routes together: the highest, if any is infeasible."""
        if not len(self.costs):
            return np.full(NUM_PENALTIES, FIRST_PENALTY)
        if not self.is_feasible:
            return self.penalties.max(axis=0)
        return np.exp(np.log(self.penalties).mean(axis=0))


def find_witnesses(problem: Problem, routes: Routes, known: Iterable[Route]) -> np.ndarray:
    """Return, for each route, the known one with its vehicle type and customers, or else None."""
    stations, found = set(problem.stations), np.full(len(routes.sizes), None, object)
    by_stops = {
        (own.vehicle_type, *(stop for stop in own.locations if stop not in stations)): own
        for own in known
    }
    for index, (stops, vehicle_type) in enumerate(routes.with_types() if by_stops else ()):
        found[index] = by_stops.get((vehicle_type, *stops))
    return found
