"""This module gives a problem's load dimensions, such as weight and volume, in one form."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .lookups import once_per_problem

if TYPE_CHECKING:
    from .problem import Problem


class Dimension(NamedTuple):
    """A dimension is one measure of loads, with an empty name if it is the main one."""

    name: str
    demands: np.ndarray
    pickups: np.ndarray
    capacities: np.ndarray  # by vehicle type

    @property
    def suffix(self) -> str:
        """Return the words that follow an amount in a message, such as " in volume"."""
        return f" in {self.name}" if self.name else ""


def dimensions_of(problem: "Problem") -> list[Dimension]:
    """Return a problem's load dimensions, the main one first."""
    types = problem.vehicle_types
    found = [Dimension("", problem.demands, problem.pickups, np.array([v.capacity for v in types]))]
    for name, demands in problem.extra_demands.items():
        capacities = np.array([v.extra_capacities.get(name, math.inf) for v in types])
        found.append(Dimension(name, demands, problem.extra_pickups[name], capacities))
    return found


@once_per_problem
def depot_dimensions(problem: "Problem") -> list[Dimension]:
    """Return the load dimensions with only the demands that are loaded at a depot.

    What the delivery of a shipment gets is a negative pickup instead.
    """
    is_shipped = np.isin(np.arange(problem.num_locations), [d for _, d in problem.shipments])
    return [
        own._replace(
            demands=own.demands * ~is_shipped, pickups=own.pickups - own.demands * is_shipped
        )
        for own in dimensions_of(problem)
    ]
