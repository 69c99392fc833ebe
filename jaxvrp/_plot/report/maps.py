"""This module lays out the large map for the script, and a small one for each sheet."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...instances.problem import Problem
from ...instances.schedule import BREAK, CUSTOMER_KINDS, RELOAD, Visit, place
from ..geometry import along, map_points, road_of
from ..tiles import Tiles
from .places import OffRoute
from .sheets import Sheet
from .sketches import WIDTH, Frame
from .timetable import Timetable

_WORLD = 2**30  # units round the equator, so that a unit is under 4 cm
_PLANE = 2**26  # units across a map that is not of the Earth
_HIGHEST_LATITUDE = 85.0511  # where Web Mercator's square ends
_HEIGHT, _MARGIN = 720, 50  # of a small map
_FAR_DEPOT = 2.0  # a small map leaves out a depot that would shrink its stops by more
_MAX_NUMBERED = 60
_PIN, _SPREAD_ROUNDS = 46, 8  # a pin's width on paper and on a phone


class Pin(NamedTuple):
    """A pin marks a place on a small map, at percentages of its width and height."""

    x: float
    y: float
    kind: str
    label: str


class SmallMap(NamedTuple):
    """A small map shows one route. Its lines are SVG paths."""

    line: str
    legs: str  # the straight lines from and to depots
    pins: list[Pin]
    bounds: str  # its left, top and width in the units of the large map, for tiles


class Maps:
    """The maps of a problem share one projection, which on the Earth is Web Mercator."""

    width, height = WIDTH, _HEIGHT

    def __init__(self, problem: Problem) -> None:
        self._problem, given = problem, map_points(problem)
        self._is_on_earth = problem.geographic and problem.coordinates is not None
        self._first, self._span = given[0], float(np.ptp(given, axis=0).max()) or 1.0
        self.points = self._projected(given)

    def overview(
        self, sheets: list[Sheet], others: OffRoute, timetable: Timetable, tiles: Tiles | None
    ) -> dict[str, Any]:
        """Return what the script draws, with y downwards, and with no text of the user's.

        A mark is [x, y, kind, row], and on a route also its stop number and its place in the lane.
        `row` counts the rows of the route's sheet, or else those of the class "off-route".
        """
        routes = []
        for sheet in sheets:
            lines, legs = ([_flat(own) for own in part] for part in self._lines(sheet))
            points, marks = _flat(self._row_points(sheet)), []
            for row, (visit, delay) in enumerate(zip(sheet.rows, sheet.delays, strict=True)):
                kind = "stop" if visit.kind in CUSTOMER_KINDS else visit.kind
                kind = "late" if delay and kind == "stop" else kind
                x, y = points[2 * row : 2 * row + 2]
                marks.append([x, y, kind, row, visit.stop, timetable.middle(visit)])
            own = {"colour": sheet.colour, "isTruck": sheet.is_truck, "marks": marks}
            routes.append(own | {"lines": lines, "legs": legs})
        places = [(own.location, "skipped") for own in others.missed + others.skipped]
        places += [(own.location, "unused") for own in others.alternatives]
        places += [(own, "unused") for own in others.unplanned]
        places += [(own, place(self._problem, own)[2]) for own in others.bases]
        points = _flat(self.points[[location for location, _ in places]])
        has_scale = self._problem.coordinates is not None and not self._is_on_earth
        return {
            "routes": routes,
            "places": [[*points[2 * n : 2 * n + 2], kind, n] for n, (_, kind) in enumerate(places)],
            "world": _WORLD if self._is_on_earth else None,
            "unit": self._span / _PLANE if has_scale else None,
            "tiles": tiles and tiles.url,
        }

    def small(self, sheet: Sheet) -> SmallMap:
        """Return the map on a sheet."""
        (lines, legs), points = self._lines(sheet), self._row_points(sheet)
        frame = self._frame(np.concatenate([points, *lines]))
        stops = [row for row, own in enumerate(sheet.rows) if own.kind in CUSTOMER_KINDS]
        if len(stops) > 4 and np.ptp(points[stops], axis=0).any():
            close = self._frame(points[stops])
            frame = close if close.scale > _FAR_DEPOT * frame.scale else frame
        line, leg = ("".join(f"M{frame.outline(own)}" for own in part) for part in (lines, legs))
        corner = frame.centre * (1, -1) - np.array([WIDTH, _HEIGHT]) / 2 / frame.scale
        bounds = " ".join(f"{own:.0f}" for own in (*corner, WIDTH / frame.scale))
        return SmallMap(line, leg, _pins(sheet.rows, frame(points)), bounds)

    def _frame(self, points: np.ndarray) -> Frame:
        frame = Frame(points, WIDTH, _HEIGHT, _MARGIN)
        if self._is_on_earth:  # closer than this, there are no tiles
            frame.scale = min(frame.scale, 2**27 / _WORLD)
        return frame

    def _projected(self, points: np.ndarray) -> np.ndarray:
        """Return coordinates in the map's units, with y upwards."""
        if not self._is_on_earth:
            return (points - self._first) / self._span * _PLANE
        # Longitudes stay near the first, so that a route may cross the 180th meridian.
        east = (points[:, 0] - self._first[0] + 180) % 360 - 180 + self._first[0]
        north = np.radians(points[:, 1].clip(-_HIGHEST_LATITUDE, _HIGHEST_LATITUDE))
        return _WORLD * np.column_stack(
            [east / 360 + 0.5, np.arcsinh(np.tan(north)) / math.tau - 0.5]
        )

    def _points_of(self, rows: list[Visit]) -> np.ndarray:
        return self.points[[row.location or 0 for row in rows]]

    def _road(self, sheet: Sheet) -> np.ndarray | None:
        road = road_of(self._problem, sheet.route)
        return None if road is None else self._projected(road)

    def _lines(self, sheet: Sheet) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return a route's lines, and apart from them any straight legs from and to depots."""
        if (road := self._road(sheet)) is not None:
            return [road], []
        visits = sheet.visits
        path = self._points_of(visits)
        if sheet.is_truck:
            return [path], []
        depots = [at for at, own in enumerate(visits) if own.kind in ("depot", "satellite", RELOAD)]
        trips = zip([-1, *depots], [*depots, len(path)], strict=True)
        lines = [path[start + 1 : end] for start, end in trips if end - start > 2]
        return lines, [path[max(at - 1, 0) : at + 2] for at in depots]

    def _row_points(self, sheet: Sheet) -> np.ndarray:
        """Return the point of each row. A break on the road is as far along as it is driven."""
        points = self._points_of(sheet.rows)
        for index, row in enumerate(sheet.rows):
            if row.location is None:
                visits = sheet.visits
                path = self._points_of(visits)
                points[index] = along(visits, path, self._road(sheet), row.distance)
        return points


def _pins(rows: list[Visit], points: np.ndarray) -> list[Pin]:
    """Return the pins of the rows whose points are in the frame, with the numbered ones last."""
    is_inside = ((points >= 0) & (points <= (WIDTH, _HEIGHT))).min(axis=1).tolist()
    pins, orders = [], defaultdict(list)
    for row, (x, y), is_shown in zip(rows, points.tolist(), is_inside, strict=True):
        if row.kind in CUSTOMER_KINDS:
            orders[x, y].append(row.stop)  # those at one address share a pin
        elif is_shown:
            pins.append((x, y, row.kind if row.kind in (BREAK, "station") else "depot", ""))
    step = 1 if len(orders) <= _MAX_NUMBERED else math.ceil(3 * len(orders) / _MAX_NUMBERED)
    pins += [(x, y, "dot", "") for x, y in orders if step > 1]
    numbered = list(orders)[::step]
    for point, (x, y) in zip(numbered, _spread(np.reshape(numbered, (-1, 2))), strict=True):
        first, *others = orders[point]
        pins.append((x, y, "", f"{first}{'+' * bool(others)}"))
    return [
        Pin(round(100 * x / WIDTH, 1), round(100 * y / _HEIGHT, 1), *own) for x, y, *own in pins
    ]


def _spread(points: np.ndarray) -> list[list[float]]:
    """Return points pushed a little apart, so that no pin hides the number of another."""
    places = points @ (1, 1j)
    for _ in range(_SPREAD_ROUNDS):
        offsets = places[:, None] - places
        gaps = abs(offsets) + np.eye(len(places)) * _PIN
        if gaps.min(initial=_PIN) > 0.9 * _PIN:
            break
        places = places + 0.4 * (offsets * np.maximum(_PIN / (gaps + 1e-9) - 1, 0)).sum(axis=1)
    across, down = (
        places.real.clip(_PIN / 2, WIDTH - _PIN / 2),
        places.imag.clip(_PIN / 2, _HEIGHT - _PIN / 2),
    )
    return np.column_stack([across, down]).tolist()


def _flat(points: np.ndarray) -> list[int]:
    """Return points as x, y, x, y and so on, in whole units and with y downwards."""
    return (points * (1, -1)).round().astype(np.int64).ravel().tolist()
