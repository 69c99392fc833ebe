"""This module bounds a route that serves one request alone, and says which limit it breaks.

No route that serves the request with others can do better, if the ways are lower bounds.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..checker.tolerance import exceeds
from ..errors import figure
from ..features import time_origin, working_hours
from ..messages import label, moment, vehicle_label
from ..problem import Problem
from ..vehicles import VehicleType, most_reloads
from ..windows import Window
from .eligibility import Request, request_label
from .shortest_paths import Measure, Ways, is_too_far


class _Task(NamedTuple):
    """A task is a service, a break or the end of a route. Its times count from the time origin."""

    windows: Sequence[Window]
    duration: float

    def start(self, ready: float) -> float:
        """Return the first time to start from `ready` on, which is infinite if it has closed."""
        for earliest, latest in self.windows:
            if not exceeds(ready, latest):
                return max(ready, earliest)
        return math.inf


class _Driver(NamedTuple):
    """A driver holds the hours of a vehicle type, from the time origin."""

    start: float
    latest_start: float
    end: float
    breaks: list[_Task]


def sure_stays(problem: Problem) -> np.ndarray:
    """Return each location's service time, with its setup unless it may follow its own address."""
    if not problem.setup_times.any():
        return problem.service_times
    _, addresses, counts = np.unique(
        problem._address_numbers, return_inverse=True, return_counts=True
    )
    return problem.service_times + problem.setup_times * (counts[addresses] == 1)


class SingleTrips:
    """This class tests the travel, the times and the battery of routes for a single request."""

    def __init__(self, problem: Problem, ways: Ways) -> None:
        self._problem, self._ways, self._origin = problem, ways, time_origin(problem)
        self._drivers = [self._driver(vehicle) for vehicle in problem.vehicle_types]
        self._stays, self._tasks = sure_stays(problem), dict[int, _Task]()
        self._releases = (problem.release_times - self._origin).tolist()

    def obstacle(self, vehicle_type: int, request: Request) -> str:
        """Return what keeps a vehicle type from a request, as "rule: cause", or "" if nothing."""
        vehicle = self._problem.vehicle_types[vehicle_type]
        travel = self._legs(vehicle, "duration", request)
        if math.inf in travel:
            leg = travel.index(math.inf)
            who = self._stop_label(request, request[min(leg, len(request) - 1)])
            verb = "left" if leg == len(request) else "reached"
            return f"arc: {who} can be {verb} only by way of a forbidden arc"
        return next(self._obstacles(vehicle_type, request, travel), "")

    def _obstacles(self, vehicle_type: int, request: Request, travel: list[float]) -> Iterator[str]:
        """Yield the broken rules. Only the first is meaningful."""
        problem, driver = self._problem, self._drivers[vehicle_type]
        vehicle, tasks = problem.vehicle_types[vehicle_type], [self._task(own) for own in request]
        departure, release = driver.start, max(self._releases[stop] for stop in request)
        if release > departure and not most_reloads(vehicle):
            departure = release
        arrival = departure + travel[0]
        if release > departure:  # it may make other trips first
            ways = self._ways.out(vehicle, "duration", reloads=True)
            arrival = max(arrival, release + float(ways[request[0]]))
        is_held = arrival > driver.start + travel[0]
        if exceeds(departure, driver.latest_start):
            limit = f"must leave by {self._moment(driver.latest_start)}"
            who = f"{request_label(problem, request)} is released at {self._moment(release)}"
            yield f"release: {who}, and {vehicle_label(problem, vehicle_type)} {limit}"
        clock = arrival
        for stop, task, onward in zip(request, tasks, travel[1:], strict=True):
            if (start := task.start(clock)) == math.inf:
                yield self._missed(vehicle_type, request, stop, clock, release if is_held else None)
            clock = start + task.duration + onward
        if exceeds(clock, driver.end):
            yield self._overrun(vehicle_type, request, clock, release if is_held else None)
        if driver.breaks:
            clock = max(clock, _end_with_breaks(driver, departure, arrival, tasks, travel))
            if clock == math.inf:
                whose = f"the break{'s' * (len(driver.breaks) > 1)} of "
                whose += vehicle_label(problem, vehicle_type)
                yield f"break: {request_label(problem, request)} leaves no time for {whose}"
        duration = sum(travel) + sum(task.duration for task in (*tasks, *driver.breaks))
        # Windows that are far apart force a vehicle to wait.
        closings = [task.windows[-1][1] for task in driver.breaks]
        latest = min(driver.latest_start, tasks[0].windows[-1][1] - travel[0], *closings)
        if exceeds(clock, latest + vehicle.max_duration):
            duration = max(duration, clock - latest)
        yield from self._over_limits(vehicle, request, duration, sum(travel))
        yield from self._out_of_range(vehicle, request)

    def _missed(
        self, vehicle_type: int, request: Request, stop: int, arrival: float, release: float | None
    ) -> str:
        """Word why a stop is reached after it closes."""
        problem, who = self._problem, self._stop_label(request, stop)
        vehicle, closes = problem.vehicle_types[vehicle_type], problem.time_windows[stop, 1]
        late = f"cannot be reached before {self._moment(arrival)}"
        closing = f"closes at {moment(problem, closes)}"
        if release is not None:
            return f"release: {who} is released at {self._moment(release)}, {late}, and {closing}"
        shift, opens = vehicle.shift_start, problem.time_windows[vehicle.depot, 0]
        if shift is not None and shift > opens and stop == request[0]:
            whose = f"{vehicle_label(problem, vehicle_type)}, whose shift starts at"
            return f"shift: {who} {closing}, and {late} by {whose} {moment(problem, shift)}"
        return f"time window: {who} {late}, and {closing}"

    def _overrun(
        self, vehicle_type: int, request: Request, end: float, release: float | None
    ) -> str:
        """Word why a route ends after its shift, or after its depot closes."""
        problem, who = self._problem, request_label(self._problem, request)
        vehicle, until = problem.vehicle_types[vehicle_type], f"out until {self._moment(end)}"
        who += "" if release is None else f", released at {self._moment(release)},"
        limit, closes = vehicle.shift_end, problem.time_windows[vehicle.terminus, 1]
        if limit is not None and limit <= closes:
            kept = f"keeps {vehicle_label(problem, vehicle_type)} {until}"
            return f"shift: {who} {kept}, and its shift ends at {moment(problem, limit)}"
        closing = f"the depot closes at {moment(problem, closes)}"
        return f"time window: {who} keeps a vehicle {until}, and {closing}"

    def _over_limits(
        self, vehicle: VehicleType, request: Request, duration: float, driving: float
    ) -> Iterator[str]:
        is_limited = vehicle.max_distance < math.inf  # if not, that saves two searches
        distance = sum(self._legs(vehicle, "distance", request)) if is_limited else 0
        trip = "round trip" if vehicle.end is None and not vehicle.open_start else "trip"
        for rule, what, need, most in (
            ("distance", trip, distance, vehicle.max_distance),
            ("duration", trip, duration, vehicle.max_duration),
            ("driving time", "driving time", driving, vehicle.max_driving_time),
        ):
            if exceeds(need, most):
                needs = f"needs a {what} of {figure(need)}, over the limit of {figure(most)}"
                yield f"{rule}: {request_label(self._problem, request)} {needs}"

    def _out_of_range(self, vehicle: VehicleType, request: Request) -> Iterator[str]:
        if not (battery := vehicle.battery):
            return
        for stop in request:
            if is_too_far(stretch := self._ways.stretches(vehicle, battery)[stop], battery):
                needs = f"needs an energy of {figure(battery.consumption * stretch)}"
                where = "between charges at the nearest stations or depot within reach"
                holds = f"a full battery holds {figure(battery.capacity)}"
                yield f"battery: {self._stop_label(request, stop)} {needs} {where}, and {holds}"

    def _legs(self, vehicle: VehicleType, measure: Measure, request: Request) -> list[float]:
        """Return the way to each stop of a request, and then to the end of the route."""
        out, home = self._ways.out(vehicle, measure), self._ways.home(vehicle, measure)
        carried = [self._ways.carried(vehicle, measure, *request)] if len(request) > 1 else []
        return [float(out[request[0]]), *carried, float(home[request[-1]])]

    def _driver(self, vehicle: VehicleType) -> _Driver:
        start, end = (time - self._origin for time in working_hours(self._problem, vehicle))
        latest = math.inf if vehicle.latest_start is None else vehicle.latest_start - self._origin
        breaks = [_Task(self._from_origin(own.windows), own.duration) for own in vehicle.breaks]
        return _Driver(start, latest, end, breaks)

    def _task(self, stop: int) -> _Task:
        if stop not in self._tasks:
            problem = self._problem
            windows = problem.multiple_windows.get(stop) or [problem.time_windows[stop].tolist()]
            windows = [(windows[0][0], math.inf)] if problem.soft_windows else windows
            self._tasks[stop] = _Task(self._from_origin(windows), float(self._stays[stop]))
        return self._tasks[stop]

    def _from_origin(self, windows: Sequence[Window]) -> list[Window]:
        return [(earliest - self._origin, latest - self._origin) for earliest, latest in windows]

    def _moment(self, time: float) -> str:
        return moment(self._problem, self._origin + time)

    def _stop_label(self, request: Request, stop: int) -> str:
        """Return the words for a stop, with the other end of any shipment."""
        names = [label(self._problem, own) for own in request]
        if len(request) == 1:
            return names[0]
        if stop == request[0]:
            return f"{names[0]}, the pickup for {names[1]},"
        return f"{names[1]}, the delivery from {names[0]},"


def _end_with_breaks(
    driver: _Driver, departure: float, arrival: float, tasks: list[_Task], travel: list[float]
) -> float:
    """Return the earliest end of a route with every break, or infinity if it cannot keep its times.

    The first task starts no earlier than `arrival`.
    """
    count = len(driver.breaks)
    free = [departure, *[math.inf] * count]  # by the number of breaks taken
    for task, leg in zip([*tasks, _Task([(arrival, driver.end)], 0)], travel, strict=True):
        reached = [math.inf] * len(free)
        for taken, rested in enumerate(free):
            arrived = rested + leg
            reached[taken] = min(reached[taken], arrived)
            for total, own in enumerate(driver.breaks[taken:], taken + 1):
                rested = own.start(rested) + own.duration
                arrived = max(arrived + own.duration, rested)  # it drives on until a break starts
                reached[total] = min(reached[total], arrived)
        free = [task.start(max(time, arrival)) + task.duration for time in reached]
    return free[count]
