"""This module draws each route's day, and its battery, along an axis of time."""

from collections import defaultdict
from typing import NamedTuple

from ...instances.plan import Route
from ...instances.problem import Problem
from ...instances.schedule import BREAK, CUSTOMER_KINDS, RELOAD, Visit
from ..axis import ticks_between
from ..geometry import charge_curve
from .sheets import Sheet
from .sketches import WIDTH
from .wording import Wording

# The parts of a lane, in the order of painting, with their words in the key.
PARTS = {
    "driving": "driving",
    "waiting": "waiting",
    "depot": "depot",
    "stop": "stop",
    "setup": "setup",
    "late": "late stop",
    "station": "charging",
    RELOAD: "reload",
    BREAK: "break",
}
_MARGIN = 6


class Axis:
    """An axis maps a span of time or distance across a drawing, and labels its ticks."""

    def __init__(self, problem: Problem, low: float, high: float, wording: Wording) -> None:
        self._low, self._scale = low, (WIDTH - 2 * _MARGIN) / ((high - low) or 1)
        self.ticks: list[tuple[float, str]] = []
        day = wording.day(low)
        for tick in ticks_between(problem, low, high):
            self.ticks.append((round(self(tick), 1), wording.time(tick, day)))
            day = wording.day(tick)

    def __call__(self, value: float) -> float:
        return _MARGIN + (value - self._low) * self._scale


class Lane(NamedTuple):
    """A lane is one route's day, with an SVG path for each of `PARTS` that it has."""

    sheet: Sheet
    paths: dict[str, str]


class Timetable:
    """A timetable has a lane for each route. Without times, its axis is the distance driven."""

    def __init__(self, problem: Problem, sheets: list[Sheet], wording: Wording) -> None:
        self._is_timed = wording.is_timed
        timed = [sheet for sheet in sheets if not sheet.is_truck]
        low = min((self._times(sheet.rows[0])[0] for sheet in timed), default=0)
        high = max((self._times(sheet.rows[-1])[2] for sheet in timed), default=0)
        self.axis, self.day = Axis(problem, low, high, wording), wording.day(low)
        self.lanes = [Lane(sheet, self._paths(sheet)) for sheet in timed]
        used = {part for lane in self.lanes for part in lane.paths}
        self.key = {part: words for part, words in PARTS.items() if part in used}

    def middle(self, visit: Visit) -> int:
        """Return where the middle of a visit is along its lane."""
        _, start, departure = self._times(visit)
        return round(self.axis((start + departure) / 2))

    def _times(self, visit: Visit) -> tuple[float, float, float]:
        """Return a visit's arrival, start and departure, or its distance for each if not timed."""
        known = [time for time in (visit.arrival, visit.start, visit.departure) if time is not None]
        if not (self._is_timed and known):
            return visit.distance, visit.distance, visit.distance
        return known[0], known[len(known) // 2], known[-1]

    def _paths(self, sheet: Sheet) -> dict[str, str]:
        spans, left = defaultdict(list), None
        for visit, delay in zip(sheet.rows, sheet.delays, strict=True):
            arrival, start, departure = self._times(visit)
            ready = departure - visit.release_wait
            if left is not None:
                spans["driving"].append((left, arrival))
            for wait in ((arrival, start), (ready, departure)):
                if wait[1] > wait[0]:
                    spans["waiting"].append(wait)
            part = "stop" if visit.kind in CUSTOMER_KINDS else visit.kind
            part = "late" if delay and part != BREAK else part if part in PARTS else "depot"
            spans[part].append((start, ready))
            if visit.setup:
                spans["setup"].append((start, start + visit.setup))
            left = departure
        axis, paths = self.axis, {}
        for part in PARTS:
            if part in spans:
                is_line = part in ("driving", "waiting")
                form = "M{0:.1f} 10H{1:.1f}" if is_line else "M{0:.1f} 3H{1:.1f}v14H{0:.1f}z"
                paths[part] = "".join(form.format(axis(a), axis(b)) for a, b in spans[part])
        return paths


def battery_chart(problem: Problem, route: Route, wording: Wording) -> tuple[Axis, str]:
    """Return an axis, and the SVG points of a route's battery from 0 (full) down to 100 (empty)."""
    axis = Axis(problem, route.departure or 0, route.arrival or 0, wording)
    curve = charge_curve(problem, route).tolist()
    return axis, " ".join(f"{axis(time):.1f},{100 * (1 - share):.1f}" for time, share in curve)
