"""This module times a route: its departure, the window used at each stop, and its breaks.

A setup counts as part of service, and starts within the window. A reload lasts until its trip is
released, so a break comes before the reload or after the release. No break comes before the
departure. Each starts as early as its window and its place among the stops allow.

A place's slack is the time from the start of its service until its window closes. A timetable's is
the least of those. A place that is open for only one moment does not count, as no choice helps it.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..breaks import RouteBreak
from ..clock import SECONDS
from ..margins import is_narrow, stated_window, with_margins
from ..moments import first_midnight
from ..problem import Problem
from ..vehicles import VehicleType, time_cost
from ..windows import Window
from .itinerary import Itinerary
from .tolerance import exceeds


class Timetable(NamedTuple):
    """A timetable has times from the time origin, for each place of a route's path."""

    arrivals: list[float]
    starts: list[float]  # of service; at the first place, the departure
    departures: list[float]
    windows: np.ndarray  # the one that is used
    breaks: list[RouteBreak]
    break_windows: list[Window]

    @property
    def duration(self) -> float:
        """Return the time from the departure to the end of the route."""
        return self.arrivals[-1] - self.starts[0]


class _Choice(NamedTuple):
    """A choice is the window of a place, or that of a break on the way to it."""

    place: int
    is_break: bool
    window: Window


class _Label(NamedTuple):
    """A label is one way to make the choices up to a point of the route.

    After a departure at `d`, no later than `latest`, the time there is `max(d + busy, ready)`. A
    vehicle that is late is set back to the end of the window. The slack so far is
    `min(slack, due - d)`.
    """

    busy: float
    ready: float
    latest: float
    lateness: float = 0.0
    cost: float = 0.0  # of soft windows
    choices: tuple[_Choice, ...] = ()
    slack: float = math.inf
    due: float = math.inf

    def after(self, time: float, release: float = -math.inf) -> "_Label":
        """Return the label some time later, and no earlier than `release`."""
        return _Label(self.busy + time, max(self.ready + time, release), *self[2:])

    def entering(self, choice: _Choice, latest: float) -> "_Label":
        """Return the label on starting in the chosen window, by the time `latest`."""
        late = self.ready - latest if exceeds(self.ready, latest) else 0.0
        return _Label(
            busy=self.busy - late,
            ready=max(self.ready - late, choice.window[0]),
            latest=min(self.latest, latest - self.busy + late),
            lateness=self.lateness + late,
            cost=self.cost,
            choices=(*self.choices, choice),
            slack=self.slack,
            due=self.due,
        )

    @property
    def duration(self) -> float:
        """Return the least time from the departure to this point."""
        return max(self.busy, self.ready - self.latest) + self.lateness

    def order(self) -> tuple[float, ...]:
        """Return a key that sorts a label before those which it dominates."""
        return self.ready, self.busy, -self.latest, self.cost, -self.slack, -self.due


def timetable(
    problem: Problem, vehicle: VehicleType, way: Itinerary, charge_times: list[float]
) -> Timetable:
    """Return a route's cheapest timetable, and of those the one with the most slack.

    If none is on time, it is the least late one. It leaves no earlier than helps some window, and
    with soft windows as early as it can. With no hours, it leaves on the local day of the work,
    unless that makes it later for a window or changes its cost.
    """
    stays = (way.stays + charge_times).tolist()
    earliest = float(max(way.windows[0, 0], way.releases[0]))
    latest = math.inf if vehicle.latest_start is None else vehicle.latest_start - way.origin
    times = _leaving_between(problem, vehicle, way, stays, earliest, latest)
    midnight = first_midnight(problem, vehicle) - way.origin
    if not times.starts[0] < midnight <= latest:
        return times
    later = _leaving_between(problem, vehicle, way, stays, midnight, latest)
    return later if _is_as_good(problem, vehicle, later, times) else times


def _is_as_good(problem: Problem, vehicle: VehicleType, one: Timetable, other: Timetable) -> bool:
    """Return whether a timetable costs the same as another, and is no later for any window."""

    def lateness(times: Timetable) -> np.ndarray:
        starts = [*times.starts, *(own.start for own in times.breaks)]
        closes = [*times.windows[:, 1], *(end for _, end in times.break_windows)]
        return np.maximum(np.subtract(starts, closes), 0)

    def earliness(times: Timetable) -> float:
        early_cost = problem.soft_windows.early_cost if problem.soft_windows else 0
        return early_cost * (sum(times.starts) - sum(times.arrivals))

    durations = (longest_duration(problem, vehicle, own.duration) for own in (one, other))
    return (
        math.isclose(*durations)
        and math.isclose(earliness(one), earliness(other))
        and np.allclose(lateness(one), lateness(other), rtol=0, atol=1e-9)
    )


def _leaving_between(
    problem: Problem,
    vehicle: VehicleType,
    way: Itinerary,
    stays: list[float],
    earliest: float,
    latest: float,
) -> Timetable:
    """Return the best timetable that leaves between two times."""
    latest = earliest if problem.soft_windows else max(latest, earliest)
    if vehicle.breaks or not problem.multiple_windows.keys().isdisjoint(way.path):
        best = _Search(problem, vehicle, way, stays).best(earliest, latest)
        drive = partial(_drive, vehicle, way, stays, best.choices)
        first, departure = drive(earliest), min(best.latest, best.ready - best.busy)
    else:
        drive = partial(_drive, vehicle, way, stays, ())
        first = drive(earliest)
        departure = earliest + min(_useful_delay(way, stays, first), latest - earliest)
    if departure <= earliest:
        return first
    shortest = drive(departure)
    spare = longest_duration(problem, vehicle, shortest.duration) - shortest.duration
    if spare and vehicle.max_duration < math.inf:
        limit = way.origin + shortest.arrivals[-1] - vehicle.max_duration
        spare = min(spare, max(departure + way.origin - _as_written(problem, limit), 0))
    if not (advance := spare and min(spare, _lost_slack(problem, way, first, shortest))):
        return shortest
    return drive(departure - advance) if exceeds(departure, earliest + advance) else first


def _as_written(problem: Problem, departure: float) -> float:
    """Round a departure up, so that a route keeps its limit with the times that its sheet shows.

    Sheets show whole minutes. Tables round every time to a second, so two seconds are added.
    """
    if not problem.time_unit:
        return departure
    minutes = departure * SECONDS[problem.time_unit] / 60
    if abs(minutes - round(minutes)) < 1e-7:
        return departure
    return math.ceil(minutes + 2 / 60) * 60 / SECONDS[problem.time_unit]


def longest_duration(problem: Problem, vehicle: VehicleType, shortest: float) -> float:
    """Return how long a route that needs `shortest` may last for the sake of more slack."""
    if vehicle.duration_cost or problem.longest_route_cost:
        return shortest
    unpaid = vehicle.overtime_after if vehicle.overtime_cost else math.inf
    return max(shortest, min(unpaid, vehicle.max_duration))


def slack_of(way: Itinerary, times: Timetable) -> float:
    """Return the slack of a timetable, which is infinite if no window closes."""
    return float(np.min((times.windows[:, 1] - times.starts)[has_slack(way)], initial=np.inf))


def has_slack(way: Itinerary) -> np.ndarray:
    """Return whether each place counts towards the slack of a timetable."""
    return np.append(False, way.windows[1:, 0] < way.windows[1:, 1])


def _useful_delay(way: Itinerary, stays: list[float], first: Timetable) -> float:
    """Return how much later than in `first` a route can leave, miss no window and end no later."""
    waits = np.subtract(first.starts, first.arrivals)
    waits[2:] += np.maximum(way.releases - np.add(first.starts, stays), 0)[1:-1]
    waited = np.cumsum(waits)
    slack = waited + np.maximum(way.windows[:, 1] - first.starts, 0)
    return float(min(waited[-1], slack.min()))


def _lost_slack(problem: Problem, way: Itinerary, first: Timetable, later: Timetable) -> float:
    """Return the most that a later departure delays anything whose window closes.

    Where a window is too narrow for the margin, it is the arrival that should keep the margin.
    """
    closes = later.windows[1:, 1]
    losses = np.subtract(later.starts, first.starts)[1:][np.isfinite(closes)].tolist()
    rests = zip(first.breaks, later.breaks, later.break_windows, strict=True)
    losses += [own.start - early.start for early, own, (_, end) in rests if end < math.inf]
    for place, location in enumerate(way.path[1:-1] if problem.window_margin else (), 1):
        if is_narrow(problem, stated_window(problem, location, way.origin + later.windows[place])):
            wanted = max(later.windows[place, 1] - problem.window_margin, first.arrivals[place])
            losses.append(later.arrivals[place] - float(wanted))
    return max([0.0, *losses])


def _drive(
    vehicle: VehicleType,
    way: Itinerary,
    stays: list[float],
    choices: tuple[_Choice, ...],
    departure: float,
) -> Timetable:
    """Follow the clock along a route, with everything started as early as the choices allow."""
    windows, rests = way.windows.copy(), [choice for choice in choices if choice.is_break]
    for choice in choices:
        if not choice.is_break:
            windows[choice.place] = choice.window
    times = Timetable([departure], [departure], [departure], windows, [], [])
    releases, openings = way.releases.tolist(), windows[:, 0].tolist()
    for place, travel in enumerate(way.durations.tolist(), 1):
        free = times.departures[-1]
        arrival = max(times.starts[-1] + (stays[place - 1] + travel), releases[place - 1] + travel)
        for own, choice in zip(vehicle.breaks, rests, strict=True):
            if choice.place == place:
                start = max(free, choice.window[0])
                free = start + own.duration
                arrival = max(arrival + own.duration, free)  # it drives on until the break starts
                rest = RouteBreak(
                    after=place - 1, start=start, duration=own.duration, name=own.name
                )
                times.breaks.append(rest)
                times.break_windows.append(choice.window)
        times.arrivals.append(arrival)
        times.starts.append(max(arrival, openings[place]))
        times.departures.append(max(times.starts[-1] + stays[place], releases[place]))
    return times


class _Search:
    """This search tries every choice of windows and of arcs for the breaks, less the dominated."""

    def __init__(
        self, problem: Problem, vehicle: VehicleType, way: Itinerary, stays: list[float]
    ) -> None:
        self._problem, self._vehicle, self._way, self._stays = problem, vehicle, way, stays
        self._origin, self._releases = way.origin, way.releases.tolist()
        self._choices = [self._choices_at(place) for place in range(len(way.path))]
        self._has_slack = has_slack(way).tolist()
        self._may_leave_late = False

    def best(self, earliest: float, latest: float) -> _Label:
        """Return the best label at the end of a route that leaves between two times."""
        problem, vehicle = self._problem, self._vehicle
        # Labels that differ only in slack which cannot be kept are then one, which saves time.
        self._may_leave_late = (
            earliest < latest and longest_duration(problem, vehicle, 0) < math.inf
        )
        ends = self._ends(_Label(0.0, earliest, latest, slack=self._most_slack(earliest)))
        cheapest = min(ends, key=self._rank)
        longest = longest_duration(problem, vehicle, cheapest.duration)
        if cheapest.lateness:
            return cheapest

        def slack(label: _Label) -> float:
            return min(label.slack, label.due - max(earliest, label.ready - longest))

        cost = self._cost(cheapest)
        ends = [own for own in ends if not exceeds(own.duration, longest)]
        ends = [own for own in ends if not exceeds(self._cost(own), cost)]
        most = max(map(slack, ends))
        ends = [own for own in ends if math.isclose(slack(own), most)]
        return min(ends, key=lambda own: (own.ready, own.duration))

    def _most_slack(self, earliest: float) -> float:
        """Return an upper bound on the slack, from driving with no breaks and no waiting."""
        passes = earliest + np.cumsum(self._way.durations + self._stays[:-1])
        slacks = (
            max(latest - max(opens, time) for *_, (opens, latest) in self._choices[place])
            for place, time in enumerate(passes.tolist(), 1)
            if self._has_slack[place]
        )
        return min(slacks, default=math.inf)

    def _ends(self, first: _Label) -> list[_Label]:
        """Return the labels at the end of the route, with every break taken."""
        count = len(self._vehicle.breaks)
        fronts: list[list[_Label]] = [[first], *[[] for _ in range(count)]]  # by breaks taken
        for place in range(1, len(self._way.path)):
            reached: list[list[_Label]] = [[] for _ in fronts]
            for taken, front in enumerate(fronts):
                for label in front:
                    for total, arrived in self._travel(label, label, taken, place):
                        reached[total] += self._serve(arrived, place)
            fronts = [self._undominated(labels) for labels in reached]
        return fronts[count]

    def _cost(self, label: _Label) -> float:
        return label.cost + time_cost(self._vehicle, label.duration)

    def _rank(self, label: _Label) -> tuple[bool, float, float, float]:
        is_too_long = exceeds(label.duration, self._vehicle.max_duration)
        return is_too_long, self._cost(label), label.duration, label.ready

    def _travel(
        self, left: _Label, free: _Label, taken: int, place: int
    ) -> Iterator[tuple[int, _Label]]:
        """Yield the number of breaks taken and the label, for each way to arrive at a place.

        `left` is the label on leaving the place before, and `free` that after the breaks since.
        """
        travel = float(self._way.durations[place - 1])
        unrested = left.ready + travel + (free.busy - left.busy)
        yield taken, _Label(free.busy + travel, max(free.ready, unrested), *free[2:])
        for own in self._vehicle.breaks[taken : taken + 1]:
            for earliest, latest in own.windows:
                choice = _Choice(place, True, (earliest - self._origin, latest - self._origin))
                rested = free.entering(choice, choice.window[1]).after(own.duration)
                yield from self._travel(left, rested, taken + 1, place)

    def _serve(self, label: _Label, place: int) -> Iterator[_Label]:
        """Yield the label on leaving a place, for each of its windows."""
        soft = self._problem.soft_windows
        soft = None if soft and self._way.path[place] in self._problem.depots else soft
        for choice in self._choices[place]:
            earliest, latest = choice.window
            served = label.entering(choice, math.inf if soft else latest)
            if soft:
                cost = soft.early_cost * max(earliest - label.ready, 0)
                cost += soft.late_cost * max(label.ready - latest, 0)
                served = served._replace(cost=served.cost + cost)
            if self._has_slack[place] and not served.lateness:
                due = min(served.due, latest - served.busy) if self._may_leave_late else math.inf
                served = served._replace(slack=min(served.slack, latest - served.ready), due=due)
            yield served.after(self._stays[place], self._releases[place])

    def _choices_at(self, place: int) -> list[_Choice]:
        several = with_margins(self._problem).multiple_windows.get(self._way.path[place], ())
        windows = [(earliest - self._origin, latest - self._origin) for earliest, latest in several]
        earliest, latest = self._way.windows[place].tolist()
        return [_Choice(place, False, window) for window in windows or [(earliest, latest)]]

    def _undominated(self, labels: list[_Label]) -> list[_Label]:
        """Return the least late labels, without any that can do no better than another."""
        early_cost = soft.early_cost if (soft := self._problem.soft_windows) else 0.0
        least, kept = min((label.lateness for label in labels), default=0.0), list[_Label]()
        for label in sorted(labels, key=_Label.order):
            if label.lateness == least and not any(
                other.busy <= label.busy
                and other.latest >= label.latest
                and (least or (other.slack >= label.slack and other.due >= label.due))
                and other.cost + early_cost * (label.ready - other.ready) <= label.cost
                for other in kept
            ):
                kept.append(label)
        return kept
