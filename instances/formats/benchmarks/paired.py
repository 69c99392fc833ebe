"""This module recognises files of paired pickups and deliveries, which are refused by name.

Their partners' numbers stand where other files have amounts, so they would be misread.
"""

import re
from typing import NoReturn

import numpy as np

from ..text import Line, excerpt

CAUSE = "paired pickups and deliveries (a PDPTW, as in Li and Lim's files) are not supported"
_TYPE = re.compile(r"type\s*:\s*(PDP|PDPTW|PDTSP[FL]?|PDVRP(TW)?|DARP)\b", re.IGNORECASE)
_HEAD = 9  # lines, which hold any headings and three rows
_LI_AND_LIM = 9  # columns: number, x, y, amount, window, service time, pickup and delivery


def recognises(lines: list[Line]) -> bool:
    """Return whether a file has the TYPE of a paired problem, or the rows of Li and Lim's."""
    return bool(_declaration(lines) or _first_row(lines))


def parse(lines: list[Line]) -> NoReturn:
    """Refuse a file that `recognises` has accepted."""
    if line := _declaration(lines):
        name = excerpt(line.text.partition(":")[2].strip())
        raise line.error(f"TYPE {name} is not one of those that are read: {CAUSE}")
    raise (_first_row(lines) or lines[0]).error(f"the last two columns name nodes, and {CAUSE}")


def find_pair(amounts: np.ndarray, partners: np.ndarray, may_be_amounts: bool) -> int | None:
    """Return a row of a PICKUP_AND_DELIVERY_SECTION that shows it to be of pairs, or None.

    `amounts` is its second column, and `partners` its last two. In a file of pairs, a delivery has
    a negative amount, and the two ends name each other. One of the signs will do, unless the file's
    type says that the columns are amounts.
    """
    rows = np.flatnonzero(partners.any(axis=1))
    if not len(rows) or partners.all(axis=1).any():
        return None
    pickups = {(row + 1, own) for row, own in enumerate(partners[:, 0].tolist()) if own}
    deliveries = {(own, row + 1) for row, own in enumerate(partners[:, 1].tolist()) if own}
    signs = pickups == deliveries, (amounts < 0).any()
    return int(rows[0]) if (all(signs) if may_be_amounts else any(signs)) else None


def _declaration(lines: list[Line]) -> Line | None:
    return next((line for line in lines[:50] if _TYPE.match(line.text)), None)


def _first_row(lines: list[Line]) -> Line | None:
    """Return the depot's row if the numbered rows after it each name one partner, or else None."""
    rows = [line for line in lines[:_HEAD] if line.count_numbers() == _LI_AND_LIM][:3]
    table = [row.numbers() for row in rows]
    is_numbered = [row[0] for row in table] in ([0, 1, 2], [1, 2, 3])
    return rows[0] if is_numbered and [row[-2:].count(0) for row in table] == [2, 1, 1] else None
