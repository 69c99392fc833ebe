"""This module recognises a table with a row for each arc, and finds its columns."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from ...text import excerpt
from ..grid import Row
from ..reading import IGNORE, Reading, listed
from ..stops import Stops
from ..titles import Title, parse_title
from ..units import suits
from ..vocabulary import Role, Vocabulary
from .entries import NO_TITLE, QUANTITIES, is_entry

# Our titles, for `--column`. A file's own are recognised by any of the words below.
VOCABULARY = Vocabulary(
    {
        "from": "from,origin",
        "to": "to,destination",
        "distance": Role("distance", "distance"),
        "duration": Role("duration,time", "time"),
    }
)
_ENDS = (
    {"from", "origin", "orig", "source", "src", "start", "input", "fromid", "originid"},
    {"to", "destination", "dest", "dst", "target", "end", "toid", "destinationid"},
)
_VALUES = {
    "distances": {"distance", "distances", "dist", "length", "mileage"},
    "durations": {"duration", "durations", "dur", "time", "times", "traveltime", "drivetime"},
}
_FILLER = {"total", "road", "travel", "drive", "driving", "route", "network", "value", "cost"}
_WIDEST_UNTITLED = 5  # columns, of a list whose titles do not say "from" and "to"


class Layout(NamedTuple):
    """A layout says where a list of arcs starts, and which columns name the ends of an arc."""

    header: Row | None
    skipped: int  # the rows above the first arc
    ends: tuple[int, int]


def find_layout(head: Sequence[Row], stops: Stops) -> Layout | None:
    """Return the layout of a list of arcs from its first rows, or None for a square matrix."""
    for index, row in enumerate(head):
        if ends := _titled_ends(row, head[index + 1 :], stops):
            return Layout(row, index + 1, ends)
    rows = [row for row in head if len(row.cells) > 2]
    if not rows or len(rows[0].cells) > _WIDEST_UNTITLED:
        return None
    body = rows[1:] or rows
    arcs = [row for row in body if all(_is_stop(cell, stops) for cell in row.cells[:2])]
    # Stops that have numbers for names look like entries, but a matrix is no longer than wide.
    is_list = len(rows) > len(rows[-1].cells) + 1 or _lists_every_pair(rows, stops)
    if 2 * len(arcs) <= len(body) or not (is_list or any(not is_entry(r.cells[1]) for r in arcs)):
        return None
    has_header = not is_entry(rows[0].cells[2])
    return Layout(rows[0] if has_header else None, head.index(rows[0]) + has_header, (0, 1))


def find_values(layout: Layout, name: str, has_other: bool, reading: Reading) -> tuple[int, Title]:
    """Return the column of the "distances" or "durations" with its title, and warn of unused ones.

    `has_other` says that the other of the two is given too, so that its column is no surprise.
    """
    if not (header := layout.header):
        return 2, NO_TITLE
    reading.note_header(header.cells, VOCABULARY)
    ours = [_our_title(text, reading) for text in header.cells]
    titles = {at: header.cells[at] for at, own in enumerate(ours) if own and at not in layout.ends}
    holds = {at: _holds(_parse(ours[at])) for at in titles}
    found = [at for at in titles if holds[at] == name] or [at for at in titles if not holds[at]]
    found = [at for at in found if ours[at] != titles[at]] or found
    if len(found) != 1:
        cause = f"one column must hold the {name}, under a title such as {QUANTITIES[name]!r}"
        raise header.line.error(f"{cause}; the titles are {listed(header.cells)}")
    text = titles.pop(column := found[0])
    title = _parse(ours[column])
    if holds[column] and (unknown := set(title.stem) - _VALUES[name] - _FILLER - {"in"}):
        header.line.warn(f"column {excerpt(text)}: {excerpt(min(unknown))} is not understood")
    for at, unused in titles.items():
        if not (holds[at] and has_other):
            hint = f"; give the file as --{holds[at]} too" if holds[at] else ""
            header.line.warn(f"the column {excerpt(unused)} is not used{hint}")
    return column, title


def _our_title(text: str, reading: Reading) -> str:
    """Return the title that `--column` gives a column, "" if it is ignored, or else its own."""
    if not (match := reading.match(text, VOCABULARY)) or not match.is_given:
        return text
    return "" if match.role == IGNORE else f"{match.role} ({match.unit}) ({match.form})"


def _parse(text: str) -> Title:
    """Parse a title. Alone, "d" and "t" stand for a distance and a time, not days and tonnes."""
    return parse_title({"d": "distance", "t": "time"}.get(text.lower(), text))


def _holds(title: Title) -> str:
    """Return "distances" or "durations" if a title's words or its unit say so, or else ""."""
    by_words = (name for name, words in _VALUES.items() if words & {*title.words})
    by_unit = (name for name, quantity in QUANTITIES.items() if suits(title.unit, quantity))
    return next(by_words, "") or next(by_unit, "")


def _titled_ends(header: Row, rows: Sequence[Row], stops: Stops) -> tuple[int, int] | None:
    """Return the columns whose titles say "from" and "to", preferring those that name stops."""
    if not 3 <= len(header.cells) <= 30:
        return None
    titles = [
        set() if _is_stop(cell, stops) else {*parse_title(_our_title(cell, stops.reading)).words}
        for cell in header.cells
    ]

    def count_stops(at: int) -> int:
        return sum(_is_stop(cell, stops) for row in rows for cell in row.cells[at : at + 1])

    starts, ends = (
        [at for at, words in enumerate(titles) if words & own and not words & other]
        for own, other in (_ENDS, _ENDS[::-1])
    )
    if not (starts and ends):
        return None
    found = max(starts, key=count_stops), max(ends, key=count_stops)
    # The other places of a square matrix may be called "North End" and "Start Lane".
    return None if sum(_is_stop(cell, stops) for cell in header.cells) > 1 else found


def _lists_every_pair(rows: Sequence[Row], stops: Stops) -> bool:
    """Return whether rows name each pair of a few stops, and do not end as a diagonal would."""
    pairs = {frozenset(row.cells[:2]) for row in rows}
    is_whole = len(stops.names) <= 3 and pairs == {*map(frozenset, combinations(stops.names, 2))}
    return is_whole and bool(rows[-1].cells[-1].strip("0.,"))


def _is_stop(cell: str, stops: Stops) -> bool:
    with suppress(ValueError):
        return stops.find(cell) >= 0
    return False
