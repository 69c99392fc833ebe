"""The JSON problem, which holds every feature. `problem_schema` lists its keys."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ...battery import Battery
from ...cargo import Item, Loading
from ...errors import FieldError
from ...limits import MAX_ITEMS, too_many
from ...messages import kind_of
from ...problem import Problem, SoftWindows
from ...trucks import Trucks
from ...vehicles import OPEN, VehicleType
from ..decoding import Text
from .document import Document, Trail, load, shown
from .problem_schema import FORMAT, PROBLEM

# For each key of a location: the problem's field, and the value that goes without saying.
_COLUMNS = {
    "demand": ("demands", 0.0),
    "pickup": ("pickups", 0.0),
    "service_time": ("service_times", 0.0),
    "prize": ("prizes", math.inf),
    "revenue": ("revenues", 0.0),
    "handling_cost": ("handling_costs", 0.0),
}
_EXTRAS = ("extra_demands", "extra_pickups")
_BY_LOCATION = {"coordinates", "time_windows", "items", "backhauls", "stations", *_EXTRAS}
_BY_LOCATION |= {field for field, _ in _COLUMNS.values()}
_OPTIONS = ("round", "speed", "time_unit", "exact_fleet", "max_vehicles", "full_recharge")


def parse(text: Text) -> Problem:
    document = load(text)
    keys = document.value if isinstance(document.value, dict) else {}
    for key, other in (("routes", "a plan"), ("code", "an OSRM reply")):
        if key in keys and "locations" not in keys:
            raise document.error((), f"is {other}, and not a problem")
    document.check_format("problem", FORMAT)
    return _Reader(document, PROBLEM.read(document, document.value, ())).problem()


class _Reader:
    def __init__(self, document: Document, parts: dict[str, Any]) -> None:
        self.document, self.parts, self.rows = document, parts, parts["locations"]
        self.numbers: dict[str, list[int]] = {}
        for number, row in enumerate(self.rows):
            self.numbers.setdefault(row.get("name"), []).append(number)
        self.depots = self.of_type("depot")

    def problem(self) -> Problem:
        parts, rows = self.parts, self.rows
        given = {key: parts[key] for key in (*_OPTIONS, "distances", "durations") if key in parts}
        given |= {f: [row.get(key, usual) for row in rows] for key, (f, usual) in _COLUMNS.items()}
        given |= self.coordinates() | self.rules()
        for key in _EXTRAS:
            names = dict.fromkeys(name for row in rows for name in row.get(key, ()))
            given[key] = {name: [row.get(key, {}).get(name, 0) for row in rows] for name in names}
        if any("name" in row for row in rows):
            given["names"] = [row.get("name", number) for number, row in enumerate(rows)]
        arcs = [
            [self.place(end, ("forbidden_arcs", number)) for end in arc]
            for number, arc in enumerate(parts.get("forbidden_arcs", ()))
        ]
        with self.blaming(()):
            return Problem(
                **given,
                time_windows=[
                    (row.get("earliest", 0), row.get("latest", math.inf)) for row in rows
                ],
                depots=self.depots or None,
                backhauls=self.of_type("backhaul"),
                stations=self.of_type("station"),
                items=self.items(),
                forbidden_arcs=arcs,
            )

    def of_type(self, kind: str) -> list[int]:
        return [number for number, row in enumerate(self.rows) if row.get("type") == kind]

    def coordinates(self) -> dict[str, Any]:
        if not (found := {key for row in self.rows for key in row} & {"x", "y", "lon", "lat"}):
            return {}
        axes = ("x", "y") if found & {"x", "y"} else ("lon", "lat")
        for number, row in enumerate(self.rows):
            if row.keys() & found != set(axes):
                cause = 'must have "x" and "y", or else "lat" and "lon", like every location'
                raise self.document.error(("locations", number), cause)
        points = [[row[axis] for axis in axes] for row in self.rows]
        return {"coordinates": points, "geographic": "lat" in axes}

    def items(self) -> list[list[Item]]:
        found: list[list[Item]] = [[] for _ in self.rows]
        total = 0
        for number, row in enumerate(self.rows):
            for index, keys in enumerate(row.get("items", ())):
                total = total + (count := keys.pop("count", 1))
                trail = ("locations", number, "items", index)
                if cause := too_many(total, MAX_ITEMS, "items") or "count is negative" * (
                    count < 0
                ):
                    raise self.document.line(trail).error(cause)
                with self.blaming(trail):
                    found[number] += [Item(**keys)] * count
        return found

    def rules(self) -> dict[str, Any]:
        types = enumerate(self.parts.get("vehicle_types", [{}]))
        given: dict[str, Any] = {
            "vehicle_types": [
                self.part(VehicleType, keys, "vehicle_types", at) for at, keys in types
            ]
        }
        for key, kind in (("trucks", Trucks), ("soft_windows", SoftWindows), ("loading", Loading)):
            if key in self.parts:
                given[key] = self.part(kind, self.parts[key], key)
        return given

    def part(self, kind: type, keys: dict[str, Any], *trail: str | int) -> Any:
        if kind in (VehicleType, Trucks):
            keys["depot"] = self.place(keys.get("depot", (self.depots or [0])[0]), trail)
        if keys.get("end", OPEN) != OPEN:
            keys["end"] = self.place(keys["end"], trail)
        if "battery" in keys:
            keys["battery"] = self.part(Battery, keys["battery"], *trail, "battery")
        with self.blaming(trail):
            return kind(**keys)

    def place(self, given: int | str, trail: Trail) -> int:
        if isinstance(given, int):
            return given
        if len(found := self.numbers.get(given, [])) != 1:
            raise self.document.error(
                trail, f"refers to {shown(given)}, the name of {len(found)} locations"
            )
        return found[0]

    @contextmanager
    def blaming(self, trail: Trail) -> Iterator[None]:
        try:
            yield
        except FieldError as error:
            key = "locations" if error.field in _BY_LOCATION and not trail else error.field
            rest = (key,) if error.row is None else (key, error.row)
            raise self.document.line((*trail, *rest)).error(str(error)) from None


def dumps(problem: Problem) -> str:
    """A line for each location, vehicle type, arc and row of a matrix."""
    lines = []
    for key, value in (_outline(problem) | _matrices(problem)).items():
        if isinstance(value, list | np.ndarray):
            rows = ",\n  ".join(_dump(_plain(row)) for row in value)
            lines.append(f' "{key}": [\n  {rows}\n ]')
        else:
            lines.append(f' "{key}": {_dump(value)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def fingerprint(problem: Problem) -> str:
    """Checkpoints hold it, so it must stay the same for a problem in every release."""
    digest = hashlib.sha256(json.dumps(_outline(problem), sort_keys=True).encode())
    for key, matrix in _matrices(problem).items():
        digest.update(key.encode())
        digest.update(np.ascontiguousarray(matrix, "<f8").data)
    return digest.hexdigest()


def _outline(problem: Problem) -> dict[str, Any]:
    """All but the matrices, without what goes without saying."""
    usual, parts = Problem(coordinates=[(0, 0)]), dict[str, Any](format=FORMAT)
    for key in (*_OPTIONS, "trucks", "soft_windows", "loading"):
        if getattr(problem, key) != getattr(usual, key):
            parts[key] = _plain(getattr(problem, key))
    parts["vehicle_types"] = _plain(problem.vehicle_types)
    parts["locations"] = [_location(problem, number) for number in range(problem.num_locations)]
    return parts | (
        {"forbidden_arcs": _plain(problem.forbidden_arcs)} if problem.forbidden_arcs else {}
    )


def _matrices(problem: Problem) -> dict[str, np.ndarray]:
    matrices = {"distances": problem.distances, "durations": problem.durations}
    return {key: matrix for key, matrix in matrices.items() if matrix is not None}


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _location(problem: Problem, number: int) -> dict[str, Any]:
    row: dict[str, Any] = {"name": problem.names[number]} if problem.names else {}
    kind = "backhaul" if number in problem.backhauls else kind_of(problem, number)
    if kind != "customer":
        row["type"] = "depot" if kind == "satellite" else kind
    if problem.coordinates is not None:
        axes = ("lon", "lat") if problem.geographic else ("x", "y")
        row |= zip(axes, problem.coordinates[number], strict=True)
    values = {key: (getattr(problem, f)[number], usual) for key, (f, usual) in _COLUMNS.items()}
    earliest, latest = problem.time_windows[number]
    values |= {"earliest": (earliest, 0.0), "latest": (latest, math.inf)}
    row |= {key: value for key, (value, usual) in values.items() if value != usual}
    for key in _EXTRAS:
        is_full = key == "extra_demands"  # so that every dimension is named, and in order
        amounts = {name: rows[number] for name, rows in getattr(problem, key).items()}
        if amounts := {name: amount for name, amount in amounts.items() if amount or is_full}:
            row[key] = amounts
    if problem.items and problem.items[number]:
        runs = ((_plain(item), len(list(run))) for item, run in groupby(problem.items[number]))
        row["items"] = [keys | ({"count": count} if count > 1 else {}) for keys, count in runs]
    return _plain(row)


def _plain(value: Any) -> Any:
    """As JSON holds it: without defaults, with null for infinity and with 4 for 4.0."""
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 2**53
        return int(value) if is_whole else float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in fields(value))
        return {f.name: _plain(own) for f, own in pairs if own != f.default or f.name == "depot"}
    if isinstance(value, Mapping):
        return {key: _plain(own) for key, own in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [*map(_plain, value.tolist() if isinstance(value, np.ndarray) else value)]
    return value
