"""This module reads a plan that is written as one row of locations, as the kernels write it.

Each depot in a row starts the route of that depot's next vehicle, in the order of the vehicle
types, so an unused vehicle is an empty route. The last type at a depot takes any further routes.
A row that starts with a stop starts from the depot of the first type. Padding comes at the end,
and is a depot or -1.
"""

from collections import Counter
from collections.abc import Sequence

from .errors import InputError
from .problem import Problem

PADDING = -1


def vehicle_counts(problem: Problem) -> list[int]:
    """Return how many vehicles of each type a row has routes for.

    No type has more than there are customers, unless every vehicle must be used.
    """
    most = len(problem.customers)
    counts = [most if v.count is None else v.count for v in problem.vehicle_types]
    return counts if problem.exact_fleet else [min(count, most) for count in counts]


def routes_in(problem: Problem, row: Sequence[int]) -> list[tuple[int, int | None, list[int]]]:
    """Return the depot, vehicle type and stops of each route in a row that has any stops.

    The type is None if the depot has no vehicles. Raises `InputError` if a stop follows padding.
    """
    stretches: list[tuple[int, list[int]]] = []
    is_over = False
    for index, location in enumerate(row):
        if location == PADDING:
            is_over = True
        elif location in problem.depots:
            stretches.append((location, []))
        elif is_over:
            raise InputError(f"a row has {location} at index {index}, after its padding of -1")
        elif stretches:
            stretches[-1][1].append(location)
        else:
            stretches.append((problem.vehicle_types[0].depot, [location]))
    counts, started, routes = vehicle_counts(problem), Counter[int](), []
    for depot, stops in stretches:
        if stops:
            routes.append((depot, _vehicle_type(problem, counts, depot, started[depot]), stops))
        started[depot] += 1
    return routes


def _vehicle_type(problem: Problem, counts: list[int], depot: int, rank: int) -> int | None:
    """Return the type of the vehicle that has `rank` others before it at a depot."""
    found = None
    for index, vehicle in enumerate(problem.vehicle_types):
        if vehicle.depot == depot and rank >= 0:
            found = index
            rank -= counts[index]
    return found
