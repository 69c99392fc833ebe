"""This module reads the E-VRPTW files of Schneider, Stenger and Goeke.

A file has a table of locations, and then the vehicle's parameters.
"""

import math
import re
from dataclasses import replace

import numpy as np

from ...battery import Battery
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors
from .places import depot_and_stations

_TITLES = ("StringID", "Type", "x", "y", "demand", "ReadyTime", "DueDate", "ServiceTime")
_FIELDS = ("coordinates", "demands", "time_windows", "service_times")
_PARAMETER = re.compile(r"(\S+)\s[^/]*/([^/]*)/")
_MEANINGS = {
    "Q": "the battery's capacity",
    "C": "the load capacity",
    "r": "the energy used per unit of distance",
    "g": "the time to charge a unit of energy",
    "v": "the speed",
}


def recognises(lines: list[Line]) -> bool:
    """Return whether the file starts with the column title StringID."""
    return lines[0].words[0].lower() == _TITLES[0].lower()


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of an E-VRPTW file."""
    titles, *rest = lines
    if titles.text.lower().split() != [title.lower() for title in _TITLES]:
        raise titles.error(f"expected the columns {', '.join(_TITLES)}")
    rows = [line for line in rest if "/" not in line.text]
    parameters = _parameters([line for line in rest if "/" in line.text], lines[-1])
    cells = [row.cells(_TITLES) for row in rows]
    table = np.array([list(map(row.real, own[2:])) for row, own in zip(rows, cells, strict=True)])
    depot, stations = depot_and_stations([own[1] for own in cells], rows, titles)
    names = _names([own[0] for own in cells], rows)
    with locate_errors(dict.fromkeys(_FIELDS, rows), titles):
        problem = Problem(
            coordinates=table[:, 0:2],
            demands=table[:, 2],
            time_windows=table[:, 3:5],
            service_times=table[:, 5],
            stations=stations,
            vehicle_types=[_vehicle(parameters, depot)],
            names=names,
        )
    return _at_speed(problem, parameters["v"])


def _parameters(lines: list[Line], last: Line) -> dict[str, Line]:
    """Return the line of each parameter, with only the value left as its text."""
    found: dict[str, Line] = {}
    for line in lines:
        if not (match := _PARAMETER.fullmatch(line.text)):
            example = "'Q Vehicle fuel tank capacity /77.75/'"
            raise line.error(f"expected a line such as {example}, found {excerpt(line.text)}")
        letter = next((key for key in _MEANINGS if key.lower() == match[1].lower()), match[1])
        if letter in found:
            raise line.error(f"{letter} is already on line {found[letter].number}")
        if letter not in _MEANINGS:
            line.warn(f"the parameter {excerpt(letter)} is not understood, and is ignored")
        found[letter] = line._replace(text=match[2].strip())
    for letter, meaning in _MEANINGS.items():
        if letter not in found:
            raise last.error(f"the file ends without {letter}, {meaning}")
    return found


def _names(names: list[str], rows: list[Line]) -> list[str]:
    """Return the names, after checking that none occurs twice."""
    seen: dict[str, Line] = {}
    for name, row in zip(names, rows, strict=True):
        if (first := seen.setdefault(name, row)) is not row:
            raise row.error(f"{excerpt(name)} is already on line {first.number}")
    return names


def _vehicle(parameters: dict[str, Line], depot: int) -> VehicleType:
    size, load, use, charge_time = (
        parameters[key].amount(f"{key}, {_MEANINGS[key]},") for key in "QCrg"
    )
    battery = Battery(capacity=size, consumption=use, charge_time=charge_time)
    return VehicleType(depot=depot, capacity=load, battery=battery)


def _at_speed(problem: Problem, line: Line) -> Problem:
    if not 0 < (speed := line.real(line.text)) < math.inf:
        raise line.error(f"v, the speed, must be finite and more than zero, not {line.text}")
    if speed == 1:
        return problem
    with locate_errors({}, line):
        return replace(problem, speed=speed)
