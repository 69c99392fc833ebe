"""This module reads the table of stops, which has a row for each depot, customer and station."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np

from ...clock import TimeUnit
from ...skills import Skills
from ..decoding import Text
from ..text import Line, excerpt
from .grid import Table
from .sheet import Sheet, Vocabulary
from .timing import TimeWindows, has_real_unit, spans
from .units import Units

NAME = "name,stop,stop name,customer,customer name,client,location,label,id,stop id,customer id"
DIMENSIONS = ("weight", "volume", "pallets")  # whose titles need no "demand" or "capacity"
VOCABULARY = Vocabulary(
    {
        "name": NAME,
        "x": "x,x coord,x coordinate,easting",
        "y": "y,y coord,y coordinate,northing",
        "lat": "lat,latitude",
        "lon": "lon,longitude,lng,long",
        "demand": "demand,demands,delivery,load,quantity,qty",
        "pickup": "pickup,pickups,collection",
        "earliest": "earliest,open,opens,ready,ready time,tw start,tw early,tw open,window start,"
        "window open,time window start,earliest time,open time,start time,start,from",
        "latest": "latest,close,closes,due,due date,due time,tw end,tw late,tw close,window end,"
        "window close,time window end,latest time,close time,end time,end,until,to",
        "window": "window,time window,tw",
        "service": "service,service time,service duration,duration",
        "type": "type,kind",
        "prize": "prize,penalty",
        "revenue": "revenue",
        "handling": "handling cost",
        "skills": "skills,skill,required skills,skills required,skills needed",
        **{f"demand {name}": name for name in DIMENSIONS},
    },
    families=("demand", "pickup"),
)
_TYPES = {
    **{
        stop_type: stop_type
        for stop_type in ("depot", "customer", "backhaul", "station", "satellite")
    },
    **dict.fromkeys(["stop", "client", "delivery", "linehaul"], "customer"),
    **dict.fromkeys(["charger", "charging station"], "station"),
}


class Stops:
    """This class reads the table of stops, and resolves the names that other tables use."""

    def __init__(self, table: Text | Table) -> None:
        self.sheet = sheet = Sheet(table, "stops", VOCABULARY)
        if not sheet.rows:
            raise sheet.header.line.error("there is no row below the header")
        sheet.refuse_total("stop")
        self.types = sheet.choices(
            "type", _TYPES, "", "depot, customer, backhaul, station or satellite"
        )
        if "depot" not in self.types:
            if self.types[0]:
                raise sheet.error(sheet.header.line, "type", "no row is a depot")
            self.types[0] = "depot"
        self.is_geographic = "lat" in sheet or "lon" in sheet
        self.time_windows = TimeWindows(sheet)
        self.units = Units(self.main_dimension)
        self.units.check(sheet)

    def of_type(self, *stop_types: str) -> list[int]:
        """Return the locations that have one of the given types."""
        return [
            location for location, stop_type in enumerate(self.types) if stop_type in stop_types
        ]

    @cached_property
    def names(self) -> list[str]:
        """Return the name of each stop, which defaults to its location."""
        return [name or str(location) for location, name in enumerate(self.sheet.texts("name"))]

    def find(self, name: str) -> int:
        """Return the location with a given name, or raise `ValueError` with the cause."""
        found = self._by_name.get(name) or self._by_name.get(_loosely(name), [])
        if not found:
            raise ValueError(f"no stop is called {excerpt(name)}")
        if len(found) > 1:
            first, second = (self.sheet.lines[location] for location in found[:2])
            where = f"{first.unit}s {first.number} and {second.number} of {first.path}"
            raise ValueError(f"{excerpt(name)} is the name on both {where}")
        return found[0]

    @cached_property
    def _by_name(self) -> dict[object, list[int]]:
        found: dict[object, list[int]] = {}
        for location, name in enumerate(self.names):
            for key in (name, _loosely(name)):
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
        return np.column_stack([sheet.numbers(axis, blank=None) for axis in axes])

    @cached_property
    def main_dimension(self) -> str | None:
        """Return the name of the load dimension that fills the problem's `demands`.

        Without a plain demand column, the weight or the only dimension takes its place. A plain
        demand column counts as the weight, unless that has its own column: the result is then None.
        """
        names = [*self.sheet.family("demand")]
        if "demand" in self.sheet:
            return None if "weight" in names else "weight"
        return names[0] if len(names) == 1 else "weight"

    @property
    def has_real_times(self) -> bool:
        """Return whether the windows or service times are in clock times or stated units."""
        return self.time_windows.has_unit or has_real_unit(self.sheet, "service")

    def fields(self, unit: TimeUnit | None) -> dict[str, Any]:
        """Return the problem's fields that come from this table, with times in `unit`."""
        sheet = self.sheet
        return {
            "names": self.names if "name" in sheet else None,
            "coordinates": self.coordinates,
            "geographic": self.is_geographic,
            "time_windows": self.time_windows.windows(unit),
            "service_times": spans(sheet, "service", unit),
            "prizes": sheet.numbers("prize", blank=math.inf),
            "revenues": sheet.numbers("revenue"),
            "handling_costs": sheet.numbers("handling"),
            "skills": sheet.values("skills", parse_skills, ()),
            "depots": self.of_type("depot", "satellite"),
            "backhauls": self.of_type("backhaul"),
            "stations": self.of_type("station"),
            **self._loads(),
        }

    def _loads(self) -> dict[str, Any]:
        """Return the demands and pickups, where a backhaul's pickup may stand as its demand."""
        sheet = self.sheet
        is_backhaul = np.equal(self.types, "backhaul")
        loads: dict[str, dict[str, np.ndarray]] = {}
        for family in ("demand", "pickup"):
            loads[family] = {
                name: sheet.numbers(role) for name, role in sheet.family(family).items()
            }
            if family in sheet and self.main_dimension in loads[family]:
                raise sheet.error(sheet.header.line, family, "another column gives the same")
            loads[family][""] = loads[family].pop(self.main_dimension or "", sheet.numbers(family))
        demands, pickups = loads.values()
        for name, column in demands.items():
            own = pickups.setdefault(name, np.zeros(len(column)))
            is_moved = is_backhaul & (own == 0)
            own[is_moved], column[is_moved] = column[is_moved], 0
        main = {"demands": demands.pop(""), "pickups": pickups.pop("")}
        return main | {"extra_demands": demands, "extra_pickups": pickups}

    @property
    def lines(self) -> list[Line]:
        """Return the line of each stop."""
        return self.sheet.lines


def parse_skills(cell: str) -> Skills:
    """Split a cell at commas, semicolons, bars and line ends. Case and spacing do not matter."""
    names = (" ".join(name.lower().split()) for name in re.split("[,;|\n]", cell))
    return tuple(filter(None, names))


def _loosely(name: str) -> tuple[str]:
    """Return a key that ignores case and spacing, and that no exact name can equal."""
    return (" ".join(name.casefold().split()),)
