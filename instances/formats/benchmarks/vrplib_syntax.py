"""This module splits VRPLIB files into `KEY : value` headers and sections of numbered rows.

The `vrplib` package is not used because it reports no lines and ignores the rows' numbers.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..text import Line, excerpt

HEADER = re.compile(r"([A-Za-z]\w*)\s*:\s*(.*)")
MAX_TITLES = 5  # lines above a file's first
_WORD = re.compile(r"[^\W\d]{2}")
_KEYWORD = re.compile(r"([\w-]+)\s*(.*)")
_SECTION = re.compile(r"(\w+_SECTION)\s*:?", re.IGNORECASE)

# For each EDGE_WEIGHT_FORMAT: whether the lower triangle is listed, and whether the diagonal is.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}


@dataclass
class Section:
    """A section holds a title line, such as DEMAND_SECTION, and the rows below it."""

    name: str
    title: Line
    rows: list[Line] = field(default_factory=list)

    @property
    def end(self) -> Line:
        """Return the section's last line."""
        return self.rows[-1] if self.rows else self.title

    @property
    def width(self) -> int:
        """Return how many values most rows have after their number, which is 1 at least."""
        widths = Counter(len(line.words) - 1 for line in self.rows)
        return max(1, max(widths, key=widths.__getitem__, default=1))

    def table(
        self, size: int, columns: Sequence[str], noun: str = "node"
    ) -> tuple[np.ndarray, list[Line]]:
        """Return the values of rows 1 to `size`, in order of their numbers, and their lines."""
        rows = self._in_order(size, noun, columns)
        table = np.reshape([values for values, _ in rows], (size, len(columns)))
        return table, [line for _, line in rows]

    def lists(self, size: int, noun: str, columns: Sequence[str] = ()) -> list[Line]:
        """Return rows 1 to `size` without their numbers. Without `columns`, any length will do."""
        rows = self._in_order(size, noun, columns)
        return [line._replace(text=" ".join(line.words[1:])) for _, line in rows]

    def _in_order(
        self, size: int, noun: str, columns: Sequence[str]
    ) -> list[tuple[list[float], Line]]:
        found: dict[int, tuple[list[float], Line]] = {}
        for line in self.rows:
            number, *values = line.numbers((noun, *columns) if columns else ())
            index = node(line, number, size, noun)
            if index in found:
                raise line.error(f"{noun} {index + 1} is already on line {found[index][1].number}")
            found[index] = values, line
        if len(found) < size:
            missing = next(index for index in range(size) if index not in found) + 1
            detail = f"has {len(found)} of {size} rows"
            raise self.end.error(f"{self.name} {detail}: {noun} {missing} is missing")
        return [found[index] for index in range(size)]

    def nodes(self, size: int) -> list[int]:
        """Return the locations in a list of node numbers that may end in -1."""
        return listed_nodes(self.rows, size, self.name)

    def matrix(self, size: int, layout: Line) -> np.ndarray:
        """Return the full matrix from values wrapped in any way, in the named layout."""
        name = keyword(layout)
        if name != "FULL_MATRIX" and name not in _TRIANGLES:
            raise layout.error(f"EDGE_WEIGHT_FORMAT {excerpt(name)} is not supported")
        rows = [np.array(line.numbers()) for line in self.rows]
        for line, row in zip(self.rows, rows, strict=True):
            if row.min(initial=0) < 0:
                raise line.error(f"an arc must be zero or more, not {row.min():g}")
        values = np.concatenate([[], *rows])
        is_lower, has_diagonal = _TRIANGLES.get(name, (False, False))
        needed = size * (size + (1 if has_diagonal else -1)) // 2 if name in _TRIANGLES else size**2
        if len(values) != needed:
            detail = f"has {len(values)} values, but {name} for {size} nodes needs {needed}"
            raise self.end.error(f"{self.name} {detail}")
        if name == "FULL_MATRIX":
            return values.reshape(size, size)
        matrix = np.zeros((size, size))
        gap = 0 if has_diagonal else 1
        cells = np.tril_indices(size, -gap) if is_lower else np.triu_indices(size, gap)
        matrix[cells] = matrix.T[cells] = values
        return matrix


def keyword(header: Line) -> str:
    """Return the word that is a header's value, in capitals and without any remark after it.

    A remark in brackets or after `#` is passed over. Other text might matter, and gets a warning.
    """
    if not (match := _KEYWORD.fullmatch(header.text)):
        return header.text.upper()
    if match[2] and match[2][0] not in "([#":
        header.warn(f"{excerpt(match[2])} is taken for a remark, and is ignored")
    return match[1].upper()


def node(line: Line, number: float, size: int, noun: str = "node") -> int:
    """Convert a number from 1 to `size` into an index from 0."""
    if not (number.is_integer() and 1 <= number <= size):
        raise line.error(f"{noun} {number:g} is not among 1 to {size}")
    return int(number) - 1


def listed_nodes(lines: Sequence[Line], size: int, name: str) -> list[int]:
    """Return the locations in a list of node numbers that may end in -1, which is called `name`."""
    entries = [(line, number) for line in lines for number in line.numbers()]
    if entries and entries[-1][1] == -1:
        entries.pop()
    nodes: dict[int, None] = {}
    for line, number in entries:
        if (index := node(line, number, size)) in nodes:
            raise line.error(f"{name} names node {index + 1} twice")
        nodes[index] = None
    return list(nodes)


def is_closed(lines: list[Line]) -> bool:
    """Return whether a file marks its end with EOF or, as some of LKH-3's do, a list's -1."""
    *_, last = lines[-1].text.partition("#")[0].split()
    return last == "-1" or any(line.text.upper() == "EOF" for line in reversed(lines))


def split(lines: list[Line]) -> tuple[dict[str, Line], dict[str, Section]]:
    """Return the headers, each as a line that holds only its value, and the sections."""
    headers: dict[str, Line] = {}
    sections: dict[str, Section] = {}
    section = None
    for index, line in enumerate(lines):
        if section and line.text[0].isdigit() and "#" not in line.text:
            section.rows.append(line)  # nearly every line of a large file, so it is tried first
            continue
        if line.text.upper() == "EOF":
            if index + 1 < len(lines):
                lines[index + 1].warn("the text after EOF is ignored")
            break
        if title := _SECTION.fullmatch(line.text):
            if (name := title[1].upper()) in sections:
                raise line.error(f"{name} is already on line {sections[name].title.number}")
            section = sections[name] = Section(name, line)
        elif header := HEADER.fullmatch(line.text):
            if (name := header[1].upper()) in headers and name != "COMMENT":
                raise line.error(f"{name} is already on line {headers[name].number}")
            headers[name], section = line._replace(text=header[2]), None
        elif section:
            section.rows.append(line._replace(text=line.text.partition("#")[0]))
        elif not headers and index < MAX_TITLES and _WORD.search(line.text):
            line.warn(f"{excerpt(line.text)} is taken for a title, and is ignored")
        else:
            raise line.error(f"expected 'KEY : value' or a section, found {excerpt(line.text)}")
    return headers, sections
