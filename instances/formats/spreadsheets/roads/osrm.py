"""This module reads a saved reply of OSRM's table service."""

import numpy as np

from ....clock import SECONDS, TimeUnit
from ...decoding import Text
from ...json.document import Document, load
from ...json.shapes import NUMBER, TEXT, WHOLE, ListOf, Matrix, Record
from ...osrm.table import LOWEST
from ...text import excerpt
from ..stops import Stops
from .waypoints import find_orders

_ESTIMATES = "fallback_speed_cells"
_WAYPOINTS = ListOf(Record({"location": ListOf(NUMBER, 2), "distance": NUMBER}, is_lenient=True))
_REPLY = Record(
    {
        **{"code": TEXT, "message": TEXT, "distances": Matrix(), "durations": Matrix()},
        **{"sources": _WAYPOINTS, "destinations": _WAYPOINTS, _ESTIMATES: ListOf(ListOf(WHOLE, 2))},
    },
    is_lenient=True,
)
_HARMLESS = ("hint", "name", "data_version")


def read_osrm(text: Text, stops: Stops, unit: TimeUnit) -> dict[str, np.ndarray]:
    """Return whichever the reply has of the distances in kilometres and durations in `unit`."""
    document = load(text)
    reply = _REPLY.read(document, document.value, ())
    if (code := reply.get("code", "Ok")) != "Ok":
        raise document.error(("code",), f"is {excerpt(code)}: {excerpt(reply.get('message', ''))}")
    scales = {
        key: s for key, s in (("distances", 1000), ("durations", SECONDS[unit])) if key in reply
    }
    if not scales:
        raise document.error((), 'must have "durations" or "distances"')
    for key in scales:
        if len(reply[key]) != len(stops.lines):
            raise document.error((key,), f"has {len(reply[key])} rows for {len(stops.lines)} stops")
    rows, columns = find_orders(document, reply, stops)
    for key in scales:
        _raise_negatives(document, key, reply[key], (rows, columns))
    _warn_of_estimates(document, reply.get(_ESTIMATES, ()), (rows, columns), stops)
    for key in _HARMLESS:
        document.unknown.pop(key, None)
    document.warn_of_unknown()
    return {key: reply[key][np.ix_(rows, columns)] / scale for key, scale in scales.items()}


def _raise_negatives(
    document: Document, key: str, matrix: np.ndarray, diagonal: tuple[np.ndarray, np.ndarray]
) -> None:
    """Set small negative cells to 0 in place, with a warning unless they are on the diagonal."""
    matrix[diagonal] = np.maximum(matrix[diagonal], 0)
    for row in np.flatnonzero(~(matrix >= LOWEST[key]).all(axis=1)).tolist():
        raise document.error((key, row), "must hold only null, or numbers of zero or more")
    if len(cells := np.argwhere(matrix < 0)):
        row, column = cells[0].tolist()
        first = f"{key}[{row}][{column}] is {matrix[row, column]:g}"
        cause = f"negative cells ({len(cells):,} in all) are taken to be 0"
        document.line((key, row)).warn(f"{first}; {cause}")
        np.maximum(matrix, 0, out=matrix)


def _warn_of_estimates(
    document: Document,
    cells: tuple[tuple[int, ...], ...],
    orders: tuple[np.ndarray, np.ndarray],
    stops: Stops,
) -> None:
    """Warn of the arcs for which OSRM found no road, and gave the straight line instead."""
    for index, cell in enumerate(cells):
        if len(cell) != 2 or not 0 <= min(cell) <= max(cell) < len(stops.lines):
            raise document.error((_ESTIMATES, index), "must be a row and a column of the matrix")
    if cells:
        locations = (np.argsort(order)[at] for order, at in zip(orders, cells[0], strict=True))
        start, end = (excerpt(stops.names[location]) for location in locations)
        arcs = f"from {start} to {end} ({_ESTIMATES} lists {len(cells):,} in all)"
        cause = f"OSRM found no road {arcs}, so its estimate by the straight line is used"
        document.line((_ESTIMATES,)).warn(f"{cause}; --forbidden rules arcs out")
