"""This module reads two-echelon `.dat` files.

A file has a line each for the trucks, the vehicles, the depot with satellites, and the customers.
"""

import re
from typing import Any

import numpy as np

from ...problem import Problem
from ...trucks import Trucks
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors

_PARTS = ("the trucks", "the vehicles", "the depot and satellites", "the customers")
_AMOUNTS = ("capacity", "cost per distance", "fixed cost")
_TRUCKS = ("number of trucks", *_AMOUNTS)
_VEHICLES = ("most vehicles per satellite", "number of vehicles", *_AMOUNTS)
_FIELDS = ("coordinates", "demands", "handling_costs")
_STARTS_AS_LIST = re.compile(r"[-+.\d]+\s*,")
# Blanks part the nodes, but a single one beside a comma is only a habit of typing.
_NODE = re.compile(r"(?: ?, ?(?=\S)|\S)+")


def recognises(lines: list[Line]) -> bool:
    """Return whether the lines look like a two-echelon file.

    Any one sign will do, so that the error for a faulty file can still name the fault.
    """
    rows = _without_comments(lines)
    if lines[0].text.startswith("!"):
        return not rows or any("," in row.text for row in rows[:2])
    widths = [row.text.count(",") + 1 for row in rows[:2]]
    has_nodes = any(len(_NODE.findall(row.text)) > 1 for row in rows[2:4])
    is_list = bool(_STARTS_AS_LIST.match(rows[0].text))
    return is_list and (widths == [len(_TRUCKS), len(_VEHICLES)] or has_nodes)


def parse(lines: list[Line]) -> Problem:
    """Build the problem from a file's lines, with a vehicle type for each satellite."""
    first, second, third, fourth, *extra = _parts(lines)
    (num_trucks,), of_trucks = _fleet(first, _TRUCKS)
    (per_satellite, total), of_vehicles = _fleet(second, _VEHICLES)
    (depot, *satellites), customers = _nodes(third), _nodes(fourth)
    if not satellites:
        raise third.error("the depot must be followed by one satellite or more")
    table = np.array(
        [
            [*_figures(depot, ("x", "y")), 0, 0],
            *map(_satellite, satellites),
            *([*_figures(customer, ("x", "y", "demand")), 0] for customer in customers),
        ]
    )
    if extra:  # only now, so that a stray line further up takes the blame itself
        cause = f"there is one each for {', '.join(_PARTS)}"
        raise extra[0].error(f"{excerpt(extra[0].text)} is one line too many: {cause}")
    if not fourth.has_line_end:  # no count would show that customers are lost
        fourth.warn("the file has no last line end, so the customers may be cut short")
    # A limit that only repeats the total must not bind once the total is overridden.
    count = per_satellite if per_satellite < total else None
    with locate_errors(dict.fromkeys(_FIELDS, (depot, *satellites, *customers)), third):
        return Problem(
            coordinates=table[:, :2],
            demands=table[:, 2],
            handling_costs=table[:, 3],
            trucks=Trucks(depot=0, count=num_trucks, **of_trucks),
            vehicle_types=[
                VehicleType(depot=satellite, count=count, **of_vehicles)
                for satellite in range(1, 1 + len(satellites))
            ],
            max_vehicles=total,
        )


def _without_comments(lines: list[Line]) -> list[Line]:
    return [line for line in lines if not line.text.startswith("!")]


def _parts(lines: list[Line]) -> list[Line]:
    rows = _without_comments(lines)
    if len(rows) < len(_PARTS):
        found = f"{len(rows)} of its {len(_PARTS)} lines of figures"
        raise lines[-1].error(f"the file ends after {found}: {', '.join(_PARTS)}")
    return rows


def _fleet(line: Line, columns: tuple[str, ...]) -> tuple[list[int], dict[str, Any]]:
    """Return the counts that start the line, and the keywords that trucks and vehicles share."""
    cells = list(zip(line.cells(columns, ","), columns, strict=True))
    counts = [line.whole(word, f"the {what}") for word, what in cells[: -len(_AMOUNTS)]]
    amounts = [line._replace(text=w).amount(f"the {what}") for w, what in cells[-len(_AMOUNTS) :]]
    return counts, dict(zip(("capacity", "distance_cost", "fixed_cost"), amounts, strict=True))


def _nodes(line: Line) -> list[Line]:
    """Split a line into one `Line` for each node on it."""
    words = enumerate(_NODE.findall(line.text), 1)
    return [line._replace(text=word, position=position) for position, word in words]


def _satellite(node: Line) -> list[float]:
    """Return a satellite's x, y, demand of zero and handling cost."""
    if node.text.count(",") < 2:
        return [*_figures(node, ("x", "y")), 0, 0]
    x, y, handling_cost = _figures(node, ("x", "y", "handling cost"))
    return [x, y, 0, handling_cost]


def _figures(node: Line, columns: tuple[str, ...]) -> list[float]:
    return [node.real(word) for word in node.cells(columns, ",")]
