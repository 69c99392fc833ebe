"""This module reads the fleet of a VRPLIB file, from keys and from sections that list vehicles."""

from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...limits import MAX_VEHICLE_TYPES, too_many
from ...vehicles import VehicleType
from ..text import Line, locate_errors
from .vrplib_customers import check_dimensions
from .vrplib_file import File, by_dimension
from .vrplib_syntax import listed_nodes, node

# Each is a key for all vehicles and, with _SECTION, a row for each. They apply in this order.
_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_RELOAD_DEPOT": "reload_depots",
    "VEHICLES_MAX_RELOADS": "max_reloads",
    "VEHICLES_ALLOWED_CLIENTS": "allowed_vehicles",
}
_LISTS = ("reload_depots", "allowed_vehicles")
Values = dict[str, Line]  # by field, a line that holds only its value


class _Vehicle(NamedTuple):
    """A vehicle has a type, without a count, and may be limited to some customers."""

    type: VehicleType
    customers: frozenset[int] | None


def read_fleet(file: File) -> None:
    """Store the vehicle types, and the customers' allowed vehicles. The loads must be read."""
    stated = file.headers.pop("VEHICLES", None)
    count = stated.whole(stated.text, "VEHICLES") if stated else None
    count = 1 if count is None and file.type.endswith("TSP") else count
    keys, listed = _read_keys(file), _read_sections(file, count)
    given = keys | (listed[0] if listed else {})
    file.sources |= {field: [given[field]] for field in _LISTS if field in given}
    if "max_reloads" in given and "reload_depots" not in given:
        given["max_reloads"].warn("VEHICLES_MAX_RELOADS is ignored without VEHICLES_RELOAD_DEPOT")
    depots = file.fields["depots"]
    if listed:
        fleet = _merged(file, [keys | own for own in listed])
    else:
        common = _vehicle(file, keys)
        bases = [common.type.depot] if stated or "depot" in keys else depots
        fleet = [common._replace(type=replace(common.type, count=count, depot=d)) for d in bases]
    types = file.fields["vehicle_types"] = [vehicle.type for vehicle in fleet]
    unused = set(depots[1:]).difference(*(vehicle.reload_depots for vehicle in types))
    if unused and stated and "depot" not in given:
        cause = "without VEHICLES_DEPOT_SECTION, all vehicles start at the first depot"
        stated.warn(f"{cause}, node {depots[0] + 1}")
    _check_capacity(file, types)
    if "allowed_vehicles" in given:
        file.fields["allowed_vehicles"] = {
            customer: [t for t, own in enumerate(fleet) if customer in (own.customers or ())]
            for customer in range(file.size)
            if customer not in depots
        }


def _check_capacity(file: File, types: list[VehicleType]) -> None:
    """Check that capacities and demands come together."""
    is_limited = any(np.isfinite(v.capacity) or v.extra_capacities for v in types)
    if is_limited and "demands" not in file.fields:
        section = "PICKUP_AND_DELIVERY" if file.type.startswith("PD") else "DEMAND"
        raise file.last.error(f"the file gives a capacity, but ends without {section}_SECTION")
    if not is_limited and file.type.endswith("CVRP"):
        raise file.last.error(f"the file ends without the CAPACITY of a {file.type}")


def _read_keys(file: File) -> Values:
    """Remove and return the headers that describe all vehicles."""
    # DISTANCE counts service times too, which makes it a limit on duration.
    has_service = np.any(file.fields.get("service_times", 0))
    fields = {"DISTANCE": "max_duration" if has_service else "max_distance", **_FIELDS}
    if (limit := file.headers.get("DISTANCE")) and limit.real(limit.text) == 0:
        file.headers.pop("DISTANCE").warn("DISTANCE 0 is taken to mean no limit")
    values: Values = {}
    for key, field in fields.items():
        if (line := file.headers.pop(key, None)) and values.setdefault(field, line) is not line:
            raise line.error(f"{key} sets the same limit as line {values[field].number}")
    return values


def _read_sections(file: File, count: int | None) -> list[Values]:
    """Remove the sections that have a row for each vehicle, and return each vehicle's values."""
    columns: dict[str, list[Line]] = {}
    for key, field in _FIELDS.items():
        if section := file.sections.pop(f"{key}_SECTION", None):
            count = max(len(section.rows), 1) if count is None else count
            width = 0 if field in _LISTS else section.width if field == "capacity" else 1
            columns[field] = section.lists(count, "vehicle", [field.replace("_", " ")] * width)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _merged(file: File, listed: list[Values]) -> list[_Vehicle]:
    """Return one vehicle of each type, with the count and the numbers of its like."""
    texts = [tuple(line.text for line in values.values()) for values in listed]
    distinct: dict[tuple[str, ...], _Vehicle] = {}
    for text, values in zip(texts, listed, strict=True):
        if text not in distinct:
            distinct[text] = _vehicle(file, values)
    # In a classic file only neighbours merge, since saved plans name the types by their index.
    numbers: dict[tuple[_Vehicle, int], list[int]] = {}
    for vehicle, run in groupby(range(len(texts)), lambda number: distinct[texts[number]]):
        own = list(run)
        numbers.setdefault((vehicle, own[0] if file.is_classic else 0), []).extend(own)
    if cause := too_many(len(numbers), MAX_VEHICLE_TYPES, "vehicle types"):
        raise file.last.error(cause)
    return [
        vehicle._replace(type=replace(vehicle.type, count=len(own), numbers=own))
        for (vehicle, _), own in numbers.items()
    ]


def _vehicle(file: File, values: Values) -> _Vehicle:
    """Return the vehicle that some lines describe, or refuse the line of a bad value."""
    vehicle, customers = VehicleType(depot=file.fields["depots"][0]), None
    for field in filter(values.__contains__, _FIELDS.values()):
        line = values[field]
        if field == "allowed_vehicles":
            nodes = listed_nodes([line], file.size, "the list of allowed clients")
            customers = frozenset(nodes).difference(file.fields["depots"])
            continue
        changes = _changes(file, field, line)
        if field != "max_reloads" or vehicle.reload_depots:
            with locate_errors({}, line):
                vehicle = replace(vehicle, **changes)
    return _Vehicle(vehicle, customers)


def _changes(file: File, field: str, line: Line) -> dict[str, Any]:
    """Return the fields of a vehicle type that a line sets."""
    if field == "capacity":
        amounts = line.numbers() or [line.real(line.text)]
        check_dimensions(file, len(amounts), line)
        return {field: amounts[0], "extra_capacities": by_dimension(amounts)}
    if field == "max_reloads":
        return {field: line.whole(line.text, "the most reloads")}
    if field == "depot":
        return {field: _depot(file, node(line, line.real(line.text), file.size), line)}
    if field == "reload_depots":
        nodes = listed_nodes([line], file.size, "the list of reload depots")
        return {field: [_depot(file, location, line) for location in nodes]}
    return {field: line.real(line.text)}


def _depot(file: File, location: int, line: Line) -> int:
    if location not in file.fields["depots"]:
        raise line.error(f"node {location + 1} is not a depot")
    return location
