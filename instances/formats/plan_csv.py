"""This module writes a plan as a CSV list of stops, for a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import figure
from ..plan import Plan
from ..problem import Problem
from .plan_records import FIRST_TITLES, stop_records, titles_of

# The characters that can start a formula, and their full-width forms.
_FORMULA = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as CSV, with a byte-order mark so that spreadsheets take it for UTF-8."""
    return "\ufeff" + as_csv(stop_records(problem, plan), FIRST_TITLES)


def as_csv(records: Iterable[Mapping[str, Any]], titles: Iterable[str] = ()) -> str:
    """Return records as CSV, with the columns in `titles` first.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    records = list(records)
    text = io.StringIO()
    titles = titles_of(records, titles)
    rows: list[list[Any]] = [
        titles,
        *([record.get(title) for title in titles] for record in records),
    ]
    csv.writer(text).writerows([*map(_cell, row)] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Format a value for a cell, and escape text that looks like a formula."""
    if isinstance(value, str) and (
        value.startswith(_FORMULA) or value.lstrip().startswith(_FORMULA)
    ):
        return f"'{value}"
    return figure(value) if isinstance(value, float) else value
