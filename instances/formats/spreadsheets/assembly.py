"""This module builds one problem from the table of stops and its companion tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict

import numpy as np

from ...dimensions import dimensions_of
from ...features import is_timed
from ...messages import vehicle_label
from ...problem import Problem
from ...vehicles import VehicleType
from ..decoding import Text
from ..overrides import Overrides, override
from ..text import Line, excerpt, locate_errors
from .flags import capacity_flags, convert_flags
from .fleet import open_fleet, read_fleet
from .grid import Table, best_delimiter
from .items import has_masses, masses_by_stop, open_items, read_items
from .loads import LoadColumn, Loads, load_columns
from .orders import read_allowed_vehicles, read_groups, read_priorities
from .places import question_addresses, read_addresses
from .problem_units import choose_time_unit, question_distance_unit, settle_distance_unit
from .reading import Reading, listed
from .roads import arc_titles
from .roads.forbidden import read_forbidden
from .roads.matrices import Matrices
from .roads.profiles import check_profiles
from .sheet import Sheet
from .shipments import Shipments
from .sides import settle_side_unit
from .stop_titles import VOCABULARY
from .stops import Stops
from .timeline import Drivers, Timeline


class Companions(TypedDict, total=False):
    """Companions are the tables that go with the stops, each a path or a table in Python."""

    fleet: Table | None
    items: Table | None
    distances: Table | None
    durations: Table | None
    osrm: Table | None
    forbidden: Table | None


def recognises(text: Text, reading: Reading) -> bool:
    """Return whether one of the first rows has two or more titles of a table of stops."""
    return best_delimiter(text, partial(reading.score, vocabulary=VOCABULARY))[1] >= 2


def assemble(tables: dict[str, Any], overrides: Overrides, reading: Reading) -> Problem:
    """Build a problem from the opened tables, by name, and apply the overrides."""
    reading.table_kinds = {name.split()[0] for name in tables}
    stops = Stops(tables["stops"], reading)
    fleet = (
        open_fleet(tables["fleet"], reading, has_items="items" in tables)
        if "fleet" in tables
        else None
    )
    items = open_items(tables["items"], stops) if "items" in tables else None
    has_roads = reading.table_kinds & {"distances", "durations", "forbidden"}
    reading.check_titles_were_met(arc_titles.VOCABULARY if has_roads else None)
    check_profiles(fleet, tables)
    drivers = Drivers(fleet) if fleet else None
    unit = choose_time_unit(stops, drivers, tables, overrides)
    if unit:
        reading.units.fix("time", unit)
    settle_distance_unit(stops, tables)
    loads = Loads(stops.sheet, has_masses=bool(items and has_masses(items)))
    of_fleet, of_flags = _match_capacities(loads, fleet, overrides)

    weigh_items = partial(masses_by_stop, items, stops) if items and has_masses(items) else None
    collects = np.equal(stops.types, "backhaul") | np.equal(stops.actions, "pickup")
    timeline = Timeline(stops, drivers, unit)
    fields = stops.fields(unit) | timeline.stop_fields() | loads.fields(collects, weigh_items)
    fields["shipments"] = Shipments(stops, loads, fields).read()
    fields["groups"] = read_groups(stops, fields["shipments"])
    fields["priorities"] = read_priorities(stops, fields)
    sources: dict[str, Sequence[Line]] = dict.fromkeys(fields, stops.lines)
    matrices = Matrices(stops, tables, unit)
    fields |= matrices.fields()
    fields["addresses"] = _addresses(stops, fields, matrices)
    settle_side_unit(
        [own for own in (items, fleet) if own], may_change="cargo_space" not in overrides
    )
    if items:
        fields["items"], sources["items"] = read_items(items, stops)
    if "forbidden" in tables:
        fields["forbidden_arcs"] = read_forbidden(tables["forbidden"], stops)
    reading.check_titles_were_met()
    if fleet:
        hours = timeline.vehicle_fields()
        parts, sources["vehicle_types"] = read_fleet(fleet, stops, unit, loads, of_fleet, hours)
        fields |= parts
    else:
        fields["vehicle_types"] = [VehicleType(depot=depot) for depot in stops.of_type("depot")]
    fields["allowed_vehicles"] = read_allowed_vehicles(stops, fields["vehicle_types"])

    overrides = convert_flags(overrides, of_flags, loads, reading.units, stops.sheet.header.line)
    question_distance_unit(stops)
    _check_needs(stops, fields, overrides)
    if space := overrides.get("cargo_space"):  # items cannot wait for it
        fields["vehicle_types"] = [replace(v, cargo_space=space) for v in fields["vehicle_types"]]
    with locate_errors(sources, stops.sheet.header.line), stops.blaming_cells():
        problem = Problem(**fields, **stops.identities(), time_unit=unit)
    problem = override(problem, overrides)
    _check_travel(problem, matrices, stops.sheet.header.line, sources.get("vehicle_types", ()))
    _question_loads(problem, stops, loads)
    matrices.question_zeros(problem)
    return problem


def _addresses(stops: Stops, fields: dict[str, Any], matrices: Matrices) -> np.ndarray | None:
    """Return the addresses if setup times need them, and the coordinates alone do not give them."""
    sheet, has_setups = stops.sheet, any(fields["setup_times"])
    if "address" in sheet and ("setup" in sheet or matrices.list_places):
        question_addresses(stops)
    is_needed = has_setups and ("address" in sheet or fields["matrix_rows"] is not None)
    return read_addresses(stops, fields["matrix_rows"]) if is_needed else None


def _match_capacities(
    loads: Loads, fleet: Sheet | None, overrides: Overrides
) -> tuple[dict[LoadColumn, str], dict[LoadColumn, str | None]]:
    """Return the load dimension of each capacity in the fleet, and of each among the flags."""
    columns = load_columns(fleet, "capacity") if fleet else []
    matched = loads.match_capacities([*columns, *capacity_flags(overrides)])
    of_fleet = {}
    for column in columns:
        if (name := matched.pop(column)) is not None:
            of_fleet[column] = name
        elif fleet:
            fleet.discard(column.role, "no stop has such a load")
    return of_fleet, matched


def _check_needs(stops: Stops, fields: dict[str, Any], overrides: Overrides) -> None:
    """Refuse stops that lack something they need, such as coordinates or a cargo space."""
    header = stops.sheet.header.line
    if fields["coordinates"] is None and "distances" not in fields:
        raise header.error(
            "there are no columns x and y, or lat and lon, and there is no matrix. The titles here "
            f"are {listed(stops.sheet.header.cells)}; name one as in --column lat=TITLE"
        )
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
    if len(depots := stops.of_type("depot")) == 1 and not {"type", "is_depot"} & {*stops.sheet}:
        for field in ("demands", "pickups"):
            if fields[field][depots[0]]:
                cause = f"the first row is the depot, which has no {field[:-1]}"
                raise stops.lines[0].error(f"{cause}; put the depot first, or add a type column")


def _check_travel(
    problem: Problem, matrices: Matrices, header: Line, lines: Sequence[Line]
) -> None:
    """Refuse vehicles that lack the travel times or the distances that they need.

    `lines` has the line of each vehicle type, if there is a fleet table.
    """
    needs_times = is_timed(problem) or problem.service_times.any() or problem.setup_times.any()
    views = [problem.for_vehicle(vehicle) for vehicle in problem.vehicle_types]
    lacking = [at for at, own in enumerate(views) if own.durations is None and not own.speed]
    if problem.time_unit and needs_times and lacking:
        distance = "km" if problem.geographic else "distance"
        needs = f"a speed ({distance} per hour) or a matrix of durations"
        if len(lacking) == len(views):
            raise header.error(f"the times need {needs}: give --speed or --durations")
        cause = f"{vehicle_label(problem, lacking[0])} needs {needs}, as the others have"
        raise lines[lacking[0]].error(f"{cause}: fill its cell, or give --speed or --durations")
    for index, (vehicle, line) in enumerate(zip(problem.vehicle_types, lines, strict=False)):
        which = vehicle_label(problem, index)
        if matrices.are_borrowed and vehicle.profile is None:
            raise line.error(f"{which} needs a profile, since every matrix is that of one")
        if vehicle.speed and matrices.lack_distances:
            raise line.error(f"{which} has a speed, which needs distances: give --distances")
        if vehicle.speed and problem.durations is not None:
            line.warn(f"{which} has a speed, so the matrix of durations does not hold for it")


def _question_loads(problem: Problem, stops: Stops, loads: Loads) -> None:
    """Warn of loads and capacities that do not match."""
    header = stops.sheet.header.line
    for dimension in dimensions_of(problem):
        is_loaded = dimension.demands.any() or dimension.pickups.any()
        if is_loaded and (dimension.capacities == math.inf).all():
            flag = f"--capacity {dimension.name}=Q" if dimension.name else "--capacity Q"
            which = dimension.suffix
            if not which and problem.extra_demands and (title := loads.title(loads.main)):
                which = f" in {excerpt(title)}"
            header.warn(f"no vehicle has a limit for the loads{which}; {flag} sets one")
        elif not is_loaded and (dimension.capacities < math.inf).any():
            header.warn(
                f"the capacity{dimension.suffix} limits nothing, since no stop has such a load"
            )
