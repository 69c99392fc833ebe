"""This module normalises benchmark files that a spreadsheet has saved.

Such files have semicolons or tabs as separators, and decimal commas.
"""

import re

_SEMICOLONS = re.compile(r"\d;[-+.\d]|;$", re.MULTILINE)
_TABS = re.compile(r"^id\t", re.MULTILINE | re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_PROSE = re.compile(r"^[ \t]*(?:comment|name|instance|#|!).*", re.MULTILINE | re.IGNORECASE)
_SURELY_DECIMAL = re.compile(r"(?<![\w.,])(?![1-9]\d{0,2},\d{3}\b)\d+,\d+(?![\w.,])")


def tidy(text: str, separator: str) -> str:
    """Return the text with decimal points and the format's own separator, a comma or a blank.

    A comma that might group thousands is left for the reader to refuse.
    """
    if ";" in text and _SEMICOLONS.search(_PROSE.sub("", text)):
        return _separated_by(text, ";", separator)
    if separator == ",":
        return _separated_by(text, "\t", separator) if _TABS.search(text) else text
    if "," in text and _SURELY_DECIMAL.search(_PROSE.sub("", text)):
        return _DECIMAL_COMMA.sub(".", text)
    return text


def _separated_by(text: str, found: str, wanted: str) -> str:
    text = re.sub(rf"{found}+$", "", text, flags=re.MULTILINE)
    return _DECIMAL_COMMA.sub(".", text).replace(found, wanted)
