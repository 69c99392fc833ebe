"""This module reads VRPLIB problems, in the dialects of TSPLIB, CVRPLIB, LKH-3 and PyVRP."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ...fields import LARGEST
from ...limits import MAX_MATRIX_ROWS, too_many
from ...problem import Problem
from ...rounding import Rounding
from ...vehicles import VehicleType
from ..text import Line, excerpt, locate_errors
from . import metrics, paired
from .vrplib_syntax import HEADER, is_closed, keyword, node, split

_DESCRIPTIVE = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
_ROUNDINGS: dict[tuple[str, float], Rounding] = {
    ("EUC_2D", 1): "nearest",
    ("CEIL_2D", 1): "up",
    ("FLOOR_2D", 1): "down",
    ("FLOOR_2D", 10): "dimacs",
    ("EXPLICIT", 1): "none",
    **{(name, 1): "none" for name in metrics.METRICS},  # each has its own rounding
}
_VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_DEPOT": "depot",
}
# What each TYPE promises. A file that lacks it was most likely cut short.
_TYPES = {
    **dict.fromkeys(["TSP", "ATSP", "VRP"], ()),
    **dict.fromkeys(["CVRP", "ACVRP", "DCVRP", "HFVRP", "HVRP", "MDVRP"], ("demands",)),
    **dict.fromkeys(["VRPTW", "CVRPTW", "MDVRPTW"], ("demands", "time_windows")),
    **dict.fromkeys(["VRPB", "VRPSPD", "VRPMPD"], ("demands", "pickups")),
    **dict.fromkeys(["VRPBTW", "VRPSPDTW", "VRPMPDTW"], ("demands", "pickups", "time_windows")),
}


def recognises(lines: list[Line]) -> bool:
    """Return whether the first lines have a NAME, TYPE or DIMENSION header."""
    keys = (header[1].upper() for line in lines[:50] if (header := HEADER.fullmatch(line.text)))
    return any(key in ("NAME", "TYPE", "DIMENSION") for key in keys)


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a VRPLIB file."""
    problem = _Reader(lines).problem()
    # EOF is optional, so a file that lost whole sections cannot be refused, only doubted.
    if not is_closed(lines):
        lines[-1].warn("the file ends without EOF, so it may have been cut short")
    return problem


class _Reader:
    """The reader removes headers and sections as it understands them, and reports the rest."""

    def __init__(self, lines: list[Line]) -> None:
        self.headers, self.sections = split(lines)
        self.last = lines[-1]
        self.fields: dict[str, Any] = {}
        self.sources: dict[str, Sequence[Line]] = {}
        dimension = self.require("DIMENSION")
        self.size = dimension.whole(dimension.text, "DIMENSION")
        if not self.size:
            raise dimension.error("DIMENSION counts the depot, so it must be 1 or more")
        declared = self.headers.pop("TYPE", self.last._replace(text="VRP"))
        self.type = keyword(declared)
        if self.type not in _TYPES:
            raise declared.error(f"TYPE {excerpt(self.type)} is not one of {', '.join(_TYPES)}")

    def problem(self) -> Problem:
        """Build the problem, refusing unknown sections and warning of unknown headers."""
        self.read_arcs()
        self.read_depots()
        self.read_customers()
        self.read_backhauls()
        self.read_fleet()
        for section in self.sections.values():
            raise section.title.error(f"{section.name} is not supported")
        for field in _TYPES[self.type]:
            if field not in self.fields:
                missing = field.replace("_", " ")
                raise self.last.error(f"the file ends without the {missing} of a {self.type}")
        for key, line in self.headers.items():
            if key not in _DESCRIPTIVE:
                line.warn(f"{key} is not understood, and is ignored")
        with locate_errors(self.sources, self.last):
            return Problem(**self.fields)

    def require(self, key: str) -> Line:
        """Remove and return a header that the file must have."""
        if key not in self.headers:
            raise self.last.error(f"the file ends without {key}")
        return self.headers.pop(key)

    def store(self, field: str, values: Any, lines: Sequence[Line]) -> None:
        """Record a field of the problem with its source lines, unless it is given twice."""
        if field in self.fields:
            earlier = self.sources[field][0].number
            raise lines[0].error(f"the {field.replace('_', ' ')} are already on line {earlier}")
        self.fields[field], self.sources[field] = values, lines

    def read_section(self, name: str, field: str, *columns: str) -> None:
        """Store a section with a row for each node as `field`, if the file has it."""
        if section := self.sections.pop(f"{name}_SECTION", None):
            values, lines = section.table(self.size, columns)
            self.store(field, values if len(columns) > 1 else values[:, 0], lines)

    def read_arcs(self) -> None:
        """Read the coordinates or the distance matrix, and the rounding."""
        metric = self.require("EDGE_WEIGHT_TYPE")
        name, scale = keyword(metric), self.headers.pop("SCALE", metric._replace(text="1"))
        self.read_section("NODE_COORD", "coordinates", *("xyz" if name.endswith("3D") else "xy"))
        # LKH-3's SCALE sets the precision of its integer arithmetic, which exact arcs do not need.
        rounding = "none" if name == "EXACT_2D" else _ROUNDINGS.get((name, scale.real(scale.text)))
        if rounding is None:
            scaled = f" with SCALE {scale.text}" if (name, 1) in _ROUNDINGS else ""
            raise metric.error(f"EDGE_WEIGHT_TYPE {excerpt(name)}{scaled} is not supported")
        self.fields["round"] = rounding
        if name == "EXPLICIT":
            self.read_section("DISPLAY_DATA", "coordinates", "x", "y")
            layout = self.require("EDGE_WEIGHT_FORMAT")
            if not (section := self.sections.pop("EDGE_WEIGHT_SECTION", None)):
                raise self.last.error("the file ends without EDGE_WEIGHT_SECTION")
            self.store("distances", section.matrix(self.size, layout), [section.title])
        elif "EDGE_WEIGHT_SECTION" in self.sections:
            raise metric.error(f"EDGE_WEIGHT_TYPE is {name}, but there is an EDGE_WEIGHT_SECTION")
        elif "coordinates" not in self.fields:
            raise self.last.error("the file ends without NODE_COORD_SECTION")
        elif (line := self.headers.get("EDGE_WEIGHT_FORMAT")) and line.text.upper() == "FUNCTION":
            del self.headers["EDGE_WEIGHT_FORMAT"]
        if name in metrics.METRICS:
            self.compute_distances(name, metric)

    def compute_distances(self, name: str, metric: Line) -> None:
        """Store the matrix of one of TSPLIB's metrics, and keep the coordinates for drawing."""
        if cause := too_many(self.size, MAX_MATRIX_ROWS, f"nodes with {name} distances"):
            raise metric.error(cause)
        points = self.fields["coordinates"]
        for row in np.flatnonzero((np.abs(points) > LARGEST).any(axis=1)).tolist():
            raise self.sources["coordinates"][row].error(f"a coordinate is over {LARGEST:g}")
        self.store("distances", metrics.distance_matrix(name, points), [metric])
        self.fields["coordinates"] = points[:, :2]
        if name == "GEO":
            places = metrics.degrees(points)[:, ::-1]  # the file has the latitude first
            self.fields["coordinates"] = places
            self.fields["geographic"] = (np.abs(places) <= (180, 90)).all()

    def read_depots(self) -> None:
        """Read the depots, which default to the first node."""
        section = self.sections.pop("DEPOT_SECTION", None)
        self.fields["depots"] = section.nodes(self.size) if section else [0]
        if section and not self.fields["depots"]:
            raise section.end.error("DEPOT_SECTION names no depot")

    def read_customers(self) -> None:
        """Read the demands, pickups, time windows and service times."""
        self.read_section("DEMAND", "demands", "demand")
        self.read_section("LINEHAUL", "demands", "delivery")
        self.read_section("TIME_WINDOW", "time_windows", "earliest", "latest")
        self.read_section("SERVICE_TIME", "service_times", "service time")
        if section := self.sections.pop("PICKUP_AND_DELIVERY_SECTION", None):
            columns = ("unused", "earliest", "latest", "service time", "pickup", "delivery")
            table, lines = section.table(self.size, columns)
            row = paired.find_pair(table[:, 0], table[:, 4:], "pickups" in _TYPES[self.type])
            if row is not None:
                raise lines[row].error(f"the last two columns name nodes, and {paired.CAUSE}")
            if table[:, 0].any():
                lines[table[:, 0].nonzero()[0][0]].warn("the second column is ignored")
            if table[:, 1:3].any():
                self.store("time_windows", table[:, 1:3], lines)
            if table[:, 3].any():
                self.store("service_times", table[:, 3], lines)
            self.store("pickups", table[:, 4], lines)
            self.store("demands", table[:, 5], lines)
        if line := self.headers.pop("SERVICE_TIME", None):
            times = np.full(self.size, line.real(line.text))
            times[self.fields["depots"]] = 0
            self.store("service_times", times, [line])

    def read_backhauls(self) -> None:
        """Read BACKHAUL_SECTION, in the form of either LKH-3 or PyVRP."""
        if not (section := self.sections.get("BACKHAUL_SECTION")):
            return
        # LKH-3 lists nodes and ends in -1. PyVRP has a row per node with the amount picked up.
        is_table = len(section.rows) == self.size and len(section.end.words) == 2
        if not is_table and section.end.words[-1] == "-1":
            backhauls = self.sections.pop(section.name).nodes(self.size)
            demands, pickups = self.fields.get("demands", np.zeros(self.size)), np.zeros(self.size)
            pickups[backhauls], demands[backhauls] = demands[backhauls], 0
            self.store("pickups", pickups, self.sources.get("demands", [section.title]))
            self.store("backhauls", backhauls, [section.title])
        else:
            self.read_section("BACKHAUL", "pickups", "pickup")
            if self.type.startswith("VRPB"):
                backhauls = np.flatnonzero(self.fields["pickups"]).tolist()
                self.store("backhauls", backhauls, self.sources["pickups"])

    def read_fleet(self) -> None:
        """Read the vehicle types, and check that capacities and demands come together."""
        stated = self.headers.pop("VEHICLES", None)
        count = stated.whole(stated.text, "VEHICLES") if stated else None
        count = 1 if count is None and self.type.endswith("TSP") else count
        depots = self.fields["depots"]
        common = self.common_vehicle()
        if len(depots) > 1 and stated and "VEHICLES_DEPOT_SECTION" not in self.sections:
            raise stated.error("with several depots, VEHICLES needs a VEHICLES_DEPOT_SECTION")
        types = self.listed_vehicles(common, count) or [
            replace(common, count=count, depot=depot) for depot in depots
        ]
        is_limited = any(np.isfinite(vehicle.capacity) for vehicle in types)
        if is_limited and "demands" not in self.fields:
            raise self.last.error("the file gives a capacity, but ends without DEMAND_SECTION")
        if not is_limited and self.type.endswith("CVRP"):
            raise self.last.error(f"the file ends without the CAPACITY of a {self.type}")
        self.fields["vehicle_types"] = types

    def common_vehicle(self) -> VehicleType:
        """Return the vehicle type that the headers describe, which all vehicles start from."""
        # DISTANCE counts service times too, which makes it a limit on duration.
        has_service = np.any(self.fields.get("service_times", 0))
        fields = {"DISTANCE": "max_duration" if has_service else "max_distance", **_VEHICLE_FIELDS}
        vehicle = VehicleType(depot=self.fields["depots"][0])
        if (limit := self.headers.get("DISTANCE")) and limit.real(limit.text) == 0:
            self.headers.pop("DISTANCE").warn("DISTANCE 0 is taken to mean no limit")
        seen: dict[str, Line] = {}
        for key, field in fields.items():
            if field != "depot" and (line := self.headers.pop(key, None)):
                if (other := seen.setdefault(field, line)) is not line:
                    raise line.error(f"{key} sets the same limit as line {other.number}")
                vehicle = self.amend(vehicle, field, line.real(line.text), line)
        return vehicle

    def listed_vehicles(self, common: VehicleType, count: int | None) -> list[VehicleType]:
        """Return the types from the sections with a row per vehicle, in the file's order."""
        vehicles: list[VehicleType] = []
        for key, field in _VEHICLE_FIELDS.items():
            if section := self.sections.pop(f"{key}_SECTION", None):
                count = max(len(section.rows), 1) if count is None else count
                values, lines = section.table(count, [field.replace("_", " ")], "vehicle")
                rows = zip(vehicles or [common] * count, values[:, 0].tolist(), lines, strict=True)
                vehicles = [self.amend(vehicle, field, *row) for vehicle, *row in rows]
        return [replace(vehicle, count=len(list(run))) for vehicle, run in groupby(vehicles)]

    def amend(self, vehicle: VehicleType, field: str, value: Any, line: Line) -> VehicleType:
        """Return the vehicle type with one field set to a value from `line`."""
        if field == "depot":
            value = node(line, value, self.size)
            if value not in self.fields["depots"]:
                raise line.error(f"node {value + 1} is not a depot")
        with locate_errors({}, line):
            return replace(vehicle, **{field: value})
