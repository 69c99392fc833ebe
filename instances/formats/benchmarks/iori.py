"""This module reads the 2L-CVRP files of Iori and Gendreau, whose items are rectangles."""

import re

import numpy as np

from ...cargo import Item, as_size
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, by_node, excerpt, locate_errors

_MARK = re.compile(r"(instance|class)\s*:|\S+[\s-]+number\s+of\s+customers", re.IGNORECASE)
_COUNTS = ("the number of customers", "the number of vehicles", "the number of items")
_CAPTION = re.compile(r"[^\W\d_]")


def recognises(lines: list[Line]) -> bool:
    """Return whether the first lines are those of a 2L-CVRP file."""
    return any(_MARK.match(line.text) for line in lines[:5])


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a 2L-CVRP file."""
    header, (fleet, nodes, cargo) = _split(lines)
    size, count, total = (
        line.whole(line.words[0], title) for line, title in zip(header, _COUNTS, strict=True)
    )
    vehicle = _vehicle(fleet, count)
    node_rows, item_rows = by_node(nodes, size, "places"), by_node(cargo, size, "items")
    table = np.array([row.numbers(("node", "x", "y", "demand")) for row in node_rows])
    items = [_items(row) for row in item_rows]
    sources = {"coordinates": node_rows, "demands": node_rows, "items": item_rows}
    with locate_errors(sources, fleet[-1]):
        problem = Problem(
            coordinates=table[:, 1:3], demands=table[:, 3], items=items, vehicle_types=[vehicle]
        )
    if (listed := sum(map(len, items))) != total:
        raise header[2].error(f"the number of items is {total}, but the rows list {listed}")
    _warn_of_cut_width(lines[-1], vehicle)
    return problem


def _split(lines: list[Line]) -> tuple[list[Line], list[list[Line]]]:
    """Return the lines of the three counts, and the three tables with their captions."""
    start = next((i for i, line in enumerate(lines) if not _CAPTION.match(line.text)), len(lines))
    header = lines[start : start + len(_COUNTS)]
    tables: list[list[Line]] = []
    for line, title in zip(header, _COUNTS, strict=False):
        if _CAPTION.match(line.text):
            raise line.error(f"expected {title}, found {excerpt(line.text)}")
    if len(header) < len(_COUNTS):
        raise lines[-1].error(f"the file ends before {_COUNTS[len(header)]}")
    captions = ["Capacity", "Node - x - y", "Node - number of items"]
    for line in lines[start + len(_COUNTS) :]:
        if tables and not _CAPTION.match(line.text):
            tables[-1].append(line)
        elif captions and line.text.lower().startswith(captions[0].split()[0].lower()):
            tables.append([line])
            del captions[0]
        else:
            expected = f"a row of numbers or the caption {captions[0]!r}" if captions else "a row"
            expected = expected if tables else f"the caption {captions[0]!r}"
            raise line.error(f"expected {expected}, found {excerpt(line.text)}")
    if captions:
        raise lines[-1].error(f"the file ends without the table headed {captions[0]!r}")
    return header, tables


def _vehicle(table: list[Line], count: int) -> VehicleType:
    _, *rows = table
    if len(rows) != 1:
        cause = f"expected 1 row with the capacity, length and width, found {len(rows)}"
        raise table[min(2, len(rows))].error(cause)
    capacity, *floor = rows[0].numbers(("capacity", "length", "width"))
    with locate_errors({}, rows[0]):
        return VehicleType(count=count, capacity=capacity, cargo_space=_size(floor, "the floor's"))


def _items(row: Line) -> list[Item]:
    node, *values = row.numbers()
    if not values:
        raise row.error(f"the row of node {node:.0f} ends before its number of items")
    count, sides = row.whole(values[0], "the number of items"), values[1:]
    if len(sides) != 2 * count:
        needs = f"needs {2 * count} values (a length and a width each), but {len(sides)} follow"
        raise row.error(f"node {node:.0f} has an item count of {count}, which {needs}")
    with locate_errors({}, row):
        return [
            Item(*_size(sides[2 * index : 2 * index + 2], f"node {node:.0f}, item {index}:"))
            for index in range(count)
        ]


def _warn_of_cut_width(row: Line, vehicle: VehicleType) -> None:
    """Warn if the file may have been cut inside its last number.

    No count shows such a cut, and a narrower item would pass for the real one.
    """
    could_be_longer = 10 * row.numbers()[-1] <= max(vehicle.cargo_space or ())
    if row.ends_file and len(row.words) > 2 and could_be_longer:
        row.warn(f"the file has no last line end, so the width {row.words[-1]} may be cut short")


def _size(sides: list[float], owner: str) -> tuple[int, ...]:
    """Check a size, so that an error shows a whole number as the file does, without a point."""
    written: list = [int(side) if side.is_integer() else side for side in sides]
    return as_size(written, owner)
