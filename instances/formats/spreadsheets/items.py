"""This module reads the table of items, whose rows are the stops' rectangles or boxes."""

import math
from collections import Counter

import numpy as np

from ...cargo import Item
from ...limits import MAX_ITEMS, too_many
from ..decoding import Text
from ..text import Line, locate_errors
from .cells import are_amounts, are_switches, loosely
from .counts import count_reader, question_count
from .days import choose_day
from .grid import Grid, Table
from .labels import DATE, ID
from .sheet import Sheet
from .sides import SIDES, read_sides
from .stops import Stops
from .vocabulary import Role, Vocabulary

VOCABULARY = Vocabulary(
    {
        "stop": "stop,stop name,customer,customer name,client,location,name,stop id,customer id,"
        "order,order id,order number,order ref,customer number,stop number",
        "length": Role("length,len?,l?,depth?", "side", are_amounts),
        "width": Role("width,w?,wid?,breadth?", "side", are_amounts),
        "height": Role("height,h?,ht?,hgt?", "side", are_amounts),
        "count": Role(
            "count,quantity,qty,number!,pieces?,pcs?,units?,number of items?,number of boxes?",
            "number",
            are_amounts,
        ),
        "mass": Role("mass,weight,weight per item?,weight per unit?", "load", are_amounts),
        "total_mass": Role("total mass,total weight,line weight?", "load", are_amounts),
        "fragile": Role("fragile,is fragile?", "words", are_switches),
        "rotate": Role(
            "rotate,turn,may turn,can turn,can rotate?,may rotate?,rotatable?,rotation allowed?",
            "words",
            are_switches,
        ),
        "fixed": Role(
            "do not turn,no turn,no rotate,do not rotate?,no rotation?", "words", are_switches
        ),
    },
    filler="item unit each outer",
    synonyms={"item": "box parcel package carton pallet piece"},
    labels=Vocabulary(
        {
            "article": "article,article name,product,product name,item,item name,description,"
            "item description,article number,sku,item number,product code,item code,name",
            "id": ID,
            "date": DATE,
        }
    ),
)


def open_items(table: Text | Grid | Table, stops: Stops) -> Sheet:
    """Return the items' sheet for the stops' day, without columns that only seem to be rules."""
    sheet = Sheet(table, "items", VOCABULARY, stops.reading)
    if "id" in sheet and ("stop" not in sheet or _needs_ids(sheet, stops)):
        sheet.assign("stop", sheet.position("id"))
    sheet.require("stop", "length", "width")
    if not sheet.rows:
        sheet.header.line.warn("there is no row for an item")
    if "mass" in sheet and "total_mass" in sheet:
        sheet.discard("total_mass", "the mass of each item is given too")
    question_count(sheet, "item", may_name_rows=False)
    choose_day(sheet, what="items")
    stops.drop_other_days(sheet, "stop")
    return sheet


def _needs_ids(sheet: Sheet, stops: Stops) -> bool:
    """Return whether some items' stops are told apart only by their ids, as two orders are."""
    if "id" not in stops.sheet:
        return False
    names = Counter(map(loosely, stops.sheet.whole.texts("name")))
    return sheet.match("id").is_given or any(names[loosely(n)] > 1 for n in sheet.texts("stop"))


def has_masses(sheet: Sheet) -> bool:
    """Return whether the items' sheet gives their masses."""
    return "mass" in sheet or "total_mass" in sheet


def read_items(sheet: Sheet, stops: Stops) -> tuple[list[list[Item]], list[Line]]:
    """Return the items of each location, and the line of each location's first item."""
    axes = SIDES if "height" in sheet else SIDES[:2]
    for role in ("stop", *axes):
        sheet.refuse_blanks(role)
    columns = zip(
        sheet.lines,
        sheet.values("stop", stops.find, 0),
        _counts(sheet),
        zip(*(read_sides(sheet, axis, math.ceil) for axis in axes), strict=True),
        _masses(sheet, "load of an item"),
        sheet.switches("fragile", blank=False),
        zip(
            sheet.switches("rotate", blank=True), sheet.switches("fixed", blank=False), strict=True
        ),
        sheet.shown(sheet.position("article")) if "article" in sheet else [""] * len(sheet.rows),
        sheet.details_by_row("id", "date"),
        strict=True,
    )
    items: list[list[Item]] = [[] for _ in stops.lines]
    lines = list(stops.lines)
    total = 0
    for line, location, count, size, mass, fragile, (
        may_turn,
        is_fixed,
    ), article, details in columns:
        total += count
        if cause := too_many(total, MAX_ITEMS, "items"):
            raise line.error(cause)
        with locate_errors({}, line):
            item = Item(
                *size,
                mass=mass if len(size) == 3 else None,
                fragile=fragile,
                rotate=may_turn and not is_fixed,
                name=article or None,
                details=details,
            )
        if not items[location]:
            lines[location] = line
        items[location] += [item] * count
    return items, lines


def masses_by_stop(sheet: Sheet, stops: Stops, quantity: str, is_wanted: np.ndarray) -> np.ndarray:
    """Return what each wanted location's items weigh together, in the unit of `quantity`."""
    masses: list[list[float]] = [[] for _ in stops.lines]
    unknown = []
    columns = sheet.lines, sheet.values("stop", stops.find, 0), _counts(sheet)
    for line, location, count, mass in zip(*columns, _masses(sheet, quantity), strict=True):
        if is_wanted[location]:
            masses[location].append(count * (mass or 0))
            unknown += [line] * (mass is None)
    if unknown:
        unknown[0].warn("the item has no mass and its stop no weight, so it is taken to weigh 0")
    return np.array([*map(math.fsum, masses)])


def _counts(sheet: Sheet) -> list[int]:
    return sheet.values("count", count_reader(sheet), 1)


def _masses(sheet: Sheet, quantity: str) -> list[float | None]:
    """Return the mass of one item of each row, or None for a blank."""
    role = "total_mass" if "total_mass" in sheet else "mass"
    masses = sheet.amounts(role, quantity)
    if role == "mass":
        return masses
    pairs = zip(masses, _counts(sheet), strict=True)
    return [total and total / (count or 1) for total, count in pairs]
