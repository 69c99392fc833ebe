"""This module reads the fleet table, which has a row for each vehicle or vehicle type."""

import math
from typing import Any

from ...battery import Battery
from ...clock import TimeUnit
from ...trucks import Trucks
from ...vehicles import OPEN, VehicleType
from ..decoding import Text
from ..text import Line, excerpt, locate_errors
from .cells import SWITCHES, loosely, tidy
from .counts import NO_LIMIT, count_reader, question_count
from .days import choose_day
from .durations import read_durations
from .fleet_rules import discard_lookalikes, read_rules, settle_rules
from .fleet_titles import OPEN_STARTS, RULES, VOCABULARY
from .grid import Grid, Table
from .loads import LoadColumn, Loads
from .present_places import read_present_places
from .reading import Reading
from .sheet import Sheet
from .sides import SIDES, read_sides
from .stops import Stops, parse_skills
from .titles import parse_title

_AMOUNTS = ("fixed_cost", "distance_cost", "max_distance", "battery", "consumption")
_BATTERY = {"battery": "capacity", "consumption": "consumption", "charge_time": "charge_time"}


def open_fleet(table: Text | Grid | Table, reading: Reading, *, has_items: bool) -> Sheet:
    """Return the fleet's sheet, without the columns that only seem to be rules."""
    sheet = Sheet(table, "fleet", VOCABULARY, reading)
    question_count(sheet, "vehicle", may_name_rows="name" not in sheet)
    if "battery" in sheet and "range" in sheet.title("max_distance").lower():
        sheet.discard("max_distance", "the battery and its consumption give the range")
    for side in SIDES:
        if side in sheet and not has_items and not sheet.match(side).is_exact:
            sheet.discard(side, "there are no items that a cargo space would hold")
    if _has_own_weight(sheet):
        sheet.discard("capacity weight", "it may include the vehicle's own weight")
    discard_lookalikes(sheet)
    _refuse_footers(sheet)
    choose_day(sheet, [("shift_start", "shift_end", "shift")], what="vehicles")
    return sheet


def read_fleet(
    sheet: Sheet,
    stops: Stops,
    unit: TimeUnit | None,
    loads: Loads,
    capacities: dict[LoadColumn, str],
    hours: dict[str, list[Any]],
) -> tuple[dict, list[Line]]:
    """Return the problem's fields for the fleet, and the line of each vehicle type.

    `capacities` gives the load dimension of each column of capacities. `hours` has each row's
    shift and breaks, by the field of a vehicle type.
    """
    home = stops.of_type("depot")[0]
    if "depot" not in sheet and {*sheet.texts("open_start")} & {*OPEN_STARTS} & {*stops.names}:
        sheet.reassign("open_start", "depot")  # which is called so
    columns = _columns(sheet, stops, unit) | hours
    columns["capacity"], columns["extra_capacities"] = _limits(sheet, loads, capacities)
    is_truck = sheet.choices("echelon", {"1": True, "2": False}, False, "1 or 2")
    parts: dict[str, Any] = {"vehicle_types": []}
    lines: list[Line] = []
    details = sheet.details_by_row("date")
    for row, line in enumerate(sheet.lines):
        cells = {role: own[row] for role, own in columns.items() if own[row] is not None}
        with locate_errors({}, line):
            if is_truck[row]:
                parts["trucks"] = _trucks({"depot": home} | cells, line, "trucks" in parts)
                if any(details[row].values()):
                    line.warn("trucks have no details, so this row's are left out of the plan")
                continue
            homes = [cells["depot"]] if "depot" in cells else stops.of_type("satellite") or [home]
            if cells.get("open_start") and "depot" not in cells and cells.get("end") != OPEN:
                homes = [cells.get("end", home)]
            for own in homes:
                fields = settle_rules(cells | {"depot": own}, sheet, line)
                parts["vehicle_types"].append(_vehicle(fields | {"details": details[row]}, line))
        lines += [line] * len(homes)
    if not lines:
        raise sheet.header.line.error("there is no row for a vehicle")
    if len(stops.of_type("depot")) > 1 and "depot" not in sheet and not all(columns["open_start"]):
        raise sheet.header.line.error("there are several depots, and no column for the depot")
    return parts, lines


def _has_own_weight(sheet: Sheet) -> bool:
    """Return whether a title such as "gross weight" may not be what a vehicle can carry."""
    title = sheet.title("capacity weight").lower()
    says_load = any(word in title for word in ("cap", "load", "cargo"))
    if not title or says_load or sheet.match("capacity weight").is_given:
        return False
    has_other = any(role in sheet for role in ("capacity", "capacity (weight)"))
    is_longer = len(parse_title(title).stem) > 1 and not sheet.match("capacity weight").is_exact
    is_limit = any(word in title for word in ("max", "limit")) and "gross" not in title
    return is_longer and (has_other or ("weight" in title and not is_limit))


def _refuse_footers(sheet: Sheet) -> None:
    """Refuse totals and notes, which would pass for vehicles as every column has a default."""
    sheet.refuse_total("vehicle")
    for row, name in zip(sheet.rows, sheet.texts("name"), strict=True):
        if [*filter(None, row.cells)] == [name] and len({*sheet} - RULES.keys()) > 1:
            cause = f"the row {excerpt(name)} has only a name; remove it, or give a count"
            raise row.line.error(cause)


def _columns(sheet: Sheet, stops: Stops, unit: TimeUnit | None) -> dict[str, list[Any]]:
    """Return the parsed cells of each role but the capacities, with None for a blank."""
    columns: dict[str, list[Any]] = {role: sheet.amounts(role) for role in _AMOUNTS}
    read_count = count_reader(sheet)

    def count(cell: str) -> float:
        if cell.lower() in NO_LIMIT:
            return math.inf
        return float(SWITCHES[cell.lower()] if cell.lower() in SWITCHES else read_count(cell))

    def place(cell: str) -> int | None:
        is_depot = any(stops.names[depot] == cell for depot in stops.of_type("depot"))
        return stops.find(cell) if tidy(cell) or is_depot else None

    def end(cell: str) -> int | str | None:
        return OPEN if cell.lower() == OPEN else place(cell)

    def is_open(cell: str) -> bool:
        return loosely(cell) in OPEN_STARTS and cell not in stops.names

    switches = SWITCHES | dict.fromkeys(OPEN_STARTS, True)
    open_starts = sheet.choices("open_start", switches, False, "yes or no")
    starts = zip(sheet.texts("depot"), open_starts, strict=True)
    columns["open_start"] = [is_open(cell) or is_said or None for cell, is_said in starts]
    columns |= read_rules(sheet, stops, unit)
    columns |= read_present_places(sheet, stops, sheet.values("count", count, 1.0))
    return columns | {
        "name": sheet.values("name", str, None),
        "depot": sheet.values("depot", lambda cell: None if is_open(cell) else place(cell), None),
        "end": sheet.values("end", end, None),
        "skills": sheet.values("skills", parse_skills, None),
        "max_duration": read_durations(sheet, "max_duration", unit),
        "charge_time": _charge_times(sheet, unit),
        **{side: read_sides(sheet, side, math.floor) for side in SIDES},
    }


def _charge_times(sheet: Sheet, unit: TimeUnit | None) -> list[float | None]:
    """Parse the time for each unit of energy, and question a title that may mean a full charge."""
    stated = sheet.unit("charge_time")
    if "per" in stated or "/" in stated:
        return sheet.amounts("charge_time")
    if stated:
        cause = "it is read as the time for one unit of energy; a unit such as (min/kWh) says so"
        sheet.warn(sheet.header.line, "charge_time", cause)
    return read_durations(sheet, "charge_time", unit)


def _limits(
    sheet: Sheet, loads: Loads, capacities: dict[LoadColumn, str]
) -> tuple[list[float | None], list[dict[str, float] | None]]:
    """Return each row's capacity in the main dimension, and those in the others by name."""
    rows: list[dict[str, float]] = [{} for _ in sheet.lines]
    titles: dict[str, str] = {}
    for column, name in capacities.items():
        for line, row, limit in zip(
            sheet.lines, rows, loads.read(sheet, column, name), strict=True
        ):
            if limit is not None and row.setdefault(name, limit) is not limit:
                cause = f"{excerpt(titles[name])} limits the same loads"
                raise sheet.error(line, column.role, cause)
        titles[name] = column.title
    return [row.pop(loads.main, None) for row in rows], [row or None for row in rows]


def _vehicle(cells: dict[str, Any], line: Line) -> VehicleType:
    if sides := {side: cells.pop(side) for side in SIDES if side in cells}:
        if [*sides] != list(SIDES[: max(len(sides), 2)]):
            raise line.error("a cargo space needs a length and a width")
        cells["cargo_space"] = list(sides.values())
    if battery := {field: cells.pop(role) for role, field in _BATTERY.items() if role in cells}:
        if "capacity" not in battery:
            raise line.error("consumption and charge time need a battery")
        cells["battery"] = Battery(**battery)
    return VehicleType(**cells | _count(cells))


def _trucks(cells: dict[str, Any], line: Line, is_second: bool) -> Trucks:
    if is_second:
        raise line.error("there can be only one row of trucks, for echelon 1")
    cells.pop("name", None)
    for role in cells.keys() - vars(Trucks()).keys():
        raise line.error(f"trucks have no {role.replace('_', ' ')}")
    return Trucks(**cells | _count(cells))


def _count(cells: dict[str, Any]) -> dict[str, Any]:
    return {"count": None if cells["count"] == math.inf else int(cells["count"])}
