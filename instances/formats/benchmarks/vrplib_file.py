"""This module holds a VRPLIB file while it is read: what is left of it, and the fields so far."""

from collections.abc import Sequence
from typing import Any

from ..text import Line, excerpt
from .vrplib_syntax import keyword, split

_LOADS, _WINDOWS = ("demands",), ("demands", "time_windows")
# What each TYPE promises. A file that lacks it was most likely cut short.
TYPES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["TSP", "ATSP", "VRP"], ()),
    **dict.fromkeys(["CVRP", "ACVRP", "DCVRP", "HFVRP", "HVRP", "MDVRP"], _LOADS),
    **dict.fromkeys(["VRPTW", "CVRPTW", "MDVRPTW", "HFVRPTW", "HVRPTW"], _WINDOWS),
    **dict.fromkeys(["VRPB", "VRPSPD", "VRPMPD"], ("demands", "pickups")),
    **dict.fromkeys(["VRPBTW", "VRPSPDTW", "VRPMPDTW"], ("demands", "pickups", "time_windows")),
    **dict.fromkeys(["PDP", "PDTSP", "PDVRP", "PDPTW", "PDVRPTW"], ("shipments",)),
    "PCVRP": (*_LOADS, "prizes"),
    "PCVRPTW": (*_WINDOWS, "prizes"),
    "GTSP": ("groups",),
    "GVRP": (*_LOADS, "groups"),
    "SDVRP": (*_LOADS, "allowed_vehicles"),
    "SDVRPTW": (*_WINDOWS, "allowed_vehicles"),
    "VRPTWR": (*_WINDOWS, "release_times"),
    "MTVRP": (*_LOADS, "reload_depots"),
    "MTVRPTW": (*_WINDOWS, "reload_depots"),
    "MTVRPTWR": (*_WINDOWS, "reload_depots", "release_times"),
}
_FURTHER_RULES = frozenset(
    {"prizes", "release_times", "groups", "shipments", "extra_demands", "extra_pickups"}
    | {"allowed_vehicles", "reload_depots"}
)


class File:
    """Readers remove a file's headers and sections as they understand them, and store fields."""

    def __init__(self, lines: list[Line]) -> None:
        self.headers, self.sections = split(lines)
        self.last = lines[-1]
        self.fields: dict[str, Any] = {}
        self.sources: dict[str, Sequence[Line]] = {}  # of fields of the problem or its vehicles
        dimension = self.require("DIMENSION")
        self.size = dimension.whole(dimension.text, "DIMENSION")
        if not self.size:
            raise dimension.error("DIMENSION counts the depot, so it must be 1 or more")
        declared = self.headers.pop("TYPE", self.last._replace(text="VRP"))
        self.type = keyword(declared)
        if self.type not in TYPES:
            raise declared.error(f"TYPE {excerpt(self.type)} is not one of {', '.join(TYPES)}")

    @property
    def is_classic(self) -> bool:
        """Return whether the file has only rules that every release reads.

        Such a file must keep opening as it did, for the sake of its saved plans and checkpoints.
        """
        return _FURTHER_RULES.isdisjoint(self.sources)

    def require(self, key: str) -> Line:
        """Remove and return a header that the file must have."""
        if key not in self.headers:
            raise self.last.error(f"the file ends without {key}")
        return self.headers.pop(key)

    def store(self, field: str, values: Any, lines: Sequence[Line]) -> None:
        """Record a field of the problem with its source lines, unless it is given twice."""
        if field in self.fields:
            earlier = self.sources[field][0].number
            raise lines[0].error(f"the {field.replace('_', ' ')} are already on line {earlier}")
        self.fields[field], self.sources[field] = values, lines

    def read_section(self, name: str, field: str, *columns: str) -> None:
        """Store a section with a row for each node as `field`, if the file has it."""
        if section := self.sections.pop(f"{name}_SECTION", None):
            values, lines = section.table(self.size, columns)
            self.store(field, values if len(columns) > 1 else values[:, 0], lines)


def by_dimension(amounts: Any) -> dict[str, Any]:
    """Name all but the first of the amounts in each load dimension: "load 2", "load 3" and on."""
    return {f"load {number}": amount for number, amount in enumerate(amounts[1:], 2)}
