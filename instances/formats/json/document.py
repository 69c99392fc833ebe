"""JSON files, read so that every refusal can name the line."""

import json
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...limits import MAX_DEPTH
from ..decoding import Text
from ..text import Line, excerpt

Trail = tuple[str | int, ...]  # the keys and indices that lead to a value

_BLANKS = re.compile(r"[\s,:]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"\n'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


class Repeated(dict):
    """An object that has a key twice."""

    key: str


class Document(NamedTuple):
    text: Text
    value: Any
    unknown: dict[str, Trail]  # the keys that were not understood, and where each came first

    def line(self, trail: Trail) -> Line:
        """Where a value starts, or the nearest one round it. Only a fault needs this."""
        content, skip = self.text.content, json.JSONDecoder().raw_decode
        start = _after_blanks(content, 0)
        for step in trail:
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

    def error(self, trail: Trail, cause: str) -> InputError:
        """`cause` is the end of a sentence about the value."""
        name = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in trail)
        return self.line(trail).error(f"{name.lstrip('.') or 'the file'} {cause}")

    def check_format(self, kind: str, known: int) -> None:
        version = self.value.get("format") if isinstance(self.value, dict) else None
        if type(version) in (int, float) and version != known:
            cause = f"the {kind} has format {shown(version)}; this release reads {known}"
            raise self.line(("format",)).error(cause)

    def warn_of_unknown(self) -> None:
        if self.unknown:
            keys = ", ".join(map(excerpt, sorted(self.unknown)))
            self.line(next(iter(self.unknown.values()))).warn(
                f"not understood, and ignored: {keys}"
            )


def is_json(text: Text) -> bool:
    return bool(re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text.content))


def load(text: Text) -> Document:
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
    return excerpt(json.dumps(value))[1:-1]


def _after_blanks(content: str, position: int) -> int:
    blanks = _BLANKS.match(content, position)
    return blanks.end() if blanks else position


def _as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(value := dict(pairs)) == len(pairs):
        return value
    repeated = Repeated(value)
    repeated.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return repeated


def _check_depth(text: Text) -> None:
    data = text.content.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quoted = np.logical_xor.accumulate(marks == ord('"'))
    # The sum would wrap round only after it has passed the limit.
    is_deep = (_STEPS[marks] * ~is_quoted).cumsum(dtype=np.int8) > MAX_DEPTH
    if is_deep.any():
        line = Line(text.path, 1 + int((marks[: is_deep.argmax()] == ord("\n")).sum()), "")
        raise line.error(f"the JSON is too deep: the limit is {MAX_DEPTH} levels")
