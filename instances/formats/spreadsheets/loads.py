"""This module matches the stops' loads with the vehicles' capacities, by what they measure.

Each column of demands is a load dimension, named by its title or else by its unit. One of them is
the main dimension, which a pickup or a capacity with neither name nor unit refers to.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..text import excerpt
from .cells import are_amounts
from .sheet import Sheet
from .titles import parse_title
from .units import COUNTED, is_known, load_unit
from .vocabulary import Role

# The dimensions whose titles need no "demand" or "capacity", each with its titles.
_DIMENSIONS = {
    "weight": "weight,net weight?",
    "volume": "volume",
    "pallets": "pallets,pallet?,number of pallets?,pallet count?,pallet quantity?,pallet spaces?,"
    "pallet places?,euro pallets?",
    "parcels": "parcels,packages?,colli?,number of parcels?,number of packages?,parcel count?,"
    "package count?",
    **{name: f"{name},number of {name}?" for name in ("boxes", "cartons", "cases", "crates")},
    "cages": "cages,number of cages?,roll cages?",
    "totes": "totes,number of totes?",
    "ldm": "ldm,loading metres?,loading meters?",
}
_PHYSICAL = ("weight", "volume")
# An export often counts these for information, so they are loads only if they have a limit.
_INCIDENTAL = COUNTED.keys() - {"pallets"}
_PIECES = {"quantity", "qty", "units", "unit", "pieces", "piece", "pcs", "pc", "items", "ea"}
_UNNAMED = ""


def load_roles(family: str, patterns: str) -> dict[str, Role]:
    """Return a family's role for each usual dimension, whose words replace {} in `patterns`."""

    def titles(words: str) -> str:
        return ",".join(
            pattern.format(word).replace("?", "") + "?" * ("?" in pattern + word)
            for word in words.split(",")
            for pattern in patterns.split(",")
        )

    return {
        f"{family} {name}": Role(titles(words), "load", are_amounts)
        for name, words in _DIMENSIONS.items()
    }


class LoadColumn(NamedTuple):
    """A load column holds demands, pickups or capacities. A flag's capacity counts as one."""

    role: str
    title: str
    name: str  # of the dimension that its title or else its unit gives, or ""
    unit: str
    is_plain: bool  # its title names no dimension

    @property
    def counts_pieces(self) -> bool:
        """Return whether it is a number of things that it does not name, such as "quantity"."""
        words = self.unit.lower().split() or parse_title(self.title).words
        return self.is_plain and not self.name and bool(_PIECES & {*words})

    def quantity(self, dimension: str) -> str:
        """Return the quantity of `Units` for its amounts. Pieces are never converted."""
        is_pieces = self.unit.lower() in _PIECES
        return f"load in {self.unit.lower()}" if is_pieces else f"load {dimension}"


def load_column(role: str, title: str, unit: str) -> LoadColumn:
    """Describe a column from its role, such as "demand volume", its title and its unit."""
    name = role.partition(" ")[2]
    if name and not name.startswith("("):
        return LoadColumn(role, title, name, unit, is_plain=False)
    has_measure = unit and unit.lower() not in _PIECES
    return LoadColumn(role, title, load_unit(unit).measure if has_measure else "", unit, True)


def load_columns(sheet: Sheet, family: str) -> list[LoadColumn]:
    """Return a sheet's columns of one family, in their order."""
    roles = (role for role in sheet if role.split()[0] == family)
    return [load_column(role, sheet.title(role), sheet.unit(role)) for role in roles]


def _take_unit_weight(sheet: Sheet) -> np.ndarray | None:
    """Make a column such as "unit weight" the weight, and return the counts that multiply it.

    Return None if there is no such column, or it cannot be used.
    """
    if "unit_weight" not in sheet:
        return None
    columns = load_columns(sheet, "demand")
    counts = [column for column in columns if column.counts_pieces]
    if any(column.name == "weight" for column in columns):
        sheet.discard("unit_weight", "the whole weight is given too")
    elif len(counts) != 1:
        sheet.discard("unit_weight", "there must be one column such as 'quantity' to multiply it")
    else:
        sheet.reassign("unit_weight", "demand weight")
        return sheet.numbers(counts[0].role, blank=1, quantity="load in pieces")
    return None


class Loads:
    """This class holds the load dimensions of the stops, and matches capacities with them.

    A dimension goes by its name. That of a plain column such as "demand" is "", and is taken to
    measure whatever a plain column of pickups or capacities states, the weight before all else.
    """

    def __init__(self, sheet: Sheet, *, has_masses: bool) -> None:
        self._sheet = sheet
        self._counts = _take_unit_weight(sheet)
        self._demands = self._name_demands(load_columns(sheet, "demand"))
        self.main = self._choose_main()
        self._names = list(dict.fromkeys([*self._demands, self.main]))
        self._limited: set[str] = set()
        self._unnamed_measures: str | None = None
        if has_masses and "weight" not in self._names and not self._may_be("weight"):
            self._names.append("weight")
        self._pickups: dict[str, LoadColumn] = {}
        for column, name in self._match(load_columns(sheet, "pickup")).items():
            name = column.name if name is None else name
            if self._pickups.setdefault(name, column) != column:
                raise sheet.error(sheet.header.line, column.role, "another column gives the same")
            self._names += [name] * (name not in self._names)

    def _match(self, columns: Sequence[LoadColumn]) -> dict[LoadColumn, str | None]:
        """Return the dimension that each column of pickups or capacities measures, or None."""
        found = {column: self._dimension_of(column) for column in columns}
        for column in sorted(columns, key=lambda own: own.name != "weight"):
            may_claim = found[column] is None and (column.is_plain or column.name == "weight")
            is_free = _UNNAMED not in found.values() or column.name == "weight"
            if may_claim and is_free and self._may_be(column.name, if_asked=True):
                found[column], self._unnamed_measures = _UNNAMED, column.name
                self._question_pieces(column)
        return found

    def match_capacities(self, columns: Sequence[LoadColumn]) -> dict[LoadColumn, str | None]:
        """Return the dimension that each capacity limits, or None. Refuse if none limits any."""
        capacities = self._match(columns)
        self._limited |= {name for name in capacities.values() if name is not None}
        if capacities and self._demands and not self._limited:
            loads, limits = (
                " and ".join(excerpt(column.title) for column in own)
                for own in (self._demands.values(), capacities)
            )
            raise self._sheet.header.line.error(
                f"the loads in {loads} are not what the capacity in {limits} measures; "
                "give a capacity for these loads, or the right unit in each title"
            )
        self._warn_of_unknown_units(capacities)
        return capacities

    def title(self, name: str) -> str:
        """Return the title of a dimension's demands, or "" if it has no such column."""
        return self._demands[name].title if name in self._demands else ""

    def read(self, sheet: Sheet, column: LoadColumn, name: str) -> list[float | None]:
        """Parse a column in the unit of its dimension, with None for a blank."""
        family = column.role.split()[0]
        sheet.explain(column.role, f"{family} {name}".strip())
        is_signed = "shipment" in sheet  # a sign may tell its two rows apart
        read = sheet.amount_reader(column.role, column.quantity(name), is_signed=is_signed)
        return sheet.values(column.role, read, None)

    def fields(
        self, collects: np.ndarray, weigh_items: Callable[[str, np.ndarray], np.ndarray] | None
    ) -> dict[str, Any]:
        """Return the problem's demands and pickups.

        The pickup of a row that only `collects`, such as a backhaul, may stand as its demand.
        `weigh_items` gives the mass of some stops' items, in the unit of a quantity. That is the
        demand of a stop that has no weight of its own.
        """
        self._question_weight_of_one()
        self._drop_incidental()
        demands, pickups = {}, {}
        for name in self._names:
            out, back = (self._amounts(own, name) for own in (self._demands, self._pickups))
            if weigh_items and name == self._weight:
                has_weight = (out > 0) | (collects & (back > 0))
                out += weigh_items(f"load {name}", ~has_weight)
            is_moved = collects & (back == 0)
            back[is_moved], out[is_moved] = out[is_moved], 0
            demands[name], pickups[name] = out, back
        main = {"demands": demands.pop(self.main), "pickups": pickups.pop(self.main)}
        return main | {"extra_demands": demands, "extra_pickups": pickups}

    @property
    def _weight(self) -> str | None:
        """Return the dimension that the items' masses count in, or None if none has a limit."""
        name = "weight" if "weight" in self._names else _UNNAMED if self._may_be("weight") else None
        return name if name in self._limited else None

    def _warn_of_unknown_units(self, capacities: dict[LoadColumn, str | None]) -> None:
        """Warn of a unit that is not known, unless a load and its capacity both state it."""
        for capacity, name in capacities.items():
            if name is None or not (load := self._demands.get(name) or self._pickups.get(name)):
                continue
            for column, other in ((load, capacity), (capacity, load)):
                is_unknown = column.unit and not is_known(load_unit(column.unit))
                if is_unknown and column.unit.lower() not in _PIECES and not other.unit:
                    self._sheet.header.line.warn(
                        f"the unit {excerpt(column.unit)} of {excerpt(column.title)} is not known, "
                        f"and {excerpt(other.title)} is taken to be in it too"
                    )

    def _name_demands(self, columns: list[LoadColumn]) -> dict[str, LoadColumn]:
        """Return the demand columns by dimension. A title has the first right to a name."""
        taken = {column.name for column in columns if not column.is_plain}
        found: dict[str, LoadColumn] = {}
        for column in columns:
            name = _UNNAMED if column.is_plain and column.name in taken else column.name
            if found.setdefault(name, column) != column:
                cause = f"{excerpt(found[name].title)} gives the same"
                raise self._sheet.error(self._sheet.header.line, column.role, cause)
        return found

    def _choose_main(self) -> str:
        """Choose the most usual plain column, or else the only dimension, or else the weight."""
        ranks = {
            name: (self._sheet.match(column.role).rank, name != "weight")
            for name, column in self._demands.items()
            if column.is_plain and self._sheet.match(column.role).is_exact
        }
        if ranks:
            return min(ranks, key=ranks.__getitem__)
        names = [name for name, own in self._demands.items() if not self._is_incidental(own)]
        return "weight" if len(names) > 1 else next(iter([*names, *self._demands]), _UNNAMED)

    def _is_incidental(self, column: LoadColumn) -> bool:
        is_count = column.name in _INCIDENTAL and "demand" not in column.title.lower()
        return column.is_plain or is_count

    def _may_be(self, measure: str, *, if_asked: bool = False) -> bool:
        """Return whether the main dimension is unnamed, and may be in `measure`.

        Under a title such as "quantity" it may be a weight or a volume only `if_asked`.
        """
        if self.main != _UNNAMED or self._unnamed_measures not in (None, measure):
            return False
        if not (column := self._demands.get(_UNNAMED)):
            return True
        if column.counts_pieces and measure in _PHYSICAL:
            return if_asked and not column.unit
        return column.name in (_UNNAMED, measure)

    def _dimension_of(self, column: LoadColumn) -> str | None:
        """Return the dimension that a column names, or has the unit of, or None."""
        if not column.name:
            return self._dimension_of_plain(column)
        if column.name in self._names:
            return column.name
        if column.name == self._unnamed_measures:
            return _UNNAMED
        alike = [
            name
            for name, own in self._demands.items()
            if own.unit and load_unit(own.unit).measure == column.name
        ]
        return alike[0] if len(alike) == 1 and column.is_plain else None

    def _dimension_of_plain(self, column: LoadColumn) -> str | None:
        """Return the dimension for a column that has neither a name nor a measure."""
        if "payload" in column.title.lower() and "weight" in self._demands:
            return "weight"
        if column.counts_pieces and column.role.startswith("capacity"):
            counts = (name for name, own in self._demands.items() if own.counts_pieces)
            return next(counts, None if self.main in _PHYSICAL else self.main)
        return self.main

    def _question_pieces(self, column: LoadColumn) -> None:
        """Warn where a column such as "quantity" is taken for a weight or a volume."""
        demands = self._demands.get(_UNNAMED)
        if demands and demands.counts_pieces and column.name in _PHYSICAL:
            cause = f"it has no unit, and is taken to be in that of {excerpt(column.title)}"
            self._sheet.warn(self._sheet.header.line, demands.role, cause)

    def _question_weight_of_one(self) -> None:
        """Warn of a title such as "parcel weight" beside a count, which may multiply it."""
        weight = self._demands.get("weight")
        words = {*parse_title(weight.title).words} if weight else set()
        may_be_of_one = "total" not in words and words & {"item", "parcel", "package"}
        if not weight or not may_be_of_one or self._counts is not None:
            return
        for count in self._demands.values():
            if count.counts_pieces or count.name == "parcels":
                cause = f"it is read as the whole weight, and not multiplied by {count.title!r}"
                self._sheet.warn(self._sheet.header.line, weight.role, cause)

    def _drop_incidental(self) -> None:
        """Drop the dimensions that are only for information, as no vehicle has a limit in them."""
        for name in set(self._names) - {self.main, *self._limited, *self._pickups}:
            if name not in self._demands:
                self._names.remove(name)
            elif self._is_incidental(self._demands[name]):
                self._sheet.discard(self._demands.pop(name).role, "no vehicle has a limit for it")
                self._names.remove(name)

    def _amounts(self, columns: dict[str, LoadColumn], name: str) -> np.ndarray:
        if name not in columns:
            return np.zeros(len(self._sheet.rows))
        sheet, column = self._sheet, columns[name]
        amounts = np.array([value or 0.0 for value in self.read(sheet, column, name)])
        if (amounts < 0).any():
            is_shipment = np.array(sheet.texts("shipment")) != ""
            for row in np.flatnonzero((amounts < 0) & ~is_shipment).tolist():
                cause = f"{excerpt(sheet.texts(column.role)[row])} is negative"
                raise sheet.error(sheet.lines[row], column.role, cause)
        if column.role == "demand weight" and self._counts is not None:
            sheet.explain(column.role, "demand weight of each unit")
            return amounts * self._counts
        return amounts
