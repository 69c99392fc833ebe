"""This module lists the titles of ids and dates, and tells a detail from a possible rule."""

import re
from collections.abc import Sequence

from ...clock import duration_seconds
from .cells import are_switches, are_times
from .titles import parse_title
from .vocabulary import Match, Role, Vocabulary

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# With one of these words last in its title, or before "number", a column holds no amounts.
_CODES = (
    "phone telephone tel telefon mobile fax contact postcode zipcode zip plz address street id ref "
    "reference code barcode ean sku article plate registration account invoice"
)
_NUMBERED = "order customer house job tracking consignment delivery shipment po item vehicle"
_DATE = re.compile(r"\d{1,4}[-/.] ?\d\d?[-/.] ?\d{2,4}|\d\w{0,3}[- ][a-z]{3,9}[- ,]+\d{4}", re.I)
_NAMING_ROLES = ("name", "stop", "address")
_LONGEST = 80  # characters, beyond which a cell is no number and no time


def weekday_of(text: str) -> int | None:
    """Return 0 for Monday or Mon, up to 6 for Sunday, or None for any other text."""
    word = text.lower().rstrip(".")
    days = (at for at, name in enumerate(_WEEKDAYS) if len(word) > 2 and name.startswith(word))
    return next(days, None)


def _unless_sequence(match: Match, cells: Sequence[str]) -> Match | None:
    """Take the title "order" over 1, 2, 3 for a sequence, which names no order tomorrow."""
    is_bare = match.rank[-1] == ID.titles.split(",").index("order")
    is_count = all(own.isdecimal() and len(own) < 7 and int(own) <= len(cells) for own in cells)
    return None if is_bare and is_count else match


def _unless_clock_times(match: Match, cells: Sequence[str]) -> Match | None:
    """Take a title such as "deliver on" over times of day for no column of days."""
    are_clock_times = all(re.match(r"\d\d?:\d\d\b(?!.*\d{4})", own[:_LONGEST]) for own in cells)
    return None if are_clock_times and not match.is_given else match


ID = Role(
    "id,order id,order number,order ref,order reference,order code,sales order,"
    "sales order number,order,job id,job number,job ref,job reference,task id,delivery id,"
    "delivery number,delivery note number,consignment,consignment id,"
    "consignment number,tracking id,tracking number,shipment id,shipment number,shipment ref,"
    "shipment reference,booking id,booking number,booking ref,ticket number,reference,ref,"
    "reference number,ref number,external id,po number,invoice number,stop id,location id,site id,"
    "customer id,customer number",
    resolve=_unless_sequence,
)
DATE = Role(
    "delivery date,delivery day,date,day,service date,visit date,route date,plan date,"
    "planned date,planned delivery date,scheduled date,scheduled delivery date,requested date,"
    "requested delivery date,deliver on,due date,job date,shift date,work date,dispatch date,"
    "ship date,shipping date,weekday,day of week",
    "words",
    resolve=_unless_clock_times,
)


def may_be_rule(title: str, cells: Sequence[str], vocabulary: Vocabulary) -> bool:
    """Return whether a column with no role may have been meant as a rule.

    That is so if it has no title or a rule's, or if its filled `cells` are numbers, times, or yes
    and no.
    """
    match = vocabulary.match(title)
    if not title or (match and match.role not in _NAMING_ROLES):
        return True
    if not cells or _is_code(parse_title(title).words):
        return False
    cells = [cell[:_LONGEST] for cell in cells]
    timed = sum(bool(_DATE.search(cell)) or duration_seconds(cell) is not None for cell in cells)
    return are_times(cells) or are_switches(cells) or 2 * timed >= len(cells)


def _is_code(words: Sequence[str]) -> bool:
    """Return whether a title's words are such as "phone 2", "postal code" or "order no"."""
    *others, last = ["", "", *(word for word in words if not word.isdecimal())]
    if last in ("number", "no", "nr"):
        return others[-1] in f"{_CODES} {_NUMBERED}".split()
    return last in _CODES.split()
