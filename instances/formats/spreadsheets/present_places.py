"""This module reads where the fleet's vehicles are, and which are taken out, for re-planning."""

import re
from typing import Any

from .sheet import Sheet
from .stops import Stops

_PAIR = re.compile(r"\(?(-?\d+(?:\.\d+)?)(?:[,;] ?| )(-?\d+(?:\.\d+)?)\)?")


def read_present_places(sheet: Sheet, stops: Stops, counts: list[float]) -> dict[str, list[Any]]:
    """Return each row's present place or None, and its count, which is 0 if it is taken out."""

    def place(cell: str) -> int | tuple[float, float]:
        if (pair := _PAIR.fullmatch(cell)) and cell not in stops.names:
            first, second = map(float, pair.groups())
            return (second, first) if stops.is_geographic else (first, second)
        return stops.find(cell)

    places: list[Any] = sheet.values("present_place", place, None)
    axes, others = ("present_lon", "present_lat"), ("present_x", "present_y")
    axes, others = (axes, others) if stops.is_geographic else (others, axes)
    for role in (own for own in others if own in sheet):
        sheet.discard(role, "the stops have no such coordinates")
    for row, point in enumerate(zip(*map(sheet.amounts, axes), strict=True)):
        if point.count(None) == 1:
            raise sheet.lines[row].error("a present place needs both of its coordinates")
        places[row] = places[row] if None in point else point
    are_out = sheet.switches("out", blank=False)
    counts = [0.0 if is_out else count for count, is_out in zip(counts, are_out, strict=True)]
    return {"present_place": places, "count": counts}
