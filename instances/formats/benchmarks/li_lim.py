"""This module reads Li and Lim's format for pickup and delivery with time windows."""

import re

import numpy as np

from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors
from .shipments import shipment_fields

_COLUMNS = ("node", "x", "y", "amount", "earliest", "latest", "service time", "pickup", "delivery")
_FLEET = ("vehicles", "capacity", "speed")
_FIELDS = ("coordinates", "time_windows", "service_times", "demands", "pickups", "shipments")
_HEADING = re.compile(r"(vehicle|number|cust|task|node)\w*\b", re.IGNORECASE)
_HEAD = 9  # lines, which hold any headings and three rows


def recognises(lines: list[Line]) -> bool:
    """Return whether rows of nine numbers follow a fleet's line, or each name one partner."""
    widths = [line.count_numbers() for line in lines[:_HEAD]]
    if widths[:2] in ([2, len(_COLUMNS)], [3, len(_COLUMNS)]):
        return lines[1].numbers()[0] in (0, 1)
    table = [lines[at].numbers() for at, width in enumerate(widths) if width == len(_COLUMNS)][:3]
    is_numbered = [row[0] for row in table] in ([0, 1, 2], [1, 2, 3])
    return is_numbered and [row[-2:].count(0) for row in table] == [2, 1, 1]


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of one of Li and Lim's files."""
    start = next(at for at, line in enumerate(lines) if line.count_numbers() == len(_COLUMNS))
    rows = lines[start : -1 if lines[-1].text.upper() in ("-1", "EOF") else None]
    table = np.array([row.numbers(_COLUMNS) for row in rows])
    first = 1 if table[0, 0] == 1 else 0
    for expected, (row, number) in enumerate(zip(rows, table[:, 0], strict=True), first):
        if number != expected:
            raise row.error(f"expected node {expected}, found {number:g}")
    with locate_errors(dict.fromkeys(_FIELDS, rows), rows[0]):
        return Problem(
            coordinates=table[:, 1:3],
            time_windows=table[:, 4:6],
            service_times=table[:, 6],
            **shipment_fields(table[:, 3], table[:, 7:], rows, first),
            vehicle_types=[_vehicle(lines[:start], rows[0])],
        )


def _vehicle(head: list[Line], depot: Line) -> VehicleType:
    """Return the vehicle type from the lines above the depot's row."""
    fleet = None
    for line in head:
        if line.count_numbers():
            if fleet:
                raise line.error(f"the vehicles and capacity are already on line {fleet.number}")
            fleet = line
        elif not _HEADING.match(line.text):
            line.warn(f"{excerpt(line.text)} is taken for a title, and is ignored")
    if not fleet:
        depot.warn("no line above gives the vehicles and their capacity, so neither is limited")
        return VehicleType()
    count, capacity, *speed = fleet.numbers(_FLEET[:2] if len(fleet.words) == 2 else _FLEET)
    if speed and speed[0] not in (0, 1):
        fleet.warn(f"the speed {speed[0]:g} is ignored, as in the benchmark; --speed sets one")
    with locate_errors({}, fleet):
        return VehicleType(count=fleet.whole(count, "vehicles"), capacity=capacity)
