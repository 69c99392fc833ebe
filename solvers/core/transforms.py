"""This module reformulates problems, and restricts them to subproblems.

A reformulation removes a rule that the searches then need not know, because a plainer problem has
the same plans. Customers and vehicle types keep their numbers, so a plan for one problem is a plan
for the other.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...instances.features import has_other_ends
from ...instances.fields import LARGEST
from ...instances.problem import Problem
from ...instances.vehicles import OPEN, VehicleType

_BY_LOCATION = (
    *("coordinates", "demands", "pickups", "time_windows", "service_times", "prizes"),
    *("handling_costs", "revenues"),
)


def reformulate(problem: Problem) -> Problem:
    """Return an equivalent problem with only round trips and no forbidden arcs."""
    return with_long_arcs(with_round_trips(problem))


def with_round_trips(problem: Problem) -> Problem:
    """Return an equivalent problem in which every route ends at the depot where it starts.

    Each pair of a start and an end becomes one more depot, which is left like the start and reached
    like the end. An open route reaches it for free.
    """
    if not has_other_ends(problem):
        return problem
    size, types = problem.num_locations, problem.vehicle_types
    pairs: dict[tuple, VehicleType] = {(v.depot, v.end): v for v in types if v.end is not None}
    numbers = {pair: number for number, pair in enumerate(pairs, size)}
    starts = np.append(np.arange(size), [vehicle.depot for vehicle in pairs.values()])
    ends = np.append(np.arange(size), [vehicle.terminus for vehicle in pairs.values()])
    changes = _location_fields(problem, starts) | _matrices(problem, starts, ends)
    changes["time_windows"][:, 1] = problem.time_windows[ends, 1]
    for matrix in {"distances", "durations"} & changes.keys():
        changes[matrix][:, [number for (_, end), number in numbers.items() if end == OPEN]] = 0
    fleet = [replace(v, depot=numbers.get((v.depot, v.end), v.depot), end=None) for v in types]
    depots = (*problem.depots, *numbers.values())
    return replace(problem, **changes, depots=depots, vehicle_types=tuple(fleet))


def with_long_arcs(problem: Problem) -> Problem:
    """Return an equivalent problem in which a forbidden arc is longer than any route may be.

    The arc stays as short as that allows, or it would round the other arcs away in float32.
    """
    if not problem.has_forbidden_arcs:
        return problem
    everywhere = np.arange(problem.num_locations)
    changes = _matrices(problem, everywhere, everywhere)
    limits = {}
    for name in {"distances", "durations"} & changes.keys():
        limits[name] = _longest_route(problem, changes[name])
        changes[name][np.isinf(changes[name])] = 2 * limits[name]
    most = limits["distances"]
    fleet = [replace(v, max_distance=min(v.max_distance, most)) for v in problem.vehicle_types]
    return replace(problem, **changes, vehicle_types=tuple(fleet))


def restrict(problem: Problem, locations: np.ndarray, fleet: np.ndarray) -> Problem:
    """Return the subproblem on `locations`, with `fleet[t]` vehicles of each type `t`.

    The locations must be sorted and include every depot. They are renumbered from 0.
    """
    numbers = np.full(problem.num_locations, -1)
    numbers[locations] = np.arange(len(locations))
    changes = _location_fields(problem, locations)
    for name in ("distances", "durations"):
        if (matrix := getattr(problem, name)) is not None:
            changes[name] = matrix[np.ix_(locations, locations)]
    for name in ("depots", "backhauls"):
        changes[name] = [number for number in numbers[list(getattr(problem, name))] if number >= 0]
    arcs = numbers[np.array(problem.forbidden_arcs, int).reshape(-1, 2)]
    changes["forbidden_arcs"] = arcs[(arcs >= 0).all(axis=1)]
    changes["vehicle_types"] = [
        replace(
            v,
            count=count,
            depot=numbers[v.depot],
            end=v.end if v.end == OPEN else numbers[v.terminus],
        )
        for v, count in zip(problem.vehicle_types, fleet, strict=True)
    ]
    if problem.soft_windows and not np.isfinite(changes["time_windows"]).all(axis=1).any():
        changes["time_windows"][-1, 1] = LARGEST  # a problem with soft windows must have one
    return replace(problem, **changes, max_vehicles=None)


def _location_fields(problem: Problem, locations: np.ndarray) -> dict[str, Any]:
    """Return the fields that have a row for each location, with only the rows of `locations`."""
    columns = {name: getattr(problem, name) for name in _BY_LOCATION}
    changes = {name: rows[locations] for name, rows in columns.items() if rows is not None}
    for name in ("extra_demands", "extra_pickups"):
        changes[name] = {key: rows[locations] for key, rows in getattr(problem, name).items()}
    for name in ("items", "names", "skills"):
        if rows := getattr(problem, name):
            changes[name] = [rows[location] for location in locations]
    return changes


def _matrices(problem: Problem, origins: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
    """Return the fields that state every arc from `origins` to `ends` in explicit matrices."""
    changes: dict[str, Any] = {"round": "none", "speed": None, "forbidden_arcs": ()}
    changes["distances"] = problem.distance(origins[:, None], ends)
    if problem.durations is not None or problem.speed:
        changes["durations"] = problem.duration(origins[:, None], ends)
    return changes


def _longest_route(problem: Problem, matrix: np.ndarray) -> float:
    """Return an upper bound on the sum of `matrix` along any route.

    It exceeds a route that leaves every location by its longest arc, and passes every station for
    each customer.
    """
    longest = matrix.max(axis=1, where=np.isfinite(matrix), initial=0)
    stations = longest[list(problem.stations)].sum()
    return min(1.01 * (longest.sum() + stations * len(problem.customers)), 4e17) or 1.0
