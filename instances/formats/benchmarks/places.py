"""This module reads the letters that mark the depot, customers and stations in electric files."""

from collections.abc import Sequence

from ..text import Line, excerpt


def depot_and_stations(
    letters: Sequence[str], rows: Sequence[Line], titles: Line
) -> tuple[int, list[int]]:
    """Return the depot and the stations, from the type letter of each row."""
    found: dict[str, list[int]] = {"d": [], "c": [], "f": []}
    for location, (letter, row) in enumerate(zip(letters, rows, strict=True)):
        if letter.lower() not in found:
            kinds = "d (depot), c (customer) or f (station)"
            raise row.error(f"the type must be {kinds}, not {excerpt(letter)}")
        found[letter.lower()].append(location)
    if not found["d"]:
        raise titles.error("no row has the type d, for the depot")
    depot, *others = found["d"]
    if others:
        raise rows[others[0]].error(f"the depot is already on line {rows[depot].number}")
    return depot, found["f"]
