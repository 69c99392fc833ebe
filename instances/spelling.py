"""This module compares names as people type them."""

import unicodedata

PLAIN_CHARACTERS = {
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\xad")),  # invisible
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
}


def loosely(name: str) -> str:
    """Return a name in a form that ignores case, spacing, and the variants of a character."""
    name = unicodedata.normalize("NFKC", name).translate(PLAIN_CHARACTERS)
    return " ".join(name.replace("\u2019", "'").casefold().split())
