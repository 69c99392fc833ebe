"""This module chooses how much to charge at each station of a route."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..battery import Battery
from .tolerance import exceeds

_BISECTIONS = 20  # which find the slack to a millionth of what charging can cost


class Leg(NamedTuple):
    """A leg holds an arc of a route, and the stop that it ends at."""

    energy: float
    duration: float
    earliest: float
    latest: float
    service: float
    is_station: bool


def full_charges(legs: Sequence[Leg]) -> list[float]:
    """Return, for each leg, the energy that fills the battery if it ends at a station."""
    charges, used = [], 0.0
    for leg in legs:
        used += leg.energy
        charges.append(used if leg.is_station else 0.0)
        used -= charges[-1]
    return charges


def partial_charges(battery: Battery, legs: Sequence[Leg], departure: float) -> list[float]:
    """Return the charge at the end of each leg, which is feasible if any amounts are.

    This is the rule of "Hybrid Memetic Search for Electric Vehicle Routing with Time Windows,
    Simultaneous Pickup-Delivery, and Partial Recharges": enough to reach the next station, and as
    much more as later waiting makes free. Nothing is charged that the route will not use.
    """
    charges = []
    clock = departure
    level = battery.capacity
    for index, leg in enumerate(legs):
        clock = max(clock + leg.duration, leg.earliest) + leg.service
        level -= leg.energy
        charge = 0.0
        if leg.is_station:
            rest = legs[index + 1 :]
            stretch = rest[: next((i + 1 for i, on in enumerate(rest) if on.is_station), None)]
            charge = max(math.fsum(on.energy for on in stretch) - level, 0.0)
            idle = _idle_time(stretch, clock + battery.charge_time * charge)
            charge += idle / battery.charge_time if battery.charge_time else math.inf
            useful = min(battery.capacity, math.fsum(on.energy for on in rest))
            charge = max(min(charge, useful - level), 0.0)
        charges.append(charge)
        clock = clock + battery.charge_time * charge
        level += charge
    return charges


def least_charges(battery: Battery, legs: Sequence[Leg]) -> list[float]:
    """Return the charges that just reach the next station, or the end."""
    untimed = [leg._replace(earliest=-math.inf, latest=math.inf) for leg in legs]
    return partial_charges(replace(battery, charge_time=1), untimed, 0)


def most_charges(battery: Battery, legs: Sequence[Leg]) -> list[float]:
    """Return the charges that take all that fits, as far as the route will use it."""
    return partial_charges(replace(battery, charge_time=0), legs, 0)


def safest_charges(
    battery: Battery, legs: Sequence[Leg], departure: float, least: float, most: float
) -> list[float]:
    """Return the charges that leave the most slack before windows close, by bisection.

    That slack is known to lie between `least` and `most`. A window of one moment needs none.
    """

    def closing_early(slack: float) -> list[Leg]:
        return [
            leg._replace(latest=leg.latest - slack * (leg.earliest < leg.latest)) for leg in legs
        ]

    for _ in range(_BISECTIONS):
        slack = (least + most) / 2
        is_kept = _is_on_time(battery, closing_early(slack), departure)
        least, most = (slack, most) if is_kept else (least, slack)
    return partial_charges(battery, closing_early(least), departure)


def _is_on_time(battery: Battery, legs: Sequence[Leg], clock: float) -> bool:
    """Return whether partial charging keeps every window, from a start at `clock`."""
    for leg, charge in zip(legs, partial_charges(battery, legs, clock), strict=True):
        if exceeds(clock := max(clock + leg.duration, leg.earliest), leg.latest):
            return False
        clock += leg.service + battery.charge_time * charge
    return True


def latest_departure(battery: Battery, legs: Sequence[Leg], earliest: float) -> float:
    """Return the last time to set out on a round trip and yet be back as early as possible.

    It is when the trip's mirror image ends, in which time runs backwards from the return.
    """
    mirror = [
        origin._replace(
            energy=leg.energy,
            duration=leg.duration,
            earliest=-origin.latest - origin.service,
            latest=-origin.earliest - origin.service,
        )
        for origin, leg in zip([legs[-1], *legs], legs, strict=False)
    ]
    return max(earliest, -_finish(battery, mirror[::-1], -_finish(battery, legs, earliest)))


def _finish(battery: Battery, legs: Sequence[Leg], clock: float) -> float:
    """Return the time at which the legs end, with partial charging, from a start at `clock`."""
    for leg, charge in zip(legs, partial_charges(battery, legs, clock), strict=True):
        clock = max(clock + leg.duration, leg.earliest) + leg.service + battery.charge_time * charge
    return clock


def _idle_time(stretch: Sequence[Leg], clock: float) -> float:
    """Return how much later a vehicle could set out, and yet miss no window and end no later."""
    idle, slack = 0.0, math.inf
    for leg in stretch:
        clock += leg.duration
        delay = min(slack, max(leg.earliest - clock, 0.0))
        idle, slack = idle + delay, max(min(slack, leg.latest - clock) - delay, 0.0)
        clock = max(clock, leg.earliest) + leg.service
    return idle
