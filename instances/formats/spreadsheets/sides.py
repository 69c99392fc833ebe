"""This module reads the sides of items and cargo spaces, as whole numbers in one unit."""

import math
from collections.abc import Callable, Sequence

from ..text import excerpt
from .sheet import Sheet
from .units import Unit, find_unit

SIDES = ("length", "width", "height")
_FINEST = "mm"


def settle_side_unit(sheets: Sequence[Sheet], *, may_change: bool) -> None:
    """Choose the largest unit, of those stated, cm and mm, in which every side is whole.

    Unless `may_change`, or if a column has no unit, the first stated unit stays, since the
    sides without one are in it.
    """
    columns = [(sheet, side) for sheet in sheets for side in SIDES if side in sheet]
    stated = [find_unit(sheet.unit(side), "distance") for sheet, side in columns]
    if not (known := [unit for unit in stated if unit]):
        return
    units = sheets[0].reading.units
    if not may_change or len(known) < len(stated):
        units.fix("side", known[0].name)
        return
    units.fix("side", _FINEST)
    sides = {own for sheet, side in columns for own in sheet.amounts(side) if own}
    candidates = [*sorted(known, key=lambda unit: -unit.size), Unit("cm", "distance", 10)]
    whole = (unit.name for unit in candidates if all(_is_whole(own / unit.size) for own in sides))
    units.fix("side", next(whole, _FINEST))


def read_sides(sheet: Sheet, side: str, to_whole: Callable[[float], int]) -> list[int | None]:
    """Parse a column of sides. `to_whole` rounds parts of a millimetre, the safe way."""
    read_amount = sheet.amount_reader(side)
    unit = sheet.reading.units.name("side")

    def read(cell: str) -> int:
        if _is_whole(value := read_amount(cell)):
            return round(value)
        if unit == _FINEST and math.isfinite(value):
            return to_whole(value)
        hint = "give a unit in every side's title, or use a smaller one"
        raise ValueError(f"{excerpt(cell)} is not a whole number{unit and ' of ' + unit}; {hint}")

    return sheet.values(side, read, None)


def _is_whole(value: float) -> bool:
    return math.isfinite(value) and math.isclose(value, round(value), rel_tol=1e-12)
