"""This module keeps text as numbered lines, so that errors can name the file, line and cause."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import FieldError, InputError, InputWarning
from ..fields import LARGEST

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Line(NamedTuple):
    """A line holds some text and its place in a file, and parses the numbers in it."""

    path: Path | str
    number: int
    text: str
    has_line_end: bool = True
    ends_file: bool = False  # with not even a space after it, so its last word may be cut short
    position: int = 0  # from 1, if the text is only one of the nodes on its line
    unit: str = "line"  # or "row", in a table that is no file

    @property
    def words(self) -> list[str]:
        """Return the text split at white space."""
        return self.text.split()

    def error(self, cause: str) -> InputError:
        """Return an `InputError` that names this line and the cause."""
        node = f", position {self.position} ({excerpt(self.text)})" if self.position else ""
        return InputError(f"{self.path}, {self.unit} {self.number}{node}: {cause}")

    def warn(self, cause: str) -> None:
        """Issue an `InputWarning` that names this line and the cause."""
        warnings.warn(str(self.error(cause)), InputWarning, stacklevel=2)

    def real(self, word: str) -> float:
        """Parse a word as a float, which may be infinite but not NaN."""
        try:
            value = float(word)
        except ValueError:
            if _GROUPED.fullmatch(word):
                raise self.error(ambiguous(word)) from None
            value = math.nan
        if math.isnan(value) or "_" in word:
            raise self.error(f"{excerpt(word)} is not a number")
        return value

    def plain(self, word: str) -> Any:
        """Parse a number, as an int if it is whole, so that messages show it as the file does."""
        return int(value) if (value := self.real(word)).is_integer() else value

    def whole(self, word: str | float, what: str) -> int:
        """Parse a whole number of zero or more, which an error calls `what`."""
        value = self.real(word) if isinstance(word, str) else word
        if not value.is_integer() or value < 0:
            raise self.error(f"{what} must be a whole number, zero or more, not {value:g}")
        return int(value)

    def numbers(self, columns: Sequence[str] = ()) -> list[float]:
        """Parse every word as a number, and require one for each of `columns` if it is given."""
        return [self.real(word) for word in (self.cells(columns) if columns else self.words)]

    def count_numbers(self) -> int:
        """Count the words if all of them are plain numbers, and otherwise return 0."""
        words = self.words
        return len(words) if all(map(_NUMBER.fullmatch, words)) else 0

    def cells(self, columns: Sequence[str], separator: str | None = None) -> list[str]:
        """Split the text into exactly one word for each of the columns."""
        words = [word.strip() for word in self.text.split(separator)]
        if len(words) != len(columns):
            expected = f"{len(columns)} values ({', '.join(columns)})"
            raise self.error(f"expected {expected}, found {len(words)}")
        return words

    def amount(self, what: str, *, unlimited: bool = False) -> float:
        """Parse the text as one number of zero or more, which is infinite only if `unlimited`."""
        if not 0 <= (value := self.real(self.text)) <= (math.inf if unlimited else LARGEST):
            bound = "zero or more" if value < 0 else f"at most {LARGEST:g}"
            raise self.error(f"{what} must be {bound}, not {value:g}")
        return value


def excerpt(text: str) -> str:
    """Quote text for a message, cut to 40 characters."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def ambiguous(number: str) -> str:
    """Return the cause for refusing a number such as 1,234."""
    whole = re.sub("[.,]", "", number)
    return f"{number!r} may have decimals or thousands; write {number}0 or {whole}"


def split_lines(path: Path, text: str) -> list[Line]:
    """Return the lines that are neither blank nor a `#` comment."""
    lines = (Line(path, number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    if not (kept := [line for line in lines if line.text and not line.text.startswith("#")]):
        raise InputError(f"{path}: the file holds only comments")
    if kept[-1].number > text.count("\n"):
        kept[-1] = kept[-1]._replace(has_line_end=False, ends_file=not text[-1].isspace())
    return kept


def by_node(table: list[Line], size: int, name: str) -> list[Line]:
    """Return the rows below a table's caption, sorted by node, for nodes 0 to `size`."""
    rows: dict[int, Line] = {}
    for row in table[1:]:
        node = row.whole(row.words[0], "a node")
        if node > size:
            raise row.error(f"node {row.words[0]} is not among 0 to {size}")
        if node in rows:
            raise row.error(f"node {node} is already on line {rows[node].number}")
        rows[node] = row
    if len(rows) <= size:
        missing = next(node for node in range(size + 1) if node not in rows)
        detail = f"the table of {name} has {len(rows)} of {size + 1} rows"
        raise table[-1].error(f"{detail}: node {missing} is missing")
    return [rows[node] for node in range(size + 1)]


@contextmanager
def locate_errors(sources: Mapping[str, Sequence[Line]], fallback: Line) -> Iterator[None]:
    """Turn a `FieldError` into an error at the line that the field came from.

    `sources` gives a field one line, or one for each of its rows. Other fields get `fallback`.
    """
    try:
        yield
    except FieldError as error:
        lines = sources.get(error.field, [fallback])
        raise lines[min(error.row or 0, len(lines) - 1)].error(str(error)) from None
