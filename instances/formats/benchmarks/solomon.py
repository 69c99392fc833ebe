"""This module reads Solomon's format for time windows, which Gehring and Homberger also use."""

import numpy as np

from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors

COLUMNS = ("number", "x", "y", "demand", "ready time", "due date", "service time")
_FIELDS = ("coordinates", "demands", "time_windows", "service_times")


def recognises(lines: list[Line]) -> bool:
    """Return whether one of the first lines is the heading VEHICLE."""
    return any(line.text.upper() == "VEHICLE" for line in lines[:4])


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a Solomon file."""
    start = [line.text.upper() for line in lines[:4]].index("VEHICLE")
    if len(lines) < start + 6:
        raise lines[-1].error("the file ends before the depot's row")
    _, fleet_titles, fleet, heading, titles, *rows = lines[start:]
    for line, expected in ((fleet_titles, "NUMBER"), (heading, "CUSTOMER"), (titles, "CUST")):
        if not line.text.upper().startswith(expected):
            raise line.error(f"expected a heading with {expected}, found {excerpt(line.text)}")
    count, capacity = fleet.numbers(("vehicles", "capacity"))
    with locate_errors({}, fleet):
        vehicle = VehicleType(count=fleet.whole(count, "vehicles"), capacity=capacity)
    return from_rows(rows, vehicle)


def from_rows(rows: list[Line], vehicle: VehicleType) -> Problem:
    """Build the problem from the rows of the table of customers, which starts with the depot."""
    table = np.array([row.numbers(COLUMNS) for row in rows])
    first = 1 if table[0, 0] == 1 else 0
    for expected_number, (row, number) in enumerate(zip(rows, table[:, 0], strict=True), first):
        if number != expected_number:
            raise row.error(f"expected customer {expected_number}, found {number:g}")
    with locate_errors(dict.fromkeys(_FIELDS, rows), rows[0]):
        return Problem(
            coordinates=table[:, 1:3],
            demands=table[:, 3],
            time_windows=table[:, 4:6],
            service_times=table[:, 6],
            vehicle_types=[vehicle],
        )
