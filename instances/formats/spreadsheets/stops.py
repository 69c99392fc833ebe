"""This module reads the table of stops, which has a row for each depot, customer and station."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from ...clock import TimeUnit
from ...errors import FieldError
from ...fields import LARGEST
from ...skills import Skills
from ..decoding import Text
from ..text import Line, excerpt
from .cells import SWITCHES, are_amounts, are_durations, are_switches, are_times, loosely
from .durations import has_real_unit, read_durations
from .grid import Grid, Table
from .loads import load_roles
from .reading import Reading
from .sheet import Sheet
from .units import suits
from .vocabulary import Role, Vocabulary
from .windows import TimeWindows, are_windows

_TYPES = {
    **{own: own for own in ("depot", "customer", "backhaul", "station", "satellite")},
    **dict.fromkeys(["stop", "client", "delivery", "linehaul", "order", "drop"], "customer"),
    **dict.fromkeys(["charger", "charging station"], "station"),
    **dict.fromkeys(["warehouse", "dc", "distribution centre", "distribution center"], "depot"),
}
_ROLES = {  # of the problem's fields
    **{"demands": "demand", "pickups": "pickup", "service_times": "service", "prizes": "prize"},
    **{"revenues": "revenue", "handling_costs": "handling", "skills": "skills"},
}
_DEGREES = re.compile(r"(deg|degrees?|dd|wgs ?84|epsg 4326|n|e|north|east| )*")


def _are_types(cells: Sequence[str]) -> bool:
    types = {_TYPES.get(loosely(cell)) for cell in cells}
    return "depot" in types and None not in types


def _mark_depots(cells: Sequence[str]) -> bool:
    """Return whether cells mark a few rows, and do not name the depot that serves each."""
    if not are_switches(cells):
        return False
    marks = sum(SWITCHES[cell.lower()] for cell in cells)
    return marks == 1 or 0 < marks < len(cells) / 2 or (marks > 0 and not cells[0][0].isdigit())


VOCABULARY = Vocabulary(
    {
        "name": "name,stop,stop name,customer,customer name,client,location,label,id,stop id,"
        "customer id,company,recipient,consignee,order id,order number,order,order ref,"
        "order reference,reference,customer number,stop number,site,code,ship to,ship to name",
        "x": Role(
            "x,x coord,x coordinate,easting,pos x,x position",
            "distance",
            are_amounts,
            is_signed=True,
        ),
        "y": Role(
            "y,y coord,y coordinate,northing,pos y,y position",
            "distance",
            are_amounts,
            is_signed=True,
        ),
        "lat": Role("lat,latitude", "number", are_amounts, is_signed=True),
        "lon": Role("lon,longitude,lng,long", "number", are_amounts, is_signed=True),
        "demand": Role(
            "demand,demands,delivery!,load,quantity,qty,units?,pieces?,pcs?,total delivery?",
            "load",
            are_amounts,
        ),
        "pickup": Role(
            "pickup!,pickups!,collection!,total pickup?,pickup quantity?,"
            "collection quantity?,return quantity?",
            "load",
            are_amounts,
        ),
        "earliest": Role(
            "earliest,open,opens,ready,ready time,tw start,tw early,tw open,window start,"
            "window open,time window start,earliest time,open time,start time,start!,from!,"
            "delivery from?,delivery start?,order start?,appointment start?,"
            ""
            "window from?,time from?,time window from?,tw from?,open from?,opening?,opening time?,"
            "earliest arrival?,earliest arrival time?,earliest start?,slot start?,time slot start?,"
            "window start time?,not before?,arrive after?,deliver after?,available from?",
            "time",
            are_times,
            is_signed=True,
        ),
        "latest": Role(
            "latest,close,closes,due!,due date,due time,tw end,tw late,tw close,window end,"
            "window close,time window end,latest time,close time,end time,end!,until,to!,"
            "delivery to?,delivery end?,order end?,appointment end?,"
            "order due?,delivery due?,"
            "window to?,time to?,time window to?,tw to?,open until?,closing?,closing time?,"
            "latest arrival?,latest arrival time?,latest start?,slot end?,time slot end?,"
            "window end time?,deadline?,not after?,"
            "arrive before?,arrive by?,deliver by?,deliver before?,due by?,"
            "available until?,window until?,time until?",
            "time",
            are_times,
            is_signed=True,
        ),
        "window": Role(
            "window,time window,tw,time windows?,slot?,time slot?,opening hours?,delivery hours?",
            "time",
            are_windows,
            is_signed=True,
        ),
        "service": Role(
            "service!,service time,service duration,duration,stop time?,stop duration?,dwell?,"
            "dwell time?,unloading?,unloading time?,unload time?,handling time?,time on site?,"
            "time at stop?,on site time?",
            "time",
            are_durations,
        ),
        "type": Role("type,kind,role?,category?", "words", _are_types),
        "is_depot": Role("is depot,depot?,depot flag?,is warehouse?", "words", _mark_depots),
        "prize": Role("prize,penalty", "cost", are_amounts),
        "revenue": Role("revenue", "cost", are_amounts),
        "handling": Role("handling cost", "number", are_amounts),
        "skills": Role("skills,skill,required skills,skills required,skills needed", "words"),
        **load_roles("demand", "{},demand {},delivery {}?,load {}?"),
        **load_roles("pickup", "pickup {},collection {}?,return {}?"),
    },
    families=("demand", "pickup"),
    filler="order customer client stop delivery drop dropoff off destination dest location site "
    "store shop dock visit job task node shipment consignment parcel package item cargo goods "
    "ordered requested planned estimated expected geo gps address coordinate decimal deg degrees "
    "actual appointment",
    synonyms={"customer": "cust", "tw": "tw1", "service": "svc", "pickup": "pickups"},
    rivals=[({"window"}, {"earliest", "latest"}), ({"x", "y"}, {"lat", "lon"})],
)


class Stops:
    """This class reads the table of stops, and resolves the names that other tables use."""

    def __init__(self, table: Text | Grid | Table, reading: Reading) -> None:
        self.sheet = sheet = Sheet(table, "stops", VOCABULARY, reading)
        if not sheet.rows:
            raise sheet.header.line.error("there is no row below the header")
        sheet.refuse_total("stop")
        self.reading = reading
        self.types = self._read_types()
        self.is_geographic = "lat" in sheet or "lon" in sheet
        self.time_windows = TimeWindows(sheet)

    def of_type(self, *stop_types: str) -> list[int]:
        """Return the locations that have one of the given types."""
        return [
            location for location, stop_type in enumerate(self.types) if stop_type in stop_types
        ]

    @cached_property
    def names(self) -> list[str]:
        """Return the name of each stop, which defaults to its location."""
        return [str(name or location) for location, name in enumerate(self.sheet.texts("name"))]

    def find(self, name: str) -> int:
        """Return the location with a given name, or raise `ValueError` with the cause."""
        found = self._by_name.get(name) or self._by_name.get((loosely(name),), [])
        if not found:
            raise ValueError(f"no stop is called {excerpt(name)}")
        if len(found) > 1:
            first, second = (self.sheet.lines[location] for location in found[:2])
            where = f"{first.unit}s {first.number} and {second.number} of {first.path}"
            raise ValueError(f"{excerpt(name)} is the name on both {where}")
        return found[0]

    @cached_property
    def _by_name(self) -> dict[object, list[int]]:
        """Return the locations by exact name, and by loose name in a tuple, which none equals."""
        found: dict[object, list[int]] = {}
        for location, name in enumerate(self.names):
            for key in (name, (loosely(name),)):
                found.setdefault(key, []).append(location)
        return found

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
        """Return whether the windows or service times are in clock times or stated units."""
        return self.time_windows.has_unit or has_real_unit(self.sheet, "service")

    def fields(self, unit: TimeUnit | None) -> dict[str, Any]:
        """Return the problem's fields from this table but for the loads, with times in `unit`."""
        sheet = self.sheet
        services = read_durations(sheet, "service", unit, are_short=True)
        return {
            "names": self.names if "name" in sheet else None,
            "coordinates": self.coordinates,
            "geographic": self.is_geographic,
            "time_windows": self.time_windows.windows(unit, self.of_type("depot", "satellite")),
            "service_times": [service or 0.0 for service in services],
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
        types = sheet.choices("type", _TYPES, "", "depot, customer, backhaul, station or satellite")
        for row in np.flatnonzero(sheet.switches("is_depot", blank=False)).tolist():
            if types[row] not in ("", "depot", "satellite"):
                raise sheet.error(self.lines[row], "is_depot", f"the type is {types[row]}")
            types[row] = types[row] or "depot"
        if "depot" not in types:
            for role in ("type", "is_depot"):
                if sheet.texts(role)[0]:
                    raise sheet.error(sheet.header.line, role, "no row is a depot")
            types[0] = "depot"
        return types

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


def parse_skills(cell: str) -> Skills:
    """Split a cell at commas, semicolons, bars and line ends. Case and spacing do not matter."""
    names = (" ".join(name.lower().split()).rstrip(".") for name in re.split("[,;|\n]", cell))
    return tuple(filter(None, names))
