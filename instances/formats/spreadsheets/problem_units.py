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
from .timeline import Drivers
from .units import find_unit, measures_of, words_of


def choose_time_unit(
    stops: Stops, drivers: Drivers | None, tables: dict[str, Any], overrides: Overrides
) -> TimeUnit | None:
    """Choose the time unit, which defaults to minutes as soon as anything is in real units.

    Otherwise it is None, and times are plain numbers.
    """
    windows, header = stops.time_windows, stops.sheet.header.line
    others = [own for own in (stops.releases, *(drivers.times if drivers else ())) if own.are_given]
    if unit := overrides.get("time_unit"):
        if unit not in SECONDS:
            raise InputError(f"time_unit must be one of {', '.join(SECONDS)}, not {unit!r}")
        return unit
    for own in (windows, *others):
        own.refuse_serial_dates()
        own.question_missing_colons()
    is_real = stops.is_geographic or stops.has_real_times or _has_osrm_reply(tables)
    is_real |= any(own.form != "number" for own in others)
    unit = "minutes" if is_real else _unit_of_limits(stops, drivers, overrides)
    plain = [own for own in (windows, *others) if own.are_given and not own.has_unit]
    if unit and any(own.has_timestamps for own in plain):
        cause = "the windows look like Unix timestamps, so every plain time is taken to be"
        header.warn(f"{cause} in seconds; a time unit makes that sure")
        return "seconds"
    advice = "write clock times as 8:30, or give a time unit"
    for own in plain if unit else ():
        if own is windows:
            header.warn(f"the windows are plain numbers, which are taken to be {unit}; {advice}")
        elif own.may_be_hours and windows not in plain:
            own.take_as_hours()
        else:
            own.warn(f"its times are plain numbers, which are taken to be {unit}; {advice}")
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


def _unit_of_limits(stops: Stops, drivers: Drivers | None, overrides: Overrides) -> TimeUnit | None:
    """Choose the time unit where only the fleet or a flag may state one."""
    limit, speed = (str(overrides.get(name)) for name in ("max_duration", "speed"))
    is_real = duration_seconds(limit) or split_unit(speed)[1]
    is_real = is_real or isinstance(overrides.get("longest_route_cost"), str)
    unit: TimeUnit | None = "minutes" if is_real else None
    has_durations = "durations" in stops.reading.table_kinds
    if drivers:
        fleet = drivers.sheet
        has_speed = "speed" in overrides or "speed" in fleet
        # A speed per hour makes all plain times hours.
        in_hours = has_speed and stops.time_windows.may_be_hours
        units = [
            _unit_of_column(fleet, own, has_travel=has_durations or has_speed, in_hours=in_hours)
            for own in fleet.roles_holding("time")
        ]
        is_hourly = not in_hours and _has_hourly_rates(fleet)
        units += ["minutes"] * (is_hourly or any(own.has_unit for own in drivers.breaks))
        unit = next(filter(None, [unit, *units]), None)
    if unit and (has_durations or any(stops.sheet.texts("service") + stops.sheet.texts("setup"))):
        cause = f"times that are plain numbers are taken to be {unit}"
        stops.sheet.header.line.warn(f"{cause}; a time unit makes that sure")
    return unit


def _unit_of_column(
    fleet: Sheet, role: str, *, has_travel: bool, in_hours: bool
) -> TimeUnit | None:
    """Return the time unit that a column of the fleet calls for, or None if numbers will do."""
    if has_unit_in_cells(fleet, role):
        return "minutes"
    if not (stated := find_unit(fleet.match(role).unit, "duration")):
        return None
    if not has_travel and role in ("max_duration", "charge_time"):
        cause = f"with no speed, a trip takes as many {stated.name} as its distance"
        fleet.warn(fleet.header.line, role, f"{cause}; --speed gives one")
        return None
    if stated.name == "h" and in_hours:
        return None
    return "seconds" if stated.name == "s" else "minutes"


def _has_hourly_rates(fleet: Sheet) -> bool:
    """Return whether a cost or a speed says that it is per hour, or per another real unit."""
    for role in (*fleet.roles_holding("cost per hour"), *fleet.roles_holding("distance per hour")):
        is_hourly = {"hour", "hourly", "hr", "h"} & {*words_of(fleet.title(role))}
        is_rate = any(own.endswith("per duration") for own in measures_of(fleet.unit(role)))
        if (is_hourly or is_rate) and any(cell.strip("0.,") for cell in fleet.texts(role)):
            return True
    return False


def _has_osrm_reply(tables: dict[str, Any]) -> bool:
    return any(isinstance(table, Text) and is_json(table) for table in tables.values())
