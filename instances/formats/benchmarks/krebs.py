"""This module reads 3L-CVRP files in Krebs's format, whose items are boxes."""

import re

import numpy as np

from ...cargo import Item, as_size
from ...limits import MAX_ITEMS, too_many
from ...problem import Problem
from ...vehicles import VehicleType
from ..text import Line, by_node, excerpt, locate_errors

_SECTIONS = ("VEHICLE", "CUSTOMERS", "ITEMS", "DEMANDS PER CUSTOMER")
_COUNTS = ("Number_of_Customers", "Number_of_Items", "Number_of_ItemTypes", "Number_of_Vehicles")
_SPACE = ("CargoSpace_Length", "CargoSpace_Width", "CargoSpace_Height")
_AXLES = ("Wheelbase", "Max_Mass_FrontAxle", "Max_Mass_RearAxle", "Distance_FrontAxle_CargoSpace")
_PLACE = ("i", "x", "y", "Demand", "ReadyTime", "DueDate", "ServiceTime", "DemandedMass")
_PLACE_COLUMNS = (*_PLACE, "DemandedVolume")
_BOX_COLUMNS = ("Type", "Length", "Width", "Height", "Mass", "Fragility", "LoadBearingStrength")


def recognises(lines: list[Line]) -> bool:
    """Return whether the first lines are those of a file in Krebs's format."""
    return any(re.match(r"number_of_(customers|item)", line.text.lower()) for line in lines[:6])


def parse(lines: list[Line]) -> Problem:
    """Build the problem from the lines of a 3L-CVRP file."""
    top, fleet, places, types, orders = _split(lines)
    header = _keys(top, lines[0], (*_COUNTS, "TimeWindows"), ("Name",))
    size, total, num_types, count = (header[key].whole(header[key].text, key) for key in _COUNTS)
    rows = by_node([places[0], *_rows(places, _PLACE_COLUMNS)], size, "customers")
    table = np.array([row.numbers(_PLACE_COLUMNS) for row in rows])
    if len(boxes := _box_types(_rows(types, _BOX_COLUMNS))) != num_types:
        detail = f"is {num_types}, but ITEMS lists {len(boxes)}"
        raise header["Number_of_ItemTypes"].error(f"Number_of_ItemTypes {detail}")
    if cause := too_many(total, MAX_ITEMS, "boxes"):
        raise header["Number_of_Items"].error(cause)
    stated = [row.whole(row.words[3], "Demand") for row in rows]
    if sum(stated) != total:
        detail = f"is {total}, but the customers' Demand adds up to {sum(stated)}"
        raise header["Number_of_Items"].error(f"Number_of_Items {detail}")
    items = _orders(orders, boxes, rows, stated)
    is_timed = _flag(header["TimeWindows"], "TimeWindows")
    fields = ("coordinates", "demands", "time_windows", "service_times", "items")
    with locate_errors(dict.fromkeys(fields, rows), fleet[0]):
        problem = Problem(
            coordinates=table[:, 1:3],
            demands=table[:, 7],
            time_windows=table[:, 4:6] if is_timed else None,
            service_times=table[:, 6] if is_timed else None,
            items=items,
            vehicle_types=[_vehicle(fleet, count)],
        )
    _warn_of_ignored_limits(fleet, _rows(types, _BOX_COLUMNS))
    return problem


def _split(lines: list[Line]) -> list[list[Line]]:
    """Return the lines of the header, and then those of each section with its title."""
    parts: list[list[Line]] = [[]]
    for line in lines:
        if (title := " ".join(line.words).upper()) in _SECTIONS:
            if title not in (expected := _SECTIONS[len(parts) - 1 : len(parts)]):
                raise line.error(f"expected {expected[0] if expected else 'a row'}, found {title}")
            parts.append([])
        parts[-1].append(line)
    if len(parts) <= len(_SECTIONS):
        raise lines[-1].error(f"the file ends without the section {_SECTIONS[len(parts) - 1]}")
    return parts


def _keys(
    lines: list[Line], title: Line, required: tuple[str, ...], unused: tuple[str, ...]
) -> dict[str, Line]:
    """Return the line of each key, with only the value left as its text."""
    spellings = {key.lower(): key for key in required + unused}
    found: dict[str, Line] = {}
    for line in lines:
        if (key := spellings.get(line.words[0].lower())) is None:
            line.warn(f"{excerpt(line.words[0])} is not understood, and is ignored")
        elif key in found:
            raise line.error(f"{key} is already on line {found[key].number}")
        else:
            found[key] = line._replace(text=" ".join(line.words[1:]))
    if missing := [key for key in required if key not in found]:
        raise title.error(f"{missing[0]} is missing from the lines that start here")
    return found


def _rows(section: list[Line], columns: tuple[str, ...]) -> list[Line]:
    """Return a table's rows, after checking the titles that fix the order of its columns."""
    titles = " ".join(columns)
    if len(section) < 2 or not " ".join(section[1].words).lower().startswith(titles.lower()):
        raise section[:2][-1].error(f"expected the column titles {titles!r}")
    return section[2:]


def _vehicle(section: list[Line], count: int) -> VehicleType:
    keys = _keys(section[1:], section[0], ("Mass_Capacity", *_SPACE), _AXLES)
    sides = []
    for key in _SPACE:
        with locate_errors({}, keys[key]):
            sides.append(keys[key].whole(keys[key].text, key))
            space = as_size([*sides, 1, 1][:3], "the cargo space's")
    capacity = keys["Mass_Capacity"].amount("Mass_Capacity")
    return VehicleType(count=count, capacity=capacity, cargo_space=space)


def _flag(line: Line, what: str) -> bool:
    if (value := line.real(line.text)) not in (0, 1):
        raise line.error(f"{what} must be 0 or 1, not {line.text}")
    return bool(value)


def _box_types(rows: list[Line]) -> dict[str, Item]:
    boxes: dict[str, Item] = {}
    for row in rows:
        name, *sides, mass, fragility, strength = row.cells(_BOX_COLUMNS)
        if name.lower() in boxes:
            raise row.error(f"the box type {name} is listed twice")
        row.real(strength)
        with locate_errors({}, row):
            size = as_size([row.plain(side) for side in sides], f"{name}:")
            is_fragile = _flag(row._replace(text=fragility), "Fragility")
            boxes[name.lower()] = Item(*size, mass=row.real(mass), fragile=is_fragile)
    return boxes


def _orders(
    section: list[Line], boxes: dict[str, Item], places: list[Line], stated: list[int]
) -> list[list[Item]]:
    """Return the boxes of each location, which must be as many as its customer row states."""
    items: list[list[Item]] = [[] for _ in places]
    for row in _rows(section, ("i",)):
        if (customer := row.whole(row.words[0], "a customer")) >= len(places):
            raise row.error(f"customer {customer} is not among 1 to {len(places) - 1}")
        if items[customer]:
            raise row.error(f"customer {customer} already has a row")
        names, words = row.words[1::2], row.words[2::2]
        if unknown := [name for name in names if name.lower() not in boxes]:
            raise row.error(f"the box type {excerpt(unknown[0])} is not listed under ITEMS")
        if len(words) < len(names):
            raise row.error(f"the row ends before the quantity of {names[-1]}")
        counts = [row.whole(word, "a quantity") for word in words]
        if sum(counts) != stated[customer]:
            demand = f"its Demand on line {places[customer].number} is {stated[customer]}"
            raise row.error(f"customer {customer} has {sum(counts)} boxes here, but {demand}")
        for name, count in zip(names, counts, strict=True):
            items[customer] += [boxes[name.lower()]] * count
    for customer, count in enumerate(stated):
        if count and not items[customer]:
            raise section[-1].error(
                f"the row of customer {customer} is missing from {_SECTIONS[3]}"
            )
    return items


def _warn_of_ignored_limits(fleet: list[Line], types: list[Line]) -> None:
    """Warn that axle loads and load-bearing strengths are ignored.

    The standard problem leaves these out, though nearly every file states them.
    """
    axles = [line for line in fleet if line.words[0].lower() in map(str.lower, _AXLES)]
    strengths = [row for row in types if row.real(row.words[-1]) > 0]
    stated = {"axle loads": axles, "load-bearing strengths": strengths}
    if names := [name for name, lines in stated.items() if lines]:
        (axles + strengths)[0].warn(f"{' and '.join(names)} are not modelled, and are ignored")
