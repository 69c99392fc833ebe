"""This module reads the table of forbidden arcs."""

from ...decoding import Text
from ..grid import Grid, Table
from ..sheet import Sheet
from ..stops import Stops
from ..vocabulary import Vocabulary

_ARCS = Vocabulary({"from": "from,origin", "to": "to,destination"})


def read_forbidden(table: Text | Grid | Table, stops: Stops) -> list[tuple[int, int]]:
    """Return the forbidden arcs as pairs of locations (from, to)."""
    sheet = Sheet(table, "forbidden", _ARCS, stops.reading)
    sheet.require("from", "to")
    stops.drop_other_days(sheet, "from", "to")
    arcs = list(zip(*(sheet.values(end, stops.find, -1) for end in ("from", "to")), strict=True))
    for line, arc in zip(sheet.lines, arcs, strict=True):
        if min(arc) < 0 or arc[0] == arc[1]:
            raise line.error("an arc needs two different stops")
    return arcs
