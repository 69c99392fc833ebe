"""This module reads the table of stops, which has a row for each depot, customer and station."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ...clock import TimeUnit
from ...details import SHIPMENT
from ...errors import FieldError
from ...fields import LARGEST
from ...skills import Skills
from ..decoding import Text
from ..text import Line, excerpt
from .cells import as_shown, loosely, tidy
from .days import choose_day
from .durations import has_real_unit, read_durations
from .grid import Grid, Table
from .reading import Reading
from .sheet import Sheet
from .stop_titles import COLLECTING, DELIVERING, TYPES, VOCABULARY, WINDOW_ROLES
from .units import suits
from .windows import TimeWindows

_ROLES = {  # of the problem's fields
    **{"demands": "demand", "pickups": "pickup", "service_times": "service", "prizes": "prize"},
    **{"revenues": "revenue", "handling_costs": "handling", "skills": "skills"},
    **{"setup_times": "setup", "release_times": "release"},
}
_DEGREES = re.compile(r"(deg|degrees?|dd|wgs ?84|epsg 4326|n|e|north|east| )*")


class Stops:
    """This class reads the table of stops, and resolves the names that other tables use."""

    def __init__(self, table: Text | Grid | Table, reading: Reading) -> None:
        self.sheet = sheet = Sheet(table, "stops", VOCABULARY, reading)
        if not sheet.rows:
            raise sheet.header.line.error("there is no row below the header")
        sheet.refuse_total("stop")
        self.reading = reading
        if "action" in sheet and "type" not in sheet:
            sheet.reassign("action", "type")
        if "name" not in sheet and "id" in sheet and sheet.match("id").is_given:
            sheet.assign("name", sheet.position("id"))
        self.types = self._read_types()
        others = self.of_type("depot", "satellite", "station")
        if (rows := choose_day(sheet, WINDOW_ROLES, others)) is not None:
            self.types = [self.types[row] for row in rows]
        self.is_geographic = "lat" in sheet or "lon" in sheet
        self.time_windows = TimeWindows(sheet, *WINDOW_ROLES)
        self.releases = TimeWindows(sheet, ("release", "", ""))

    def of_type(self, *stop_types: str) -> list[int]:
        """Return the locations that have one of the given types."""
        return [
            location for location, stop_type in enumerate(self.types) if stop_type in stop_types
        ]

    @cached_property
    def customers(self) -> list[int]:
        """Return the locations that are neither depots nor stations."""
        return self.of_type("", "customer", "backhaul")

    @cached_property
    def actions(self) -> list[str]:
        """Return "pickup" or "delivery" for each row whose type says so, and "" for the others."""
        words = [*map(loosely, self.sheet.texts("action" if "action" in self.sheet else "type"))]
        actions = dict.fromkeys(COLLECTING, "pickup") | dict.fromkeys(DELIVERING, "delivery")
        actions |= {"d": "delivery"} if "p" in words else {}  # and otherwise it is a depot
        return [actions.get(word, "") for word in words]

    @cached_property
    def names(self) -> list[str]:
        """Return the name of each stop, which defaults to its row, from 0."""
        return _names(self.sheet)

    def find(self, name: str) -> int:
        """Return the location with a name or an id, or raise `ValueError` with the cause."""
        found = self._by_name.get(name) or self._by_name.get((loosely(name),), [])
        found = found or self._by_name.get(("id", loosely(name)), [])
        if not found:
            raise ValueError(f"no stop is called {excerpt(name)}")
        if len(found) > 1:
            first, second = (self.lines[location] for location in found[:2])
            where = f"{first.unit}s {first.number} and {second.number} of {first.path}"
            raise ValueError(f"{excerpt(name)} is the name on both {where}")
        return found[0]

    @cached_property
    def _by_name(self) -> dict[object, list[int]]:
        return _index(self.sheet)

    def drop_other_days(self, sheet: Sheet, *roles: str) -> None:
        """Leave out the rows of another table that name, under `roles`, a stop of another day."""
        if self.sheet.whole is self.sheet:
            return
        others = _index(self.sheet.whole).keys()

        def is_left_out(name: str) -> bool:
            keys = name, (loosely(name),), ("id", loosely(name))
            return self._by_name.keys().isdisjoint(keys) and not others.isdisjoint(keys)

        rows = enumerate(zip(*map(sheet.texts, roles), strict=True))
        sheet.keep_rows([row for row, names in rows if not any(map(is_left_out, names))])

    def identities(self) -> dict[str, Any]:
        """Return the problem's ids and details. Call it when no more columns will be discarded."""
        sheet = self.sheet
        labels = {SHIPMENT: sheet.shown(sheet.position("shipment"))} if "shipment" in sheet else {}
        details = sheet.details("address", "date", "group", "alternatives", taken=labels) | labels
        if "id" not in sheet:
            return {"details": details}
        ids = [tidy(own) and own for own in sheet.shown(sheet.position("id"))]
        return {"details": details, "ids": ids, "id_title": sheet.title("id")}

    @cached_property
    def coordinates(self) -> np.ndarray | None:
        """Return each stop's (x, y) or (longitude, latitude), or None if there are none."""
        sheet = self.sheet
        if self.is_geographic and ("x" in sheet or "y" in sheet):
            raise sheet.header.line.error("give x and y, or lat and lon, and not both")
        if not (self.is_geographic or "x" in sheet or "y" in sheet):
            return None
        axes = ("lon", "lat") if self.is_geographic else ("x", "y")
        coordinates = np.column_stack([self._read_axis(axis) for axis in axes])
        limits = (180, 90) if self.is_geographic else (LARGEST, LARGEST)
        for row, index in np.argwhere(np.abs(coordinates) > limits).tolist():
            cell, limit = excerpt(sheet.texts(axes[index])[row]), limits[index]
            raise sheet.error(
                self.lines[row], axes[index], f"{cell} is outside -{limit:g} to {limit:g}"
            )
        return coordinates

    @property
    def has_real_times(self) -> bool:
        """Return whether any of the times are clock times, or state their unit."""
        has_lengths = any(has_real_unit(self.sheet, role) for role in ("service", "setup"))
        return self.time_windows.has_unit or self.releases.has_unit or has_lengths

    def fields(self, unit: TimeUnit | None) -> dict[str, Any]:
        """Return the problem's fields that need no other table, with durations in `unit`."""
        sheet = self.sheet
        services = read_durations(sheet, "service", unit, are_short=True)
        setups = read_durations(sheet, "setup", unit, are_short=True)
        return {
            "names": self.names if "name" in sheet else None,
            "coordinates": self.coordinates,
            "geographic": self.is_geographic,
            "service_times": [service or 0.0 for service in services],
            "setup_times": [setup or 0.0 for setup in setups],
            "prizes": sheet.numbers("prize", blank=math.inf),
            "revenues": sheet.numbers("revenue"),
            "handling_costs": sheet.numbers("handling"),
            "skills": sheet.values("skills", parse_skills, ()),
            "depots": self.of_type("depot", "satellite"),
            "backhauls": self.of_type("backhaul"),
            "stations": self.of_type("station"),
        }

    @property
    def lines(self) -> list[Line]:
        """Return the line of each stop."""
        return self.sheet.lines

    @contextmanager
    def blaming_cells(self) -> Iterator[None]:
        """Turn a `FieldError` about one stop into an error at its row and column."""
        try:
            yield
        except FieldError as error:
            roles = [own for own in self.sheet if own.split()[0] == _ROLES.get(error.field)]
            if error.row is None or len(roles) != 1:
                raise
            raise self.sheet.error(self.lines[error.row], roles[0], str(error)) from None

    def _read_types(self) -> list[str]:
        """Return each stop's type, or "" for none. The first is the depot if no other is."""
        sheet = self.sheet
        words = TYPES | dict.fromkeys(COLLECTING | DELIVERING, "customer")
        words |= {"d": "customer"} if "p" in map(loosely, sheet.texts("type")) else {}
        types = sheet.choices("type", words, "", "depot, customer, backhaul, station or satellite")
        for row in np.flatnonzero(sheet.switches("is_depot", blank=False)).tolist():
            if types[row] not in ("", "depot", "satellite"):
                raise sheet.error(self.lines[row], "is_depot", f"the type is {types[row]}")
            types[row] = types[row] or "depot"
        if "depot" not in types:
            for role in ("type", "is_depot"):
                if sheet.texts(role)[0]:
                    raise sheet.error(sheet.header.line, role, "no row is a depot")
            types[0] = "depot"
            self._question_first_row()
        return types

    def _question_first_row(self) -> None:
        """Warn if the first row is the depot by default, and another is called so."""
        names = [loosely(name) for name in self.sheet.texts("name")]
        row = next((at for at, name in enumerate(names) if name in ("depot", "warehouse")), 0)
        if row and not re.search("depot|warehouse", names[0]):
            cause = f"{excerpt(self.names[row])} is a customer, since the first row is the depot"
            self.lines[row].warn(f"{cause}; put the depot first, or add a type column")

    def _read_axis(self, axis: str) -> np.ndarray:
        """Parse one coordinate of each stop. Brackets in its title may name a map's grid."""
        sheet, unit = self.sheet, self.sheet.match(axis).unit
        if not self.is_geographic and suits(unit or sheet.unit(axis), "distance"):
            return sheet.numbers(axis, blank=None)
        if unit and not (self.is_geographic and _DEGREES.fullmatch(unit)):
            taken = "degrees" if self.is_geographic else "plain distances"
            cause = f"the unit {excerpt(unit)} is not known, and the numbers are taken as {taken}"
            sheet.warn(sheet.header.line, axis, cause)
        return sheet.numbers(axis, blank=None, quantity="number")


def _names(sheet: Sheet) -> list[str]:
    rows = zip(sheet.row_numbers, sheet.texts("name"), strict=True)
    return [str(name or row) for row, name in rows]


def _index(sheet: Sheet) -> dict[object, list[int]]:
    """Return the rows by exact name, and by loose name and by id in tuples, which none equals."""
    found: dict[object, list[int]] = {}
    for row, name in enumerate(names := _names(sheet)):
        for key in (name, (loosely(name),)):
            found.setdefault(key, []).append(row)
    # Beside names that are numbers, another place's name could be taken for a stop's id.
    are_numbers = "name" in sheet and 2 * sum(name.isdecimal() for name in names) > len(names)
    for row, own in enumerate(sheet.texts("id")):
        if own and not (are_numbers and own.isdecimal()):
            for text in {loosely(own), loosely(as_shown(own))}:
                found.setdefault(("id", text), []).append(row)
    return found


def parse_skills(cell: str) -> Skills:
    """Split a cell at commas, semicolons, bars and line ends. Case and spacing do not matter."""
    names = (" ".join(name.lower().split()).rstrip(".") for name in re.split("[,;|\n]", cell))
    return tuple(filter(None, names))
