"""This module reads the table of items, whose rows are the stops' rectangles or boxes."""

from ...cargo import Item
from ...limits import MAX_ITEMS, too_many
from ..decoding import Text
from ..text import Line, locate_errors
from .grid import Table
from .sheet import Sheet, Vocabulary
from .stops import Stops

_VOCABULARY = Vocabulary(
    {
        "stop": "stop,stop name,customer,customer name,client,location,name,stop id,customer id",
        **{side: side for side in ("length", "width", "height")},
        "count": "count,quantity,qty,number",
        "mass": "mass,weight",
        "fragile": "fragile",
        "rotate": "rotate,turn,may turn,can turn",
        "fixed": "do not turn,no turn,no rotate",
    }
)


def read_items(table: Text | Table, stops: Stops) -> tuple[list[list[Item]], list[Line]]:
    """Return the items of each location, and the line of each location's first item."""
    sheet = Sheet(table, "items", _VOCABULARY)
    sheet.require("stop")
    stops.units.check(sheet)
    axes = ("length", "width", "height") if "height" in sheet else ("length", "width")
    columns = zip(
        sheet.lines,
        sheet.values("stop", stops.find, None),
        sheet.numbers("count", blank=1).tolist(),
        zip(*(sheet.numbers(axis, blank=None).tolist() for axis in axes), strict=True),
        sheet.values("mass", sheet.number_reader("mass"), None),
        sheet.switches("fragile", blank=False),
        zip(
            sheet.switches("rotate", blank=True), sheet.switches("fixed", blank=False), strict=True
        ),
        strict=True,
    )
    items: list[list[Item]] = [[] for _ in stops.lines]
    lines = list(stops.lines)
    total = 0
    for line, location, count, sides, mass, fragile, (may_turn, is_fixed) in columns:
        if location is None:
            raise sheet.error(line, "stop", "the cell is empty")
        total += line.whole(count, "the count")
        if cause := too_many(total, MAX_ITEMS, "items"):
            raise line.error(cause)
        size = [int(side) if side.is_integer() else side for side in sides]
        with locate_errors({}, line):
            item = Item(
                *size,
                mass=mass if len(size) == 3 else None,
                fragile=fragile,
                rotate=may_turn and not is_fixed,
            )
        if not items[location]:
            lines[location] = line
        items[location] += [item] * int(count)
    if "mass" in sheet and "height" not in sheet:
        sheet.header.line.warn("masses are for boxes, and are not used: the demands are the loads")
    return items, lines
