"""This module reads OR-Library's `vrpnc` files, the problems of Christofides, Mingozzi and Toth."""

import math

import numpy as np

from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, locate_errors

_HEADER = ("customers", "capacity", "maximum route time", "drop time")
_NO_LIMIT = 0, 999_999  # as a maximum route time


def recognises(lines: list[Line]) -> bool:
    """Return whether the first three lines hold four, two and three numbers."""
    return [line.count_numbers() for line in lines[:3]] == [4, 2, 3]


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of an OR-Library file."""
    header, depot, *rows = lines
    size, capacity, limit, service_time = header.numbers(_HEADER)
    table = np.array(
        [[*depot.numbers(("x", "y")), 0], *(row.numbers(("x", "y", "demand")) for row in rows)]
    )
    if len(rows) != header.whole(size, "the number of customers"):
        raise lines[-1].error(f"there are {len(rows)} rows for {size:g} customers")
    limit = math.inf if limit in _NO_LIMIT else limit
    with locate_errors(dict.fromkeys(("coordinates", "demands"), lines[1:]), header):
        return Problem(
            coordinates=table[:, :2],
            demands=table[:, 2],
            service_times=[0] + [service_time] * len(rows),
            vehicle_types=[VehicleType(capacity=capacity, max_duration=limit)],
        )
