"""This module builds one problem from the table of stops and its companion tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict

from ...clock import SECONDS, TimeUnit
from ...dimensions import dimensions_of
from ...errors import InputError
from ...features import is_timed
from ...fields import named
from ...problem import Problem
from ...vehicles import VehicleType
from ..decoding import Text
from ..json.document import is_json
from ..overrides import Overrides, override
from ..text import Line, locate_errors
from .arcs import read_forbidden, read_matrix
from .fleet import read_fleet
from .grid import Table, best_delimiter, open_table
from .items import read_items
from .osrm import read_osrm
from .stops import VOCABULARY, Stops


class Companions(TypedDict, total=False):
    """Companions are the tables that go with the stops, each a path or a table in Python."""

    fleet: Table | None
    items: Table | None
    distances: Table | None
    durations: Table | None
    osrm: Table | None
    forbidden: Table | None


def recognises(text: Text) -> bool:
    """Return whether one of the first rows has two or more titles of a table of stops."""
    return best_delimiter(text, VOCABULARY.score)[1] >= 2


def assemble(
    table: Text | Table, companions: dict[str, Any], overrides: Overrides, encoding: str | None
) -> Problem:
    """Build a problem from the stops and their companion tables, and apply the overrides."""
    stops = Stops(table)
    tables = {name: open_table(own, encoding) for name, own in companions.items()}
    unit = _time_unit(stops, tables, overrides)
    fields = stops.fields(unit)
    sources: dict[str, Sequence[Line]] = dict.fromkeys(fields, stops.lines)
    fields |= _matrices(stops, tables, unit)
    if "items" in tables:
        fields["items"], sources["items"] = read_items(tables["items"], stops)
    if "forbidden" in tables:
        fields["forbidden_arcs"] = read_forbidden(tables["forbidden"], stops)
    if "fleet" in tables:
        parts, sources["vehicle_types"] = read_fleet(tables["fleet"], stops, unit)
        fields |= parts
    else:
        fields["vehicle_types"] = [VehicleType(depot=depot) for depot in stops.of_type("depot")]
    _check_needs(stops, fields, overrides)
    if space := overrides.get("cargo_space"):  # items cannot wait for it
        fields["vehicle_types"] = [replace(v, cargo_space=space) for v in fields["vehicle_types"]]
    with locate_errors(sources, stops.sheet.header.line):
        problem = Problem(**fields, time_unit=unit)
    problem = override(problem, _with_main_capacity(overrides, stops))
    _check_times_and_loads(problem, stops)
    return problem


def _time_unit(stops: Stops, tables: dict[str, Any], overrides: Overrides) -> TimeUnit | None:
    """Choose the time unit, which defaults to minutes as soon as anything is in real units.

    Otherwise it is None, and times are plain numbers.
    """
    if unit := overrides.get("time_unit"):
        if unit not in SECONDS:
            raise InputError(f"time_unit must be one of {', '.join(SECONDS)}, not {unit!r}")
        return unit
    if not (
        stops.is_geographic or stops.has_real_times or any(map(_is_osrm_reply, tables.values()))
    ):
        return None
    if stops.time_windows.has_timestamps and not stops.time_windows.has_unit:
        cause = (
            "the windows look like Unix timestamps, so every plain time is taken to be in seconds"
        )
        stops.sheet.header.line.warn(f"{cause}; a time unit makes that sure")
        return "seconds"
    if stops.time_windows.are_given and not stops.time_windows.has_unit:
        cause = "the windows are plain numbers, which are taken to be minutes"
        stops.sheet.header.line.warn(f"{cause}; write clock times as 8:30, or give a time unit")
    return "minutes"


def _is_osrm_reply(table: Text | Table) -> bool:
    return isinstance(table, Text) and is_json(table)


def _matrices(stops: Stops, tables: dict[str, Any], unit: TimeUnit | None) -> dict[str, Any]:
    """Return the distances and durations that the tables or an OSRM reply give."""
    found = {}
    if "osrm" in tables:
        if not isinstance(tables["osrm"], Text):
            raise InputError("osrm must be the path of a saved reply")
        found = read_osrm(tables["osrm"], stops, unit or "minutes")
    for name in ("distances", "durations"):
        if isinstance(table := tables.get(name), Text) and is_json(table):
            if name not in (reply := read_osrm(table, stops, unit or "minutes")):
                raise InputError(f"{table.path}: the reply has no {name}")
            found[name] = reply[name]
        elif name in tables:
            found[name] = read_matrix(table, name, stops)
    if "durations" in found and "distances" not in found:
        cause = "there are durations and no distances, so the cost of a route is its driving time"
        stops.sheet.header.line.warn(cause)
        found["distances"] = found["durations"]
    return found


def _check_needs(stops: Stops, fields: dict[str, Any], overrides: Overrides) -> None:
    """Refuse stops that lack something they need, such as coordinates or a cargo space."""
    header = stops.sheet.header.line
    if fields["coordinates"] is None and "distances" not in fields:
        raise header.error("there are no columns x and y, or lat and lon, and there is no matrix")
    if (satellites := stops.of_type("satellite")) and "trucks" not in fields:
        raise stops.lines[satellites[0]].error(
            "a satellite needs trucks: a fleet row with echelon 1"
        )
    if stops.of_type("station") and not any(v.battery for v in fields["vehicle_types"]):
        raise stops.lines[stops.of_type("station")[0]].error(
            "a station needs a fleet with a battery"
        )
    has_space = overrides.get("cargo_space") or any(v.cargo_space for v in fields["vehicle_types"])
    if any(fields.get("items", ())) and not has_space:
        raise header.error(
            "items need a cargo space: give --cargo-space, or a fleet with its sides"
        )
    if len(depots := stops.of_type("depot")) == 1 and "type" not in stops.sheet:
        for field in ("demands", "pickups"):
            if fields[field][depots[0]]:
                cause = f"the first row is the depot, which has no {field[:-1]}"
                raise stops.lines[0].error(f"{cause}; put the depot first, or add a type column")


def _with_main_capacity(overrides: Overrides, stops: Stops) -> Overrides:
    """Return the overrides with a limit on the main load dimension moved to `capacity`."""
    given = named(overrides.get("extra_capacities") or {}, "extra_capacities")
    limits = {name.lower(): limit for name, limit in given}  # as titles are read
    if stops.main_dimension not in limits:
        return overrides | {"extra_capacities": limits}
    return overrides | {"capacity": limits.pop(stops.main_dimension), "extra_capacities": limits}


def _check_times_and_loads(problem: Problem, stops: Stops) -> None:
    """Refuse times that have no speed, and warn of loads and capacities that do not match."""
    header = stops.sheet.header.line
    needs_times = is_timed(problem) or problem.service_times.any()
    if problem.time_unit and needs_times and problem.durations is None and not problem.speed:
        distance = "km" if problem.geographic else "distance"
        needs = f"a speed ({distance} per hour) or a matrix of durations"
        raise header.error(f"the times need {needs}: give --speed or --durations")
    for dimension in dimensions_of(problem):
        is_loaded = dimension.demands.any() or dimension.pickups.any()
        if is_loaded and (dimension.capacities == math.inf).all():
            flag = f"--capacity {dimension.name}=Q" if dimension.name else "--capacity Q"
            header.warn(f"no vehicle has a limit for the loads{dimension.suffix}; {flag} sets one")
        elif not is_loaded and (dimension.capacities < math.inf).any():
            header.warn(
                f"the capacity{dimension.suffix} limits nothing, since no stop has such a load"
            )
