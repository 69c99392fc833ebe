"""This module reads VROOM's input as a problem, and applies the problem flags to it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ... import fields
from ...errors import FieldError, InputError
from ...problem import Problem
from ..json.document import Document
from ..osrm.server import Server
from ..overrides import Overrides, override
from .fleet import Fleet, dimension_name
from .keys import INPUT, Input
from .places import Place, Roads
from .served import add_matrices
from .tasks import Customer, Request, TaskReader


def recognises(document: Document) -> bool:
    """Return whether a JSON document is VROOM's input, sound or not."""
    keys = document.value.keys() if isinstance(document.value, dict) else set()
    is_other = keys & {"format", "locations", "routes"}
    return bool(keys & {"vehicles", "jobs", "shipments"}) and not is_other


def parse(loaded: Document, overrides: Overrides, servers: Mapping[str, Server]) -> Problem:
    """Build the problem with its overrides, and raise `InputError` at the line of any fault.

    `servers`, by profile, are asked for the matrices if the file has none.
    """
    document = Input(*loaded)
    parts = INPUT.read(document, document.value, ())
    if not parts.keys() & {"jobs", "shipments"}:
        raise document.error((), 'must have "jobs" or "shipments"')
    if is_served := bool(servers) and not parts.keys() & {"matrices", "matrix"}:
        add_matrices(document, parts, servers)
    roads, speed = Roads(document, parts, names_profiles=bool(servers)), overrides.get("speed")
    speed = None if speed is None else fields.amount(speed, "speed")  # type: ignore[arg-type]
    fleet = Fleet(document, parts, roads, speed)
    reader = TaskReader(document, roads, fleet.dimensions, fleet.type_names)
    customers, ties = _numbered(list(reader.requests(parts)), len(fleet.depots))
    _check_overrides(document, roads, overrides)
    try:
        problem = Problem(
            **_columns(
                [*(_depot(own, is_served) for own in fleet.depots), *customers], fleet.dimensions
            ),
            **roads.fields([*fleet.depots, *(own.place for own in customers)]),
            **ties,
            depots=fleet.depots.values(),
            vehicle_types=fleet.vehicle_types,
            time_unit="seconds",
            speed=speed,
        )
    except FieldError as error:
        if error.field != "vehicle_types" or error.row is None:
            raise InputError(f"{document.text.path}: {error}") from None
        json_path = fleet.json_paths[error.row]
        name = f"vehicle {fleet.vehicle_types[error.row].name!r} "
        raise document.error(json_path, str(error).removeprefix(name)) from None
    return _overridden(problem, overrides)


def _numbered(orders: list[list[Request]], first: int) -> tuple[list[Customer], dict[str, Any]]:
    """List the customers from location `first`, with the fields that tie them together."""
    customers: list[Customer] = []
    shipments, groups = [], []
    for alternatives in orders:
        starts = []
        for request in alternatives:
            starts.append(start := first + len(customers))
            shipments += [(start, start + 1)] * (len(request) - 1)
            customers += request
        groups += [starts] * (len(starts) > 1)
    return customers, {"shipments": shipments, "groups": groups}


def _depot(place: Place, is_served: bool) -> Customer:
    """Return the row of a depot among the locations, which has no task and no load."""
    name = "depot" if place.row is None or is_served else f"index {place.row}"
    return Customer(("", 0), name, place, ((0, np.inf),), (), (), (), -np.inf)


def _columns(rows: list[Customer], dimensions: int) -> dict[str, Any]:
    """Return the problem's fields that have a value for each location."""
    given: dict[str, Any] = {
        "ids": [str(row.task[1]) if row.task[0] else "" for row in rows],
        "names": [row.name for row in rows],
        "time_windows": [(row.windows[0][0], row.windows[-1][1]) for row in rows],
        "multiple_windows": {at: r.windows for at, r in enumerate(rows) if len(r.windows) > 1},
        "allowed_vehicles": {at: row.allowed for at, row in enumerate(rows) if row.allowed},
        "skills": [row.skills for row in rows],
        "priorities": [row.priority for row in rows],
        "setup_times": [row.setup for row in rows],
        "service_times": [row.service for row in rows],
    }
    for field in ("demands", "pickups") if dimensions else ():
        table = np.array([getattr(row, field) or (0,) * dimensions for row in rows], float).T
        given[field] = table[0]
        given[f"extra_{field}"] = {dimension_name(at): own for at, own in enumerate(table) if at}
    return given


def _check_overrides(document: Input, roads: Roads, overrides: Overrides) -> None:
    """Refuse the flags that would have no effect or a wrong one, and ask for a missing speed."""
    path, matrices = document.text.path, roads.matrices
    if not matrices and "speed" not in overrides:
        cause = 'there are no "matrices", and no routing server is asked for them'
        advice = (
            "add them, name one with --osrm URL, or pass --speed KMH for great-circle distances"
        )
        raise InputError(f"{path}: {cause}; {advice}")
    refusals = {"prize": "every task is optional already, and has a priority"}
    if overrides.get("time_unit", "seconds") != "seconds":
        refusals["time_unit"] = "VROOM's times are seconds"
    if overrides.get("vehicles") == "any":
        refusals["vehicles"] = "the file lists its vehicles, so only a number can limit them"
    if matrices:
        refusals["speed"] = "the matrices give the travel times"
    elif overrides.get("round", "none") != "none":
        refusals["round"] = "it would round great circles to kilometres"
    if not roads.has_distances:
        cause = "every profile would need a matrix of distances, and none of costs"
        refusals |= dict.fromkeys(["distance_cost", "max_distance"], cause)
    for key in sorted(refusals.keys() & overrides.keys()):
        raise InputError(f"{path}: --{key.replace('_', '-')} cannot be used: {refusals[key]}")


def _overridden(problem: Problem, overrides: Overrides) -> Problem:
    """Apply the flags, among which a number of vehicles limits all types together."""
    others = overrides.copy()
    others.pop("speed", None)
    if (most := others.pop("vehicles", None)) is not None:
        problem = replace(problem, max_vehicles=fields.whole(most, "vehicles"))  # type: ignore[arg-type]
    return override(problem, others) if others else problem
