"""This module reformulates problems, and restricts them to subproblems.

A reformulation removes a rule that the searches then need not know, because a plainer problem has
the same plans. Customers and vehicle types keep their numbers, so a plan for one problem is a plan
for the other.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...instances.features import has_priorities, has_profiles, time_origin, working_hours
from ...instances.fields import LARGEST
from ...instances.problem import Problem
from ...instances.profiles import Profile
from ...instances.requests import requests_of
from ...instances.vehicles import OPEN, VehicleType
from .priorities import priority_prizes

_BY_LOCATION = (
    *("coordinates", "demands", "pickups", "time_windows", "service_times", "prizes"),
    *("handling_costs", "revenues", "priorities", "release_times", "setup_times", "addresses"),
)
_ARCS = {"distances": Problem.distance, "durations": Problem.duration}


def reformulate(problem: Problem) -> Problem:
    """Return an equivalent problem in which every route is a round trip within its depot's hours.

    It has no forbidden arcs, priorities, lists of allowed vehicles or speeds of single types.
    """
    problem = with_skills_for_allowed_vehicles(with_request_prizes(problem))
    return with_long_arcs(with_round_trips(with_explicit_profiles(problem)))


def with_request_prizes(problem: Problem) -> Problem:
    """Return a problem with prizes for its priorities, and each shipment's prize at its pickup."""
    if not (has_priorities(problem) or problem.shipments):
        return problem
    requests, has_prize = requests_of(problem), np.isfinite(problem.prizes)
    prizes = requests.summed(np.where(has_prize, problem.prizes, 0)) * requests.is_first
    prizes += priority_prizes(problem)
    is_optional = has_prize | np.isfinite(problem.priorities)
    changes: dict[str, Any] = {"prizes": np.where(is_optional, prizes, np.inf), "priorities": None}
    return replace(problem, **changes)


def with_skills_for_allowed_vehicles(problem: Problem) -> Problem:
    """Return an equivalent problem in which each list of allowed vehicle types is a skill."""
    if not problem.allowed_vehicles:
        return problem
    needed = [list(own) for own in problem.skills or [()] * problem.num_locations]
    unused = max((skill for own in needed for skill in own), key=len, default="") + "+"
    names = {types: f"{unused}{types}" for types in problem.allowed_vehicles.values()}
    for location, types in problem.allowed_vehicles.items():
        needed[location].append(names[types])
    fleet = [
        replace(v, skills=[*v.skills, *(name for types, name in names.items() if index in types)])
        for index, v in enumerate(problem.vehicle_types)
    ]
    changes: dict[str, Any] = {"skills": needed, "vehicle_types": fleet, "allowed_vehicles": {}}
    return replace(problem, **changes)


def with_explicit_profiles(problem: Problem) -> Problem:
    """Return an equivalent problem in which every type has a profile with both matrices, or none.

    The problem's own matrices become the least of the profiles'.
    """
    if not has_profiles(problem):
        return replace(problem, profiles={}) if problem.profiles else problem
    everywhere, types = np.arange(problem.num_locations), problem.vehicle_types
    views = {repr((v.profile, v.speed)): problem.for_vehicle(v) for v in types}
    profiles = {
        name: Profile(
            **{key: arcs(view, everywhere[:, None], everywhere) for key, arcs in _ARCS.items()}
        )
        for name, view in views.items()
    }
    least = {key: np.min([getattr(p, key) for p in profiles.values()], axis=0) for key in _ARCS}
    is_shared = len(profiles) == 1
    names = [None if is_shared else repr((v.profile, v.speed)) for v in types]
    fleet = [replace(v, profile=name, speed=None) for v, name in zip(types, names, strict=True)]
    changes: dict[str, Any] = _explicit(problem, everywhere) | least
    changes["profiles"] = {} if is_shared else profiles
    return replace(problem, **changes, vehicle_types=tuple(fleet))


class _Base(NamedTuple):
    """A base is where and when the routes of a vehicle type start and end."""

    start: int
    end: int
    has_open_start: bool
    has_open_end: bool
    hours: tuple[float, float]


def _own_base(problem: Problem, vehicle: VehicleType) -> _Base | None:
    """Return a vehicle type's base, or None if its depot says it all."""
    if (vehicle.end, vehicle.shift_start, vehicle.shift_end) == (
        None,
    ) * 3 and not vehicle.open_start:
        return None
    hours = working_hours(problem, vehicle)
    return _Base(vehicle.depot, vehicle.terminus, vehicle.open_start, vehicle.end == OPEN, hours)


def with_round_trips(problem: Problem) -> Problem:
    """Return an equivalent problem with no shifts, in which every route ends where it starts.

    Each combination of a start, an end and working hours becomes one more depot, which is left like
    the start and reached like the end. An open start or end makes that free.
    """
    size, types = problem.num_locations, problem.vehicle_types
    bases = [_own_base(problem, vehicle) for vehicle in types]
    if not (numbers := {b: n for n, b in enumerate(dict.fromkeys(filter(None, bases)), size)}):
        return problem
    open_starts = [number for base, number in numbers.items() if base.has_open_start]
    open_ends = [number for base, number in numbers.items() if base.has_open_end]

    def free_open_arcs(_: str, matrix: np.ndarray) -> None:
        matrix[open_starts] = matrix[:, open_ends] = 0

    starts = np.append(np.arange(size), [base.start for base in numbers])
    ends = np.append(np.arange(size), [base.end for base in numbers])
    changes = location_fields(problem, starts) | _matrices(problem, starts, ends, free_open_arcs)
    changes["time_windows"][size:] = [base.hours for base in numbers]
    _narrow_depot_hours(problem, changes["time_windows"])
    if changes["addresses"] is not None:
        changes["addresses"][open_starts] = changes["addresses"].max() + 1
    plain: dict[str, Any] = {
        "end": None,
        "open_start": False,
        "shift_start": None,
        "shift_end": None,
    }
    fleet = [
        replace(vehicle, depot=numbers[base], **plain) if base else vehicle
        for vehicle, base in zip(types, bases, strict=True)
    ]
    depots = (*problem.depots, *numbers.values())
    return replace(problem, **changes, depots=depots, vehicle_types=tuple(fleet))


def _narrow_depot_hours(problem: Problem, windows: np.ndarray) -> None:
    """Cut the depots' windows down to the span of the shifts, so that the time origin stays."""
    types, depots = problem.vehicle_types, list(problem.depots)
    has_ends = all(vehicle.shift_end is not None for vehicle in types)
    end = max(working_hours(problem, vehicle)[1] for vehicle in types) if has_ends else np.inf
    windows[depots] = windows[depots].clip(time_origin(problem), end)


def with_long_arcs(problem: Problem) -> Problem:
    """Return an equivalent problem in which a forbidden arc is longer than any route may be.

    The arc stays as short as that allows, or it would round the other arcs away in float32.
    """
    views = {id(view): view for view in map(problem.for_vehicle, problem.vehicle_types)}.values()
    if not any(view.has_forbidden_arcs for view in views):
        return problem
    everywhere = np.arange(problem.num_locations)
    limits = {
        name: max(_longest_route(problem, arcs(v, everywhere[:, None], everywhere)) for v in views)
        for name, arcs in _ARCS.items()
    }

    def lengthen(name: str, matrix: np.ndarray) -> None:
        matrix[np.isinf(matrix)] = 2 * limits[name]

    most = limits["distances"]
    fleet = [replace(v, max_distance=min(v.max_distance, most)) for v in problem.vehicle_types]
    changes = _matrices(problem, everywhere, everywhere, lengthen)
    return replace(problem, **changes, vehicle_types=tuple(fleet))


def restrict(
    problem: Problem,
    locations: np.ndarray,
    fleet: np.ndarray,
    joint_rules: Mapping[str, Any] | None = None,
) -> Problem:
    """Return the subproblem on `locations`, with `fleet[t]` vehicles of each type `t`.

    The locations must be sorted, have whole shipments and groups, and include where those vehicles
    and any trucks start and end. They are renumbered from 0, and so are the types with vehicles.
    `joint_rules` replaces fields that tie all routes together, such as `max_vehicles`.
    """
    numbers = np.full(problem.num_locations, -1)
    numbers[locations] = np.arange(len(locations))
    types = {old: new for new, old in enumerate(np.flatnonzero(fleet).tolist())}
    vehicles = [_restricted_type(problem.vehicle_types[t], numbers, fleet[t]) for t in types]
    changes = location_fields(problem, locations) | _restricted_lists(problem, numbers, types)
    changes |= {"vehicle_types": vehicles, "max_vehicles": None, "matrix_rows": None}

    def cut(matrices: Problem | Profile) -> dict[str, np.ndarray]:
        given = ((name, getattr(matrices, name)) for name in _ARCS)
        rows = locations[:, None], locations
        return {name: problem._look_up(own, *rows) for name, own in given if own is not None}

    names = {vehicle.profile for vehicle in vehicles if vehicle.profile is not None}
    changes["profiles"] = {name: Profile(**cut(problem.profiles[name])) for name in names}
    if problem.setup_times.any():
        changes["addresses"] = problem._address_numbers[locations]
    if problem.trucks:
        changes["trucks"] = replace(problem.trucks, depot=numbers[problem.trucks.depot])
    if not any(vehicle.battery for vehicle in vehicles):
        changes["full_recharge"] = False
    if not any(changes.get("items", ())):
        changes |= {"items": None, "loading": None}
    if problem.soft_windows and not np.isfinite(changes["time_windows"]).all(axis=1).any():
        changes["time_windows"][-1, 1] = LARGEST  # a problem with soft windows must have one
    changes.update(cut(problem), **joint_rules or {})
    return replace(problem, **changes)


def _restricted_type(vehicle: VehicleType, numbers: np.ndarray, count: int) -> VehicleType:
    """Return `count` vehicles of a type, with the new `numbers` of its depots."""
    return replace(
        vehicle,
        count=count,
        numbers=(),
        depot=numbers[vehicle.depot],
        end=vehicle.end if vehicle.end == OPEN else numbers[vehicle.terminus],
        reload_depots=[own for own in numbers[list(vehicle.reload_depots)] if own >= 0],
    )


def _restricted_lists(
    problem: Problem, numbers: np.ndarray, types: dict[int, int]
) -> dict[str, Any]:
    """Return the fields that name locations, with their new `numbers` and without those of -1."""
    changes: dict[str, Any] = {}
    for name in ("depots", "stations", "backhauls"):
        own = numbers[list(getattr(problem, name))]
        changes[name] = own[own >= 0].tolist()
    kept = {int(old): new for new, old in enumerate(np.flatnonzero(numbers >= 0))}
    for name in ("forbidden_arcs", "shipments", "groups"):
        rows = (row for row in getattr(problem, name) if row[0] in kept and row[-1] in kept)
        changes[name] = [[kept[location] for location in row] for row in rows]
    windows, allowed = problem.multiple_windows, problem.allowed_vehicles
    changes["multiple_windows"] = {new: windows[old] for old, new in kept.items() if old in windows}
    changes["allowed_vehicles"] = {
        new: [types[own] for own in allowed[old] if own in types]
        for old, new in kept.items()
        if old in allowed
    }
    return changes


def location_fields(problem: Problem, locations: np.ndarray) -> dict[str, Any]:
    """Return the fields that have a row for each location, with only the rows of `locations`."""
    columns = {name: getattr(problem, name) for name in _BY_LOCATION}
    changes = {name: rows[locations] for name, rows in columns.items() if rows is not None}
    for name in ("extra_demands", "extra_pickups"):
        changes[name] = {key: rows[locations] for key, rows in getattr(problem, name).items()}
    for name in ("items", "names", "ids", "skills"):
        if rows := getattr(problem, name):
            changes[name] = [rows[location] for location in locations]
    details = problem.details.items()
    changes["details"] = {title: [rows[own] for own in locations] for title, rows in details}
    return changes


def _explicit(problem: Problem, locations: np.ndarray) -> dict[str, Any]:
    """Return the fields that go with matrices which state every arc of `locations` as it is."""
    addresses = problem._address_numbers[locations] if problem.setup_times.any() else None
    implicit = {"round": "none", "speed": None, "forbidden_arcs": (), "matrix_rows": None}
    return implicit | {"addresses": addresses}


def _matrices(
    problem: Problem, origins: np.ndarray, ends: np.ndarray, edit: Callable[[str, np.ndarray], None]
) -> dict[str, Any]:
    """Return the fields that state every arc from `origins` to `ends` in explicit matrices.

    `edit` is given the name of each matrix, the profiles' too, and changes it in place.
    """

    def matrices_of(view: Problem) -> dict[str, np.ndarray]:
        names = _ARCS if view.durations is not None or view.speed else ["distances"]
        matrices = {name: _ARCS[name](view, origins[:, None], ends) for name in names}
        for name, matrix in matrices.items():
            edit(name, matrix)
        return matrices

    views = {v.profile: problem.for_vehicle(v) for v in problem.vehicle_types if v.profile}
    profiles = {name: Profile(**matrices_of(view)) for name, view in views.items()}
    return _explicit(problem, origins) | matrices_of(problem) | {"profiles": profiles}


def _longest_route(problem: Problem, matrix: np.ndarray) -> float:
    """Return an upper bound on the sum of `matrix` along any route.

    It exceeds a route that leaves every location by its longest arc, and passes every station and
    every depot to reload at for each customer.
    """
    longest = matrix.max(axis=1, where=np.isfinite(matrix), initial=0)
    reloads = {depot for vehicle in problem.vehicle_types for depot in vehicle.reload_depots}
    stations = longest[[*problem.stations, *reloads]].sum() * (2 if reloads else 1)
    return min(1.01 * (longest.sum() + stations * len(problem.customers)), 4e17) or 1.0
