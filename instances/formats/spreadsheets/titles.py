"""This module parses a column's title into its words and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .units import COUNTED, measures_of, words_of

_LONGEST = 200  # characters
_BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
# As in "WEIGHTKG" or "service / min", where the stroke is no rate.
_JOINED_UNIT = re.compile(
    r"(weight|mass|demand|load|capacity|volume|service|duration|time|distance|length|width|height)"
    r" ?/? ?(kg|lbs?|t|m3|l|min|h|km|mm|cm|m)\s*$",
    re.IGNORECASE,
)
_TIME_FORM = re.compile(r"[hmsdy]{1,4}([:/. -]+[hmsdy]{1,4})+|hhmm|(12|24)[ -]?h(ours?|rs?)?")
# In brackets, these words belong to the name, as in "window (start)".
_NAMING = {"start", "end", "from", "to", "earliest", "latest", "weight", "volume", "max", "total"}
# And these are remarks, which say nothing of the unit.
_REMARKS = re.compile(
    r"\b(optional|required|approx\w*|estimated?|est|planned|gross|net|max|total|each|decimal|local"
    r"( time)?|utc|gmt|per (stop|order|customer|visit|vehicle|van|truck|route|trip|shift|day))\b"
)

# Words that state a unit where the title has no other. Beside a price, it is that of a rate.
_IMPLIED_UNITS = {"tonnage": "t", "mileage": "mi"}
_PRICES = {"cost", "rate", "price"}


class Title(NamedTuple):
    """A title is parsed into the words that name a quantity, and the unit of that quantity."""

    words: tuple[str, ...]  # all those outside brackets
    stem: tuple[str, ...]  # the same without the unit
    unit: str  # which may be unknown if it was in brackets, or ""
    form: str  # how times are written, such as "mm:ss", or ""


@lru_cache(maxsize=1024)
def parse_title(text: str) -> Title:
    """Parse a title such as "Weight (kg)", "weight_kg", "weightKg" or "service in hours"."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST])
    outside = _CAMEL_CASE.sub(" ", _BRACKETS.sub(" ", text))
    words = words_of(_JOINED_UNIT.sub(r"\1 \2", outside))
    unit = form = ""
    for content in (own.strip().lower() for own in _BRACKETS.findall(text)):
        if _NAMING.issuperset(words_of(content)):
            words += words_of(content)
        elif _TIME_FORM.fullmatch(content) and not measures_of(content):
            form = content
        elif not measures_of(unit):
            unit = _without_in(_REMARKS.sub(" ", " ".join(words_of(content))).split()) or unit
    stem, in_words = _split_unit(words)
    if in_words and not measures_of(unit):
        return Title(tuple(words), tuple(stem), in_words, form)
    return Title(tuple(words), tuple(words), unit or _implied_unit(words), form)


def _implied_unit(words: list[str]) -> str:
    """Return the unit of a title such as "max mileage" or "mileage rate", or ""."""
    unit = next((_IMPLIED_UNITS[word] for word in words if word in _IMPLIED_UNITS), "")
    return f"per {unit}" if unit and _PRICES & {*words} else unit


def _without_in(words: list[str]) -> str:
    """Join the words of a unit such as "in hours". Alone, "in" stands for inches."""
    return " ".join(words[1:] if words[1:] and words[0] == "in" else words)


def _split_unit(words: list[str]) -> tuple[list[str], str]:
    """Split off the longest known unit that ends a title, or else one within it."""
    for start in range(max(len(words) - 5, 0), len(words)):
        if _is_unit(unit := _without_in(words[start:])):
            return words[:start], unit
    for index, word in enumerate(words[:-1]):
        # Elsewhere, a letter or one of these words is more likely to mean something else.
        if len(word) > 1 and word not in ("in", "min", "second", "day", "yard") and _is_unit(word):
            return words[:index] + words[index + 1 :], word
    return words, ""


def _is_unit(text: str) -> bool:
    """Return whether words outside brackets are a unit. "Pallets" names a quantity instead."""
    return any(not COUNTED.keys() & measure.split() for measure in measures_of(text))
