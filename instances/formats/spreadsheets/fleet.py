"""This module reads the fleet table, which has a row for each vehicle or vehicle type."""

import math
from typing import Any

from ...battery import Battery
from ...clock import TimeUnit
from ...trucks import Trucks
from ...vehicles import OPEN, VehicleType
from ..decoding import Text
from ..text import Line, excerpt, locate_errors
from .grid import Table
from .sheet import Sheet, Vocabulary
from .stops import DIMENSIONS, Stops, parse_skills
from .timing import spans

_VOCABULARY = Vocabulary(
    {
        "name": "name,vehicle,vehicle name,vehicle type,type,id,vehicle id",
        "count": "count,number,quantity,available,vehicles",
        "capacity": "capacity,payload,max load",
        "fixed_cost": "fixed cost",
        "distance_cost": "distance cost,cost per km,cost per distance",
        "depot": "depot,start,start depot",
        "end": "end,end depot",
        "max_distance": "max distance",
        "max_duration": "max duration,shift",
        **{side: f"{side},cargo {side}" for side in ("length", "width", "height")},
        "battery": "battery,battery capacity",
        "consumption": "consumption",
        "charge_time": "charge time",
        "echelon": "echelon",
        "skills": "skills,skill,vehicle skills",
        **{f"capacity {name}": f"{name},max {name}" for name in DIMENSIONS},
    },
    families=("capacity",),
)
_AMOUNTS = ("capacity", "fixed_cost", "distance_cost", "max_distance")
_BATTERY = {"battery": "capacity", "consumption": "consumption", "charge_time": "charge_time"}
_SIDES = ("length", "width", "height")


def read_fleet(table: Text | Table, stops: Stops, unit: TimeUnit | None) -> tuple[dict, list[Line]]:
    """Return the problem's fields for the fleet, and the line of each vehicle type."""
    sheet = Sheet(table, "fleet", _VOCABULARY)
    home = stops.of_type("depot")[0]
    _refuse_footers(sheet)
    stops.units.check(sheet)
    columns = _columns(sheet, stops, unit)
    is_truck = sheet.choices("echelon", {"1": True, "2": False}, False, "1 or 2")
    parts: dict[str, Any] = {"vehicle_types": []}
    lines: list[Line] = []
    for row, line in enumerate(sheet.lines):
        cells = {role: own[row] for role, own in columns.items() if own[row] is not None}
        with locate_errors({}, line):
            if is_truck[row]:
                parts["trucks"] = _trucks({"depot": home} | cells, line, "trucks" in parts)
                continue
            homes = [cells["depot"]] if "depot" in cells else stops.of_type("satellite") or [home]
            parts["vehicle_types"] += [
                _vehicle(cells | {"depot": own}, stops, line) for own in homes
            ]
        lines += [line] * len(homes)
    if not lines:
        raise sheet.header.line.error("there is no row for a vehicle")
    if len(stops.of_type("depot")) > 1 and "depot" not in sheet:
        raise sheet.header.line.error("there are several depots, and no column for the depot")
    return parts, lines


def _refuse_footers(sheet: Sheet) -> None:
    """Refuse totals and notes, which would pass for vehicles as every column has a default."""
    sheet.refuse_total("vehicle")
    for (line, cells), name in zip(sheet.rows, sheet.texts("name"), strict=True):
        if [*filter(None, cells)] == [name] and len([*sheet]) > 1:
            raise line.error(f"the row {excerpt(name)} has only a name; remove it, or give a count")


def _columns(sheet: Sheet, stops: Stops, unit: TimeUnit | None) -> dict[str, list[Any]]:
    """Return the parsed cells of each role, with None for a blank."""
    roles = (*_AMOUNTS, *_SIDES, *_BATTERY, *sheet.family("capacity").values())
    columns: dict[str, list[Any]] = {
        role: sheet.values(role, sheet.number_reader(role), None) for role in roles
    }
    read_number = sheet.number_reader("count")

    def count(cell: str) -> float:
        return math.inf if cell.lower() in ("any", "unlimited") else read_number(cell)

    def end(cell: str) -> int | str:
        return OPEN if cell.lower() == OPEN else stops.find(cell)

    return columns | {
        "name": sheet.values("name", str, None),
        "count": sheet.values("count", count, 1.0),
        "depot": sheet.values("depot", stops.find, None),
        "end": sheet.values("end", end, None),
        "skills": sheet.values("skills", parse_skills, None),
        "max_duration": [
            t if t < math.inf else None for t in spans(sheet, "max_duration", unit, math.inf)
        ],
    }


def _vehicle(cells: dict[str, Any], stops: Stops, line: Line) -> VehicleType:
    limits = {role.split(" ", 1)[1]: cells.pop(role) for role in list(cells) if " " in role}
    if stops.main_dimension in limits:
        if "capacity" in cells:
            raise line.error(f"capacity and {stops.main_dimension} both limit the demands")
        cells["capacity"] = limits.pop(stops.main_dimension)
    if sides := {side: cells.pop(side) for side in _SIDES if side in cells}:
        if [*sides] != list(_SIDES[: max(len(sides), 2)]):
            raise line.error("a cargo space needs a length and a width")
        cells["cargo_space"] = [int(side) if side.is_integer() else side for side in sides.values()]
    if battery := {field: cells.pop(role) for role, field in _BATTERY.items() if role in cells}:
        if "capacity" not in battery:
            raise line.error("consumption and charge time need a battery")
        cells["battery"] = Battery(**battery)
    return VehicleType(**cells | _count(cells, line), extra_capacities=limits)


def _trucks(cells: dict[str, Any], line: Line, is_second: bool) -> Trucks:
    if is_second:
        raise line.error("there can be only one row of trucks, for echelon 1")
    cells.pop("name", None)
    for role in cells.keys() - vars(Trucks()).keys():
        raise line.error(f"trucks have no {role.replace('_', ' ')}")
    return Trucks(**cells | _count(cells, line))


def _count(cells: dict[str, Any], line: Line) -> dict[str, Any]:
    return {
        "count": None if cells["count"] == math.inf else line.whole(cells["count"], "the count")
    }
