"""The load dimensions of a problem, such as weight and volume, in one form."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .problem import Problem


class Dimension(NamedTuple):
    """A measure of loads. The main one has no name."""

    name: str
    demands: np.ndarray
    pickups: np.ndarray
    capacities: np.ndarray  # by vehicle type

    @property
    def suffix(self) -> str:
        """What follows an amount in a message."""
        return f" in {self.name}" if self.name else ""


def dimensions_of(problem: "Problem") -> list[Dimension]:
    """The main one comes first."""
    types = problem.vehicle_types
    found = [Dimension("", problem.demands, problem.pickups, np.array([v.capacity for v in types]))]
    for name, demands in problem.extra_demands.items():
        capacities = np.array([v.extra_capacities.get(name, math.inf) for v in types])
        found.append(Dimension(name, demands, problem.extra_pickups[name], capacities))
    return found
