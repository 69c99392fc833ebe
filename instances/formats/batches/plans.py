"""This module stores the plans of a batch, as rows in an `.npz` file or as JSON Lines."""

import io
import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ...checker.plan import as_plan
from ...errors import InputError
from ...plan import Plan
from ...problem import Problem
from ...rows import PADDING
from ..decoding import Text, read_text
from ..json import plan_json
from ..output import check_writable, encoded, write_atomically
from .archive import is_archive, read_archive

PLANS_SUFFIXES = (".npz", ".jsonl")
_ROW_NAMES = ("plans", "actions", "tours", "solutions")


def write_plans(
    path: str | PathLike[str], problems: Sequence[Problem], plans: Sequence[Plan]
) -> None:
    """Write the plans of a batch atomically, in the format that the file's suffix names.

    Parameters
    ----------
    path
        The file, which is replaced if it exists. `.jsonl` has a JSON plan on each line. `.npz` has
        the arrays `costs`, `statuses` and `plans`. A row of `plans` lists locations, with the depot
        before each route and at the end, and is padded with -1. With no plan, the cost is NaN.
    problems, plans
        The problems, and a plan for each.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written, or the numbers of problems and plans
        differ. Rows cannot hold items, trucks, or several vehicle types at one depot.
    """
    check_writable(path := Path(path), PLANS_SUFFIXES)
    _check_count(path, len(plans), problems)
    check_plans_format(path, problems)
    if path.suffix.lower() == ".jsonl":
        write_atomically(path, b"".join(encoded(plan_json.dumps(own, None)) for own in plans))
        return
    rows = list(map(_row, plans))
    table = np.full((len(rows), max(map(len, rows), default=0)), PADDING, np.int32)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    costs = np.array([math.nan if plan.cost is None else plan.cost for plan in plans])
    statuses = np.array([plan.status for plan in plans], str)
    np.savez_compressed(archive := io.BytesIO(), plans=table, costs=costs, statuses=statuses)
    write_atomically(path, archive.getvalue())


def check_plans_format(path: Path, problems: Sequence[Problem]) -> None:
    """Raise `InputError` if the format that the suffix names cannot hold some problem's plans."""
    for index, problem in enumerate(problems if path.suffix.lower() == ".npz" else ()):
        depots = [vehicle.depot for vehicle in problem.vehicle_types]
        if problem.items or problem.trucks or len(set(depots)) < len(depots):
            what = "items" if problem.items else "trucks" if problem.trucks else "vehicle types"
            raise InputError(f"{path}: rows cannot hold the {what} of problem {index}; use .jsonl")


def read_plans(path: str | PathLike[str], problems: Sequence[Problem]) -> list[Plan]:
    """Read the plans of a batch, as `write_plans` writes them.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content. In an `.npz` file, only the rows are
        read, and their array may also be named `actions`, `tours` or `solutions`.
    problems
        The problems that the plans are for.

    Returns
    -------
    list of Plan
        A plan for each problem, which may be infeasible: `check` tells. One from a row states no
        cost, and is "not-found" if the row is only padding of -1.

    Raises
    ------
    InputError
        If the file cannot be read as plans, or does not have one for each problem.
    """
    if is_archive(path := Path(path)):
        return _read_rows(path, problems)
    lines = enumerate(read_text(path).content.split("\n"))
    plans = [_parse_line(path, index, line) for index, line in lines if line.strip()]
    _check_count(path, len(plans), problems)
    return plans


def _parse_line(path: Path, index: int, line: str) -> Plan:
    """Parse one JSON plan, after enough empty lines that a message names the right one."""
    if line.strip() == "{":
        raise InputError(f"{path}, line {index + 1}: each plan must be on one line")
    return plan_json.parse(Text(path, "\n" * index + line))


def _read_rows(path: Path, problems: Sequence[Problem]) -> list[Plan]:
    arrays = read_archive(path)
    if not (name := next((name for name in _ROW_NAMES if name in arrays), None)):
        raise InputError(f"{path}: no array of plans; name it one of {', '.join(_ROW_NAMES)}")
    if (rows := arrays[name]).ndim != 2 or rows.dtype.kind not in "iu":
        raise InputError(f"{path}: array {name!r} must have a row of integers for each problem")
    _check_count(path, len(rows), problems)
    plans = []
    for index, (problem, row) in enumerate(zip(problems, rows, strict=True)):
        try:
            is_missing = (row == PADDING).all() and len(problem.required)
            missing = Plan(status="not-found", reason="its row is empty")
            plans.append(missing if is_missing else as_plan(problem, row))
        except InputError as error:
            raise InputError(f"{path}, plan {index}: {error}") from None
    return plans


def _row(plan: Plan) -> list[int]:
    row = [stop for route in plan.routes for stop in (route.depot or 0, *route.locations)]
    return [*row, plan.routes[-1].depot or 0] if row else []


def _check_count(path: Path, count: int, problems: Sequence[Problem]) -> None:
    if count != len(problems):
        raise InputError(f"{path}: there are {count} plans for {len(problems)} problems")
