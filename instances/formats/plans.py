"""This module reads and writes plans in each of their file formats."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..checker.plan import Verdict, check
from ..diagnosis.skipped import plan_of
from ..errors import InputError, InputWarning
from ..limits import MAX_LOCATIONS
from ..plan import Plan
from ..problem import Problem
from ..schedule import replayed
from . import geojson, plan_csv, plan_workbook
from .benchmarks import krebs_plan, sol
from .benchmarks.stated_costs import cost_doubt
from .json import plan_json
from .json.document import load
from .output import check_writable, encoded, write_atomically
from .plan_tables import reader as table_reader
from .plan_tables import rows as table_rows
from .spreadsheets.sources import open_file
from .spreadsheets.workbook import Workbook
from .text import split_lines
from .vroom import plan_reader as vroom_reader
from .vroom import plan_writer as vroom_writer

PLAN_SUFFIXES = (".json", ".sol", ".csv", ".xlsx", ".geojson")


def read_plan(path: str | PathLike[str], problem: Problem, *, encoding: str | None = None) -> Plan:
    """Read a plan from JSON, CSV, a workbook, VROOM's output, a `.sol` file or a 3L-CVRP solution.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content.
    problem
        The problem that the plan is for. Only a JSON file can hold a plan with trucks.
    encoding
        The code page of a file that is not Unicode, such as "cp1250". Default: it is guessed.

    Returns
    -------
    Plan
        The plan, which may be infeasible: `check` tells. A JSON plan keeps the figures that the
        file states. In the other formats, the cost of a feasible plan is computed from its routes.
        Stops and vehicles that the problem lacks are kept by name, for `check` and `solve`.

    Raises
    ------
    InputError
        If the file cannot be read as a plan. The message names the cause, and the line if any.

    Warns
    -----
    InputWarning
        If part of the file is ignored, or if the routes of a feasible `.sol` or 3L-CVRP plan do not
        cost what the file states. The warning names any other rounding with which they do.
    """
    text = open_file(path := Path(path), encoding)
    if isinstance(text, Workbook):
        return table_reader.parse(text, problem)
    if text.content.lstrip().startswith(("{", "[")):
        if vroom_reader.recognises(document := load(text)):
            return vroom_reader.parse(document, problem)
        return plan_json.from_document(document)
    lines = split_lines(path, text.content)
    if not krebs_plan.recognises(lines) and table_rows.recognises(text):  # it has tables too
        return table_reader.parse(text, problem)
    if problem.trucks:
        raise _too_much_for_sol(path, "trunk routes")
    reader = krebs_plan if krebs_plan.recognises(lines) else sol
    try:
        plan, stated = reader.parse(lines, problem)
    except InputError:
        if reader is not sol or path.suffix.lower() not in (".csv", ".tsv"):
            raise
        return table_reader.parse(text, problem)  # which says what titles a table needs
    verdict = check(problem, plan)
    if stated is not None and (doubt := cost_doubt(problem, plan, verdict, stated, reader is sol)):
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
    return replace(plan, cost=verdict.cost) if verdict else plan


def write_plan(path: str | PathLike[str], problem: Problem, plan: Plan | Verdict) -> None:
    """Write a plan atomically, in the format that the file's suffix names.

    Parameters
    ----------
    path
        The file, which is replaced if it exists. `.json` holds any plan. `.sol` holds the routes
        and the cost, as in VRPLIB. `.xlsx` is a workbook of stops, routes and items.
        `.csv` is a list of stops. `.geojson` has a line for each route and a point for each stop,
        and cannot be read back. A name that ends in `.vroom.json` gets VROOM's output format.
    problem
        The problem that the plan is for.
    plan
        The plan to write, or the `Verdict` of `check` on one. A verdict is written even if the plan
        breaks rules, and JSON then has the status "broken".

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written or the format cannot hold the plan.
        Only JSON holds a plan whose status is "infeasible" or "not-found". A `.sol` file holds
        neither the positions of items nor trunk routes, and GeoJSON needs coordinates.

    Warns
    -----
    InputWarning
        If GeoJSON is written for coordinates that are not longitudes and latitudes.
    """
    check_writable(path := Path(path), PLAN_SUFFIXES)
    suffix = path.suffix.lower()
    plan = _plan_with_verdict(problem, plan) if isinstance(plan, Verdict) else plan
    if vroom_writer.is_asked(path):
        check_plan_format(path, problem)
        text = vroom_writer.dumps(plan, problem)
    elif suffix == ".json":
        text = plan_json.dumps(plan)
    elif plan.status in ("infeasible", "not-found"):
        raise InputError(f"{path}: a {suffix} file cannot hold a plan that is {plan.status}")
    elif suffix == ".sol":
        if any(route.items for route in plan.routes):
            raise _too_much_for_sol(path, "the positions of items")
        if problem.trucks or plan.trunk_routes:
            raise _too_much_for_sol(path, "trunk routes")
        text = sol.dumps(plan, problem)
    elif suffix == ".xlsx":
        write_atomically(path, plan_workbook.dumps(replayed(problem, plan), problem, path))
        return
    else:
        check_plan_format(path, problem)
        text = (plan_csv if suffix == ".csv" else geojson).dumps(replayed(problem, plan), problem)
    if suffix == ".geojson" and not problem.geographic:
        cause = "GeoJSON is for longitudes and latitudes, and x and y stand in their place"
        warnings.warn(f"{path}: {cause}", InputWarning, stacklevel=2)
    write_atomically(path, encoded(text))


def _plan_with_verdict(problem: Problem, verdict: Verdict) -> Plan:
    """Return a verdict's plan, which gives any violations as its reason."""
    if verdict:
        return plan_of(problem, verdict)
    reason = "; ".join(map(str, verdict.violations))
    if math.isinf(verdict.cost):
        return Plan(status="not-found", reason=reason)
    parts = {name: getattr(verdict, name) for name in ("cost", "routes", "trunk_routes", "skipped")}
    return Plan(status="broken", reason=reason, **parts)


def check_plan_format(path: Path, problem: Problem) -> None:
    """Raise `InputError` if the format that the suffix names cannot hold the problem's plans."""
    if vroom_writer.is_asked(path):
        vroom_writer.check_fits(path, problem)
    if path.suffix.lower() == ".sol" and (problem.items or problem.trucks):
        raise _too_much_for_sol(path, "the positions of items" if problem.items else "trunk routes")
    highest = max((n for vehicle in problem.vehicle_types for n in vehicle.numbers), default=0)
    if path.suffix.lower() == ".sol" and highest > MAX_LOCATIONS:  # each number takes a line
        raise _too_much_for_sol(path, f"a vehicle with the number {highest}")
    if path.suffix.lower() == ".geojson" and problem.coordinates is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and the problem has none")


def _too_much_for_sol(path: Path, what: str) -> InputError:
    return InputError(f"{path}: a .sol file cannot hold {what}; use .json")
