"""This module words a problem's locations and times for messages."""

import math
from typing import TYPE_CHECKING

from .clock import clock_time
from .errors import figure

if TYPE_CHECKING:
    from .problem import Problem


def location_type(problem: "Problem", location: int) -> str:
    """Return "depot", "satellite", "station" or "customer" for a location."""
    if location in problem.depots:
        return "satellite" if location in problem.satellites else "depot"
    return "station" if location in problem.stations else "customer"


def name_of(problem: "Problem", location: int) -> str | None:
    """Return a location's name, or None if the problem has no names."""
    return problem.names[location] if problem.names else None


def label(problem: "Problem", location: int) -> str:
    """Return the words for a location in a message, such as "customer 3 (Bakery)".

    An id from a table follows the name, since one customer may have several orders.
    """
    own_id = problem.ids[location] if problem.ids and problem.id_title else ""
    name = ", ".join(filter(None, dict.fromkeys([name_of(problem, location), own_id])))
    return f"{location_type(problem, location)} {location}" + (f" ({name})" if name else "")


def vehicle_label(problem: "Problem", vehicle_type: int) -> str:
    """Return the words for a vehicle type in a message: its name, or else its index."""
    name = problem.vehicle_types[vehicle_type].name
    return f"vehicle {name!r}" if name else f"vehicle type {vehicle_type}"


def moment(problem: "Problem", time: float) -> str:
    """Format a time for a message, as a clock time if the problem has a unit of time."""
    if problem.time_unit and math.isfinite(time):
        return clock_time(time, problem.time_unit, with_seconds=True, zone=problem.time_zone)
    return figure(time)


def describe_charging(problem: "Problem") -> str:
    """Return "full recharging" or "partial recharging"."""
    return f"{'full' if problem.full_recharge else 'partial'} recharging"
