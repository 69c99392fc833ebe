"""This module reads EVRP-TW-SPD files, such as those of the akb and jd sets.

A file has headers, a table of nodes and a table of arcs.
"""

from contextlib import suppress

import numpy as np

from ...battery import Battery
from ...limits import MAX_MATRIX_ROWS, too_many
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors
from .places import depot_and_stations
from .vrplib_syntax import HEADER, Section, split

_TYPE = "EVRP-TW-SPD"
_AMOUNTS = ("CAPACITY", "ELECTRIC_POWER", "CONSUMPTION_RATE", "RECHARGING_RATE")
_COSTS = {"DISPATCHINGCOST": 0.0, "UNITCOST": 1.0}
# VEHICLES is no limit in these sets: their published results take any number.
_DESCRIPTIVE = ("NAME", "COMMENT", "TYPE", "VEHICLES")
_SECTIONS = ("NODE_SECTION", "DISTANCETIME_SECTION", "DEPOT_SECTION")
_NODE = ("ID", "type", "x", "y", "delivery", "pickup", "ready_time", "due_date", "service_time")
_ARC = ("ID", "from_node", "to_node", "distance", "spend_tm")
_FEW_ARCS = 10**6
_SYNONYMS = {
    "lng": "x",
    "lat": "y",
    "first_receive_tm": "ready_time",
    "last_receive_tm": "due_date",
}
_FIELDS = ("coordinates", "demands", "pickups", "time_windows", "service_times")


def recognises(lines: list[Line]) -> bool:
    """Return whether the headers are those of an EVRP-TW-SPD file."""
    headers = (HEADER.fullmatch(line.text.upper()) for line in lines[:50])
    return any(h[1] == "ELECTRIC_POWER" or h.groups() == ("TYPE", _TYPE) for h in headers if h)


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of an EVRP-TW-SPD file."""
    headers, sections = split(lines)
    for name, section in sections.items():
        if name not in _SECTIONS:
            raise section.title.error(f"{name} is not supported")
    for name in ("DIMENSION", *_AMOUNTS, *_SECTIONS[:2]):
        if name not in headers and name not in sections:
            raise lines[-1].error(f"the file ends without {name}")
    _check_headers(headers)
    nodes, size = sections["NODE_SECTION"], headers["DIMENSION"]
    letters, table, rows = _nodes(nodes, size.whole(size.text, "DIMENSION"))
    depot, stations = depot_and_stations(letters, rows, nodes.title)
    distances, durations = _matrices(sections["DISTANCETIME_SECTION"], len(rows))
    _check_depot(sections.get("DEPOT_SECTION"), depot, lines[-1])
    with locate_errors(dict.fromkeys(_FIELDS, rows), nodes.title):
        return Problem(
            coordinates=table[:, 0:2],
            distances=distances,
            durations=None if np.array_equal(durations, distances) else durations,
            demands=table[:, 2],
            pickups=table[:, 3],
            time_windows=table[:, 4:6],
            service_times=table[:, 6],
            stations=stations,
            vehicle_types=[_vehicle(headers, depot)],
        )


def _check_headers(headers: dict[str, Line]) -> None:
    constants = {"TYPE": _TYPE, "EDGE_WEIGHT_TYPE": "EXPLICIT"}
    for key, line in headers.items():
        if key in constants and line.text.upper() != constants[key]:
            raise line.error(f"{key} must be {constants[key]} here, not {excerpt(line.text)}")
        if key not in ("DIMENSION", *constants, *_AMOUNTS, *_COSTS, *_DESCRIPTIVE):
            line.warn(f"{key} is not understood, and is ignored")


def _vehicle(headers: dict[str, Line], depot: int) -> VehicleType:
    load, size, use, charge_time = (headers[key].amount(key) for key in _AMOUNTS)
    fixed, unit = (
        headers[k].amount(k) if k in headers else default for k, default in _COSTS.items()
    )
    return VehicleType(
        depot=depot,
        capacity=load,
        battery=Battery(capacity=size, consumption=use, charge_time=charge_time),
        fixed_cost=fixed,
        distance_cost=unit,
    )


def _rows(section: Section, columns: tuple[str, ...]) -> list[Line]:
    """Return the rows below the column titles, which must match: some copies swap two columns."""
    titles, *rows = section.rows or [section.title]
    found = [_SYNONYMS.get(word, word) for word in map(str.strip, titles.text.lower().split(","))]
    if found != [column.lower() for column in columns]:
        raise titles.error(f"{section.name} must start with the titles {','.join(columns)}")
    return rows


def _node(row: Line, word: str, size: int) -> int:
    if (node := row.whole(word, "a node")) >= size:
        raise row.error(f"node {word} is not among 0 to {size - 1}")
    return node


def _nodes(section: Section, size: int) -> tuple[list[str], np.ndarray, list[Line]]:
    """Return the type, the figures and the line of each node, in the order of their numbers."""
    found: dict[int, tuple[str, list[float], Line]] = {}
    for row in _rows(section, _NODE):
        number, letter, *figures = row.cells(_NODE, ",")
        if (node := _node(row, number, size)) in found:
            raise row.error(f"node {node} is already on line {found[node][2].number}")
        found[node] = letter, list(map(row.real, figures)), row
    if len(found) < size:
        missing = next(node for node in range(size) if node not in found)
        detail = f"has {len(found)} of {size} rows"
        raise section.end.error(f"{section.name} {detail}: node {missing} is missing")
    nodes = [found[node] for node in range(size)]
    table = np.array([figures for _, figures, _ in nodes])
    return [letter for letter, _, _ in nodes], table, [row for _, _, row in nodes]


def _matrices(section: Section, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance and duration matrices, for which each arc must be listed once."""
    rows = _rows(section, _ARC)
    if cause := too_many(size, MAX_MATRIX_ROWS, "nodes with a table of arcs"):
        raise section.title.error(cause)
    if 2 * len(rows) < size * (size - 1) - _FEW_ARCS:  # before the memory for all is taken
        raise section.end.error(f"{section.name} has {len(rows)} of {size * (size - 1)} arcs")
    table = _arcs(rows, size)
    cells = (table[:, 1] * size + table[:, 2]).astype(np.intp)
    counts = np.bincount(cells, minlength=size * size)
    if counts.max() > 1:
        cell = int(counts.argmax())
        first, second = (rows[index] for index in np.flatnonzero(cells == cell)[:2])
        raise second.error(f"{_arc(cell, size)} is already on line {first.number}")
    counts[:: size + 1] = 1
    if (missing := np.flatnonzero(counts == 0)).size:
        detail = f"lacks {missing.size} of {size * (size - 1)} arcs"
        # In a sorted file, this is the row above the gap.
        before = np.flatnonzero(cells < missing[0])
        line = rows[before[cells[before].argmax()]] if before.size else section.rows[0]
        raise line.error(f"{_arc(missing[0], size)} is missing: {section.name} {detail}")
    matrices = np.zeros((2, size * size))
    matrices[:, cells] = table[:, 3:].T
    return matrices[0].reshape(size, size), matrices[1].reshape(size, size)


def _arc(cell: int, size: int) -> str:
    return f"the arc from node {cell // size} to node {cell % size}"


def _arcs(rows: list[Line], size: int) -> np.ndarray:
    """Parse the arcs in bulk, as there may be a million, and one by one only to find a fault."""
    with suppress(ValueError):
        if rows:
            table = np.loadtxt([row.text for row in rows], delimiter=",", ndmin=2)
            ends = table[:, 1:3]
            in_range = (table >= 0).all() and (ends < size).all()
            if table.shape[1] == len(_ARC) and in_range and not (ends % 1).any():
                return table
    return np.reshape([_checked_arc(row, size) for row in rows], (-1, len(_ARC)))


def _checked_arc(row: Line, size: int) -> list[float]:
    number, origin, destination, distance, duration = row.cells(_ARC, ",")
    return [
        row.real(number),
        _node(row, origin, size),
        _node(row, destination, size),
        row._replace(text=distance).amount("a distance", unlimited=True),
        row._replace(text=duration).amount("a travel time", unlimited=True),
    ]


def _check_depot(section: Section | None, depot: int, last: Line) -> None:
    if section is None:
        last.warn("the file ends without DEPOT_SECTION, so it may have been cut short")
        return
    for row in section.rows:
        if any(number not in (depot, -1) for number in row.numbers()):
            cause = f"DEPOT_SECTION has {excerpt(row.text)}, but the node of type d is {depot}"
            raise row.error(cause)
