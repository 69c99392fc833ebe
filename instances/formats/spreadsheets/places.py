"""This module finds the stops that share an address, for setup times and for matrices of places."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ...problem import great_circle
from ..text import Line, excerpt
from .cells import loosely
from .stops import Stops

_FAR = 1.0  # kilometres


class Places(Stops):
    """Places stand in for the stops while a matrix is read that has one row for each address.

    A place goes by its address, or by the name of any of its stops. `rows` has each stop's place.
    """

    def __init__(self, stops: Stops, rows: np.ndarray) -> None:
        vars(self).update(vars(stops))
        self.rows = rows
        self._firsts = firsts = np.unique(rows, return_index=True)[1].tolist()
        addresses = stops.sheet.texts("address")
        self.names = [addresses[first] or stops.names[first] for first in firsts]
        self.coordinates = None if stops.coordinates is None else stops.coordinates[firsts]
        found: dict[object, dict[int, None]] = {}
        # The default names of stops are their numbers, which would be mistaken for those of places.
        for names in (addresses, stops.sheet.texts("name")):
            for name, place in zip(names, rows.tolist(), strict=True):
                for key in (name, (loosely(name),)) if name else ():
                    found.setdefault(key, {})[place] = None
        for own, place in zip(stops.sheet.texts("id"), rows.tolist(), strict=True):
            if ("id", loosely(own)) in stops._by_name:
                found.setdefault(("id", loosely(own)), {})[place] = None
        self._by_name = {key: list(own) for key, own in found.items()}

    @property
    def lines(self) -> list[Line]:
        """Return the line of each place's first stop."""
        return [self.sheet.lines[first] for first in self._firsts]


class AllDays(Places):
    """These places are the stops of every day, for a matrix that lists them without labels."""

    def __init__(self, stops: Stops) -> None:
        self.sheet, self.rows = stops.sheet.whole, np.array(stops.sheet.row_numbers)
        self._firsts = self.sheet.row_numbers
        for name in ("reading", "is_geographic", "time_windows"):
            vars(self)[name] = vars(stops)[name]


def possible_places(stops: Stops) -> Iterator[Places]:
    """Yield each way in which a matrix may list places: by their text, then by coordinates too."""
    texts = _texts(stops)
    if stops.coordinates is None:  # and so a name that is repeated can only mean one place
        names = stops.sheet.texts("name")
        texts = [
            text or (name and (loosely(name),)) for text, name in zip(texts, names, strict=True)
        ]
    by_text, by_all = _join(texts), _join(texts, _points(stops))
    if any(stops.sheet.texts("address")) or by_text.max() + 1 < len(texts):
        yield Places(stops, by_text)
    if by_all.max() < by_text.max():
        yield Places(stops, by_all)
    if len(stops.sheet.whole.rows) > len(texts):
        yield AllDays(stops)


def read_addresses(stops: Stops, matrix_rows: np.ndarray | None) -> np.ndarray:
    """Return a number for each stop, which it shares with those at its address or coordinates."""
    rows = [] if matrix_rows is None else [(row,) for row in matrix_rows.tolist()]
    return _join(_texts(stops), _points(stops), rows)


def question_addresses(stops: Stops) -> None:
    """Warn if one address has coordinates that are far apart, as in two towns."""
    if not stops.is_geographic or (points := stops.coordinates) is None:
        return
    numbers = _join(_texts(stops))
    firsts = np.unique(numbers, return_index=True)[1][numbers]
    gaps = great_circle(points, points[firsts])
    for row in np.flatnonzero(gaps > _FAR).tolist()[:1]:
        other, text = stops.lines[firsts[row]], excerpt(stops.sheet.texts("address")[row])
        cause = f"{text} is also on {other.unit} {other.number}, {gaps[row]:.1f} km away"
        stops.sheet.warn(stops.lines[row], "address", f"{cause}, and both count as one address")


def _texts(stops: Stops) -> list[Hashable]:
    return [loosely(text) for text in stops.sheet.texts("address")]


def _points(stops: Stops) -> list[Hashable]:
    return [] if stops.coordinates is None else [*map(tuple, stops.coordinates.tolist())]


def _join(*columns: Sequence[Hashable]) -> np.ndarray:
    """Number the rows in their order, with one number for those that share a key in any column."""
    parents = list(range(len(columns[0])))

    def root(row: int) -> int:
        while parents[row] != row:
            parents[row] = parents[parents[row]]
            row = parents[row]
        return row

    for keys in columns:
        firsts: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if key:
                low, high = sorted((root(firsts.setdefault(key, row)), root(row)))
                parents[high] = low
    return np.unique([root(row) for row in range(len(parents))], return_inverse=True)[1]
