"""This module draws the load of each trip, with the cab on the left. Sizes are in inches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb

from ..instances.cargo import Placement, Size, dimensions
from ..instances.checker.loading import loads, space_use
from ..instances.features import has_boxes
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.workload import has_reloads
from . import stacks
from .style import INK, MUTED, PALETTE

_MAX_TRIPS = 100
_MIN_HEIGHT, _MAX_HEIGHT = 8.3, 30
_WIDTH_PER_HEIGHT = 1.25
_LEGIBLE_AREA = 1.9  # of the largest floor; the panel grows until it has this much
_LONGEST = 7.0
_CAPTION_LENGTH, _TRIP_CAPTION_LENGTH = 2.0, 2.45
_CAB, _DOOR, _CAPTION, _GAP = 0.17, 0.36, 0.24, 0.14
_POINT = 1 / 72
_SMALLEST_LABEL, _LARGEST_LABEL = 4, 10  # points
_DIGIT = 0.66  # the width of one, as a share of the font size

Point = tuple[float, float]


class _Trip(NamedTuple):
    """A trip has a caption, the index of its route, and its deliveries and its backhauls."""

    name: str
    route: int
    loads: list[list[Placement]]


class Grid(NamedTuple):
    """A grid lays out trips in rows at one scale, with a bay for each load of a trip."""

    columns: int
    rows: int
    bays: int
    caption: float  # the length of the longest
    scale: float
    largest: Point  # of the pictures, in the items' unit

    @property
    def bay(self) -> Point:
        """Return the width and height of one bay, with its cab, door and caption."""
        length, width = self.largest
        along = max(_CAB + length * self.scale + _DOOR, self.caption)
        return along, _CAPTION + width * self.scale + _GAP

    @property
    def extent(self) -> Point:
        """Return the width and height of the whole grid."""
        return self.columns * self.bays * self.bay[0], self.rows * self.bay[1]


def arrange(problem: Problem, routes: Sequence[Route]) -> Grid:
    """Return the grid with the largest drawings in the smallest panel where they are legible."""
    trips = _trips(problem, routes)[:_MAX_TRIPS]
    floors = [_extent(_floor(problem, routes[trip.route])) for trip in trips]
    length, width = map(max, zip(*floors, strict=True))
    largest = length, width
    bays = 2 if problem.backhauls else 1
    caption = _TRIP_CAPTION_LENGTH if has_reloads(problem) else _CAPTION_LENGTH
    area = _LEGIBLE_AREA * (2 if has_boxes(problem) else 1)
    legible = min(math.sqrt(area / (length * width)), _LONGEST / max(largest))

    def fitted(columns: int, height: float) -> Grid:
        rows = math.ceil(len(floors) / columns)
        along = (_WIDTH_PER_HEIGHT * height / (columns * bays) - _CAB - _DOOR) / length
        across = (height / rows - _CAPTION - _GAP) / width
        scale = min(along, across, _LONGEST / max(largest))
        return Grid(columns, rows, bays, caption, scale, largest)

    for height in np.arange(_MIN_HEIGHT, _MAX_HEIGHT, 0.25):
        grids = (fitted(columns, height) for columns in range(1, len(floors) + 1))
        if (best := max(grids, key=lambda grid: grid.scale)).scale >= legible:
            break
    return best


def draw_floors(
    axes: Axes, grid: Grid, problem: Problem, routes: Sequence[Route], colours: Sequence[str]
) -> None:
    """Draw the loads on axes that have the grid's extent, each cab in its route's colour."""
    width, height = grid.extent
    axes.set(xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    trips = _trips(problem, routes)
    shown = f", the first {_MAX_TRIPS} of {len(trips)}" if len(trips) > _MAX_TRIPS else ""
    title = f"Floors from above{shown}. Numbers are customers."
    if has_boxes(problem):
        title = f"Loads{shown}, door on the right. Numbers are customers; dashed boxes are fragile."
    axes.set_title(title)
    for index, trip in enumerate(trips[:_MAX_TRIPS]):
        row, column = divmod(index, grid.columns)
        route, colour = routes[trip.route], colours[trip.route]
        floor = _floor(problem, route)
        size = _extent(floor)[0] * grid.scale, _extent(floor)[1] * grid.scale
        for bay, load in enumerate(trip.loads[: grid.bays]):
            if bay and not load:
                continue
            left = (column * grid.bays + bay) * grid.bay[0] + _CAB
            top = height - row * grid.bay[1] - _CAPTION
            name = "backhaul" if bay else trip.name
            caption = f"{name}  ·  {space_use(load, floor):.0%} of {dimensions(floor)}"
            axes.text(left - _CAB, top + 0.06, caption, size=8.5, color=MUTED if bay else INK)
            corner = left, top - size[1]
            if has_boxes(problem):
                _draw_cab(axes, corner, floor[2] * grid.scale, colour)
                _draw_boxes(axes, corner, grid.scale, problem, route, load)
            else:
                _draw_vehicle(axes, corner, size, colour, is_labelled=row == 0)
                _draw_load(axes, corner, grid.scale, load, route.locations)


def _trips(problem: Problem, routes: Sequence[Route]) -> list[_Trip]:
    """Return every trip of the routes, in order."""
    trips = []
    for index, route in enumerate(routes):
        own = loads(problem, route)
        for trip in range(len(own) // 2):
            name = f"Route {index + 1}" + (f", trip {trip + 1}" if len(own) > 2 else "")
            trips.append(_Trip(name, index, own[2 * trip : 2 * trip + 2]))
    return trips


def _extent(space: Size) -> Point:
    """Return the width and height of a cargo space's drawing, in the items' unit."""
    return (space[0], space[1]) if len(space) == 2 else stacks.extent(space)


def _draw_boxes(
    axes: Axes, corner: Point, scale: float, problem: Problem, route: Route, load: list[Placement]
) -> None:
    assert problem.items
    owners = {box.customer for box in load}
    space = _floor(problem, route)
    positions = {c: at for at, c in enumerate(route.locations) if c in owners}
    boxes = [(b, positions[b.customer], problem.items[b.customer][b.item].fragile) for b in load]
    stacks.draw_stack(axes, corner, scale, space, boxes)
    stacks.draw_key(axes, (corner[0], corner[1] - _GAP), _extent(space)[0] * scale, positions)


def _draw_cab(axes: Axes, corner: Point, side: float, colour: str) -> None:
    cab = _outline((corner[0] - _CAB, corner[1] + 0.1 * side), (_CAB - 0.025, 0.8 * side))
    axes.add_collection(PolyCollection([cab], fc=colour, lw=0, clip_on=False), autolim=False)


def _floor(problem: Problem, route: Route) -> Size:
    floor = problem.vehicle_types[route.vehicle_type or 0].cargo_space
    assert floor is not None
    return floor


def _draw_vehicle(axes: Axes, corner: Point, size: Point, colour: str, is_labelled: bool) -> None:
    """Draw a vehicle from above, as a cab, three walls and two open doors."""
    (left, bottom), (length, width) = corner, size
    right, top, middle = left + length, bottom + width, bottom + width / 2
    _draw_cab(axes, corner, width, colour)
    shapes = PolyCollection([_outline(corner, size)], fc="#f3f5f7", lw=0)
    leaf = min(0.13, width / 4)
    walls = [(right, top), (left, top), (left, bottom), (right, bottom)]
    doors = [(right + leaf, top - leaf), *walls, (right + leaf, bottom + leaf)]
    for collection in (shapes, LineCollection([doors], colors=INK, lw=1.1, zorder=3)):
        collection.set_clip_on(False)
        axes.add_collection(collection, autolim=False)
    if is_labelled:
        for word, x, ink in (
            ("cab", left - _CAB / 2 - 0.01, "white"),
            ("door", right + 0.1, MUTED),
        ):
            axes.text(x, middle, word, size=7.5, color=ink, rotation=90, ha="center", va="center")


def _draw_load(
    axes: Axes, corner: Point, scale: float, load: Sequence[Placement], visits: list[int]
) -> None:
    lows = [np.add(corner, np.multiply(placement.position, scale)) for placement in load]
    sizes = [np.multiply(placement.size, scale) for placement in load]
    inks = [to_rgb(PALETTE[visits.index(item.customer) % len(PALETTE)]) for item in load]
    tints = [[0.55 + 0.45 * channel for channel in ink] for ink in inks]
    outlines = [_outline(tuple(low), tuple(size)) for low, size in zip(lows, sizes, strict=True)]
    axes.add_collection(PolyCollection(outlines, fc=tints, ec=inks, lw=0.6), autolim=False)
    for placement, low, size in zip(load, lows, sizes, strict=True):
        _label(axes, str(placement.customer), tuple(low + size / 2), tuple(size / _POINT))


def _label(axes: Axes, text: str, centre: Point, room: Point) -> None:
    """Write text as large as fits `room`, in points, turned if that helps, unless illegible."""
    level, upright = (
        min(along / (_DIGIT * len(text)), across, _LARGEST_LABEL)
        for along, across in (room, room[::-1])
    )
    size, angle = (upright, 90) if upright > 1.3 * level else (level, 0)
    if size >= _SMALLEST_LABEL:
        # Few distinct sizes let Matplotlib reuse its glyphs.
        style = {"ha": "center", "va": "center_baseline", "rotation_mode": "anchor"}
        axes.text(*centre, text, size=int(size), rotation=angle, fontdict=style)


def _outline(corner: Point, size: Point) -> list[Point]:
    (x, y), (length, width) = corner, size
    return [(x, y), (x + length, y), (x + length, y + width), (x, y + width)]
