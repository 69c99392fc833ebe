"""This module reads and writes the JSON problem, which can hold every feature.

`problem_schema` lists its keys.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from ...battery import Battery
from ...breaks import Break
from ...cargo import Item, Loading
from ...errors import FieldError
from ...identity import details_of
from ...limits import MAX_ITEMS, too_many
from ...messages import location_type
from ...problem import Problem, SoftWindows
from ...profiles import Profile
from ...trucks import Trucks
from ...vehicles import OPEN, VehicleType
from .document import Document, JsonPath, shown
from .problem_schema import FORMAT, PROBLEM

# For each key of a location: the problem's field, and its default value.
_COLUMNS = {
    "demand": ("demands", 0.0),
    "pickup": ("pickups", 0.0),
    "service_time": ("service_times", 0.0),
    "prize": ("prizes", math.inf),
    "revenue": ("revenues", 0.0),
    "handling_cost": ("handling_costs", 0.0),
    "setup_time": ("setup_times", 0.0),
    "release_time": ("release_times", -math.inf),
    "priority": ("priorities", -math.inf),
}
# Likewise for the keys that all locations or none must have, and for those that only some have.
_NUMBERS = {"address": "addresses", "matrix_row": "matrix_rows"}
_SPARSE = {"allowed_vehicles": "allowed_vehicles", "windows": "multiple_windows"}
_PLACE_LISTS = ("forbidden_arcs", "shipments", "groups")
_EXTRAS = ("extra_demands", "extra_pickups")
_BY_LOCATION = {"coordinates", "time_windows", "items", "backhauls", "stations", "skills"}
_BY_LOCATION |= {*_EXTRAS, *(field for field, _ in _COLUMNS.values())}
_BY_LOCATION |= {*_NUMBERS.values(), *_SPARSE.values(), "shipments", "groups"}
_OPTIONS = (
    "round",
    "speed",
    "time_unit",
    "exact_fleet",
    "max_vehicles",
    "full_recharge",
    "longest_route_cost",
    "window_margin",
    "battery_reserve",
    "time_zone",
    "id_title",
)
# The keys that change no plan, and that checkpoints from before they existed lack.
_NOT_IN_FINGERPRINT = {"time_zone", "id_title", "detail_titles"}


def parse(document: Document) -> Problem:
    """Parse a JSON problem, and raise `InputError` at the line of any fault."""
    keys = document.value if isinstance(document.value, dict) else {}
    for key, other in (("routes", "a plan"), ("code", "an OSRM reply")):
        if key in keys and "locations" not in keys:
            raise document.error((), f"is {other}, and not a problem")
    document.check_format("problem", FORMAT)
    return _Reader(document, PROBLEM.read(document, document.value, ())).problem()


class _Reader:
    """The reader builds a problem from JSON values whose shapes have been checked."""

    def __init__(self, document: Document, parts: dict[str, Any]) -> None:
        self.document = document
        self.parts = parts
        self.rows = parts["locations"]
        self.numbers: dict[str, list[int]] = {}
        for number, row in enumerate(self.rows):
            self.numbers.setdefault(row.get("name"), []).append(number)
        self.depots = self.of_type("depot")

    def problem(self) -> Problem:
        """Build the problem."""
        parts, rows = self.parts, self.rows
        given = {key: parts[key] for key in (*_OPTIONS, "distances", "durations") if key in parts}
        given |= {
            f: [row.get(key, default) for row in rows] for key, (f, default) in _COLUMNS.items()
        }
        given |= self.coordinates() | self.numbering() | self.rules()
        for key in _EXTRAS:
            names = dict.fromkeys(name for row in rows for name in row.get(key, ()))
            given[key] = {name: [row.get(key, {}).get(name, 0) for row in rows] for name in names}
        if any("name" in row for row in rows):
            given["names"] = [row.get("name", number) for number, row in enumerate(rows)]
        if any(row.get("id") for row in rows):
            given["ids"] = [row.get("id", "") for row in rows]
        titles = [*parts.get("detail_titles", ()), *(t for r in rows for t in r.get("details", ()))]
        given["details"] = {
            title: [row.get("details", {}).get(title, "") for row in rows]
            for title in dict.fromkeys(titles)
        }
        for key in _PLACE_LISTS:
            lists = enumerate(parts.get(key, ()))
            given[key] = [[self.place(own, (key, at)) for own in places] for at, places in lists]
        for key, field in _SPARSE.items():
            given[field] = {number: row[key] for number, row in enumerate(rows) if key in row}
        with self.locate_errors(()):
            return Problem(
                **given,
                time_windows=[
                    (row.get("earliest", 0), row.get("latest", math.inf)) for row in rows
                ],
                depots=self.depots or None,
                backhauls=self.of_type("backhaul"),
                stations=self.of_type("station"),
                items=self.items(),
                skills=[row.get("skills", ()) for row in rows],
            )

    def of_type(self, location_type: str) -> list[int]:
        """Return the locations of a given type."""
        return [number for number, row in enumerate(self.rows) if row.get("type") == location_type]

    def coordinates(self) -> dict[str, Any]:
        """Return the problem's fields for coordinates, which all locations or none must have."""
        if not (found := {key for row in self.rows for key in row} & {"x", "y", "lon", "lat"}):
            return {}
        axes = ("x", "y") if found & {"x", "y"} else ("lon", "lat")
        for number, row in enumerate(self.rows):
            if row.keys() & found != set(axes):
                cause = 'must have "x" and "y", or else "lat" and "lon", like every location'
                raise self.document.error(("locations", number), cause)
        points = [[row[axis] for axis in axes] for row in self.rows]
        return {"coordinates": points, "geographic": "lat" in axes}

    def numbering(self) -> dict[str, Any]:
        """Return the problem's addresses and matrix rows, which all locations or none must have."""
        given = {key: f for key, f in _NUMBERS.items() if any(key in row for row in self.rows)}
        for number, row in enumerate(self.rows):
            for key in given.keys() - row.keys():
                cause = f'must have "{key}", like the other locations'
                raise self.document.error(("locations", number), cause)
        return {field: [row[key] for row in self.rows] for key, field in given.items()}

    def items(self) -> list[list[Item]]:
        """Return the items of each location, each repeated by its count."""
        found: list[list[Item]] = [[] for _ in self.rows]
        total = 0
        for number, row in enumerate(self.rows):
            for index, keys in enumerate(row.get("items", ())):
                count = keys.pop("count", 1)
                total += count
                json_path = ("locations", number, "items", index)
                if count < 0:
                    raise self.document.line(json_path).error("count is negative")
                if cause := too_many(total, MAX_ITEMS, "items"):
                    raise self.document.line(json_path).error(cause)
                with self.locate_errors(json_path):
                    found[number] += [Item(**keys)] * count
        return found

    def rules(self) -> dict[str, Any]:
        """Return the problem's fields for vehicles, profiles, trucks, soft windows and loading."""
        types = enumerate(self.parts.get("vehicle_types", [{}]))
        given: dict[str, Any] = {
            "vehicle_types": [
                self.part(VehicleType, keys, "vehicle_types", at) for at, keys in types
            ]
        }
        profiles = self.parts.get("profiles", {}).items()
        given["profiles"] = {n: self.part(Profile, keys, "profiles", n) for n, keys in profiles}
        for key, cls in (("trucks", Trucks), ("soft_windows", SoftWindows), ("loading", Loading)):
            if key in self.parts:
                given[key] = self.part(cls, self.parts[key], key)
        return given

    def part(self, cls: type, keys: dict[str, Any], *json_path: str | int) -> Any:
        """Build one of the problem's dataclasses from its keys, with location names resolved."""
        if cls in (VehicleType, Trucks):
            keys["depot"] = self.place(keys.get("depot", (self.depots or [0])[0]), json_path)
        if keys.get("end", OPEN) != OPEN:
            keys["end"] = self.place(keys["end"], json_path)
        if isinstance(keys.get("present_place"), str):
            keys["present_place"] = self.place(keys["present_place"], json_path)
        if "reload_depots" in keys:
            keys["reload_depots"] = [self.place(own, json_path) for own in keys["reload_depots"]]
        if "breaks" in keys:
            listed = enumerate(keys["breaks"])
            keys["breaks"] = [self.part(Break, own, *json_path, "breaks", at) for at, own in listed]
        if "battery" in keys:
            keys["battery"] = self.part(Battery, keys["battery"], *json_path, "battery")
        with self.locate_errors(json_path):
            return cls(**keys)

    def place(self, given: int | str, json_path: JsonPath) -> int:
        """Return the location that a number or a unique name refers to."""
        if isinstance(given, int):
            return given
        if len(found := self.numbers.get(given, [])) != 1:
            raise self.document.error(
                json_path, f"refers to {shown(given)}, the name of {len(found)} locations"
            )
        return found[0]

    @contextmanager
    def locate_errors(self, json_path: JsonPath) -> Iterator[None]:
        """Turn a `FieldError` into an error at the field's line in the object at `json_path`."""
        try:
            yield
        except FieldError as error:
            key = "locations" if error.field in _BY_LOCATION and not json_path else error.field
            rest = (key,) if error.row is None else (key, error.row)
            raise self.document.line((*json_path, *rest)).error(str(error)) from None


def dumps(problem: Problem) -> str:
    """Return a problem as JSON, with a line for each location, vehicle type, arc and matrix row."""
    parts = _outline(problem) | _matrices(problem)
    lines = [f' "{key}": {_by_rows(value)}' for key, value in parts.items()]
    if problem.profiles:
        profiles = (
            f" {_dump(name)}: {{"
            + ", ".join(f'"{key}": {_by_rows(rows)}' for key, rows in profile._matrices.items())
            + "}"
            for name, profile in problem.profiles.items()
        )
        lines.append(' "profiles": {\n' + ",\n".join(profiles) + "\n }")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _by_rows(value: Any) -> str:
    """Return a value as JSON, with a line for each row if it is a list."""
    if not isinstance(value, list | np.ndarray):
        return _dump(value)
    return "[\n  " + ",\n  ".join(_dump(_plain(row)) for row in value) + "\n ]"


def fingerprint(problem: Problem) -> str:
    """Return the SHA-256 digest that identifies a problem.

    Checkpoints hold it, so it must stay the same for a problem in every release.
    """
    outline, matrices = _without_labels(problem), _matrices(problem)
    for name, profile in problem.profiles.items():
        matrices |= {f"{name} {key}": matrix for key, matrix in profile._matrices.items()}
    digest = hashlib.sha256(json.dumps(outline, sort_keys=True).encode())
    for key, matrix in matrices.items():
        digest.update(key.encode())
        digest.update(np.ascontiguousarray(matrix, "<f8").data)
    return digest.hexdigest()


def _without_labels(problem: Problem) -> dict[str, Any]:
    """Return a problem's outline without what changes no plan and is not in old checkpoints."""
    outline = {k: own for k, own in _outline(problem).items() if k not in _NOT_IN_FINGERPRINT}
    for vehicle in outline["vehicle_types"]:
        vehicle.pop("numbers", None)
        vehicle.pop("details", None)
    for number, row in enumerate(outline["locations"]):
        row.pop("details", None)
        if problem.id_title is not None:
            row.pop("id", None)
        if problem.items and "items" in row:
            bare = (replace(item, name=None, details={}) for item in problem.items[number])
            row["items"] = _counted(bare)
    return outline


def _outline(problem: Problem) -> dict[str, Any]:
    """Return the problem's JSON object without its matrices and default values."""
    default = Problem(coordinates=[(0, 0)])
    parts: dict[str, Any] = {"format": FORMAT}
    for key in (*_OPTIONS, "trucks", "soft_windows", "loading"):
        if getattr(problem, key) != getattr(default, key):
            parts[key] = _plain(getattr(problem, key))
    if problem.details:  # for their order, since a location leaves out those that are blank
        parts["detail_titles"] = tuple(problem.details)
    parts["vehicle_types"] = _plain(problem.vehicle_types)
    parts["locations"] = [_location(problem, number) for number in range(problem.num_locations)]
    return parts | {key: _plain(lists) for key in _PLACE_LISTS if (lists := getattr(problem, key))}


def _matrices(problem: Problem) -> dict[str, np.ndarray]:
    matrices = {"distances": problem.distances, "durations": problem.durations}
    return {key: matrix for key, matrix in matrices.items() if matrix is not None}


def _dump(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _location(problem: Problem, number: int) -> dict[str, Any]:
    """Return a location's JSON object without its default values."""
    row: dict[str, Any] = {"name": problem.names[number]} if problem.names else {}
    if problem.ids and problem.ids[number]:
        row["id"] = problem.ids[number]
    role = "backhaul" if number in problem.backhauls else location_type(problem, number)
    if role != "customer":
        row["type"] = "depot" if role == "satellite" else role
    if problem.coordinates is not None:
        axes = ("lon", "lat") if problem.geographic else ("x", "y")
        row |= zip(axes, problem.coordinates[number], strict=True)
    values = {key: (getattr(problem, f)[number], default) for key, (f, default) in _COLUMNS.items()}
    earliest, latest = problem.time_windows[number]
    if number not in problem.multiple_windows:
        values |= {"earliest": (earliest, 0.0), "latest": (latest, math.inf)}
    row |= {key: value for key, (value, default) in values.items() if value != default}
    for key in _EXTRAS:
        is_full = key == "extra_demands"  # so that every dimension is named, and in order
        amounts = {name: rows[number] for name, rows in getattr(problem, key).items()}
        if amounts := {name: amount for name, amount in amounts.items() if amount or is_full}:
            row[key] = amounts
    if problem.skills and problem.skills[number]:
        row["skills"] = problem.skills[number]
    for key, field in _SPARSE.items():
        if number in (by_location := getattr(problem, field)):
            row[key] = by_location[number]
    for key, field in _NUMBERS.items():
        if (numbers := getattr(problem, field)) is not None:
            row[key] = int(numbers[number])
    if problem.items and problem.items[number]:
        row["items"] = _counted(problem.items[number])
    if details := details_of(problem, number):
        row["details"] = details
    return _plain(row)


def _counted(items: Iterable[Item]) -> list[dict[str, Any]]:
    """Return the JSON objects of items, with a count for those that follow one another alike."""
    runs = groupby(items, lambda item: (item, item.name, item.details))
    counts = ((_plain(item), len(list(run))) for (item, *_), run in runs)
    return [keys | ({"count": count} if count > 1 else {}) for keys, count in counts]


def _plain(value: Any) -> Any:
    """Convert a value for JSON, without defaults, with null for infinity and with 4 for 4.0."""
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
