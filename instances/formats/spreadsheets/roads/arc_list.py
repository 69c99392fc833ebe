"""This module reads distances or durations from a table with a row for each arc.

The rows are taken one at a time, since a thousand stops have a million arcs.
"""

from array import array
from collections.abc import Iterable
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ...text import Line, excerpt
from ..grid import Grid, Row
from ..reading import ColumnUse, TableUse, listed
from ..stops import Stops
from ..titles import Title
from .arc_titles import Layout, find_values
from .entries import QUANTITIES, Entries


class _Arcs(NamedTuple):
    """These are the rows of a list that join two different stops."""

    cells: np.ndarray  # (m,): each arc's index in the flattened matrix
    lines: np.ndarray  # (m,): the number of its line
    values: np.ndarray  # (m,): the index of its text in `texts`
    texts: list[str]
    others: list[str]  # some names that are no stop's


def read_arc_list(
    rows: Iterable[Row], head: Grid, layout: Layout, name: str, stops: Stops, *, has_other: bool
) -> np.ndarray:
    """Return the square matrix of "distances" or "durations", in the order of the stops.

    `head` holds the first of the `rows`. `has_other` says that the other of the two is given too.
    """
    source = (layout.header or head.rows[layout.skipped]).line
    column, title = find_values(layout, name, has_other, stops.reading)
    arcs = _collect(islice(rows, layout.skipped, None), layout, column, stops)
    _settle_unit(name, title, stops, source)
    entries = Entries(name, stops, title, head._replace(rows=[Row(source, arcs.texts)]))
    values = _parse(arcs, entries, source)
    matrix = np.full((len(stops.names),) * 2, np.nan)
    matrix.flat[arcs.cells] = values
    for index in np.flatnonzero(matrix.flat[arcs.cells] != values)[:1]:
        first, *_, last = arcs.lines[arcs.cells == arcs.cells[index]].tolist()
        cause = f"the arc {_describe(arcs.cells[index], stops)} has another value"
        raise source._replace(number=last).error(f"{cause} on {source.unit} {first}")
    _complete(matrix, arcs.others, source, stops)
    if layout.header:
        uses = _describe_columns(layout, column, title.unit, name, stops)
        stops.reading.tables.append(TableUse(name, head.sheet, uses))
    return matrix


def _collect(rows: Iterable[Row], layout: Layout, column: int, stops: Stops) -> _Arcs:
    """Gather the rows between stops, and pass over those of other places."""
    size, (of_start, of_end) = len(stops.names), layout.ends
    width = len(layout.header.cells) if layout.header else column + 1
    cells, lines, values = array("q"), array("q"), array("q")
    texts: dict[str, int] = {}
    others: list[str] = []

    @cache
    def find(place: str) -> int:
        try:
            return stops.find(place)
        except ValueError:
            if place in stops.names:  # and so it is the name of several
                raise
            others.append(place)
            return -1

    for row in rows:
        if len(row.cells) > width:
            raise row.line.error(f"there are {len(row.cells)} cells, and {width} columns")
        own = row.cells + [""] * (width - len(row.cells))
        try:
            start, end = find(own[of_start]), find(own[of_end])
        except ValueError as cause:
            raise row.line.error(str(cause)) from None
        if start != end and start >= 0 and end >= 0:
            cells.append(start * size + end)
            lines.append(row.line.number)
            values.append(texts.setdefault(own[column], len(texts)))
    return _Arcs(np.array(cells), np.array(lines), np.array(values), list(texts), others)


def _settle_unit(name: str, title: Title, stops: Stops, header: Line) -> None:
    """Refuse a title's unit if it is unknown, and else give the problem one if it has none."""
    units = stops.reading.units
    if name == "distances" and stops.is_geographic and not units.name("distance") and title.unit:
        units.fix("distance", "km")  # which its speeds and limits are meant in
    try:
        units.convert(1, title.unit, QUANTITIES[name], header)
    except ValueError as cause:
        raise header.error(str(cause)) from None


def _parse(arcs: _Arcs, entries: Entries, source: Line) -> np.ndarray:
    """Return the value of each arc, and blame a bad one on its first line."""
    values: list[float] = []
    try:
        for text in arcs.texts:
            values.append(entries.read(text))
    except ValueError as cause:
        number = int(arcs.lines[arcs.values == len(values)][0])
        raise source._replace(number=number).error(str(cause)) from None
    return np.array(values)[arcs.values]


def _complete(matrix: np.ndarray, others: list[str], source: Line, stops: Stops) -> None:
    """Give an arc that has no row the value of its reverse, and refuse one that has neither."""
    np.fill_diagonal(matrix, 0)
    is_missing = np.isnan(matrix)
    unknown = f"; no stop is called {listed(others, 5)}" if any(others) else ""
    if len(gaps := np.flatnonzero(is_missing & is_missing.T)):
        cause = f"there is no row for the arc {_describe(gaps[0], stops)}, in either direction"
        advice = unknown or "; write inf to forbid an arc"
        raise InputError(f"{source.path}: {cause} ({len(gaps) // 2:,} such pairs in all){advice}")
    if len(gaps := np.flatnonzero(is_missing)):
        matrix[is_missing] = matrix.T[is_missing]
        cause = f"there is no row for the arc {_describe(gaps[0], stops)}"
        outcome = f"such arcs ({len(gaps):,} in all) are taken to equal their reverse"
        source.warn(f"{cause}; {outcome}{unknown}")


def _describe(cell: int, stops: Stops) -> str:
    start, end = (excerpt(stops.names[own]) for own in divmod(int(cell), len(stops.names)))
    return f"from {start} to {end}"


def _describe_columns(
    layout: Layout, column: int, unit: str, name: str, stops: Stops
) -> dict[int, ColumnUse]:
    """Return how each column was read, for the summary."""
    assert layout.header
    (line, titles), units = layout.header, stops.reading.units
    meanings = dict(zip(layout.ends, ("from", "to"), strict=True))
    uses = {at: ColumnUse(text, meanings.get(at, "")) for at, text in enumerate(titles) if text}
    is_converted = units.convert(1, unit, QUANTITIES[name], line) != 1
    converted_to = units.name(QUANTITIES[name]) if is_converted else ""
    return uses | {column: ColumnUse(titles[column], name[:-1], unit, converted_to)}
