"""This module pairs the rows of shipments, and finds which of the two collects."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError, figure
from ..text import excerpt
from .cells import loosely
from .loads import Loads, load_columns
from .stops import Stops
from .units import words_of

_ROLE = "shipment"


def rows_by_label(stops: Stops, role: str) -> dict[str, list[int]]:
    """Return the customers that have each label of a column, whose case does not matter."""
    cells = stops.sheet.texts(role)
    rows: dict[str, list[int]] = {}
    first: dict[str, str] = {}
    for row in (row for row in stops.customers if cells[row]):
        rows.setdefault(first.setdefault(loosely(cells[row]), cells[row]), []).append(row)
    return rows


class Shipments:
    """This class reads the shipments, and moves each amount to where the problem wants it.

    `fields` has the problem's demands and pickups, which are changed in place.
    """

    def __init__(self, stops: Stops, loads: Loads, fields: dict[str, Any]) -> None:
        self._stops, self._sheet, self._loads = stops, stops.sheet, loads
        self._demands = {loads.main: fields["demands"], **fields["extra_demands"]}
        self._pickups = {loads.main: fields["pickups"], **fields["extra_pickups"]}
        self._doubts: dict[str, int] = {}  # the first row that each applies to
        words = {*words_of(loads.title(loads.main))}
        self._is_delivered = bool(words & {"delivery", "deliver", "drop"})
        self._says_receiver = self._is_delivered or bool(
            "demand" in words or load_columns(self._sheet, "pickup")
        )

    def read(self) -> list[tuple[int, int]]:
        """Return each (pickup, delivery)."""
        sheet, labels = self._sheet, rows_by_label(self._stops, _ROLE)
        if labels and self._are_references(labels):
            cause = "its labels do not each join a row that collects with one that delivers"
            sheet.discard(_ROLE, cause)
            return []
        cells = sheet.texts(_ROLE)
        for row in self._stops.of_type("depot", "satellite", "station"):
            if cells[row] and (loosely(cells[row]) in map(loosely, labels) or self._sign(row)):
                cause = (
                    f"a {self._stops.types[row]} is no end of a shipment; add a row at its place"
                )
                raise sheet.error(sheet.lines[row], _ROLE, cause)
        pairs = [self._pair(label, rows) for label, rows in labels.items()]
        for cause, row in self._doubts.items():
            advice = "a type column with pickup and delivery makes that sure"
            sheet.warn(sheet.lines[row], _ROLE, f"{cause}; {advice}")
        return pairs

    def _are_references(self, labels: dict[str, list[int]]) -> bool:
        """Return whether the labels are those of an order export, which pair nothing."""
        rows = [row for own in labels.values() for row in own]
        if self._sheet.match(_ROLE).is_given or any(self._sign(row) < 0 for row in rows):
            return False
        pairs = [own for own in labels.values() if len(own) == 2]
        are_all_labelled = len(rows) == len(self._stops.customers)
        if any(self._collects(row) or self._stops.actions[row] == "pickup" for row in rows):
            return not pairs and are_all_labelled and len(labels) > 2
        if not self._sheet.match(_ROLE).is_exact:  # "shipment id" often joins two deliveries
            return True
        pairs = [own for own in pairs if all(len({*v}) < 2 for _, v in self._amounts(own))]
        return 2 * len(pairs) < len(labels) and (are_all_labelled or len(labels) > 2)

    def _pair(self, label: str, rows: list[int]) -> tuple[int, int]:
        if len(rows) == 1:
            cause = "is on this row alone, and needs one that collects and one that delivers"
            raise self._error(rows[0], label, cause)
        if len(rows) > 2:
            cause = f"has its two ends already, on {self._where(*rows[:2])}"
            raise self._error(rows[2], label, f"{cause}; give each pair its own label")
        for row in rows:
            if self._collects(row) and self._sign(row):
                raise self._error(row, label, "is both collected and delivered on this row")
        pickup, delivery = rows if self._first_collects(label, *rows) else rows[::-1]
        for name, amounts in list(self._amounts(rows)):
            if len({*amounts}) > 1:
                title = self._loads.title(name)
                cause = f"has {figure(amounts[1])} here and {figure(amounts[0])} on "
                cause += self._where(rows[0]) + (f", for {excerpt(title)}" if title else "")
                raise self._error(rows[1], label, cause)
            demands, pickups = self._demands[name], self._pickups[name]
            demands[rows] = pickups[rows] = 0
            demands[delivery] = pickups[pickup] = amounts[0] if amounts else 0
        return pickup, delivery

    def _first_collects(self, label: str, first: int, second: int) -> bool:
        """Tell by the type, or else by the column of the amount, its sign or the rows' order."""
        one, two = (self._stops.actions[row] for row in (first, second))
        if one == two != "" or (
            not (one or two) and self._collects(first) & self._collects(second)
        ):
            verb = "delivered" if one == "delivery" else "collected"
            raise self._error(second, label, f"is {verb} both here and on {self._where(first)}")
        if one or two:
            return one == "pickup" or two == "delivery"
        if self._collects(first) or self._collects(second):
            return self._collects(first)
        signs = self._sign(first), self._sign(second)
        if min(signs) < 0 and signs[0] != signs[1]:
            is_first = (signs[0] > signs[1]) != self._is_delivered
            if not is_first:
                sign = "negative" if self._is_delivered else "positive"
                self._doubts.setdefault(
                    f"the row with the {sign} amount is taken to collect", first
                )
            return is_first
        if signs[0] != signs[1] and self._says_receiver:
            return signs[1] > 0
        self._doubts.setdefault("the first row of a shipment is taken to collect it", first)
        return True

    def _amounts(self, rows: list[int]) -> Iterator[tuple[str, list[float]]]:
        """Yield each load dimension with the amounts that some rows state in it."""
        for name, demands in self._demands.items():
            amounts = (own[row] for row in rows for own in (demands, self._pickups[name]))
            yield name, [abs(float(amount)) for amount in amounts if amount]

    def _collects(self, row: int) -> bool:
        return any(own[row] for own in self._pickups.values())

    def _sign(self, row: int) -> int:
        """Return the sign of a row's demands, which is negative if any is."""
        return min(
            (int(np.sign(own[row])) for own in self._demands.values() if own[row]), default=0
        )

    def _where(self, *rows: int) -> str:
        lines = [self._sheet.lines[row] for row in rows]
        numbers = " and ".join(str(line.number) for line in lines)
        return f"{lines[0].unit}{'s' * (len(lines) > 1)} {numbers}"

    def _error(self, row: int, label: str, cause: str) -> InputError:
        cause = f"the shipment {excerpt(label)} {cause}"
        return self._sheet.error(self._sheet.lines[row], _ROLE, cause)
