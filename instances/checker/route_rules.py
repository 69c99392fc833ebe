"""This module defines violations, and tests one route against the rules that need no witness."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ..dimensions import Dimension
from ..errors import figure
from ..lookups import roles_of
from ..margins import describe_margin, stated_window
from ..messages import label, moment
from ..problem import Problem
from ..skills import missing_skills
from ..vehicles import OPEN, VehicleType, most_reloads
from .itinerary import Itinerary
from .timetable import Timetable
from .tolerance import exceeds


@dataclass(frozen=True)
class Violation:
    """A violation is a broken rule, which `str` writes as "rule: message".

    Attributes
    ----------
    rule
        One of "arc", "balance", "battery", "break", "capacity", "cost", "distance", "driving time",
        "duration", "fleet", "group", "loading", "order", "reload", "shift", "shipment", "skills",
        "status", "stops", "time window", "trunk", "vehicle" and "visits".
    message
        What is wrong, with the place and the numbers. It counts routes from 1.
    excess
        By how much a limit on a time, a load or a distance is passed, in the problem's unit, or
        None for another kind of rule. It is not compared.
    """

    rule: str
    message: str
    excess: float | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def check_vehicle(problem: Problem, vehicle_type: int, stops: list[int]) -> Iterator[Violation]:
    """Yield a violation for each customer that a vehicle type may not serve, and for too many."""
    vehicle = problem.vehicle_types[vehicle_type]
    for stop in stops:
        if problem.skills and (missing := missing_skills(problem.skills[stop], vehicle.skills)):
            cause = f"serves {label(problem, stop)} with a vehicle that lacks {missing}"
            yield Violation("skills", cause)
        if vehicle_type not in problem.allowed_vehicles.get(stop, (vehicle_type,)):
            cause = f"serves {label(problem, stop)} with a vehicle that is not allowed there"
            yield Violation("vehicle", cause)
    if vehicle.max_stops is not None and len(stops) > vehicle.max_stops:
        yield Violation("stops", f"has {len(stops)} stops, over the limit of {vehicle.max_stops}")


def check_reloads(problem: Problem, vehicle: VehicleType, stops: list[int]) -> Iterator[Violation]:
    """Yield a violation for each reload at the wrong depot, and for too many."""
    depots = roles_of(problem).depots
    reloads = [stop for stop in stops if stop in depots]
    for depot in sorted(set(reloads).difference(vehicle.reload_depots)):
        yield Violation("reload", f"reloads at {label(problem, depot)}, where its vehicle may not")
    if vehicle.reload_depots and len(reloads) > (most := most_reloads(vehicle)):
        yield Violation("reload", f"reloads {len(reloads)} times, over the limit of {most}")


def check_order(problem: Problem, customers: list[int]) -> Iterator[Violation]:
    """Yield a violation for a backhaul that starts a trip or comes before a linehaul."""
    backhauls = roles_of(problem).backhauls
    if customers and customers[0] in backhauls:
        yield Violation("order", f"starts with {label(problem, customers[0])}, a backhaul")
    for first, second in pairwise(customers):
        if first in backhauls and second not in backhauls:
            pair = f"{label(problem, second)} after {label(problem, first)}"
            yield Violation("order", f"serves {pair}, a backhaul")


def check_shipments(problem: Problem, trip: list[int]) -> Iterator[Violation]:
    """Yield a violation for each shipment of which a trip has one end, or both reversed."""
    turns = {stop: turn for turn, stop in enumerate(trip)} if problem.shipments else {}
    indices = roles_of(problem).shipments
    for index in sorted({indices[stop] for stop in turns if stop in indices}):
        pickup, delivery = problem.shipments[index]
        if (pickup in turns) != (delivery in turns):
            own, other = (pickup, delivery) if pickup in turns else (delivery, pickup)
            cause = f"{label(problem, other)}, the other end of its shipment"
            yield Violation("shipment", f"serves {label(problem, own)} on a trip without {cause}")
        elif pickup in turns and turns[delivery] < turns[pickup]:
            cause = f"{label(problem, delivery)} before its pickup at {label(problem, pickup)}"
            yield Violation("shipment", f"delivers to {cause}")


def check_load(
    problem: Problem, dimension: Dimension, vehicle_type: int, way: Itinerary, on_board: list[float]
) -> Iterator[Violation]:
    """Yield a violation if the load on leaving any place is over the capacity."""
    first = len(way.past.starts) - 1 if way.past else 0
    if exceeds(peak := max(on_board[first:]), capacity := dimension.capacities[vehicle_type]):
        where = f"on leaving {label(problem, way.path[on_board.index(peak, first)])}"
        over = f"over the capacity of {figure(capacity)}"
        cause = f"carries {figure(peak)}{dimension.suffix} {where}, {over}"
        yield Violation("capacity", cause, float(peak - capacity))


def _check_windows(
    problem: Problem, vehicle: VehicleType, way: Itinerary, times: Timetable
) -> Iterator[Violation]:
    """Yield a violation for each place that is reached after it closes, or after the shift."""
    origin, last = way.origin, len(way.path) - 1
    first = len(way.past.starts) if way.past else 1
    for position, location in enumerate(way.path[first:], first):
        is_hard = not problem.soft_windows or location in problem.depots
        if is_hard and exceeds(times.starts[position], times.windows[position, 1]):
            place, closes = label(problem, location), origin + times.windows[position, 1]
            start = moment(problem, origin + times.starts[position])
            closing = moment(problem, closes)
            late = float(times.starts[position] - times.windows[position, 1])
            shift_end = vehicle.shift_end if position == last else None
            if shift_end is not None and shift_end <= problem.time_windows[location, 1]:
                yield Violation(
                    "shift", f"ends at {start}, after its shift ends at {closing}", late
                )
            elif position == last and vehicle.end == OPEN:
                yield Violation(
                    "time window", f"ends at {start}, after {place} closes at {closing}", late
                )
            else:
                what = "one of its windows" if location in problem.multiple_windows else "it"
                how = "after"
                if problem.window_margin and location not in problem.depots + problem.stations:
                    _, closes = stated_window(problem, location, origin + times.windows[position])
                    closing = moment(problem, closes)
                    if not exceeds(times.starts[position], closes - origin):
                        how = f"within the {describe_margin(problem)} before"
                cause = f"reaches {place} at {start}, {how} {what} closes at {closing}"
                yield Violation("time window", cause, late)


def _check_driver(
    problem: Problem, vehicle: VehicleType, way: Itinerary, times: Timetable
) -> Iterator[Violation]:
    """Yield a violation for a late departure, and for each break that starts too late."""
    origin = way.origin
    latest_start = None if way.past else vehicle.latest_start
    if latest_start is not None and exceeds(times.starts[0], latest_start - origin):
        start, limit = (moment(problem, t) for t in (origin + times.starts[0], latest_start))
        yield Violation("shift", f"waits for a release until {start}, and must leave by {limit}")
    for rest, (_, latest) in zip(times.breaks, times.break_windows, strict=True):
        if exceeds(rest.start, latest):
            start, closing = moment(problem, origin + rest.start), moment(problem, origin + latest)
            cause = f"starts a break at {start}, after its window ends at {closing}"
            yield Violation("break", cause, rest.start - latest)


def check_times(
    problem: Problem, vehicle: VehicleType, way: Itinerary, times: Timetable
) -> Iterator[Violation]:
    """Yield a violation for each window, shift or break that a timetable misses."""
    yield from _check_windows(problem, vehicle, way, times)
    yield from _check_driver(problem, vehicle, way, times)


def check_limit(rule: str, value: float, limit: float) -> Iterator[Violation]:
    """Yield a violation if a measure of a route is over its limit."""
    if exceeds(value, limit):
        cause = f"has a {rule} of {figure(value)}, over the limit of {figure(limit)}"
        yield Violation(rule, cause, value - limit)
