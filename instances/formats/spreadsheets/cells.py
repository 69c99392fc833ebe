"""This module tidies the text of cells, and tells what a column seems to hold."""

import re
import unicodedata
from collections.abc import Container, Sequence
from decimal import Decimal

from ...clock import clock_seconds, duration_seconds
from ...spelling import PLAIN_CHARACTERS
from ...spelling import loosely as loosely

SWITCHES = dict.fromkeys(["1", "1.0", "yes", "y", "true", "x", "\N{CHECK MARK}"], True)
SWITCHES |= dict.fromkeys(["0", "0.0", "no", "n", "false"], False)
# As databases export them, and spreadsheets in German, French, Dutch and Spanish.
SWITCHES |= dict.fromkeys(["t", "wahr", "ja", "vrai", "oui", "waar", "verdadero", "sí"], True)
SWITCHES |= dict.fromkeys(["f", "falsch", "nein", "faux", "non", "onwaar", "nee", "falso"], False)

_NONE = {"-", "--", "---", "n/a", "n.a.", "n.a", "na", "none", "null", "nil", "(blank)"}
_NONE |= {"n/a.", "--:--", "<na>", "nat", "\\n"}  # the last three are from pandas and SQL
_NUMBER = r"[-+]?[.,]?\d(?:[\d.,'\u2019 ]*\d)?[.,]?(?:e[-+]?\d+)?"
_AMOUNT = re.compile(
    rf"(?P<currency>[$€£¥]|eur|usd|gbp|chf)? ?(?P<number>{_NUMBER})"
    r" ?(?P<unit>(?:(?![²³¹])[^\W\d_]|[$€£¥/]).*)?",
    re.IGNORECASE,
)
_BETWEEN_NAMES = [re.compile(own, re.I) for own in ("[;|\n]", ",", " or | and |[/+&]")]
_HAS_TIME_OF_DAY = re.compile(r"\d[:h]\d\d|\d ?[ap]\.?m\b", re.IGNORECASE)


class Number(str):
    """This text is that of a workbook's numeric cell, so any point in it is a decimal point."""

    __slots__ = ()


class PaddedNumber(Number):
    """This number's format gives it leading zeros, as a postcode has. `shown` has them."""

    shown: str


def as_shown(cell: str) -> str:
    """Return a cell as plain text, and a number with all its digits and any leading zeros."""
    if isinstance(cell, PaddedNumber):
        return cell.shown
    return f"{Decimal(cell):f}" if isinstance(cell, Number) and "e" in cell else str(cell)


def tidy(cell: str) -> str:
    """Return a cell with ASCII spaces, dashes and digits, or "" if it says that there is none."""
    if isinstance(cell, Number):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(PLAIN_CHARACTERS)
        cell = re.sub(r"[^\S\n]+", " ", cell).strip()
    return "" if cell.lower() in _NONE else cell


def split_names(cell: str, known: Container[str]) -> list[str]:
    """Split a list such as "van 1, van 2", and keep whole any name that is `known` loosely."""
    names = [cell.strip("[]") if cell.startswith("[") and loosely(cell) not in known else cell]
    for mark in _BETWEEN_NAMES:
        names = [
            part.strip()
            for name in names
            for part in ([name] if loosely(name) in known else mark.split(name))
        ]
    names = [name if loosely(name) in known else name.strip("'") for name in names if name]
    if len(names) == 1 and all(loosely(word) in known for word in names[0].split()):
        return names if loosely(names[0]) in known else names[0].split()
    return names


def split_unit(cell: str) -> tuple[str, str]:
    """Split a cell such as "1.5 t" or "€40" into its number and its unit, which may be ""."""
    match = None if cell.replace(".", "").isdecimal() else _amount(cell)
    if match and (match["currency"] or match["unit"]):
        return match["number"], f"{match['currency'] or ''}{match['unit'] or ''}"
    return cell, ""


def _amount(cell: str) -> re.Match[str] | None:
    return _AMOUNT.fullmatch(cell) if len(cell) <= 60 else None


def is_amount(cell: str) -> bool:
    """Return whether a cell is a number, with at most one word after it."""
    if not (match := _amount(cell)) or re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell):
        return False
    return len((match["unit"] or "").split()) <= 1


def are_amounts(cells: Sequence[str]) -> bool:
    """Return whether at least half of a column's filled cells are amounts."""
    return 2 * sum(map(is_amount, cells)) >= len(cells)


def are_durations(cells: Sequence[str]) -> bool:
    """Return whether at least half of a column's filled cells are durations or numbers."""
    durations = [cell for cell in cells if is_amount(cell) or duration_seconds(cell) is not None]
    return 2 * len(durations) >= len(cells)


def are_times(cells: Sequence[str]) -> bool:
    """Return whether at least half of a column's filled cells have a time of day, or a number."""

    def is_time(cell: str) -> bool:
        if _HAS_TIME_OF_DAY.search(cell) or clock_seconds(cell) is not None:
            return True
        return all(is_amount(end.strip()) for end in cell.split("-", 1))

    return 2 * sum(map(is_time, cells)) >= len(cells)


def are_switches(cells: Sequence[str]) -> bool:
    """Return whether all of a column's filled cells say yes or no."""
    return all(cell.lower() in SWITCHES for cell in cells)
