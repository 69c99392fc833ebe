"""This module joins units that stand in a row or a column of their own to what they belong to."""

from collections.abc import Callable, Sequence

from .cells import Number, is_amount, split_unit, tidy
from .grid import Row
from .titles import parse_title
from .units import measures_of

_UNIT_WORDS = {"unit", "units", "uom", "of", "measure"}
_MEASURED = {"weight", "mass", "volume", "service", "duration", "distance"}


def take_units_row(header: Row, rows: list[Row]) -> Row:
    """Return the header with the units of the row below it, if that row holds only units.

    Such a row is removed from `rows`.
    """
    below = [tidy(cell).strip("()[]") for cell in rows[0].cells] if rows else []
    units = [cell for cell in below if measures_of(cell) or parse_title(f"({cell})").form]
    # A row with a single letter may be a stop that has only a name.
    if units != [*filter(None, below)] or len("".join(units)) < 2 or len(below) > len(header.cells):
        return header
    if len(below) == 1:  # and so may a first cell alone, such as "yard"
        return header
    del rows[0]
    below += [""] * (len(header.cells) - len(below))
    pairs = zip(header.cells, below, strict=True)
    return header._replace(cells=[f"{title} ({unit})" if unit else title for title, unit in pairs])


def take_unit_columns(header: Row, rows: Sequence[Row], has_amounts: Callable[[str], bool]) -> Row:
    """Move the units of a column such as "weight unit" into the cells of its amounts.

    Return the header, in which that column has no title any more. A column called only "unit"
    belongs to the one on its left. `has_amounts` tells from a title whether a unit may apply.
    """
    titles = [{*parse_title(title).words} for title in header.cells[:200]]
    cells = list(header.cells)
    for position, words in enumerate(titles):
        if not words & {"unit", "units", "uom"}:
            continue
        name = words - _UNIT_WORDS
        owners = [at for at, own in enumerate(titles) if at != position and name and name <= own]
        owners = owners if name else [position - 1] * (position > 0)
        owners = [at for at in owners if has_amounts(cells[at])]
        if len(owners) != 1:
            continue
        is_sure = bool((name or "uom" in words) and titles[owners[0]] & _MEASURED)
        if _move_units(rows, position, owners[0], is_sure=is_sure):
            cells[position] = ""
    return header._replace(cells=cells)


def _move_units(rows: Sequence[Row], source: int, target: int, *, is_sure: bool) -> bool:
    """Append each row's unit to its amount, if all are of one measure, and say if that was so.

    If the column `is_sure` to hold units, any words will do, so that an unknown one is named.
    """
    filled = [row.cells for row in rows if source < len(row.cells) and tidy(row.cells[source])]
    units = {cells[source] for cells in filled}
    measures = [{*measures_of(unit)} for unit in units]
    are_words = is_sure and all(unit[0].isalpha() for unit in units)
    with_amount = [cells for cells in filled if target < len(cells) and tidy(cells[target])]
    amounts = {tidy(cells[target]) for cells in with_amount}
    are_bare = all(is_amount(amount) and not split_unit(amount)[1] for amount in amounts)
    if not (units and (are_words or set.intersection(*measures)) and are_bare):
        return False
    for cells in with_amount:
        # A further 0 keeps a workbook's 1.125 from looking like thousands, once it is text.
        zero = "0" * (isinstance(cells[target], Number) and cells[target][-4:-3] == ".")
        cells[target] = f"{cells[target]}{zero} {cells[source]}"
    for cells in filled:
        cells[source] = ""
    return True
