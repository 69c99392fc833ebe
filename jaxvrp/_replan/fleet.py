"""This module gives each vehicle of an old plan a type of its own, with what is left of its day."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..instances.breaks import Break
from ..instances.checker.itinerary import trips_of
from ..instances.checker.resumption import itinerary_of, timetable_of, travel, with_return
from ..instances.commitments import Outing
from ..instances.dimensions import dimensions_of
from ..instances.errors import InputError
from ..instances.features import working_hours
from ..instances.fleet_consistency import shift_faults
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.vehicles import OPEN, End, VehicleType, most_reloads, time_cost
from .standings import Standing


class Slot(NamedTuple):
    """A slot is a vehicle type of the remainder, and what it stands for."""

    vehicle: VehicleType
    origin: int  # its type in the user's problem
    standing: Standing | None = None  # or None for the vehicles that had no route
    outing: Outing | None = None


def slots_of(
    problem: Problem, standings: Sequence[Standing], now: float | None, last_resort: float
) -> list[Slot]:
    """Return a slot for each standing, and then one for each type's other vehicles.

    `last_resort` is what the search pays to call back a vehicle that does not usually reload.
    """
    slots, start = [], problem.num_locations
    for standing in standings:
        index = standing.vehicle_type
        if standing.place is None:
            count = int(problem.vehicle_types[index].count != 0)
            slots.append(Slot(_waiting(problem, index, count, now), index, standing))
        else:
            slots.append(_on_the_road(problem, standing, start, last_resort))
            start += 1
    counts = _spare_counts(problem, standings)
    spare = [Slot(_waiting(problem, at, own, now), at) for at, own in enumerate(counts) if own != 0]
    return slots + spare or [Slot(_waiting(problem, 0, 0, now), 0)]


def idle_record(problem: Problem, standing: Standing) -> Route:
    """Return the route of a vehicle that has left and gets no more work."""
    vehicle = problem.vehicle_types[standing.vehicle_type]
    is_over = vehicle.end == OPEN or standing.place == vehicle.terminus
    return replace(standing.record, free_at=standing.since) if is_over else standing.record


def _spare_counts(problem: Problem, standings: Sequence[Standing]) -> list[int | None]:
    """Return how many vehicles of each type have no route, and may still get one."""
    used = [own.vehicle_type for own in standings]
    counts = [
        None if vehicle.count is None else max(vehicle.count - used.count(index), 0)
        for index, vehicle in enumerate(problem.vehicle_types)
    ]
    if all(own.place is None for own in standings):
        return counts
    if problem.exact_fleet and any(own.place is None for own in standings) | any(counts):
        raise InputError("an exact fleet cannot be re-planned while only some vehicles have left")
    if problem.max_vehicles is None:
        return counts
    room = max(problem.max_vehicles - len(standings), 0)
    capped = [room if count is None else min(count, room) for count in counts]
    if sum(capped) > room:
        cause = "a limit on all vehicle types together cannot be re-planned with spare vehicles"
        raise InputError(f"{cause} of several types; give each type its count")
    return [*capped]


def _waiting(problem: Problem, index: int, count: int | None, now: float | None) -> VehicleType:
    """Return a type's vehicles that have not left, and none if it is too late for them to."""
    stated = problem.vehicle_types[index]
    vehicle = replace(stated, name=stated.name or f"type {index}", count=count, numbers=())
    if now is None or now <= working_hours(problem, vehicle)[0]:
        return vehicle
    later = replace(vehicle, shift_start=now)
    return replace(vehicle, count=0) if any(shift_faults(problem, later)) else later


def _on_the_road(problem: Problem, standing: Standing, start: int, last_resort: float) -> Slot:
    """Return the slot of a vehicle that has left, and is next free at the new depot `start`."""
    index, record, free = standing.vehicle_type, standing.record, standing.free_at
    stated = problem.vehicle_types[index]
    assert standing.place is not None
    way, elapsed = itinerary_of(problem, stated, record), free - (record.departure or 0)
    home = (
        (0, 0) if stated.end == OPEN else travel(problem, stated, [standing.place, stated.terminus])
    )
    distance, driving = (
        max(math.fsum(arcs) - (rest if math.isfinite(rest) else 0), 0.0)
        for arcs, rest in zip((way.distances, way.durations), home, strict=True)
    )
    trips = [trip for _, trip in trips_of(problem, record.locations)]
    returning = with_return(stated)
    reloads = most_reloads(returning) - (len(trips) - 1)
    vehicle = replace(
        returning,
        name=stated.name or f"type {index}",
        count=int(stated.count != 0),
        numbers=(),
        fixed_cost=0,
        open_start=False,
        shift_start=free,
        latest_start=free,
        breaks=_breaks_left(stated.breaks[len(record.breaks) :], free),
        max_distance=max(stated.max_distance - distance, 0),
        max_driving_time=max(stated.max_driving_time - driving, 0),
        max_duration=max(stated.max_duration - elapsed, 0),
        overtime_after=max(stated.overtime_after - elapsed, 0),
        max_stops=stated.max_stops and max(stated.max_stops - sum(map(len, trips)), 0),
        max_reloads=None if reloads == math.inf else max(int(reloads), 0),
    )
    must_reload = standing.place in problem.depots and not standing.on_board
    must_reload &= bool(trips[-1]) and not _carries_a_shipment(problem, trips[-1])
    if any(shift_faults(problem, vehicle)) or (must_reload and not most_reloads(vehicle)):
        return Slot(_waiting(problem, index, 0, None), index, standing)
    spent = stated.fixed_cost + _running_cost(stated, distance, driving, elapsed)
    outing = Outing(
        elapsed=elapsed,
        collected=_collected(problem, trips[-1]),
        must_reload=must_reload,
        cost_offset=spent - _idle_cost(problem, standing),
        reload_cost=0.0 if stated.reload_depots else last_resort,
    )
    end: End = OPEN if stated.end == OPEN else stated.terminus
    return Slot(replace(vehicle, depot=start, end=end), index, standing, outing)


def _breaks_left(breaks: Sequence[Break], free: float) -> list[Break]:
    """Return breaks without the windows that are over, unless all of one's are."""
    return [
        replace(own, windows=[window for window in own.windows if window[1] >= free] or own.windows)
        for own in breaks
    ]


def _carries_a_shipment(problem: Problem, trip: list[int]) -> bool:
    return any(start in trip and end not in trip for start, end in problem.shipments)


def _collected(problem: Problem, trip: list[int]) -> dict[str, float]:
    """Return what a trip has collected for the depot, by load dimension."""
    shipped = {pickup for pickup, _ in problem.shipments}
    stops = [stop for stop in trip if stop not in shipped]
    return {own.name: math.fsum(own.pickups[stops]) for own in dimensions_of(problem)}


def _running_cost(vehicle: VehicleType, distance: float, driving: float, duration: float) -> float:
    travel_cost = vehicle.distance_cost * distance + vehicle.driving_cost * driving
    return travel_cost + time_cost(vehicle, duration)


def _idle_cost(problem: Problem, standing: Standing) -> float:
    """Return what a vehicle's day costs if it gets no more work, but for soft windows."""
    if not standing.record.stops:  # a route that serves nobody is no part of a plan
        return 0.0
    vehicle = problem.vehicle_types[standing.vehicle_type]
    way = itinerary_of(problem, vehicle, idle_record(problem, standing))
    duration = timetable_of(problem, vehicle, way, [0.0] * len(way.path)).duration
    distance, driving = math.fsum(way.distances), math.fsum(way.durations)
    return vehicle.fixed_cost + _running_cost(vehicle, distance, driving, duration)
