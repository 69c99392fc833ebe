"""This module reads a column of counts, and tells it from one that numbers its rows."""

from collections.abc import Callable
from itertools import pairwise

from ..text import excerpt
from .sheet import Sheet
from .titles import parse_title

NO_LIMIT = ("any", "unlimited", "inf", "infinity")
_DOUBTFUL = {("number",), ("vehicles",)}
_LEAST_ID = 100  # counts are seldom all different and this large


def count_reader(sheet: Sheet) -> Callable[[str], int]:
    """Return a parser for the whole numbers in a sheet's count column."""
    read_number = sheet.number_reader("count")

    def read(cell: str) -> int:
        if not ((count := read_number(cell)).is_integer() and count >= 0):
            raise ValueError(f"the count must be a whole number, zero or more, not {excerpt(cell)}")
        return int(count)

    return read


def question_count(sheet: Sheet, thing: str, *, may_name_rows: bool) -> None:
    """Set a count column aside with a warning if it holds numbers such as 101 and 102.

    If `may_name_rows`, it then gives the names. Where the doubt is slight, it stays a count.
    """
    if "count" not in sheet or sheet.match("count").is_given:
        return
    cells = [*filter(None, sheet.texts("count"))]
    if not cells or parse_title(sheet.title("count")).words not in _DOUBTFUL:
        return
    are_distinct = len(set(cells)) == len(sheet.rows)
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]
    has_codes = any(_is_code(cell) for cell in cells)
    are_large = len(numbers) == len(cells) and min(numbers) >= _LEAST_ID
    run_on = len(numbers) == len(cells) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    if_count = f"if it is a count, give --column {excerpt('count=' + sheet.title('count'))}"
    names = [*filter(None, sheet.texts("name"))]
    # Rows of one name, such as "van", may be told apart by the number.
    lacks_names = may_name_rows or len(set(names)) < len(names)
    needs_ids = are_distinct and lacks_names and len(numbers) > 1
    if are_distinct and (has_codes or (are_large and len(cells) > 1) or (run_on and may_name_rows)):
        cause = f"it seems to number each {thing}, so a row is one {thing}; {if_count}"
        if may_name_rows:
            sheet.warn(sheet.header.line, "count", cause)
            sheet.reassign("count", "name")
        else:
            sheet.discard("count", cause)
    elif (are_large and (are_distinct or len(set(cells)) > 1)) or run_on or needs_ids:
        cause = f"it is read as how many there are, and may number each {thing} instead"
        sheet.warn(sheet.header.line, "count", f"{cause}; --column says which")


def _is_code(cell: str) -> bool:
    """Return whether a cell is such as "007" or "V-12"."""
    if cell.isdecimal():
        return cell.startswith("0") and len(cell) > 1
    return any(map(str.isdigit, cell)) and any(map(str.isalpha, cell))
