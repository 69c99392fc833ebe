"""This module checks a route's charges, and the battery levels that they lead to."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..battery import Battery
from ..errors import figure
from ..messages import label
from ..plan import Route
from ..problem import Problem
from ..vehicles import VehicleType
from .charge_amounts import Leg, full_charges, latest_departure, partial_charges
from .itinerary import Itinerary

TOLERANCE = 1e-10  # of the capacity. The least charge leaves a battery at zero, give or take.


class Charging(NamedTuple):
    """This result holds the charge, its time and the level at each place of a path, with depots."""

    charges: list[float]
    times: list[float]
    levels: list[float] | None  # on arrival; None without a battery
    faults: list[str]


def replay_charging(
    problem: Problem, vehicle: VehicleType, route: Route, way: Itinerary
) -> Charging:
    """Follow the battery along a route, and list its violations.

    A route that states no charge at all gets the amounts that suit it best.
    """
    path, stated = way.path, [None, *(stop.charge for stop in route.stops), None]
    charges = [charge or 0.0 for charge in stated]
    if not (battery := vehicle.battery):
        places = (label(problem, path[i]) for i, charge in enumerate(charges) if charge)
        faults = [f"charges at {place}, but its vehicle has no battery" for place in places]
        return Charging(charges, [0.0] * len(path), None, faults)
    legs = _legs(problem, battery, way)
    if all(charge is None for charge in stated):
        departure = max(way.windows[0, 0], way.releases[0])
        if vehicle.max_duration < math.inf:
            # Charging ahead of a wait could use up the slack that a later start needs.
            departure = latest_departure(battery, legs, departure)
        is_full = problem.full_recharge
        charges[1:] = full_charges(legs) if is_full else partial_charges(battery, legs, departure)
    changes = [charge - leg.energy for charge, leg in zip(charges, legs, strict=False)]
    sums = np.cumsum([battery.capacity, *changes])
    levels = np.where(np.abs(sums) <= TOLERANCE * battery.capacity, 0.0, sums).tolist()
    faults = list(_faults(problem, battery, path, charges, levels))
    return Charging(charges, [battery.charge_time * charge for charge in charges], levels, faults)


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
    """Yield a message wherever the battery runs flat or a charge is not allowed."""
    margin, is_flat = TOLERANCE * battery.capacity, False
    for location, charge, level in zip(path, charges, levels, strict=True):
        place, room = label(problem, location), battery.capacity - level
        if level < -margin and not is_flat:
            yield f"runs flat on the way to {place}, short of {figure(-level)}"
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
