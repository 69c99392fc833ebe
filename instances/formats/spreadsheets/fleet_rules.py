"""This module reads the fleet's costs for time, its limits, its speeds and its reloading."""

import math
from typing import Any

from ...clock import SECONDS, TimeUnit
from ..text import Line, excerpt
from .cells import SWITCHES, loosely, split_names
from .counts import NO_LIMIT
from .durations import question_small_numbers, read_durations
from .sheet import Sheet
from .stops import Stops
from .units import words_of

_RATES = ("duration_cost", "overtime_cost", "driving_cost")
_OWN_DEPOT = "own"
_NO_LIMIT = (*NO_LIMIT, "no limit")


def discard_lookalikes(sheet: Sheet) -> None:
    """Leave unused the columns whose titles only resemble those of these rules."""
    if {"shift", "shift_start", "shift_end"} & {*sheet}:
        text = "".join(sheet.texts("max_duration"))
        if text and not any(map(str.isdigit, text)):
            sheet.discard("max_duration", "it names the shifts, and other columns give their hours")
    for role in _RATES:
        is_daily = {"d", "day", "days"} & {*words_of(sheet.match(role).unit)}
        if is_daily and not sheet.match(role).is_given:
            sheet.discard(role, f"if it is a fixed cost, give {sheet.flag('fixed cost', role)}")


def read_rules(sheet: Sheet, stops: Stops, unit: TimeUnit | None) -> dict[str, list[Any]]:
    """Return the parsed cells by the field of a vehicle type, with None for a blank."""
    columns: dict[str, list[Any]] = {role: _rates(sheet, role, unit) for role in _RATES}
    for role in ("overtime_after", "max_driving_time"):
        cells = ["" if cell.lower() in _NO_LIMIT else cell for cell in sheet.texts(role)]
        columns[role] = read_durations(sheet, role, unit, cells=cells)
        question_small_numbers(sheet, role, unit, most=24)
    _question_overtime(sheet, columns)
    if "max_trips" in sheet and "max_reloads" in sheet:
        raise sheet.error(sheet.header.line, "max_trips", "another column limits the reloads too")
    trips = [own and own - 1 for own in _limits(sheet, "max_trips", least=1)]
    return columns | {
        "max_stops": _limits(sheet, "max_stops"),
        "speed": sheet.amounts("speed"),
        "profile": sheet.values("profile", loosely, None),
        "reload_depots": _reload_depots(sheet, stops),
        "reload_time": read_durations(sheet, "reload_time", unit, are_short=True),
        "max_reloads": trips if "max_trips" in sheet else _limits(sheet, "max_reloads"),
    }


def settle_rules(cells: dict[str, Any], sheet: Sheet, line: Line) -> dict[str, Any]:
    """Return one row's fields, of which those that depend on each other have been reconciled."""
    # With no column that says who reloads, a time or a limit for it does.
    is_implied = "reload" not in sheet and cells.get("max_reloads", cells.get("reload_time"))
    depots = cells.pop("reload_depots", _OWN_DEPOT if is_implied else ())
    if depots:
        cells["reload_depots"] = [cells["depot"]] if depots == _OWN_DEPOT else depots
    unused = [] if depots else ["reload_time", "max_reloads"]
    unused += [name for name in ("max_stops", "max_reloads") if cells.get(name) == math.inf]
    unused += ["profile"] * (cells.get("profile") == "default")
    if cells.get("overtime_cost"):
        if "overtime_after" not in cells:
            cause = "it needs the hours from which it is paid, in a column 'overtime after'"
            raise sheet.error(line, "overtime_cost", cause)
        if cells["overtime_after"] >= cells.get("shift_end", math.inf) - cells.get(
            "shift_start", 0
        ):
            cause = "the shift is no longer than that, and no route may run past the shift's end"
            sheet.warn(line, "overtime_after", f"there can be no overtime, since {cause}")
    return {name: value for name, value in cells.items() if name not in unused}


def _rates(sheet: Sheet, role: str, unit: TimeUnit | None) -> list[float | None]:
    """Parse costs per hour into costs per unit of the problem's time."""
    per_hour = SECONDS["hours"] / SECONDS[unit or "hours"]
    return [rate and rate / per_hour for rate in sheet.amounts(role)]


def _question_overtime(sheet: Sheet, columns: dict[str, list[Any]]) -> None:
    """Warn of overtime that costs nothing, and of a rate that may include the usual one."""
    role, header = "overtime_cost", sheet.header.line
    if role not in sheet and "overtime_after" in sheet:
        sheet.discard("overtime_after", "there is no column 'overtime cost'")
        columns["overtime_after"] = [None] * len(sheet.rows)
    elif {"rate", "pay"} & {*words_of(sheet.title(role))} and not sheet.match(role).is_given:
        cause = "it is read as a cost on top of the cost per hour, and not as a factor or the total"
        sheet.warn(header, role, f"{cause}; {sheet.flag('overtime cost', role)} says so")


def _limits(sheet: Sheet, role: str, least: int = 0) -> list[float | None]:
    """Parse a column of whole numbers, with infinity for a word such as "any"."""
    read_number = sheet.number_reader(role)

    def read(cell: str) -> float:
        if cell.lower() in _NO_LIMIT or (role == "max_reloads" and cell.lower() == "yes"):
            return math.inf
        if role == "max_reloads" and cell.lower() == "no":
            return 0
        if not ((number := read_number(cell)).is_integer() and number >= least):
            raise ValueError(f"{excerpt(cell)} is not a whole number, {least} or more")
        return int(number)

    return sheet.values(role, read, None)


def _reload_depots(sheet: Sheet, stops: Stops) -> list[Any]:
    """Parse yes, no, "any" or the names of depots."""
    depots = stops.of_type("depot")
    known = {loosely(stops.names[depot]): depot for depot in depots}

    def find(name: str) -> int:
        if loosely(name) not in known:
            there = ", ".join(excerpt(stops.names[depot]) for depot in depots[:10])
            raise ValueError(f"no depot is called {excerpt(name)}; write yes, no, or {there}")
        return known[loosely(name)]

    def read(cell: str) -> list[int] | str:
        word = loosely(cell)
        if word not in known or "name" not in stops.sheet:
            if word in SWITCHES:
                return _OWN_DEPOT if SWITCHES[word] else []
            if word in ("any", "all"):
                return depots
        return [*map(find, split_names(cell, known))]

    return sheet.values("reload", read, None)
