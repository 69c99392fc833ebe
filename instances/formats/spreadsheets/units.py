"""This module checks that all tables agree on units, since loads and sides are not converted."""

from ..text import excerpt
from .sheet import Sheet

_SPELLINGS = (
    *("g grams", "kg kgs kilograms", "t tonnes tons", "lb lbs pounds"),
    *("l litres liters", "m3 m\N{SUPERSCRIPT THREE} cbm", "ft3 cuft"),
    *("mm", "cm", "dm", "m metres meters", "in inch inches", "ft feet"),
)
_UNITS = {word: words for words in _SPELLINGS for word in words.split()}


class Units:
    """This class remembers the first unit stated for each load dimension, and for sides."""

    def __init__(self, main_dimension: str | None) -> None:
        self._main_dimension = main_dimension
        self._firsts: dict[str, tuple[Sheet, str]] = {}  # by quantity: the first column with a unit

    def check(self, sheet: Sheet) -> None:
        """Record a sheet's units, and raise `InputError` if one differs from an earlier one."""
        for role in sheet:
            if (quantity := self._quantity(role)) and (unit := _UNITS.get(sheet.unit(role))):
                first, own = self._firsts.setdefault(quantity, (sheet, role))
                if _UNITS[first.unit(own)] != unit:
                    other = f"{excerpt(first.title(own))} in {first.header.line.path}"
                    cause = f"its unit is not that of {other}; convert one of them"
                    raise sheet.error(sheet.header.line, role, cause)

    def _quantity(self, role: str) -> str | None:
        family, _, dimension = role.partition(" ")
        if family in ("demand", "pickup", "capacity"):
            return f"load {dimension or self._main_dimension}"
        return "side" if role in ("length", "width", "height") else None
