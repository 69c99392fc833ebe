"""What a JSON value must look like. One description checks files and gives their schema.

A general validator would take minutes over a large matrix, and could not name the line.
"""

import difflib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ...limits import MAX_MATRIX_ROWS, too_many
from .document import Document, Repeated, Trail, shown

Schema = dict[str, Any]


class Shape(Protocol):
    def read(self, document: Document, value: Any, trail: Trail) -> Any:
        """The value as Python should have it, or a refusal."""

    def schema(self) -> Schema: ...


@dataclass(frozen=True)
class Scalar:
    expected: str
    fits: Callable[[Any], bool]
    keywords: Schema
    convert: Callable[[Any], Any] = lambda value: value

    def read(self, document: Document, value: Any, trail: Trail) -> Any:
        if not self.fits(value):
            raise document.error(trail, f"must be {self.expected}, not {shown(value)}")
        return self.convert(value)

    def schema(self) -> Schema:
        return self.keywords


@dataclass(frozen=True)
class ListOf:
    item: Shape
    most: int | None = None

    def read(self, document: Document, value: Any, trail: Trail) -> tuple:
        if not isinstance(value, list):
            raise document.error(trail, f"must be a list, not {shown(value)}")
        if self.most and (cause := too_many(len(value), self.most, "entries")):
            raise document.error(trail, f"is too long: {cause}")
        return tuple(self.item.read(document, v, (*trail, at)) for at, v in enumerate(value))

    def schema(self) -> Schema:
        limit = {"maxItems": self.most} if self.most else {}
        return {"type": "array", "items": self.item.schema(), **limit}


@dataclass(frozen=True)
class ByName:
    """An object whose keys the user chooses."""

    item: Shape

    def read(self, document: Document, value: Any, trail: Trail) -> dict[str, Any]:
        _check_object(document, value, trail)
        return {key: self.item.read(document, v, (*trail, key)) for key, v in value.items()}

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": self.item.schema()}


@dataclass(frozen=True)
class Record:
    """A null stands for a missing key. Unknown keys are refused, unless it `is_lenient`."""

    keys: Mapping[str, Shape]
    required: tuple[str, ...] = ()
    build: Callable[..., Any] = dict
    notes: Mapping[str, str] = field(default_factory=dict)  # for the schema, by key
    is_lenient: bool = False

    def read(self, document: Document, value: Any, trail: Trail) -> Any:
        _check_object(document, value, trail)
        for key in self.required:
            if value.get(key) is None:
                raise document.error(trail, f'must have "{key}"')
        found = {}
        for key, item in value.items():
            if key not in self.keys:
                self._doubt(document, key, item, trail)
            elif item is not None:
                found[key] = self.keys[key].read(document, item, (*trail, key))
        return self.build(**found)

    def _doubt(self, document: Document, key: str, item: Any, trail: Trail) -> None:
        if not self.is_lenient:
            near = difflib.get_close_matches(key.lower(), self.keys, 1)
            hint = f'did you mean "{near[0]}"?' if near else f"the keys are {', '.join(self.keys)}"
            raise document.line((*trail, key)).error(f"the key {shown(key)} is not known; {hint}")
        if item not in (None, []):
            document.unknown.setdefault(key, (*trail, key))

    def schema(self) -> Schema:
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
    """A square of numbers, in which null forbids an arc."""

    def read(self, document: Document, value: Any, trail: Trail) -> np.ndarray:
        if not isinstance(value, list):
            raise document.error(trail, f"must be a list of rows, not {shown(value)}")
        if cause := too_many(len(value), MAX_MATRIX_ROWS, "rows"):
            raise document.error(trail, f"is too long: {cause}")
        for at, row in enumerate(value):
            if not isinstance(row, list) or len(row) != len(value):
                raise document.error((*trail, at), f"must be a list of {len(value)} numbers")
        return np.reshape(
            [self._row(document, row, (*trail, at)) for at, row in enumerate(value)],
            (len(value), len(value)),
        )

    def _row(self, document: Document, row: list, trail: Trail) -> np.ndarray:
        if set(map(type, row)) <= {int, float} and max(map(abs, row)) <= sys.float_info.max:
            return np.array(row, float)
        cells = (_ARC.read(document, cell, (*trail, at)) for at, cell in enumerate(row))
        return np.fromiter(cells, float)

    def schema(self) -> Schema:
        return ListOf(ListOf(_ARC), MAX_MATRIX_ROWS).schema()


def one_of(*words: str) -> Scalar:
    return Scalar(" or ".join(words), lambda value: value in words, {"enum": list(words)})


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _check_object(document: Document, value: Any, trail: Trail) -> None:
    if not isinstance(value, dict):
        raise document.error(trail, f"must be an object, not {shown(value)}")
    if isinstance(value, Repeated):
        raise document.error(trail, f"has the key {shown(value.key)} twice")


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
