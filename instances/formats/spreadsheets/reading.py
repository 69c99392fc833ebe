"""This module holds what the tables of one problem share while they are read."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ...errors import InputError
from ..text import excerpt
from .cells import loosely
from .titles import parse_title
from .units import Units, suits
from .vocabulary import GIVEN, Match, Vocabulary

IGNORE, KEEP = "ignore", "keep"  # a column is left out, or travels as text, without a warning
# For each of our titles, the user's title, or one for each of several tables.
ColumnTitles = Mapping[str, str | Sequence[str]]


class ColumnUse(NamedTuple):
    """A column use says how one column was read."""

    title: str
    meaning: str = ""  # or "" if the column is not used
    unit: str = ""  # as stated
    converted_to: str = ""
    is_kept: bool = False  # as a detail


class TableUse(NamedTuple):
    """A table use says how each column of one table was read."""

    name: str  # such as "stops"
    sheet: str  # of a workbook, or ""
    columns: dict[int, ColumnUse]  # by position
    notes: Sequence[str] = ()  # such as which rows were chosen


class Reading:
    """A reading holds the user's own titles and day, the units and the account of columns."""

    def __init__(self, columns: ColumnTitles | None = None, day: str | date | None = None) -> None:
        if not isinstance(day, str | date | None):
            raise InputError(f"date must be a date, or a text such as '2026-12-23', not {day!r}")
        self.day = day.isoformat()[:10] if isinstance(day, date) else day
        self.units = Units()
        self.tables: list[TableUse] = []
        self.table_kinds: set[str] = set()  # of all that are given, such as "durations"
        self._pairs = _pairs({} if columns is None else columns)
        self._unmet = list(self._pairs)

    def match(self, title: str, vocabulary: Vocabulary) -> Match | None:
        """Return the role that the user gave a title, or else the one that it stands for."""
        for ours, theirs in self._pairs:
            if found := _given_match(ours, theirs, title, vocabulary):
                return found
        return vocabulary.match(title)

    def score(self, cells: Sequence[str], vocabulary: Vocabulary) -> int:
        """Count the distinct roles that a row's cells would have as titles."""
        return len({found.role for cell in cells[:200] if (found := self.match(cell, vocabulary))})

    def note_header(self, titles: Sequence[str], vocabulary: Vocabulary) -> None:
        """Record which of the user's own titles a table has."""
        self._unmet = [
            pair
            for pair in self._unmet
            if not any(_given_match(*pair, title, vocabulary) for title in titles)
        ]

    def check_titles_were_met(self, unread: Vocabulary | None = None) -> None:
        """Raise `InputError` if the user named a column that none of the tables has.

        `unread` is the vocabulary of any tables that are still to be read.
        """
        titles = [column.title for table in self.tables for column in table.columns.values()]
        for ours, theirs in self._unmet:
            if unread and _given_match(ours, theirs, theirs, unread):
                continue
            if any(_is_same(theirs, title) for title in titles):
                cause = f"{excerpt(ours)} is no column that jaxvrp knows in that table"
            else:
                cause = f"no column is called {excerpt(theirs)}; there are {listed(titles)}"
            raise InputError(f"--column {ours}={theirs}: {cause}")


def listed(titles: Sequence[str], most: int = 30) -> str:
    """Quote the first titles for a message."""
    quoted = [excerpt(title) for title in titles if title]
    return ", ".join(quoted[:most] + ["..."] * (len(quoted) > most))


def _pairs(columns: ColumnTitles) -> list[tuple[str, str]]:
    """Return the pairs of our title and the user's."""
    if isinstance(columns, Mapping):
        pairs = [
            (ours, title)
            for ours, theirs in columns.items()
            for title in (theirs if isinstance(theirs, list | tuple) else [theirs])
        ]
        if all(isinstance(title, str) and title for pair in pairs for title in pair):
            return pairs  # type: ignore[return-value]
    raise InputError("columns must map our titles to yours, as in {'demand': 'carga'}")


def _given_match(ours: str, theirs: str, title: str, vocabulary: Vocabulary) -> Match | None:
    """Return the role that `ours` gives a title, if that title is `theirs`."""
    if not _is_same(theirs, title):
        return None
    if ours.lower() == IGNORE:
        return Match(IGNORE, (GIVEN,))
    own, found = parse_title(title), vocabulary.match(ours)
    if vocabulary.labels:
        label = parse_title(ours)
        if (role := " ".join(label.words)) in (KEEP, *vocabulary.labels.roles):
            return Match(role, (GIVEN,), form=label.form or own.form)
    # Outside brackets, a word of another language may only look like a unit.
    has_unit = (
        found
        and own.unit
        and (own.stem == own.words or suits(own.unit, vocabulary[found.role].holds))
    )
    if found and has_unit and not found.unit:
        found = vocabulary.match(f"{ours} ({own.unit})")
    return found and found._replace(rank=(GIVEN,), form=found.form or own.form)


def _is_same(theirs: str, title: str) -> bool:
    """Return whether the user means a title, whose brackets may be left out."""
    return loosely(theirs) in (loosely(title), loosely(title.split("(")[0].split("[")[0]))
