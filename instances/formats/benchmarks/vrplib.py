"""This module reads VRPLIB problems, in the dialects of TSPLIB, CVRPLIB, LKH-3 and PyVRP."""

import numpy as np

from ...fields import LARGEST
from ...limits import MAX_MATRIX_ROWS, too_many
from ...problem import Problem
from ...rounding import Rounding
from ..text import Line, excerpt, locate_errors
from . import metrics
from .vrplib_customers import read_customers
from .vrplib_file import TYPES, File
from .vrplib_fleet import read_fleet
from .vrplib_syntax import HEADER, is_closed, keyword

_DESCRIPTIVE = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
_ROUNDINGS: dict[tuple[str, float], Rounding] = {
    ("EUC_2D", 1): "nearest",
    ("CEIL_2D", 1): "up",
    ("FLOOR_2D", 1): "down",
    ("FLOOR_2D", 10): "dimacs",
    ("EXPLICIT", 1): "none",
    **{(name, 1): "none" for name in metrics.METRICS},  # each has its own rounding
}


def recognises(lines: list[Line]) -> bool:
    """Return whether the first lines have a NAME, TYPE or DIMENSION header."""
    keys = (header[1].upper() for line in lines[:50] if (header := HEADER.fullmatch(line.text)))
    return any(key in ("NAME", "TYPE", "DIMENSION") for key in keys)


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a VRPLIB file."""
    file = File(lines)
    for read in (_read_arcs, _read_depots, read_customers, read_fleet, _check_rest):
        read(file)
    with locate_errors(file.sources, file.last):
        problem = Problem(**file.fields)
    # EOF is optional, so a file that lost whole sections cannot be refused, only doubted.
    if not is_closed(lines):
        lines[-1].warn("the file ends without EOF, so it may have been cut short")
    return problem


def _check_rest(file: File) -> None:
    """Name the sections and headers that were not understood, and what the TYPE lacks."""
    for section in file.sections.values():
        raise section.title.error(f"{section.name} is not supported")
    for field in TYPES[file.type]:
        if field not in file.sources:
            missing = field.replace("_", " ")
            raise file.last.error(f"the file ends without the {missing} of a {file.type}")
    for key, line in file.headers.items():
        if key in _DESCRIPTIVE:
            continue
        if not file.is_classic:
            raise line.error(f"{key} is not supported")
        line.warn(f"{key} is not understood, and is ignored")


def _read_arcs(file: File) -> None:
    """Read the coordinates or the distance matrix, and the rounding."""
    metric = file.require("EDGE_WEIGHT_TYPE")
    name, scale = keyword(metric), file.headers.pop("SCALE", metric._replace(text="1"))
    file.read_section("NODE_COORD", "coordinates", *("xyz" if name.endswith("3D") else "xy"))
    # LKH-3's SCALE sets the precision of its integer arithmetic, which exact arcs do not need.
    rounding = "none" if name == "EXACT_2D" else _ROUNDINGS.get((name, scale.real(scale.text)))
    if rounding is None:
        scaled = f" with SCALE {scale.text}" if (name, 1) in _ROUNDINGS else ""
        raise metric.error(f"EDGE_WEIGHT_TYPE {excerpt(name)}{scaled} is not supported")
    file.fields["round"] = rounding
    if name == "EXPLICIT":
        file.read_section("DISPLAY_DATA", "coordinates", "x", "y")
        layout = file.require("EDGE_WEIGHT_FORMAT")
        if not (section := file.sections.pop("EDGE_WEIGHT_SECTION", None)):
            raise file.last.error("the file ends without EDGE_WEIGHT_SECTION")
        file.store("distances", section.matrix(file.size, layout), [section.title])
    elif "EDGE_WEIGHT_SECTION" in file.sections:
        raise metric.error(f"EDGE_WEIGHT_TYPE is {name}, but there is an EDGE_WEIGHT_SECTION")
    elif "coordinates" not in file.fields:
        raise file.last.error("the file ends without NODE_COORD_SECTION")
    elif (line := file.headers.get("EDGE_WEIGHT_FORMAT")) and line.text.upper() == "FUNCTION":
        del file.headers["EDGE_WEIGHT_FORMAT"]
    if name in metrics.METRICS:
        _compute_distances(file, name, metric)


def _compute_distances(file: File, name: str, metric: Line) -> None:
    """Store the matrix of one of TSPLIB's metrics, and keep the coordinates for drawing."""
    if cause := too_many(file.size, MAX_MATRIX_ROWS, f"nodes with {name} distances"):
        raise metric.error(cause)
    points = file.fields["coordinates"]
    for row in np.flatnonzero((np.abs(points) > LARGEST).any(axis=1)).tolist():
        raise file.sources["coordinates"][row].error(f"a coordinate is over {LARGEST:g}")
    file.store("distances", metrics.distance_matrix(name, points), [metric])
    file.fields["coordinates"] = points[:, :2]
    if name == "GEO":
        places = metrics.degrees(points)[:, ::-1]  # the file has the latitude first
        file.fields["coordinates"] = places
        file.fields["geographic"] = (np.abs(places) <= (180, 90)).all()


def _read_depots(file: File) -> None:
    """Read the depots, which default to the first node."""
    section = file.sections.pop("DEPOT_SECTION", None)
    file.fields["depots"] = section.nodes(file.size) if section else [0]
    if section and not file.fields["depots"]:
        raise section.end.error("DEPOT_SECTION names no depot")
