"""This module chooses the problem's units of time and distance, from all that its tables say."""

from typing import Any

from ...clock import SECONDS, TimeUnit, duration_seconds
from ...errors import InputError
from ..decoding import Text
from ..json.document import is_json
from ..overrides import Overrides
from .cells import split_unit
from .durations import has_unit_in_cells
from .sheet import Sheet
from .stops import Stops
from .units import find_unit


def choose_time_unit(
    stops: Stops, fleet: Sheet | None, tables: dict[str, Any], overrides: Overrides
) -> TimeUnit | None:
    """Choose the time unit, which defaults to minutes as soon as anything is in real units.

    Otherwise it is None, and times are plain numbers.
    """
    if unit := overrides.get("time_unit"):
        if unit not in SECONDS:
            raise InputError(f"time_unit must be one of {', '.join(SECONDS)}, not {unit!r}")
        return unit
    windows, header = stops.time_windows, stops.sheet.header.line
    windows.refuse_serial_dates()
    windows.question_missing_colons()
    is_real = stops.is_geographic or stops.has_real_times or _has_osrm_reply(tables)
    unit = "minutes" if is_real else _unit_of_limits(stops, fleet, tables, overrides)
    if unit and windows.has_timestamps and not windows.has_unit:
        cause = "the windows look like Unix timestamps, so every plain time is taken to be"
        header.warn(f"{cause} in seconds; a time unit makes that sure")
        return "seconds"
    if unit and windows.are_given and not windows.has_unit:
        cause = f"the windows are plain numbers, which are taken to be {unit}"
        header.warn(f"{cause}; write clock times as 8:30, or give a time unit")
    return unit


def settle_distance_unit(stops: Stops, tables: dict[str, Any]) -> None:
    """Make kilometres the unit of distance where latitudes or an OSRM reply give the distances.

    Otherwise the unit is the first that is stated, by the coordinates or by any other column.
    """
    if _has_osrm_reply(tables) or (stops.is_geographic and "distances" not in tables):
        stops.reading.units.fix("distance", "km")


def question_distance_unit(stops: Stops) -> None:
    """Warn if a map's matrix, which states no unit, is taken to be in another than kilometres."""
    if stops.is_geographic and (unit := stops.reading.units.name("distance")) not in ("", "km"):
        cause = f"the distances state no unit, and are taken to be in {unit} as a limit or cost is"
        stops.sheet.header.line.warn(cause)


def _unit_of_limits(
    stops: Stops, fleet: Sheet | None, tables: dict[str, Any], overrides: Overrides
) -> TimeUnit | None:
    """Choose the time unit where only the fleet or a flag may state one."""
    limit, speed = (str(overrides.get(name)) for name in ("max_duration", "speed"))
    unit: TimeUnit | None = "minutes" if duration_seconds(limit) or split_unit(speed)[1] else None
    if fleet:
        units = [
            _unit_of_column(fleet, own, stops, tables, overrides)
            for own in fleet.roles_holding("time")
        ]
        unit = next(filter(None, [unit, *units]), None)
    if unit and ("durations" in tables or any(stops.sheet.texts("service"))):
        cause = f"times that are plain numbers are taken to be {unit}"
        stops.sheet.header.line.warn(f"{cause}; a time unit makes that sure")
    return unit


def _unit_of_column(
    fleet: Sheet, role: str, stops: Stops, tables: dict[str, Any], overrides: Overrides
) -> TimeUnit | None:
    """Return the time unit that a column of the fleet calls for, or None if numbers will do."""
    if has_unit_in_cells(fleet, role):
        return "minutes"
    if not (stated := find_unit(fleet.match(role).unit, "duration")):
        return None
    if "durations" not in tables and "speed" not in overrides:
        cause = f"with no speed, a trip takes as many {stated.name} as its distance"
        fleet.warn(fleet.header.line, role, f"{cause}; --speed gives one")
        return None
    if stated.name == "h" and "speed" in overrides and stops.time_windows.may_be_hours:
        return None  # a speed per hour makes all plain times hours
    return "seconds" if stated.name == "s" else "minutes"


def _has_osrm_reply(tables: dict[str, Any]) -> bool:
    return any(isinstance(table, Text) and is_json(table) for table in tables.values())
