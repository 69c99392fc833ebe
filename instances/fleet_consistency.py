"""This module checks that the rules for drivers, vehicles and orders agree with the rest."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .breaks import ANY_TIME
from .dimensions import dimensions_of
from .errors import FieldError, figure
from .features import FLEET_RULES, features_of, names_of, working_hours
from .messages import label, moment, vehicle_label
from .requests import requests_of
from .vehicles import VehicleType
from .windows import Window, first_overlap

if TYPE_CHECKING:
    from .problem import Problem

# The field at fault, the location, and what is wrong with it.
Fault = tuple[str, int, str]


def check_fleet_rules(problem: "Problem") -> None:
    """Raise a `FieldError` for the first conflict of a fleet's rules."""
    for index, vehicle in enumerate(problem.vehicle_types):
        for cause in (*shift_faults(problem, vehicle), *_travel_faults(problem, vehicle)):
            raise FieldError(f"{vehicle_label(problem, index)} {cause}", "vehicle_types", index)
    _check_numbers(problem)
    for test in (_misplaced, _rows_outside, _overlaps, _shipment_faults, _group_faults):
        for field, location, cause in test(problem):
            raise FieldError(f"{label(problem, location)} {cause}", field, location)
    if problem.shipments and problem.items:
        raise FieldError("shipments cannot be combined with items", "shipments")
    if problem.trucks and (rules := names_of(features_of(problem) & FLEET_RULES)):
        raise FieldError(f"{rules[0]} cannot be combined with trucks", "trucks")


def _spans(problem: "Problem", windows: Sequence[Window]) -> str:
    """Word some windows for a message."""
    return " and ".join(
        moment(problem, start) + (f" to {moment(problem, end)}" if end < math.inf else " onwards")
        for start, end in windows
    )


def shift_faults(problem: "Problem", vehicle: VehicleType) -> Iterator[str]:
    """Yield why a vehicle's hours are empty, or do not hold its breaks."""
    start, end = working_hours(problem, vehicle)
    if start > end:
        when = moment(problem, start), moment(problem, end)
        yield f"cannot leave before {when[0]}, and must have ended by {when[1]}"
    if vehicle.latest_start is not None and vehicle.latest_start < start:
        when = moment(problem, start), moment(problem, vehicle.latest_start)
        yield f"cannot leave before {when[0]}, and must have left by {when[1]}"
    free = start
    for own in vehicle.breaks:
        if overlap := first_overlap(tuple(own.windows)):
            yield f"has a break with the windows {_spans(problem, overlap)}, which overlap"
        starts = (max(free, earliest) for earliest, latest in own.windows if free <= latest)
        is_alone, free = free == start, next(starts, math.inf) + own.duration
        if free > end or free == math.inf:
            what = f"a break of {figure(own.duration)} {problem.time_unit or ''}".rstrip()
            hours = _spans(problem, [(start, end)]) + (
                "" if is_alone else " after its other breaks"
            )
            if own.windows != ANY_TIME:
                what += f" to start in {_spans(problem, own.windows)}"
            yield f"has {what}, which does not fit its shift of {hours}"
            return


def _travel_faults(problem: "Problem", vehicle: VehicleType) -> Iterator[str]:
    """Yield what is wrong with a vehicle's profile, speed or places to reload."""
    if vehicle.profile is not None and vehicle.profile not in problem.profiles:
        known = ", ".join(problem.profiles) or "none"
        yield f"has the profile {vehicle.profile!r}, but the profiles are: {known}"
    elif (
        vehicle.speed
        and vehicle.profile is not None
        and problem.profiles[vehicle.profile].durations is not None
    ):
        yield "has a speed and a profile with durations, which both give its travel times"
    for location in set(vehicle.reload_depots).difference(problem.depots):
        yield f"reloads at location {location}, which is not a depot"


def _check_numbers(problem: "Problem") -> None:
    numbers = Counter(number for vehicle in problem.vehicle_types for number in vehicle.numbers)
    for number, count in numbers.most_common(1):
        if count > 1:
            raise FieldError(f"{count} vehicles have the number {number}", "vehicle_types")


def _misplaced(problem: "Problem") -> Iterator[Fault]:
    """Yield each rule for customers that a depot or a station has."""
    grouped = {location for group in problem.groups for location in group}
    shipped = {location for ends in problem.shipments for location in ends}
    for location in problem.depots + problem.stations:
        for field, is_given, what in (
            ("allowed_vehicles", location in problem.allowed_vehicles, "have allowed vehicles"),
            ("multiple_windows", location in problem.multiple_windows, "have several windows"),
            ("release_times", problem.release_times[location] > -math.inf, "have a release time"),
            ("priorities", problem.priorities[location] > -math.inf, "have a priority"),
            ("setup_times", problem.setup_times[location] > 0, "have a setup time"),
            ("groups", location in grouped, "be in a group"),
            ("shipments", location in shipped, "be an end of a shipment"),
        ):
            if is_given:
                yield field, location, f"cannot {what}"


def _rows_outside(problem: "Problem") -> Iterator[Fault]:
    if (rows := problem.matrix_rows) is None:
        return
    own = [matrix for profile in problem.profiles.values() for matrix in profile._matrices.values()]
    size = len([*problem._matrices, *own][0])
    for location in np.flatnonzero(rows >= size).tolist():
        yield "matrix_rows", location, f"has the matrix row {rows[location]}, of only {size} rows"


def _overlaps(problem: "Problem") -> Iterator[Fault]:
    for location, windows in problem.multiple_windows.items():
        if overlap := first_overlap(windows):
            cause = f"has the windows {_spans(problem, overlap)}, which overlap"
            yield "multiple_windows", location, cause


def _shipment_faults(problem: "Problem") -> Iterator[Fault]:
    for location, count in Counter(end for ends in problem.shipments for end in ends).items():
        if count > 1:
            yield "shipments", location, f"is an end of {count} shipments"
        if location in problem.backhauls:
            yield "shipments", location, "cannot be both a backhaul and an end of a shipment"
    for dimension in dimensions_of(problem):
        demands, pickups, unit = dimension.demands, dimension.pickups, dimension.suffix
        for pickup, delivery in problem.shipments:
            if demands[pickup]:
                yield "shipments", pickup, f"collects a shipment, so it cannot have a demand{unit}"
            if pickups[delivery]:
                yield "shipments", delivery, f"gets a shipment, so it cannot have a pickup{unit}"
            if pickups[pickup] != demands[delivery]:
                gets = f"{label(problem, delivery)} gets {figure(demands[delivery])}"
                yield "shipments", pickup, f"ships {figure(pickups[pickup])}{unit}, but {gets}"


def _group_faults(problem: "Problem") -> Iterator[Fault]:
    if not problem.groups:
        return
    requests = requests_of(problem)
    members = Counter(int(requests.first[member]) for group in problem.groups for member in group)
    for location in (member for member, count in members.items() if count > 1):
        yield "groups", location, "is listed twice among the groups, alone or by its shipment"
    priorities = requests.highest(problem.priorities)
    for what, values in (("prize", requests.summed(problem.prizes)), ("priority", priorities)):
        for first, *others in problem.groups:
            for other in (other for other in others if values[other] != values[first]):
                yield (
                    "groups",
                    other,
                    f"is in a group with {label(problem, first)}, and needs its {what}",
                )
