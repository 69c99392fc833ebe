"""This module computes the report's drawings in SVG coordinates, for the templates to mark up."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..instances.cargo import Placement, Size, dimensions
from ..instances.messages import name_of
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.schedule import CUSTOMER_KINDS, Visit
from .geometry import FACES, FAR_FACES, TINTS, VIEW, charge_curve, far_to_near
from .style import PALETTE

WIDTH = 1000
_MARGIN = 30
_TICKS = 8
_CLOCK_STEPS = 60 * np.array([1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440])  # seconds


class Frame:
    """A frame maps points into the width of a drawing, with y upwards."""

    def __init__(self, points: np.ndarray, tallest: float, aspect: float = 1.0) -> None:
        self._stretch = np.array([1, -aspect])
        low, high = (points * self._stretch).min(axis=0), (points * self._stretch).max(axis=0)
        room = np.array([WIDTH, tallest]) - 2 * _MARGIN
        self._scale = 1 / (((high - low) / room).max() or 1)
        self.height = round((high - low)[1] * self._scale + 2 * _MARGIN)
        self._shift = np.array([WIDTH, self.height]) / 2 - (low + high) / 2 * self._scale

    def __call__(self, points: np.ndarray | Sequence) -> np.ndarray:
        return (np.asarray(points) * self._stretch * self._scale + self._shift).round(1)

    def outline(self, points: np.ndarray | Sequence) -> str:
        """Return points as the value of an SVG `points` attribute."""
        return " ".join(f"{x:g},{y:g}" for x, y in self(points))


class Axis:
    """An axis maps a span of time or distance across a drawing, and chooses its ticks.

    `seconds` is the length of a unit of time, or None if the ticks are not clock times.
    """

    def __init__(self, low: float, high: float, seconds: int | None) -> None:
        self._low, self._span = low, (high - low) or 1
        min_step = self._span / _TICKS
        steps = 10.0 ** math.floor(math.log10(min_step)) * np.array([1, 2, 5, 10])
        if seconds and min_step * seconds <= _CLOCK_STEPS[-1]:
            steps = _CLOCK_STEPS / seconds
        step = steps[steps >= min_step * (1 - 1e-9)][0]
        self.ticks = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]

    def __call__(self, value: float) -> float:
        return round(2 * _MARGIN + (value - self._low) / self._span * (WIDTH - 4 * _MARGIN), 1)


class Shape(NamedTuple):
    """A shape is a filled polygon with an optional tooltip."""

    outline: str
    fill: str
    tip: str = ""
    is_fragile: bool = False


class LoadDrawing(NamedTuple):
    """A load drawing has the cab on the left, and gives its labels as (x, y, stop number)."""

    height: int
    shapes: list[Shape]
    labels: list[tuple[float, float, int]]


def stop_colour(stop_number: int, tint: float = 0.0) -> str:
    """Return the colour of a stop's number, mixed with a share `tint` of white."""
    ink = np.frombuffer(bytes.fromhex(PALETTE[stop_number % len(PALETTE)][1:]), np.uint8)
    return "#" + bytes((255 * tint + (1 - tint) * ink).astype(np.uint8)).hex()


def draw_load(problem: Problem, route: Route, load: list[Placement], space: Size) -> LoadDrawing:
    """Draw a load, with its items numbered and coloured by their stop on the route."""
    is_flat = len(space) == 2
    stop_numbers = {stop: n for n, stop in enumerate(route.locations, 1)}
    faces, view = (FACES[1:2, :, :2], np.eye(2)) if is_flat else (FACES, VIEW)
    walls = (faces if is_flat else FAR_FACES) * space @ view
    frame = Frame(np.array([0 * view[0], space @ view]), tallest=420)
    shapes = [Shape(frame.outline(wall), "#f3f5f7") for wall in walls]
    labels = []
    for index in range(len(load)) if is_flat else far_to_near(load, space):
        item = load[index]
        stop_number = stop_numbers[item.customer]
        owner = name_of(problem, item.customer) or f"location {item.customer}"
        is_fragile = (problem.items or ())[item.customer][item.item].fragile
        sides = (item.position + faces * item.size) @ view
        for side, tint in zip(sides, TINTS, strict=False):
            tip = f"{owner}: {dimensions(item.size)}"
            shapes.append(
                Shape(frame.outline(side), stop_colour(stop_number, tint), tip, is_fragile)
            )
        if is_flat:  # boxes would hide each other's
            x, y = frame(sides[0].mean(axis=0))
            labels.append((x, y, stop_number))
    return LoadDrawing(frame.height, shapes, labels)


def battery_line(problem: Problem, route: Route, axis: Axis, top: float, bottom: float) -> str:
    """Return the SVG points of a route's battery level, full at `top` and empty at `bottom`."""
    curve = charge_curve(problem, route)
    return " ".join(
        f"{axis(time):g},{bottom + (top - bottom) * share:.1f}" for time, share in curve
    )


def stop_labels(visits: Sequence[Visit], points: np.ndarray, is_joined: bool) -> list[str]:
    """Return the label of each visit, which if `is_joined` is one for all the stops at a point."""
    together: dict[object, list[int]] = {}
    for index, visit in enumerate(visits):
        if visit.kind in CUSTOMER_KINDS:
            point = tuple(points[visit.location].round(9)) if is_joined else index
            together.setdefault(point, []).append(index)
    labels = [""] * len(visits)
    for first, *others in together.values():
        # The last marker is drawn over the others.
        labels[max([first, *others])] = f"{visits[first].stop}{'+' * bool(others)}"
    return labels


def visit_times(visit: Visit, is_timed: bool) -> tuple[float, float, float]:
    """Return a visit's arrival, start and departure, or its distance for each if not timed."""
    if not is_timed:
        return visit.distance, visit.distance, visit.distance
    known = [time for time in (visit.arrival, visit.start, visit.departure) if time is not None]
    return known[0], known[len(known) // 2], known[-1]
