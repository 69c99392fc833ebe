"""This module parses a problem's large matrices row by row, straight into arrays.

As lists of Python numbers they would take five times the memory.
"""

import json
import re

import numpy as np

from ...limits import MAX_MATRIX_ROWS
from ..decoding import Text
from .document import Document, load

_LARGE = 2**16  # characters
_MATRIX = re.compile(r'"(?:durations|distances|costs|matrix)"\s*:\s*(\[\s*\[[\d\s,.\[\]]*\])')
_ROW = re.compile(r"\[[^\[\]]*\]")


def load_with_arrays(text: Text) -> Document:
    """Parse JSON as `load` does, but give each large and sound matrix as a float array."""
    content, at = text.content, 0
    parts: list[str] = []
    arrays: dict[str, np.ndarray] = {}
    for found in _MATRIX.finditer(content):
        start, end = found.span(1)
        if end - start > _LARGE and (array := _parse(content[start:end])) is not None:
            arrays[mark := f"{id(array)} is a matrix"] = array
            parts += [content[at:start], json.dumps(mark), "\n" * content.count("\n", start, end)]
            at = end
    document = load(text._replace(content="".join([*parts, content[at:]])))
    if arrays:
        _restore(document.value, arrays)
    return document._replace(text=text)


def _parse(matrix: str) -> np.ndarray | None:
    """Return a square matrix, or None if it is anything else, so that `load` names the fault."""
    size = matrix.count("[") - 1
    if size > MAX_MATRIX_ROWS:
        return None
    outline = "".join(_ROW.sub("r", matrix).split())
    if outline != f"[{','.join('r' * size)}]" or matrix.count(",") != size * size - 1:
        return None
    array = np.empty((size, size))
    try:
        for at, row in enumerate(_ROW.finditer(matrix)):
            if len(numbers := json.loads(row[0])) != size:
                return None
            array[at] = numbers
    except (ValueError, OverflowError):
        return None
    return array


def _restore(value: object, arrays: dict[str, np.ndarray]) -> None:
    """Put each array in the place of its mark."""
    if isinstance(value, list):
        for item in value:
            _restore(item, arrays)
    elif isinstance(value, dict):
        for key, item in value.items():
            if isinstance(item, str) and item in arrays:
                value[key] = arrays[item]
            else:
                _restore(item, arrays)
