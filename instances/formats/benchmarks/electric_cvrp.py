"""This module reads the `.evrp` files of Mavrovouniotis et al., for the electric CVRP."""

import numpy as np

from ...battery import Battery
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors
from .vrplib_syntax import HEADER, Section, is_closed, keyword, split

_AMOUNTS = ("CAPACITY", "ENERGY_CAPACITY", "ENERGY_CONSUMPTION")
_COUNTS = ("DIMENSION", "STATIONS")
_CONSTANTS = {"TYPE": "EVRP", "EDGE_WEIGHT_TYPE": "EUC_2D", "EDGE_WEIGHT_FORMAT": "EUC_2D"}
# VEHICLES is the fewest that a plan needs, and no limit.
_DESCRIPTIVE = ("NAME", "COMMENT", "OPTIMAL_VALUE", "VEHICLES")
_REQUIRED = (*_COUNTS, *_AMOUNTS, "NODE_COORD_SECTION", "DEMAND_SECTION")
_STATIONS = "STATIONS_COORD_SECTION"


def recognises(lines: list[Line]) -> bool:
    """Return whether the headers state a battery's ENERGY_CAPACITY, or the TYPE EVRP."""
    headers = (HEADER.fullmatch(line.text.upper()) for line in lines[:50])
    return any(h[1] == "ENERGY_CAPACITY" or h.groups() == ("TYPE", "EVRP") for h in headers if h)


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of an `.evrp` file."""
    headers, sections = split(lines)
    _check_names(headers, sections, lines[-1])
    size, num_stations = _count_nodes(headers, sections["NODE_COORD_SECTION"])
    coordinates, rows = sections["NODE_COORD_SECTION"].table(size, ("x", "y"))
    stations = sections[_STATIONS].nodes(size) if _STATIONS in sections else []
    if len(stations) != num_stations:
        listed = f"{_STATIONS} lists {len(stations)}"
        raise headers["STATIONS"].error(f"there are {num_stations} stations, but {listed}")
    demands, demand_rows = _demands(sections["DEMAND_SECTION"], size, stations)
    load, energy, consumption = (headers[key].amount(key) for key in _AMOUNTS)
    battery = Battery(capacity=energy, consumption=consumption)
    vehicle = VehicleType(depot=_depot(sections, size), capacity=load, battery=battery)
    with locate_errors({"coordinates": rows, "demands": demand_rows}, lines[-1]):
        problem = Problem(
            coordinates=coordinates, demands=demands, stations=stations, vehicle_types=[vehicle]
        )
    if not is_closed(lines):
        lines[-1].warn("the file ends without EOF, so it may have been cut short")
    return problem


def _check_names(headers: dict[str, Line], sections: dict[str, Section], last: Line) -> None:
    """Refuse a missing part, an unknown section or a wrong constant, and warn of unknown keys."""
    for name, section in sections.items():
        if name not in (*_REQUIRED, _STATIONS, "DEPOT_SECTION"):
            raise section.title.error(f"{name} is not supported")
    for name in _REQUIRED:
        if name not in headers and name not in sections:
            raise last.error(f"the file ends without {name}")
    for key, line in headers.items():
        if key in _CONSTANTS and keyword(line) != _CONSTANTS[key]:
            raise line.error(f"{key} must be {_CONSTANTS[key]} here, not {excerpt(line.text)}")
        if key not in (*_REQUIRED, *_CONSTANTS, *_DESCRIPTIVE):
            line.warn(f"{key} is not understood, and is ignored")


def _count_nodes(headers: dict[str, Line], nodes: Section) -> tuple[int, int]:
    """Return the number of all nodes and of stations, which only some sets' DIMENSION includes."""
    size, num_stations = (headers[key].whole(headers[key].text, key) for key in _COUNTS)
    if not size:
        raise headers["DIMENSION"].error("DIMENSION counts the depot, so it must be 1 or more")
    return (size if len(nodes.rows) == size else size + num_stations), num_stations


def _demands(section: Section, size: int, stations: list[int]) -> tuple[np.ndarray, list[Line]]:
    """Return each node's demand and its line. A station needs no row."""
    listed = {row.numbers(("node", "demand"))[0] for row in section.rows}
    absent = [node + 1 for node in stations if node + 1 not in listed]
    rows = [section.title._replace(text=f"{node} 0") for node in absent] + section.rows
    table, lines = Section(section.name, section.title, rows).table(size, ["demand"])
    return table[:, 0], lines


def _depot(sections: dict[str, Section], size: int) -> int:
    if not (section := sections.get("DEPOT_SECTION")):
        return 0
    if len(depots := section.nodes(size)) != 1:
        raise section.end.error(f"this format has 1 depot, not {len(depots)}")
    return depots[0]
