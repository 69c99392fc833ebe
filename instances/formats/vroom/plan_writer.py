"""This module writes a plan in VROOM's output format."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...checker.itinerary import loads_along
from ...checker.resumption import itinerary_of, timetable_of
from ...clock import SECONDS
from ...dimensions import depot_dimensions, dimensions_of
from ...errors import InputError
from ...features import Feature, features_of, names_of, time_origin
from ...margins import stated_window
from ...plan import Plan, Route
from ...problem import Problem
from ...schedule import replayed
from ...vehicles import OPEN, VehicleType
from . import naming
from .fleet import KILOMETRE

SUFFIX = ".vroom.json"

Object = dict[str, Any]

_NO_PLACE_FOR = {Feature.TRUCKS, Feature.BATTERIES, Feature.RELOADS}
_NO_PLACE_FOR |= {Feature.RECTANGLES, Feature.BOXES}
_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority", "distance")
_AMOUNTS = ("delivery", "amount", "pickup")
_CODES = {"not-found": 1, "infeasible": 2}  # VROOM's internal error and input error
_NOISE = 1e-6  # of float arithmetic, in seconds or metres


def is_asked(path: Path) -> bool:
    """Return whether a file's name asks for VROOM's format."""
    return path.name.lower().endswith(SUFFIX)


def check_fits(path: Path, problem: Problem) -> None:
    """Raise `InputError` if VROOM's output cannot hold the problem's plans."""
    for rule in names_of(features_of(problem) & _NO_PLACE_FOR):
        cause = f"VROOM's format cannot hold a plan with {rule}"
        raise InputError(f"{path}: {cause}; use a name that ends in .json alone")


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as VROOM's output, or as its error if there is no plan."""
    if plan.status in _CODES:
        error = f"{plan.status}: {plan.reason}"
        return json.dumps({"code": _CODES[plan.status], "error": error}) + "\n"
    plan, writer = replayed(problem, plan), _Writer(problem)
    routes = sorted(map(writer.route, plan.routes), key=lambda route: route["vehicle"])
    skipped = {writer.tasks[own.location]: own.location for own in plan.skipped}
    summary: Object = {"cost": 0, "routes": len(routes), "unassigned": len(skipped)}
    for key in _AMOUNTS if writer.dimensions else ():
        summary[key] = _plain(sum((r[key] for r in routes), np.zeros(len(writer.dimensions))))
    for key in _TOTALS if writer.has_distances else _TOTALS[:-1]:
        summary[key] = sum(route[key] for route in routes)
    summary["violations"] = [own for route in routes for own in route["violations"]]
    milliseconds = round(1000 * plan.history[-1][0]) if plan.history else 0
    summary["computing_times"] = {"loading": 0, "solving": milliseconds, "routing": 0}
    unassigned = [writer.task(location) for location in skipped.values()]
    output = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    return json.dumps(output, indent=1, allow_nan=False) + "\n"


class _Writer:
    """The writer gives the objects for a problem's tasks and routes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.tasks = problem, naming.tasks_of(problem)
        self.dimensions = dimensions_of(problem)
        first = self.dimensions[0]
        has_loads = first.demands.any() or first.pickups.any() or min(first.capacities) < math.inf
        self.dimensions *= bool(has_loads or problem.extra_demands)
        self._loaded = depot_dimensions(problem)
        self._second = SECONDS[problem.time_unit or "seconds"]  # seconds in the problem's unit
        self._metre = KILOMETRE if problem.geographic and problem.distances is None else 1
        self._roads = [_true_roads(problem, vehicle) for vehicle in problem.vehicle_types]
        self.has_distances = all(self._roads)
        self._turns = Counter[int]()

    def task(self, location: int) -> Object:
        """Return the keys that identify a task."""
        task, names = self.tasks[location], self.problem.names
        is_described = names and names[location] not in ("", naming.task_name(task))
        description = {"description": names[location]} if names and is_described else {}
        return {"type": task[0], "id": task[1], **description, **self._place(location)}

    def route(self, route: Route) -> Object:
        """Return a replayed route with its totals."""
        index, stops = route.vehicle_type or 0, route.locations
        vehicle, steps = self.problem.vehicle_types[index], list(self._steps(route))
        number = route.vehicle
        if number is None:
            number = naming.unlisted_vehicle_id(self.problem, index, self._turns[index])
            self._turns[index] += 1
        found: Object = {"vehicle": number, "cost": _nearest(route.cost or 0)}
        if description := naming.vehicle_description(vehicle):
            found["description"] = description
        if self.dimensions:
            delivery = _plain([own.demands[stops].sum() for own in self.dimensions])
            pickup = _plain([own.pickups[stops].sum() for own in self.dimensions])
            found |= {"delivery": delivery, "amount": delivery, "pickup": pickup}
        found |= {key: sum(s[key] for s in steps) for key in ("setup", "service", "waiting_time")}
        found |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
        found["priority"] = _plain([self.problem.priorities[stops].clip(0).sum()])[0]
        return found | {"violations": [v for s in steps for v in s["violations"]], "steps": steps}

    def _place(self, location: int) -> Object:
        problem, found = self.problem, dict[str, Any]()
        if problem.coordinates is not None:
            found["location"] = problem.coordinates[location].tolist()
        if problem.matrix_rows is not None:
            found["location_index"] = int(problem.matrix_rows[location])
        elif problem._matrices:
            rows = problem.addresses if naming.task_ids(problem) else None  # see `Roads.fields`
            found["location_index"] = location if rows is None else int(rows[location])
        return found

    def _steps(self, route: Route) -> Iterator[Object]:
        """Yield a route's steps from its start to its end, with its breaks."""
        problem, stops, index = self.problem, route.locations, route.vehicle_type or 0
        vehicle, origin = problem.vehicle_types[index], time_origin(problem)
        way = itinerary_of(problem, vehicle, route)
        times = timetable_of(problem, vehicle, way, [0.0] * len(way.path))
        loads = np.array([loads_along(own.demands, own.pickups, stops) for own in self._loaded]).T
        lengths = way.distances
        if roads := self._roads[index]:
            lengths = itinerary_of(problem, roads, route).distances * self._metre
        clock = _Clock(origin, times.starts[0], self._second)

        def step(identity: Object, start: float, setup: float, stay: float, place: int) -> Object:
            found = identity | clock.stop(start, setup, stay)
            found |= {"distance": _whole(clock.distance)} if self.has_distances else {}
            found |= {"load": _plain(loads[place])} if self.dimensions else {}
            return found | {"violations": []}

        first = stops[0] if vehicle.open_start else vehicle.depot
        yield step({"type": "start", **self._place(first)}, times.starts[0], 0, 0, 0)
        for place, location in enumerate(way.path[1:], 1):
            free, travel = times.departures[place - 1], float(way.durations[place - 1])
            left = 1.0  # the share of the arc that is still to drive
            for at, rest in enumerate(times.breaks):
                if rest.after == place - 1:
                    share = min(left, (rest.start - free) / travel) if travel else 0.0
                    clock.drive(share * travel, share * lengths[place - 1])
                    left, free = left - share, rest.start + rest.duration
                    yield step(_break(vehicle, at), rest.start, 0, rest.duration, place - 1)
            clock.drive(left * travel, left * lengths[place - 1])
            start = times.starts[place]
            if place > len(stops):
                last = stops[-1] if vehicle.end == OPEN else location
                yield step({"type": "end", **self._place(last)}, start, 0, 0, place - 1)
                break
            service = problem.service_times[location]
            found = step(self.task(location), start, way.setups[place], service, place)
            _, closes = stated_window(problem, location, origin + times.windows[place])
            if (delay := _whole((start - (closes - origin)) * self._second)) > 0:
                found["violations"] = [{"cause": "delay", "duration": delay}]
            yield found | {"job": found["id"]}


class _Clock:
    """The clock follows a route in whole seconds that add up, and never drift from its times."""

    def __init__(self, origin: float, departure: float, second: float) -> None:
        self._origin, self._second = origin, second
        self._now = _whole((origin + departure) * second)
        self._driven = self.distance = 0.0

    def drive(self, time: float, distance: float) -> None:
        """Go on by a travel time in the problem's unit, and by a distance."""
        before, self._driven = self._driven, self._driven + time * self._second
        self._now += _whole(self._driven) - _whole(before)
        self.distance += distance

    def stop(self, start: float, setup: float, service: float) -> dict[str, int]:
        """Return the times of a step that starts at `start` from the origin, and go on past it."""
        arrival = self._now
        spent = {
            "waiting_time": max(_whole((self._origin + start) * self._second) - arrival, 0),
            "setup": _whole(setup * self._second),
            "service": _whole(service * self._second),
        }
        self._now += sum(spent.values())
        return {"arrival": arrival, "duration": _whole(self._driven), **spent}


def _true_roads(problem: Problem, vehicle: VehicleType) -> VehicleType | None:
    """Return the vehicle with the profile that has its distances, or None if they are unknown."""
    if vehicle.profile and vehicle.profile.endswith(naming.BY_COSTS):
        name = vehicle.profile.removesuffix(naming.BY_COSTS)
        return replace(vehicle, profile=name) if name in problem.profiles else None
    roads = problem.for_vehicle(vehicle)
    if roads.distances is None:
        return vehicle
    are_times = problem.time_unit and roads.durations is None and not roads.speed
    # A table's unit is not kept.
    are_metres = not problem.geographic or naming.task_ids(problem)
    return vehicle if are_metres and not are_times else None


def _break(vehicle: VehicleType, index: int) -> Object:
    number, description = naming.break_identity(vehicle.breaks[index], index + 1)
    return {"type": "break", "id": number} | ({"description": description} if description else {})


def _whole(value: float) -> int:
    return math.floor(max(value, -1e18) + _NOISE)


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


def _plain(values: Any) -> list[float]:
    """Return amounts as a list, with 4 for 4.0."""
    rounded = (round(float(value), 9) for value in values)
    return [int(value) if value.is_integer() else value for value in rounded]
