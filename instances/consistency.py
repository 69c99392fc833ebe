"""This module checks that a problem's fields agree with each other."""

import math
from typing import TYPE_CHECKING

import numpy as np

from . import fields
from .cargo import Loading, misfit
from .clock import SECONDS, as_zone
from .dimensions import dimensions_of
from .errors import FieldError, figure
from .features import (
    has_other_ends,
    has_windows,
    is_electric,
    time_origin,
    working_hours,
)
from .fleet_consistency import check_fleet_rules
from .limits import MAX_DIMENSIONS, MAX_VEHICLE_TYPES, too_many
from .messages import label, moment
from .rounding import ROUNDINGS

if TYPE_CHECKING:
    from .problem import Problem
    from .vehicles import VehicleType

_AXES = ("longitude", "latitude")


def check_consistency(problem: "Problem") -> None:
    """Raise a `FieldError` for the first conflict among a problem's fields."""
    _check_options(problem)
    _check_geography(problem)
    _check_windows(problem)
    _check_amounts(problem)
    _check_fleet(problem)
    _check_cargo(problem)
    _check_charging(problem)
    _check_echelons(problem)
    check_fleet_rules(problem)


def _refusal(problem: "Problem", field: str, location: int, cause: str) -> FieldError:
    """Return the error for a bad value at one location."""
    return FieldError(f"{label(problem, location)} {cause}", field, int(location))


def _check_options(problem: "Problem") -> None:
    if not isinstance(problem.round, str) or problem.round not in ROUNDINGS:
        choices = ", ".join(ROUNDINGS)
        raise FieldError(f"round must be one of {choices}, not {problem.round!r}", "round")
    if problem.time_unit not in (None, *SECONDS):
        choices = ", ".join(SECONDS)
        raise FieldError(f"time_unit must be one of {choices}, not {problem.time_unit!r}")
    if problem.names is not None and len(problem.names) != problem.num_locations:
        raise FieldError(f"{len(problem.names)} names for {problem.num_locations} locations")
    if problem.ids is not None and len(problem.ids) != problem.num_locations:
        raise FieldError(f"{len(problem.ids)} ids for {problem.num_locations} locations")
    try:
        as_zone(problem.time_zone)
    except ValueError as error:
        raise FieldError(f"time_zone: {error}", "time_zone") from None
    if problem.soft_windows and not has_windows(problem):
        cause = "costs for being early or late need time windows, and there are none"
        raise FieldError(cause, "soft_windows")
    if problem.speed is not None and not problem.speed > 1 / fields.LARGEST:
        raise FieldError("speed must be more than zero", "speed")
    if problem.speed and problem.durations is not None:
        raise FieldError("a speed and a matrix of durations both give the travel times", "speed")


def _check_geography(problem: "Problem") -> None:
    if not problem.geographic:
        return
    if problem.coordinates is None:
        raise FieldError("a geographic problem needs (longitude, latitude) coordinates")
    for degrees, axis, most in zip(problem.coordinates.T, _AXES, (180, 90), strict=True):
        for location in np.flatnonzero(np.abs(degrees) > most).tolist():
            cause = f"has the {axis} {figure(degrees[location])}, outside -{most} to {most}"
            raise _refusal(problem, "coordinates", location, cause)


def _check_windows(problem: "Problem") -> None:
    earliest, latest = problem.time_windows.T
    faults = {
        "needs a finite start": np.abs(earliest) > fields.LARGEST,
        "ends before it starts": earliest > latest,
    }
    for cause, is_faulty in faults.items():
        for location in np.flatnonzero(is_faulty).tolist():
            window = " to ".join(moment(problem, end) for end in problem.time_windows[location])
            cause = f"has the window {window}, which {cause}"
            raise _refusal(problem, "time_windows", location, cause)


def _check_amounts(problem: "Problem") -> None:
    if cause := too_many(len(problem.extra_demands), MAX_DIMENSIONS, "extra load dimensions"):
        raise FieldError(cause, "extra_demands")
    columns = [("revenues", problem.revenues, ""), ("service_times", problem.service_times, "")]
    for dimension in dimensions_of(problem):
        columns += [(f, getattr(dimension, f), dimension.suffix) for f in ("demands", "pickups")]
        for backhaul in problem.backhauls:
            if dimension.demands[backhaul] and backhaul not in problem.depots:
                cause = "is a backhaul, so it has a pickup and no demand"
                raise _refusal(problem, "demands", backhaul, cause)
    for field, values, suffix in columns:
        what = field[:-1].replace("_", " ")
        for depot in problem.depots:
            if values[depot]:
                cause = f"has a {what} of {figure(values[depot])}{suffix}; a depot's must be 0"
                raise _refusal(problem, field, depot, cause)
        for station in problem.stations if field != "service_times" else ():
            if values[station]:
                raise _refusal(problem, field, station, f"cannot have a {what}")
    for location in problem.depots + problem.stations:
        if problem.prizes[location] < math.inf:
            raise _refusal(problem, "prizes", location, "cannot have a prize")
        if problem.skills and problem.skills[location]:
            raise _refusal(problem, "skills", location, "cannot need skills")
        if location in problem.backhauls:
            raise _refusal(problem, "backhauls", location, "cannot be a backhaul")


def _check_fleet(problem: "Problem") -> None:
    if cause := too_many(len(problem.vehicle_types), MAX_VEHICLE_TYPES, "vehicle types"):
        raise FieldError(cause, "vehicle_types")
    if problem.exact_fleet and problem.max_vehicles is not None:
        cause = "an exact fleet cannot be combined with a limit on all types together"
        raise FieldError(cause, "exact_fleet")
    for index, vehicle in enumerate(problem.vehicle_types):
        if cause := _vehicle_fault(problem, vehicle):
            raise FieldError(cause, "vehicle_types", index)


def _vehicle_fault(problem: "Problem", vehicle: "VehicleType") -> str:
    """Return why a vehicle type does not suit the problem, or "" if it does."""
    for verb, location in (("start", vehicle.depot), ("end", vehicle.terminus)):
        if location not in problem.depots:
            return f"vehicles {verb} at location {location}, which is not a depot"
    if problem.time_windows[vehicle.depot, 0] > problem.time_windows[vehicle.terminus, 1]:
        end, start = label(problem, vehicle.terminus), label(problem, vehicle.depot)
        return f"vehicles end at {end}, which closes before {start} opens"
    if problem.exact_fleet and vehicle.count is None:
        return "an exact fleet needs a number of vehicles, and none is given"
    for name in vehicle.extra_capacities.keys() - problem.extra_demands.keys():
        known = ", ".join(problem.extra_demands) or "none"
        return f"there is a capacity for {name!r}, but the extra load dimensions are: {known}"
    return ""


def _check_cargo(problem: "Problem") -> None:
    if not isinstance(problem.loading, Loading):
        raise FieldError("loading must be a Loading, such as Loading(rotate=True)")
    if problem.items is None:
        if problem.loading.rotate or problem.loading.lifo:
            raise FieldError("rotate and lifo are rules for items, and there are none")
        for name, value in vars(problem.loading).items():
            if value:
                raise FieldError(f"{name} is a rule for boxes, and there are none")
        return
    for depot in problem.depots:
        if problem.items[depot]:
            raise FieldError(f"{label(problem, depot)} cannot have items", "items", depot)
    for index, vehicle in enumerate(problem.vehicle_types):
        if vehicle.cargo_space is None:
            cause = f"there are items, so vehicle type {index} needs a cargo_space"
            raise FieldError(cause, "vehicle_types", index)
    for space in {len(s): s for v in problem.vehicle_types if (s := v.cargo_space)}.values():
        for location, row in enumerate(problem.items):
            for index, item in enumerate(row):
                if cause := misfit(item, space, problem.loading):
                    whose = f"item {index} of {label(problem, location)}"
                    raise FieldError(f"{whose} {cause}", "items", location)


def _check_charging(problem: "Problem") -> None:
    if not is_electric(problem):
        if problem.stations or problem.full_recharge:
            raise FieldError("stations and full_recharge are for batteries, and no vehicle has one")
        return
    if problem.soft_windows:
        raise FieldError("soft windows cannot be combined with batteries")
    if problem.full_recharge and any(v.max_duration < math.inf for v in problem.vehicle_types):
        raise FieldError("full_recharge cannot be combined with max_duration")
    hours = problem.time_windows[list(problem.satellites or problem.depots)]
    ends = (working_hours(problem, vehicle)[1] for vehicle in problem.vehicle_types)
    has_shifts = all(vehicle.shift_end is not None for vehicle in problem.vehicle_types)
    opens, closes = time_origin(problem), max(ends) if has_shifts else hours[:, 1].max()
    for station in problem.stations:
        earliest, latest = problem.time_windows[station]
        hours_asked = f"from {moment(problem, opens)} to {moment(problem, closes)}"
        faults = [
            ("stations", station in problem.depots, "cannot be a station too: add one beside it"),
            ("items", problem.items and problem.items[station], "cannot have items"),
            ("time_windows", earliest > opens or latest < closes, f"must be open {hours_asked}"),
        ]
        for field, is_faulty, cause in faults:
            if is_faulty:
                raise _refusal(problem, field, station, cause)


def _check_echelons(problem: "Problem") -> None:
    for location in np.flatnonzero(problem.handling_costs).tolist():
        if location not in problem.satellites:
            cause = f"{label(problem, location)} has a handling cost, and is not a satellite"
            raise FieldError(cause, "handling_costs", location)
    if not (trucks := problem.trucks):
        return
    if has_other_ends(problem):
        raise FieldError("routes that end elsewhere cannot be combined with trucks", "trucks")
    if trucks.depot not in problem.depots:
        raise FieldError(f"trucks start at location {trucks.depot}, which is not a depot", "trucks")
    for index, vehicle in enumerate(problem.vehicle_types):
        if vehicle.depot == trucks.depot:
            cause = f"vehicle type {index} starts at the trucks' depot, and needs a satellite"
            raise FieldError(cause, "trucks")
