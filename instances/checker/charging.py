"""This module checks a route's charges, and the battery levels that they lead to."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..battery import Battery
from ..errors import figure
from ..margins import above_reserve, describe_reserve
from ..messages import label
from ..plan import Route
from ..problem import Problem
from ..vehicles import VehicleType, time_cost
from .charge_amounts import (
    Leg,
    full_charges,
    latest_departure,
    least_charges,
    most_charges,
    partial_charges,
    safest_charges,
)
from .itinerary import Itinerary
from .resumption import timetable_of
from .route_rules import check_times
from .timetable import Timetable, longest_duration, slack_of, timetable
from .tolerance import exceeds

TOLERANCE = 1e-10  # of the capacity. The least charge leaves a battery at zero, give or take.

Amounts = tuple[float, ...]  # the charge at the end of each leg


class Charging(NamedTuple):
    """This result holds the charge and the level at each place of a path, with depots."""

    charges: list[float]
    levels: list[float] | None  # on arrival; None without a battery
    faults: list[str]
    times: Timetable  # with the time for charging


def replay_charging(
    problem: Problem, vehicle: VehicleType, route: Route, way: Itinerary
) -> Charging:
    """Follow the battery along a route, list its violations, and time the route.

    A route that states no charge at all gets the amounts that suit it best.
    """
    path, stated = way.path, [None, *(stop.charge for stop in route.stops), None]
    charges = [charge or 0.0 for charge in stated]
    if not (whole := vehicle.battery):
        places = (label(problem, path[i]) for i, charge in enumerate(charges) if charge)
        faults = [f"charges at {place}, but its vehicle has no battery" for place in places]
        times = timetable_of(problem, vehicle, way, [0.0] * len(path))
        return Charging(charges, None, faults, times)
    battery = above_reserve(problem, whole)
    legs = _legs(problem, battery, way)

    @cache
    def timed(amounts: Amounts) -> Timetable:
        return timetable(
            problem, vehicle, way, [battery.charge_time * own for own in (0, *amounts)]
        )

    if all(charge is None for charge in stated):
        charges[1:] = _best_amounts(problem, vehicle, way, legs, timed)
    changes = [charge - leg.energy for charge, leg in zip(charges, legs, strict=False)]
    sums = np.cumsum([battery.capacity, *changes])
    levels = np.where(np.abs(sums) <= TOLERANCE * battery.capacity, 0.0, sums).tolist()
    faults = list(_faults(problem, whole, path, charges, levels))
    levels = [level + (whole.capacity - battery.capacity) for level in levels]
    return Charging(charges, levels, faults, timed(tuple(charges[1:])))


def _best_amounts(
    problem: Problem,
    vehicle: VehicleType,
    way: Itinerary,
    legs: list[Leg],
    timed: Callable[[Amounts], Timetable],
) -> Amounts:
    """Return the cheapest amounts that are on time, or others of that cost with more slack."""

    @cache
    def rank(amounts: Amounts) -> tuple[bool, float]:
        times = timed(amounts)
        is_late = any(check_times(problem, vehicle, way, times))
        is_late = is_late or exceeds(times.duration, vehicle.max_duration)
        return is_late, 0 if is_late else time_cost(vehicle, times.duration)

    options = list(dict.fromkeys(_policies(problem, vehicle, way, legs, timed)))
    best = options[0] if len(options) == 1 else min(options, key=rank)
    if problem.full_recharge or sum(leg.is_station for leg in legs) < 2 or rank(best)[0]:
        return best
    duration = longest_duration(problem, vehicle, timed(best).duration)
    for other in _safer_policies(problem, vehicle, way, legs, timed(best)):
        times = timed(other)
        own = longest_duration(problem, vehicle, times.duration)
        is_equal = not rank(other)[0] and math.isclose(own, duration, rel_tol=1e-12)
        if is_equal and exceeds(slack_of(way, times), slack_of(way, timed(best))):
            best = other
    return best


def _policies(
    problem: Problem,
    vehicle: VehicleType,
    way: Itinerary,
    legs: list[Leg],
    timed: Callable[[Amounts], Timetable],
) -> Iterator[Amounts]:
    """Yield the amounts to try for a route that states none.

    The first are feasible if any are, unless there are breaks, several windows, releases at reloads
    or a latest start. For those rules and for paid time, a few simple policies follow.
    """
    assert vehicle.battery
    battery = above_reserve(problem, vehicle.battery)
    if problem.full_recharge:
        yield tuple(full_charges(legs))
        return
    earliest = max(way.windows[0, 0], way.releases[0])
    # Charging ahead of a wait could use up the slack that a later start needs.
    is_limited = vehicle.max_duration < math.inf
    departure = latest_departure(battery, legs, earliest) if is_limited else earliest
    yield tuple(partial_charges(battery, legs, departure))
    has_choices = vehicle.breaks or not problem.multiple_windows.keys().isdisjoint(way.path)
    is_held = vehicle.latest_start is not None or np.isfinite(way.releases[1:]).any()
    is_paid = vehicle.duration_cost or vehicle.overtime_cost
    if not (has_choices or is_held or is_paid):
        return
    least, most = least_charges(battery, legs), most_charges(battery, legs)
    yield from (simple := (tuple(least), tuple(most)))
    for times in map(timed, simple):
        yield tuple(partial_charges(battery, _as_timed(legs, way, times), times.starts[0]))


def _safer_policies(
    problem: Problem, vehicle: VehicleType, way: Itinerary, legs: list[Leg], times: Timetable
) -> Iterator[Amounts]:
    """Yield amounts that may leave more slack than those of a timetable do.

    The last leave the most, unless there are breaks, several windows, releases or paid time.
    """
    assert vehicle.battery
    battery = above_reserve(problem, vehicle.battery)
    slack = slack_of(way, times)
    most = slack_of(way, timetable(problem, vehicle, way, [0.0] * len(way.path)))
    if not exceeds(most, slack):
        return
    yield from (tuple(least_charges(battery, legs)), tuple(most_charges(battery, legs)))
    is_free = longest_duration(problem, vehicle, times.duration) == math.inf
    departure = max(way.windows[0, 0], way.releases[0]) if is_free else times.starts[0]
    yield tuple(safest_charges(battery, _as_timed(legs, way, times), departure, slack, most))


def _as_timed(legs: list[Leg], way: Itinerary, times: Timetable) -> list[Leg]:
    """Return legs with the windows, breaks and releases of a timetable, so that its waits show."""
    found = []
    for index, leg in enumerate(legs):
        earliest, latest = times.windows[index + 1].tolist()
        earliest, duration = max(earliest, way.releases[index] + leg.duration), leg.duration
        for rest, (opens, _) in zip(times.breaks, times.break_windows, strict=True):
            if rest.after == index:
                earliest, duration = max(earliest, opens + rest.duration), duration + rest.duration
        found.append(leg._replace(duration=duration, earliest=float(earliest), latest=latest))
    return found


def _legs(problem: Problem, battery: Battery, way: Itinerary) -> list[Leg]:
    stops = way.path[1:]
    columns = (
        battery.consumption * way.distances,
        way.durations,
        *way.windows[1:].T,
        way.stays[1:],
        np.isin(stops, problem.stations),
    )
    return list(map(Leg, *(column.tolist() for column in columns)))


def _faults(
    problem: Problem, battery: Battery, path: list[int], charges: list[float], levels: list[float]
) -> Iterator[str]:
    """Yield a message wherever the battery runs low or a charge is not allowed.

    The levels count from the reserve.
    """
    usable = above_reserve(problem, battery).capacity
    margin, reserve, is_flat = TOLERANCE * usable, battery.capacity - usable, False
    for location, charge, level in zip(path, charges, levels, strict=True):
        place, room = label(problem, location), usable - level
        if level < -margin and not is_flat:
            if level + reserve < -margin:
                yield f"runs flat on the way to {place}, short of {figure(-level - reserve)}"
            else:
                under = f"under the {describe_reserve(problem)}, which is {figure(reserve)}"
                yield f"reaches {place} with {figure(max(level + reserve, 0))}, {under}"
        is_flat = level < -margin
        charged = f"charges {figure(charge)} at {place}"
        if charge and location not in problem.stations:
            yield f"{charged}, which is not a station"
        elif not charge >= 0:
            yield f"{charged}; a charge must be 0 or more"
        elif charge and charge > room + margin:
            yield f"{charged}, where the battery has room for {figure(room)}"
        elif problem.full_recharge and location in problem.stations and charge < room - margin:
            yield f"{charged}, where a full recharge is {figure(room)}"
