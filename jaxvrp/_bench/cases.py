"""This module loads benchmark problems, and the costs that results are measured against."""

import csv
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..instances.cargo import Loading
from ..instances.checker.plan import check
from ..instances.errors import InputError
from ..instances.formats import Keywords, read, read_plan
from ..instances.formats.decoding import read_text
from ..instances.formats.text import Line
from ..instances.problem import Problem


@dataclass(frozen=True)
class Case:
    """A case is a named benchmark problem with its reference cost."""

    name: str
    problem: Problem
    reference: float

    def gap(self, cost: float | None) -> float | None:
        """Return how far a cost is above the reference, in percent, or None for no cost."""
        return None if cost is None else 100 * (cost / self.reference - 1)


class ReferenceTable:
    """This table holds the lowest cost that a CSV file lists for each instance.

    If `variants` is given, only the rows of those variants count.
    """

    def __init__(self, path: Path, column: str, variants: Collection[str] = ()) -> None:
        self._path, self._column, self._variants = path, column, variants
        self._costs: dict[str, float] = {}
        for line, row in _read_rows(path, ["instance", column, *(["variant"] if variants else [])]):
            if row[column] and (not variants or row["variant"] in variants):
                if not 0 < (cost := line.real(row[column])) < math.inf:
                    raise line.error(f"{column} must be a positive cost, not {cost:g}")
                self._costs[row["instance"]] = min(cost, self._costs.get(row["instance"], cost))

    def cost(self, instance: str) -> float:
        """Return an instance's reference cost, or raise `InputError` if it has none."""
        if instance not in self._costs:
            among = f" in variant {' or '.join(self._variants)}" if self._variants else ""
            raise InputError(f"{self._path}: no {self._column} cost for {instance}{among}")
        return self._costs[instance]


def load_cases(
    files: Iterable[Path], overrides: Keywords, table: ReferenceTable | None
) -> list[Case]:
    """Read every file and its reference, so that none is refused after hours of searching."""
    cases = []
    for file in files:
        problem = read(file, **overrides)
        reference = table.cost(file.stem) if table else _cost_beside(file, problem)
        cases.append(Case(file.stem, problem, reference))
    return cases


def _cost_beside(file: Path, problem: Problem) -> float:
    """Return the cost of the reference plan that lies beside a problem's file.

    It is computed from the routes, so that it has the same rounding as the results.
    """
    # Only JSON holds trunk routes.
    if not (path := file.with_suffix(".json" if problem.trucks else ".sol")).exists():
        raise InputError(
            f"{file}: no reference cost: give --reference, or put {path.name} beside it"
        )
    # A .sol file holds no positions, so its routes are trusted to be loadable.
    problem = replace(problem, items=None, loading=Loading())
    if not (verdict := check(problem, read_plan(path, problem))):
        raise InputError(f"{path}: the reference plan is not feasible ({verdict.violations[0]})")
    if not verdict.cost:
        raise InputError(f"{path}: the reference plan costs 0, so there is no gap to measure")
    return verdict.cost


def _read_rows(path: Path, columns: list[str]) -> Iterator[tuple[Line, dict[str, str]]]:
    rows = csv.DictReader(read_text(path).content.splitlines(), restval="", skipinitialspace=True)
    try:
        for column in columns:
            if column not in (rows.fieldnames or ()):
                raise Line(path, 1, "").error(f"there is no column {column!r}")
        for row in rows:
            yield Line(path, rows.line_num, ""), row
    except csv.Error as error:
        raise Line(path, rows.line_num + 1, "").error(f"not valid CSV: {error}") from None
