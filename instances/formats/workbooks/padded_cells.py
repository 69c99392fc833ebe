"""This module finds the numbers of an .xlsx file whose format gives them leading zeros.

A postcode or an order number is often stored so, and calamine returns only its value.
"""

import re
from typing import Any, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from .parts import xlsx_cells, xlsx_sheets

_LOCALE = re.compile(r"\[\$-[^\]]*\]")
_DIGITS = re.compile(r"0[0 -]{0,40}0")  # as in 00000 or 00000-0000


class Padded(NamedTuple):
    """A padded cell holds a whole number, and the text that its format shows."""

    number: float
    shown: str


def add_padding(archive: ZipFile, sheets: dict[str, list[list[Any]]]) -> None:
    """Replace the numbers that are shown with leading zeros, in the rows of each sheet by name."""
    if not (patterns := _patterns(archive)):
        return
    for name, xml in xlsx_sheets(archive):
        rows = sheets.get(name, [])
        for row, column, cell in xlsx_cells(xml):
            pattern = patterns.get(cell.get("s", "0"))
            if pattern and 0 <= row < len(rows) and column < len(rows[row]):
                value = rows[row][column]
                if type(value) in (int, float) and value >= 0 and value % 1 == 0:
                    rows[row][column] = Padded(value, _shown(int(value), pattern))


def _patterns(archive: ZipFile) -> dict[str, str]:
    """Return the pattern of zeros of each style that has one, by the style's index."""
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {
        own.get("numFmtId"): re.sub(r'[\\"]', "", _LOCALE.sub("", own.get("formatCode", "")[:255]))
        for own in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(own.get("numFmtId"), "") for own in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): code for index, code in enumerate(used) if _DIGITS.fullmatch(code)}


def _shown(number: int, pattern: str) -> str:
    """Fill a pattern's zeros with a number's digits. Those that are left over go in front."""
    places = pattern.count("0")
    digits = f"{number:0{places}}"
    return digits[:-places] + pattern.replace("0", "{}").format(*digits[-places:])
