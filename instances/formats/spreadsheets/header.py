"""This module finds a table's header, and gives each role at most one column."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ..decoding import Text
from ..text import Line, excerpt
from .cells import is_amount, tidy
from .grid import MAX_TITLES, Grid, Row, best_delimiter, first_rows
from .labels import may_be_rule
from .reading import IGNORE, KEEP, Reading, listed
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
) -> tuple[dict[str, Column], set[int]]:
    """Return the column of each role, in the table's order, and the positions to ignore.

    Other columns get a warning, unless they are plainly details.
    """
    reading.note_header(header.cells, vocabulary)
    candidates: dict[str, list[Column]] = {}
    for position, title in enumerate(header.cells):
        match = reading.match(title, vocabulary)
        if match and match.role not in (IGNORE, KEEP):
            match = _confirmed(match, sample(rows, position), vocabulary)
        if match:
            candidates.setdefault(match.role, []).append(Column(position, title, match))
    ignored, kept = ({c.position for c in candidates.pop(own, [])} for own in (IGNORE, KEEP))
    for role, own in list(candidates.items()):
        needs = {*vocabulary[role].needs.split()}
        is_given = any(column.match.is_given for column in own)
        if needs and not is_given and needs.isdisjoint([*candidates, *reading.table_kinds]):
            del candidates[role]
    columns = {role: _best(own, vocabulary, header.line) for role, own in candidates.items()}
    for role in _outranked(columns, vocabulary):
        del columns[role]
    if vocabulary.labels:
        taken = {own.position for role, own in columns.items() if role != "name"} | ignored | kept
        columns = _find_labels(header, rows, vocabulary.labels, taken) | columns
    used = {column.position for column in columns.values()}
    _warn_of_unused(header, rows, used | ignored | kept, vocabulary)
    return dict(sorted(columns.items(), key=lambda pair: pair[1].position)), ignored


def _find_labels(
    header: Row, rows: Sequence[Row], labels: Vocabulary, taken: set[int]
) -> dict[str, Column]:
    """Return the filled column with the most usual title for each role that is no rule."""
    found = [
        Column(position, title, match)
        for position, title in enumerate(header.cells)
        if position not in taken and (match := labels.match(title))
        if (cells := sample(rows, position)) and _confirmed(match, cells, labels)
    ]
    found.sort(key=lambda column: (column.match.rank[-1], column.match.rank, column.position))
    return {column.match.role: column for column in reversed(found)}


def sample(rows: Sequence[Row], position: int) -> list[str]:
    """Return the filled cells among the first of a column."""
    cells = (row.cells[position] for row in rows[:_SAMPLE] if position < len(row.cells))
    return [*filter(None, map(tidy, cells))]


def _confirmed(match: Match, cells: list[str], vocabulary: Vocabulary) -> Match | None:
    """Return the match that a column's filled cells bear out, or None if they allow none."""
    resolve = vocabulary[match.role].resolve
    found = resolve(match, cells) if resolve else match
    return found if found and _fits(found, cells, vocabulary) else None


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


def _warn_of_unused(
    header: Row, rows: Sequence[Row], used: set[int], vocabulary: Vocabulary
) -> None:
    unused = [
        excerpt(title) if title else f"column {position + 1}"
        for position, title in enumerate(header.cells)
        if position not in used
        and (title or any(any(row.cells[position : position + 1]) for row in rows))
        and (not vocabulary.labels or may_be_rule(title, sample(rows, position), vocabulary))
    ]
    if unused:
        hint = "--column OURS=THEIRS gives one a meaning"
        if vocabulary.labels:
            hint = f"they travel to the plan as text. {hint}, and keep=THEIRS says that it has none"
        header.line.warn(f"these columns are not used: {', '.join(unused)}; {hint}")
