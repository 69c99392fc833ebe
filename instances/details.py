"""This module checks details: the user's own texts, which travel with a plan.

A detail, such as an address or a driver's phone number, has a title and changes no plan.
"""

from collections.abc import Container, Iterable, Mapping
from itertools import chain, count
from typing import Any

from .errors import FieldError
from .fields import ByName, is_list

SHIPMENT = "shipment"  # the title of the detail that holds the user's labels for shipments


def as_details(given: Mapping[str, Any] | None) -> ByName:
    """Return the checked details of a vehicle type or an item, without those that are blank."""
    return ByName((title, text) for title, own in _titled(given) if (text := _text(own)))


def details_by_location(given: Mapping[str, Iterable[Any]] | None, size: int) -> ByName:
    """Return a checked tuple of `size` texts for each title."""
    columns = {}
    for title, cells in _titled(given):
        texts = tuple(map(_text, cells)) if is_list(cells) else ()
        if len(texts) != size or isinstance(cells, Mapping):
            cause = f"details: {title!r} needs a list with a text for each of {size} locations"
            raise FieldError(cause, "details")
        columns[title] = texts
    return ByName(columns.items())


def free_title(title: str, taken: Container[str]) -> str:
    """Return a title, with a number after it if it is among the case-folded ones `taken`."""
    titles = chain([title], (f"{title} {number}" for number in count(2)))
    return next(own for own in titles if own.casefold() not in taken)


def _titled(given: Mapping[str, Any] | None) -> Iterable[tuple[str, Any]]:
    if given is None:
        return ()
    if not (isinstance(given, Mapping) and all(isinstance(key, str) and key for key in given)):
        raise FieldError("details must be a dict by title, and a title must be a text", "details")
    return given.items()


def _text(value: Any) -> str:
    """Return a value as text, which is empty for None and for NaN."""
    return "" if value is None or (isinstance(value, float) and value != value) else str(value)
