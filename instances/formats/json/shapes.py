"""This module describes JSON values, so that one description checks files and gives their schema.

A general validator would take minutes over a large matrix, and could not name the line.
"""

import difflib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ...limits import MAX_MATRIX_ROWS, too_many
from .document import Document, JsonPath, Repeated, shown

Schema = dict[str, Any]


class Shape(Protocol):
    """A shape says what a JSON value must look like."""

    def read(self, document: Document, value: Any, json_path: JsonPath) -> Any:
        """Return the value converted for Python, or raise `InputError` at its line."""

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""


@dataclass(frozen=True)
class Scalar:
    """A scalar is a single value that passes `fits`, which errors describe as `expected`."""

    expected: str
    fits: Callable[[Any], bool]
    keywords: Schema
    convert: Callable[[Any], Any] = lambda value: value

    def read(self, document: Document, value: Any, json_path: JsonPath) -> Any:
        """Check and convert the value."""
        if not self.fits(value):
            raise document.error(json_path, f"must be {self.expected}, not {shown(value)}")
        return self.convert(value)

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""
        return self.keywords


@dataclass(frozen=True)
class ListOf:
    """This shape is a list of values of one shape, with an optional limit on its length."""

    item: Shape
    max_length: int | None = None

    def read(self, document: Document, value: Any, json_path: JsonPath) -> tuple:
        """Check the list, and return its converted entries as a tuple."""
        if not isinstance(value, list):
            raise document.error(json_path, f"must be a list, not {shown(value)}")
        if self.max_length and (cause := too_many(len(value), self.max_length, "entries")):
            raise document.error(json_path, f"is too long: {cause}")
        return tuple(self.item.read(document, v, (*json_path, at)) for at, v in enumerate(value))

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""
        limit = {"maxItems": self.max_length} if self.max_length else {}
        return {"type": "array", "items": self.item.schema(), **limit}


@dataclass(frozen=True)
class ByName:
    """This shape is an object whose keys the user chooses, and whose values have one shape."""

    item: Shape

    def read(self, document: Document, value: Any, json_path: JsonPath) -> dict[str, Any]:
        """Check the object, and return its converted values by key."""
        _check_object(document, value, json_path)
        return {key: self.item.read(document, v, (*json_path, key)) for key, v in value.items()}

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""
        return {"type": "object", "additionalProperties": self.item.schema()}


@dataclass(frozen=True)
class Record:
    """A record is an object with known keys, each of which has its own shape.

    A null stands for a missing key. Unknown keys are refused, unless the record `is_lenient`.
    """

    keys: Mapping[str, Shape]
    required: tuple[str, ...] = ()
    build: Callable[..., Any] = dict
    notes: Mapping[str, str] = field(default_factory=dict)  # for the schema, by key
    is_lenient: bool = False

    def read(self, document: Document, value: Any, json_path: JsonPath) -> Any:
        """Check the object, and pass its converted values to `build` as keywords."""
        _check_object(document, value, json_path)
        for key in self.required:
            if value.get(key) is None:
                raise document.error(json_path, f'must have "{key}"')
        found = {}
        for key, item in value.items():
            if key not in self.keys:
                self._handle_unknown_key(document, key, item, json_path)
            elif item is not None:
                found[key] = self.keys[key].read(document, item, (*json_path, key))
        return self.build(**found)

    def _handle_unknown_key(
        self, document: Document, key: str, item: Any, json_path: JsonPath
    ) -> None:
        """Refuse an unknown key or, if the record is lenient, note it for a warning."""
        if not self.is_lenient:
            raise document.line((*json_path, key)).error(
                f"the key {shown(key)} is not known; {self._hint(key)}"
            )
        if item not in (None, []):
            document.unknown.setdefault(key, (*json_path, key))

    def _hint(self, key: str) -> str:
        """Suggest a known key in place of an unknown one, or else list them all."""
        near = difflib.get_close_matches(key.lower(), self.keys, 1)
        return f'did you mean "{near[0]}"?' if near else f"the keys are {', '.join(self.keys)}"

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""

        def described(key: str) -> Schema:
            own = self.keys[key].schema()
            own = own if key in self.required else {"anyOf": [own, {"type": "null"}]}
            return ({"description": self.notes[key]} if key in self.notes else {}) | own

        return {
            "type": "object",
            "properties": {key: described(key) for key in self.keys},
            **({"required": list(self.required)} if self.required else {}),
            "additionalProperties": self.is_lenient,
        }


class Matrix:
    """A matrix is a square list of rows of numbers, in which null forbids an arc."""

    def read(self, document: Document, value: Any, json_path: JsonPath) -> np.ndarray:
        """Check the rows, and return them as a float array with infinity for null."""
        if isinstance(value, np.ndarray):  # from `load_with_arrays`
            return value
        if not isinstance(value, list):
            raise document.error(json_path, f"must be a list of rows, not {shown(value)}")
        if cause := too_many(len(value), MAX_MATRIX_ROWS, "rows"):
            raise document.error(json_path, f"is too long: {cause}")
        for at, row in enumerate(value):
            if not isinstance(row, list) or len(row) != len(value):
                raise document.error((*json_path, at), f"must be a list of {len(value)} numbers")
        return np.reshape(
            [self._row(document, row, (*json_path, at)) for at, row in enumerate(value)],
            (len(value), len(value)),
        )

    def _row(self, document: Document, row: list, json_path: JsonPath) -> np.ndarray:
        if set(map(type, row)) <= {int, float} and max(map(abs, row)) <= sys.float_info.max:
            return np.array(row, float)
        cells = (_ARC.read(document, cell, (*json_path, at)) for at, cell in enumerate(row))
        return np.fromiter(cells, float)

    def schema(self) -> Schema:
        """Return the shape as JSON Schema."""
        return ListOf(ListOf(_ARC), MAX_MATRIX_ROWS).schema()


def one_of(*words: str) -> Scalar:
    """Return the shape of a string that must be one of the given words."""
    return Scalar(" or ".join(words), lambda value: value in words, {"enum": list(words)})


def is_number(value: Any) -> bool:
    """Return whether a value is a finite number that fits a float, and not a bool."""
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _check_object(document: Document, value: Any, json_path: JsonPath) -> None:
    if not isinstance(value, dict):
        raise document.error(json_path, f"must be an object, not {shown(value)}")
    if isinstance(value, Repeated):
        raise document.error(json_path, f"has the key {shown(value.key)} twice")


NUMBER = Scalar("a number", is_number, {"type": "number"})
AMOUNT = Scalar(
    "a number, zero or more", lambda v: is_number(v) and v >= 0, {"type": "number", "minimum": 0}
)
# JSON has one kind of number, and some writers spell 4 as 4.0.
WHOLE = Scalar("a whole number", lambda v: is_number(v) and v % 1 == 0, {"type": "integer"}, int)
TEXT = Scalar("text", lambda value: isinstance(value, str), {"type": "string"})
SWITCH = Scalar("true or false", lambda value: isinstance(value, bool), {"type": "boolean"})
_ARC = Scalar(
    "a number or null",
    lambda value: value is None or type(value) in (int, float),
    {"type": ["number", "null"], "minimum": 0},
    lambda value: np.inf if value is None or value > sys.float_info.max else max(value, -1e308),
)
