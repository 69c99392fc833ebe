"""How messages refer to a problem's locations and times."""

import math
from typing import TYPE_CHECKING

from .clock import clock_time
from .errors import figure

if TYPE_CHECKING:
    from .problem import Problem


def kind_of(problem: "Problem", location: int) -> str:
    if location in problem.depots:
        return "satellite" if location in problem.satellites else "depot"
    return "station" if location in problem.stations else "customer"


def name_of(problem: "Problem", location: int) -> str | None:
    return problem.names[location] if problem.names else None


def label(problem: "Problem", location: int) -> str:
    """How messages refer to a location."""
    name = name_of(problem, location)
    return f"{kind_of(problem, location)} {location}" + (f" ({name})" if name else "")


def moment(problem: "Problem", time: float) -> str:
    """How messages write a time of day."""
    if problem.time_unit and math.isfinite(time):
        return clock_time(time, problem.time_unit, with_seconds=True)
    return figure(time)


def describe_charging(problem: "Problem") -> str:
    return f"{'full' if problem.full_recharge else 'partial'} recharging"
