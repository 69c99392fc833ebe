"""This module numbers the items of each load, and draws them in SVG coordinates."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...instances.cargo import Item, Placement, Size
from ...instances.checker.loading import loads, space_use
from ...instances.plan import Route
from ...instances.problem import Problem
from ..geometry import FACES, FAR_FACES, TINTS, VIEW, far_to_near
from ..style import PALETTE
from .sketches import Frame

_WALL = "#f3f5f7"
_LARGEST_LABEL = 34


class Piece(NamedTuple):
    """A piece is an item on board, with its number in the order of loading."""

    number: int
    stop: int
    layer: int  # 1 on the floor, and otherwise one more than that of the highest box under it
    item: Item
    placement: Placement

    @property
    def colour(self) -> str:
        """Return the colour of the piece's stop."""
        return stop_colour(self.stop)


class Shape(NamedTuple):
    """A shape is a filled polygon, which may show the number of its piece."""

    outline: str
    fill: str
    is_fragile: bool = False
    label: tuple[float, float, float, int] | None = None  # x, y, font size and number


class Drawing(NamedTuple):
    """A drawing has the cab on the left, and lists its shapes in the order of painting."""

    caption: str
    width: int
    height: int
    shapes: list[Shape]


class Load(NamedTuple):
    """A load holds a trip's deliveries or its backhauls, with the share of space they use."""

    title: str
    use: float
    pieces: list[Piece]
    drawing: Drawing
    layers: list[Drawing]  # from above, which shows the boxes that `drawing` hides


@cache
def stop_colour(stop_number: int, tint: float = 0.0) -> str:
    """Return the colour of a stop's number, mixed with a share `tint` of white."""
    ink = bytes.fromhex(PALETTE[stop_number % len(PALETTE)][1:])
    return "#" + bytes(int(255 * tint + (1 - tint) * channel) for channel in ink).hex()


def loads_of(problem: Problem, route: Route) -> list[Load]:
    """Return the loads of a route whose items are all placed within the rules."""
    space, found = problem.vehicle_types[route.vehicle_type or 0].cargo_space, []
    if not (space and route.items):
        return []
    for index, load in enumerate(every := loads(problem, route)):
        if not load:
            continue
        trip, is_backhaul = divmod(index, 2)
        title = "Backhaul load" if is_backhaul else "Load"
        title += f" of trip {trip + 1}" if len(every) > 2 else ""
        pieces, use = _pieces(problem, route, load), space_use(load, space)
        if len(space) == 2:
            found.append(Load(title, use, pieces, _from_above(title, pieces, space), []))
            continue
        layers = [
            _from_above(f"Layer {layer}", [own for own in pieces if own.layer == layer], space)
            for layer in sorted({own.layer for own in pieces})
        ]
        found.append(Load(title, use, pieces, _from_the_side(title, pieces, space), layers))
    return found


def _pieces(problem: Problem, route: Route, load: list[Placement]) -> list[Piece]:
    """Number a load's items. Boxes come in the order of loading, and rectangles from the cab."""
    assert problem.items
    layers = np.ones(len(load), int)
    if len(load[0].size) == 2:
        load = sorted(load, key=lambda own: own.position)
    else:
        low = np.array([own.position for own in load])
        high = low + [own.size for own in load]
        for box in np.argsort(low[:, 2]):
            overlaps = np.minimum(high, high[box]) - np.maximum(low, low[box]) > 1e-9
            is_under = overlaps[:, 0] & overlaps[:, 1] & (low[:, 2] < low[box, 2])
            layers[box] += layers[is_under].max(initial=0)
    stops = {location: number for number, location in enumerate(route.locations, 1)}
    return [
        Piece(number, stops[own.customer], layer, problem.items[own.customer][own.item], own)
        for number, (own, layer) in enumerate(zip(load, layers.tolist(), strict=True), 1)
    ]


def _from_above(caption: str, pieces: list[Piece], space: Size) -> Drawing:
    top = FACES[1, :, :2]
    frame = Frame.fitting(top * space[:2], tallest=460 if len(space) == 2 else 700)
    shapes = [Shape(frame.outline(top * space[:2]), _WALL)]
    for piece in pieces:
        corners = piece.placement.position[:2] + top * piece.placement.size[:2]
        shapes.append(_face(frame, corners, piece, 0.55, 1 if len(space) == 2 else 1.8))
    return Drawing(caption, frame.width, frame.height, shapes)


def _from_the_side(caption: str, pieces: list[Piece], space: Size) -> Drawing:
    frame = Frame.fitting(np.array([(0, 0), space @ VIEW]), tallest=460)
    shapes = [Shape(frame.outline(wall), _WALL) for wall in FAR_FACES * space @ VIEW]
    for index in far_to_near([piece.placement for piece in pieces], space):
        piece = pieces[index]
        sides = (piece.placement.position + FACES * piece.placement.size) @ VIEW
        # Only the near side is numbered, since three numbers would read as three boxes.
        for side, tint, size in zip(sides, TINTS, (0.7, 0, 0), strict=True):
            shapes.append(_face(frame, side, piece, tint, size))
    return Drawing(caption, frame.width, frame.height, shapes)


def _face(frame: Frame, corners: np.ndarray, piece: Piece, tint: float, size: float) -> Shape:
    """Return one face of a piece, with a number at most `size` times the usual size, if any."""
    shape = Shape(frame.outline(corners), stop_colour(piece.stop, tint), piece.item.fragile)
    if not size:
        return shape
    drawn = frame(corners)
    (x, y), (width, height) = drawn.mean(axis=0).tolist(), np.ptp(drawn, axis=0).tolist()
    font = min(size * _LARGEST_LABEL, 0.85 * height, 1.4 * width / len(str(piece.number)))
    return shape._replace(label=(round(x, 1), round(y, 1), round(font, 1), piece.number))
