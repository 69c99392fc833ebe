"""This module reads the backhaul files of Goetschalckx and Jacobs-Blecha."""

import numpy as np

from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, locate_errors


def recognises(lines: list[Line]) -> bool:
    """Return whether the file starts with three lines of one whole number each."""
    return len(lines) >= 3 and all(line.text.lstrip("-").isdigit() for line in lines[:3])


def parse(lines: list[Line]) -> Problem:
    """Build the problem from a file's lines, with a backhaul for each customer with a pickup."""
    titles = ("the number of customers", "the number of depots", "the number of vehicles")
    size, depots, count = (
        line.whole(line.text, title) for line, title in zip(lines, titles, strict=False)
    )
    if depots != 1:
        raise lines[1].error(f"this format has 1 depot, not {depots}")
    rows = lines[3:]
    if len(rows) != size + 1:
        found = f"the depot and {size} customers need {size + 1} rows, but there are {len(rows)}"
        raise lines[-1].error(found)
    *depot, capacity = rows[0].numbers(("x", "y", "0", "capacity"))
    customers = [row.numbers(("x", "y", "delivery", "pickup", "0")) for row in rows[1:]]
    table = np.array([[*depot, 0, 0], *customers])
    for row, unknown in zip(rows, table[:, 4], strict=True):
        if unknown:
            raise row.error(f"the last value must be 0, not {unknown:g}")
    with locate_errors(dict.fromkeys(("coordinates", "demands", "pickups"), rows), rows[0]):
        return Problem(
            coordinates=table[:, :2],
            demands=table[:, 2],
            pickups=table[:, 3],
            backhauls=np.flatnonzero(table[:, 3]),
            vehicle_types=[VehicleType(count=count, capacity=capacity)],
        )
