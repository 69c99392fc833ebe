"""This module loads JSON files so that every error can name its line."""

import json
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...limits import MAX_DEPTH
from ..decoding import Text
from ..text import Line, excerpt

JsonPath = tuple[str | int, ...]  # the keys and indices that lead to a value

_BLANKS = re.compile(r"[\s,:]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"\n'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


class Repeated(dict):
    """This dict marks a JSON object in which `key` occurs more than once."""

    key: str


class Document(NamedTuple):
    """A document holds a parsed JSON value and the text that it came from."""

    text: Text
    value: Any
    unknown: dict[str, JsonPath]  # the keys that were not understood, and where each came first

    def line(self, json_path: JsonPath) -> Line:
        """Return the line on which a value starts, or else the nearest value that encloses it.

        This scans the text again, which is slow, but only errors and warnings need it.
        """
        content, skip = self.text.content, json.JSONDecoder().raw_decode
        start = _after_blanks(content, 0)
        for step in json_path:
            at, index = _after_blanks(content, start + 1), 0
            while content[start] in "[{" and content[at] not in "]}":
                key: str | int = index
                if content[start] == "{":
                    key, at = skip(content, at)
                    at = _after_blanks(content, at)
                if key == step:
                    start = at
                    break
                at, index = _after_blanks(content, skip(content, at)[1]), index + 1
        return Line(self.text.path, content.count("\n", 0, start) + 1, "")

    def error(self, json_path: JsonPath, cause: str) -> InputError:
        """Return an error about a value, in which `cause` follows the value's name."""
        name = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in json_path)
        return self.line(json_path).error(f"{name.lstrip('.') or 'the file'} {cause}")

    def check_format(self, what: str, known: int) -> None:
        """Raise `InputError` if the file states a format version other than `known`."""
        version = self.value.get("format") if isinstance(self.value, dict) else None
        if type(version) in (int, float) and version != known:
            cause = f"the {what} has format {shown(version)}; this release reads {known}"
            raise self.line(("format",)).error(cause)

    def warn_of_unknown(self) -> None:
        """Issue one warning for all the keys that were not understood."""
        if self.unknown:
            keys = ", ".join(map(excerpt, sorted(self.unknown)))
            self.line(next(iter(self.unknown.values()))).warn(
                f"not understood, and ignored: {keys}"
            )


def is_json(text: Text) -> bool:
    """Return whether the text starts like a JSON object or array."""
    return bool(re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text.content))


def load(text: Text) -> Document:
    """Parse JSON text, and raise `InputError` if it is invalid or nested too deeply."""
    _check_depth(text)
    try:
        value = json.loads(text.content, object_pairs_hook=_as_object)
    except json.JSONDecodeError as error:
        raise Line(text.path, error.lineno, "").error(f"not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{text.path}: the JSON holds too long a number") from None
    text.warn_of_guess()
    return Document(text, value, {})


def shown(value: Any) -> str:
    """Return a value as JSON, shortened for a message."""
    return excerpt(json.dumps(value, default=np.ndarray.tolist))[1:-1]


def _after_blanks(content: str, position: int) -> int:
    blanks = _BLANKS.match(content, position)
    return blanks.end() if blanks else position


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build the dict of a JSON object, as a `Repeated` if a key occurs twice."""
    if len(value := dict(pairs)) == len(pairs):
        return value
    repeated = Repeated(value)
    repeated.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return repeated


def _check_depth(text: Text) -> None:
    """Refuse nesting deeper than `MAX_DEPTH`, before the recursive parser meets it."""
    data = text.content.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quoted = np.logical_xor.accumulate(marks == ord('"'))
    # The sum would wrap round only after it has passed the limit.
    is_deep = (_STEPS[marks] * ~is_quoted).cumsum(dtype=np.int8) > MAX_DEPTH
    if is_deep.any():
        line = Line(text.path, 1 + int((marks[: is_deep.argmax()] == ord("\n")).sum()), "")
        raise line.error(f"the JSON is too deep: the limit is {MAX_DEPTH} levels")
