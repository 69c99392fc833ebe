"""This module finds a table's header, and gives each role at most one column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ..decoding import Text
from ..text import Line, excerpt
from .cells import is_amount, tidy
from .grid import MAX_TITLES, Grid, Row, best_delimiter, first_rows
from .reading import IGNORE, Reading, listed
from .vocabulary import Match, Vocabulary

_SAMPLE = 1000  # rows, by which a column's content is judged


class Column(NamedTuple):
    """A column has a position in each row, and a title that matches a role."""

    position: int
    title: str
    match: Match


def find_header(grid: Grid, vocabulary: Vocabulary, reading: Reading) -> int | None:
    """Return the index of the first row with the most known titles, or None if none has any."""
    scores = [reading.score(row.cells, vocabulary) for row in grid.rows[:MAX_TITLES]]
    return scores.index(max(scores)) if any(scores) else None


def no_header(rows: Sequence[Row], example: str) -> InputError:
    """Return the error for a table with no known title, which lists the titles that it has."""
    header = max(rows[:MAX_TITLES], key=lambda row: len(row.cells))
    return header.line.error(f"there is no header with titles such as {example}{_listing(header)}")


def unknown_titles(text: Text) -> str:
    """Return a sentence that lists a text's titles, or "" if it does not look like a table."""

    def count_titles(cells: list[str]) -> int:
        return 0 if any(re.match(r"[-+]?\d", cell) for cell in cells) else len(cells)

    rows = first_rows(text, best_delimiter(text, count_titles)[0])
    headers = [row for row in rows if count_titles(row.cells) > 1]
    return _listing(max(headers, key=lambda row: len(row.cells))) if headers else ""


def _listing(header: Row) -> str:
    return (
        f". The titles here are {listed(header.cells)}; "
        "say what each means with --column OURS=THEIRS"
    )


def find_columns(
    header: Row, rows: Sequence[Row], vocabulary: Vocabulary, reading: Reading
) -> dict[str, Column]:
    """Return the column of each role, in the table's order, and warn of the other columns."""
    reading.note_header(header.cells, vocabulary)
    candidates: dict[str, list[Column]] = {}
    for position, title in enumerate(header.cells):
        match = reading.match(title, vocabulary)
        if match and match.role != IGNORE:
            match = _confirmed(match, _sample(rows, position), vocabulary)
        if match:
            candidates.setdefault(match.role, []).append(Column(position, title, match))
    ignored = candidates.pop(IGNORE, [])
    for role, own in list(candidates.items()):
        needs = {*vocabulary[role].needs.split()}
        is_given = any(column.match.is_given for column in own)
        if needs and not is_given and needs.isdisjoint([*candidates, *reading.table_kinds]):
            del candidates[role]
    columns = {role: _best(own, vocabulary, header.line) for role, own in candidates.items()}
    for role in _outranked(columns, vocabulary):
        del columns[role]
    _warn_of_unused(header, rows, {column.position for column in (*columns.values(), *ignored)})
    return dict(sorted(columns.items(), key=lambda pair: pair[1].position))


def _sample(rows: Sequence[Row], position: int) -> list[str]:
    """Return the filled cells among the first of a column."""
    cells = (row.cells[position] for row in rows[:_SAMPLE] if position < len(row.cells))
    return [*filter(None, map(tidy, cells))]


def _confirmed(match: Match, cells: list[str], vocabulary: Vocabulary) -> Match | None:
    """Return the match that a column's filled cells bear out, or None if they allow none."""
    if resolve := vocabulary[match.role].resolve:
        match = resolve(match, cells)
    return match if _fits(match, cells, vocabulary) else None


def _fits(match: Match, cells: list[str], vocabulary: Vocabulary) -> bool:
    """Return whether a column's cells allow the role of its title.

    Under an exact title, cells that do not suit are faults, to be reported when they are read. But
    titles such as "delivery" and "pickup" also stand over addresses and dates.
    """
    role = vocabulary[match.role]
    if match.is_given or not role.fits:
        return True
    if not match.is_exact:
        return role.fits(cells)
    if role.holds == "load" and not match.unit:
        others = [cell for cell in cells if cell != "0"]
        return not others or any(map(is_amount, others))
    return True


def _best(columns: list[Column], vocabulary: Vocabulary, line: Line) -> Column:
    """Return the column with the more usual title, and refuse to choose between equals."""
    best, *others = sorted(columns, key=lambda column: column.match.rank)
    is_harmless = vocabulary[best.match.role].holds == "text" and not best.match.is_exact
    if others and others[0].match.rank == best.match.rank and not is_harmless:
        raise line.error(
            f"the columns {excerpt(best.title)} and {excerpt(others[0].title)} are alike; "
            f"choose one, as in --column {excerpt(f'{best.match.role}={best.title}')}"
        )
    return best


def _outranked(columns: dict[str, Column], vocabulary: Vocabulary) -> set[str]:
    """Return the roles whose rivals have surer titles."""
    losers = set()
    for groups in vocabulary.rivals:
        first, second = (group & columns.keys() for group in groups)
        if first and second:
            a, b = (min(columns[role].match.rank[0] for role in own) for own in (first, second))
            losers |= first if a > b else second if b > a else set()
    return losers


def _warn_of_unused(header: Row, rows: Sequence[Row], used: set[int]) -> None:
    unused = [
        excerpt(title) if title else f"column {position + 1}"
        for position, title in enumerate(header.cells)
        if position not in used
        and (title or any(any(row.cells[position : position + 1]) for row in rows))
    ]
    if unused:
        hint = "--column OURS=THEIRS gives one a meaning"
        header.line.warn(f"these columns are not used: {', '.join(unused)}; {hint}")
