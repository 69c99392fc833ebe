"""This module reads Cordeau's format, for one depot or several, with or without time windows."""

import math

import numpy as np

from ...limits import MAX_LOCATIONS, MAX_VEHICLE_TYPES, too_many
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, locate_errors

_HEADER = ("type", "vehicles", "customers", "depots")
_COLUMNS = ("number", "x", "y", "service time", "demand")
_FIELDS = ("coordinates", "demands", "time_windows", "service_times")
# For each type that is read: whether it has several depots, and whether it has time windows.
_TYPES = {0: (False, False), 2: (True, False), 4: (False, True), 6: (True, True)}
_OTHER_TYPES = dict.fromkeys([1, 5, 8, 9], "periodic") | dict.fromkeys([3, 7], "site-dependent")


def recognises(lines: list[Line]) -> bool:
    """Return whether the file starts with a type and three counts, and then a pair of limits."""
    words = lines[0].words
    is_header = len(words) in (4, 5) and all(map(str.isdecimal, words)) and len(words[0]) == 1
    return is_header and len(lines) > 1 and lines[1].count_numbers() == 2


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a Cordeau file, with locations in the file's order."""
    header = lines[0]
    has_depots, has_windows = _read_type(header)
    _, count, size, num_depots = map(header.whole, header.numbers(_HEADER), _HEADER)
    if not num_depots or (num_depots > 1 and not has_depots):
        raise header.error(f"a file of this type cannot have {num_depots} depots")
    cause = too_many(size + num_depots, MAX_LOCATIONS, "locations")
    if cause := cause or too_many(num_depots, MAX_VEHICLE_TYPES, "depots"):
        raise header.error(cause)
    limits, rows = lines[1 : 1 + num_depots], lines[1 + num_depots :]
    depots = range(size, size + num_depots) if has_depots else range(1)
    types = [_vehicle(line, depot, count) for line, depot in zip(limits, depots, strict=False)]
    if len(rows) != size + num_depots:
        needed = f"{size} customers and {num_depots} depots need {size + num_depots} rows"
        raise lines[-1].error(f"{needed}, but there are {len(rows)}")
    table = np.array([_read_row(row, has_windows, num_depots) for row in rows])
    for expected, (row, number) in enumerate(zip(rows, table[:, 0], strict=True), has_depots):
        if number != expected:
            raise row.error(f"expected row {expected}, found {number:g}")
    with locate_errors(dict.fromkeys(_FIELDS, rows), header):
        return Problem(
            coordinates=table[:, 1:3],
            service_times=table[:, 3],
            demands=table[:, 4],
            time_windows=table[:, 5:] if has_windows else None,
            vehicle_types=types,
        )


def _read_type(header: Line) -> tuple[bool, bool]:
    """Return whether the file's type has several depots, and whether it has time windows."""
    if (number := int(header.words[0])) in _OTHER_TYPES:
        name = f"type {number} of Cordeau's format is a {_OTHER_TYPES[number]} problem"
        raise header.error(f"{name}, which is not supported; types 0, 2, 4 and 6 are")
    return _TYPES[number]


def _vehicle(line: Line, depot: int, count: int) -> VehicleType:
    """Return a depot's vehicles, from its line of limits, where a duration of 0 means none."""
    duration, capacity = line.numbers(("maximum duration", "capacity"))
    with locate_errors({}, line):
        return VehicleType(
            count=count, capacity=capacity, depot=depot, max_duration=duration or math.inf
        )


def _read_row(row: Line, has_windows: bool, num_depots: int) -> list[float]:
    """Return a row's values for `_COLUMNS` and any window, after checking what lies between."""
    values = row.numbers()
    if len(values) == len(_COLUMNS) and not has_windows:  # some copies leave the visits out
        return values
    listed = row.whole(values[6], "the number of combinations") if len(values) > 6 else 0
    if len(values) != (expected := len(_COLUMNS) + 2 + listed + 2 * has_windows):
        names = [*_COLUMNS, "frequency", "number of combinations", f"{listed} combinations"]
        names += ["earliest", "latest"] * has_windows
        raise row.error(f"expected {expected} values ({', '.join(names)}), found {len(values)}")
    if values[5] not in (0, 1):
        raise row.error(f"a frequency of {values[5]:g} visits is not supported")
    # Each combination is a depot, as a power of two.
    if listed and len(set(values[7 : 7 + listed])) < num_depots:
        raise row.error("a customer that only some of the depots may serve is not supported")
    return values[: len(_COLUMNS)] + values[7 + listed :]
