"""This module applies the problem flags, which override what a file says."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypedDict

import numpy as np

from ..cargo import Ranges, Size
from ..clock import SECONDS, TimeUnit, duration_seconds
from ..errors import InputError
from ..features import is_electric
from ..fields import amount, named, whole
from ..problem import Problem, SoftWindows
from ..rounding import Rounding
from ..vehicles import OPEN, End, with_count


class Overrides(TypedDict, total=False):
    """Overrides are the keywords of `read` that change a problem; None keeps the file's value."""

    round: Rounding | None
    vehicles: int | Literal["any"] | None
    capacity: float | str | None
    extra_capacities: Mapping[str, float | str] | None
    end: int | str | None
    prize: float | None
    speed: float | str | None
    time_unit: TimeUnit | None
    fixed_cost: float | None
    distance_cost: float | None
    max_distance: float | str | None
    max_duration: float | str | None
    exact_fleet: bool | None
    backhaul_every: int | None
    early_cost: float | None
    late_cost: float | None
    longest_route_cost: float | str | None
    window_margin: float | str | None
    battery_reserve: float | str | None
    cargo_space: Size | None
    rotate: bool | None
    lifo: bool | None
    support: float | None
    fragility: bool | None
    centre_of_gravity: Ranges | None
    full_recharge: bool | None


_OF_PROBLEM = (
    *("round", "exact_fleet", "full_recharge", "speed", "time_unit", "longest_route_cost"),
    *("window_margin", "battery_reserve"),
)
_OF_LOADING = ("rotate", "lifo", "support", "fragility", "centre_of_gravity")
_OF_VEHICLES = (
    *("capacity", "cargo_space", "fixed_cost", "distance_cost"),
    *("max_distance", "max_duration"),
)


def override(problem: Problem, overrides: Overrides) -> Problem:
    """Return a copy of the problem with the overrides applied."""
    given: dict[str, Any] = {name: value for name, value in overrides.items() if value is not None}
    unit = given.get("time_unit", problem.time_unit)
    for name in ("max_duration", "window_margin"):
        if isinstance(length := given.get(name), str):
            given[name] = _duration(length, name.replace("_", " "), unit)
    if isinstance(reserve := given.get("battery_reserve"), str):
        given["battery_reserve"] = _share(reserve, "battery reserve")
    if given.get("battery_reserve") and not is_electric(problem):
        raise InputError("a battery reserve needs a vehicle with a battery, and there is none")
    if isinstance(rate := given.get("longest_route_cost"), str):
        given["longest_route_cost"] = _rate(rate, "longest route cost", unit)
    changes: dict[str, Any] = {name: given[name] for name in _OF_PROBLEM if name in given}
    of_vehicles = {name: given[name] for name in _OF_VEHICLES if name in given}
    fleet = problem.vehicle_types
    if "vehicles" in given and problem.trucks:
        changes["max_vehicles"] = _count(given["vehicles"])
    elif "vehicles" in given:
        count = _count(given["vehicles"], len(fleet))
        fleet = tuple(with_count(vehicle, count) for vehicle in fleet)
    if "end" in given:
        of_vehicles["end"] = _end(problem, given["end"])
    limits = dict(named(given.get("extra_capacities", {}), "extra_capacities"))
    changes["vehicle_types"] = [
        replace(vehicle, **of_vehicles, extra_capacities={**vehicle.extra_capacities, **limits})
        for vehicle in fleet
    ]
    if "prize" in given:
        changes["prizes"] = problem.prizes.copy()
        changes["prizes"][problem.required] = amount(given["prize"], "prize")
    if "cargo_space" in given and problem.items is None:
        raise InputError("a cargo space is a floor for items, and there are none")
    of_loading = {name: given[name] for name in _OF_LOADING if name in given}
    changes["loading"] = replace(problem.loading, **of_loading)
    if "backhaul_every" in given:
        changes |= _backhauls(problem, whole(given["backhaul_every"], "backhaul_every", least=1))
    if "late_cost" in given:
        early_cost, late_cost = given.get("early_cost", 0), given["late_cost"]
        changes["soft_windows"] = SoftWindows(early_cost=early_cost, late_cost=late_cost)
    elif "early_cost" in given:
        raise InputError("an early cost needs a late cost too, which makes the windows soft")
    return replace(problem, **changes)


def _duration(text: str, name: str, unit: TimeUnit | None) -> float:
    """Resolve an override such as "8:30" or "90 min" to a number in the problem's time unit."""
    if (seconds := duration_seconds(text)) is None:
        raise InputError(f"{name} must be a number, or as in 8:30 or 90 min, not {text!r}")
    if unit not in SECONDS:
        raise InputError(f"{name} {text!r} has a unit, and the problem's times have none")
    return seconds / SECONDS[unit]


def _rate(text: str, name: str, unit: TimeUnit | None) -> float:
    """Resolve an override such as "30/h" to a cost per unit of the problem's time."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(?:/|per ) ?([a-z]+)", text.strip().lower())
    if not (match and (seconds := duration_seconds(f"1 {match[2]}"))):
        raise InputError(f"{name} must be a number, or as in 30/h, not {text!r}")
    if unit not in SECONDS:
        raise InputError(f"{name} {text!r} has a unit, and the problem's times have none")
    return float(match[1]) * SECONDS[unit] / seconds


def _share(text: str, name: str) -> float:
    """Resolve an override such as "15%" to a share under 1."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s?%", text.strip())
    if not (match and float(match[1]) < 100):
        raise InputError(f"{name} must be a share such as 0.15 or 15%, under 100%, not {text!r}")
    return float(match[1]) / 100


def _end(problem: Problem, end: int | str) -> End:
    """Resolve the `end` override, which is "open", a depot's name or else a location."""
    if not isinstance(end, str) or end == OPEN:
        return end  # type: ignore[return-value]
    for depot in problem.depots:
        if problem.names and problem.names[depot].casefold() == end.casefold():
            return depot
    if not end.isdecimal():
        raise InputError(f"end must be 'open', or a depot's name or location, not {end!r}")
    return int(end)


def _count(vehicles: int | str, types: int = 1) -> int | None:
    """Resolve the `vehicles` override to a count, or to None for no limit."""
    if vehicles == "any":
        return None
    if isinstance(vehicles, str):
        raise InputError(f"vehicles must be a whole number or 'any', not {vehicles!r}")
    if types > 1:
        raise InputError(f"one number of vehicles cannot be shared among {types} vehicle types")
    return whole(vehicles, "vehicles")


def _backhauls(problem: Problem, every: int) -> dict[str, Any]:
    """Return the fields that turn every n-th customer into a backhaul, its demand a pickup."""
    chosen = problem.customers[every - 1 :: every]
    is_moved = np.isin(np.arange(problem.num_locations), chosen)
    demands, pickups = problem.extra_demands, problem.extra_pickups
    return {
        "backhauls": [*problem.backhauls, *chosen],
        "demands": problem.demands * ~is_moved,
        "pickups": problem.pickups + problem.demands * is_moved,
        "extra_demands": {name: demands[name] * ~is_moved for name in demands},
        "extra_pickups": {name: pickups[name] + demands[name] * is_moved for name in demands},
    }
