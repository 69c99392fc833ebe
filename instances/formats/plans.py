"""Plans from and to files."""

import math
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..checker.plan import check
from ..errors import InputError, InputWarning, figure
from ..plan import Plan
from ..problem import Problem
from ..schedule import replayed
from . import geojson, plan_csv
from .benchmarks import krebs_plan, sol
from .decoding import read_text
from .json import plan_json
from .output import check_writable, encoded, write_atomically
from .text import split_lines

PLAN_SUFFIXES = (".json", ".sol", ".csv", ".geojson")


def read_plan(path: str | PathLike[str], problem: Problem) -> Plan:
    """Read a JSON, `.sol` or 3L-CVRP plan for `problem`. It may be infeasible: `check` tells."""
    text = read_text(path := Path(path))
    if text.content.lstrip().startswith(("{", "[")):
        return plan_json.parse(text)
    lines = split_lines(path, text.content)
    if lines[0].text.startswith("route,vehicle,"):
        raise InputError(f"{path}: a list of stops cannot be read back; save the plan as .json")
    if problem.trucks:
        raise _too_much_for_sol(path, "trunk routes")
    reader = krebs_plan if krebs_plan.recognises(lines) else sol
    plan, stated = reader.parse(lines, problem)
    if not (verdict := check(problem, plan)):
        return plan
    actual = verdict.cost if reader is sol else sum(r.distance or 0 for r in verdict.routes)
    # Published costs have two decimals at most.
    if stated is not None and not math.isclose(stated, actual, rel_tol=1e-9, abs_tol=0.01):
        costs = f"states a cost of {figure(stated)}, but its routes cost {figure(actual)}"
        warnings.warn(f"{path}: {costs} with rounding {problem.round}", InputWarning, stacklevel=2)
    return replace(plan, cost=verdict.cost)


def write_plan(path: str | PathLike[str], problem: Problem, plan: Plan) -> None:
    """Write a plan atomically: as JSON, `.sol`, a CSV list of stops or GeoJSON, by the name."""
    check_writable(path := Path(path), PLAN_SUFFIXES)
    if (suffix := path.suffix.lower()) == ".json":
        text = plan_json.dumps(plan)
    elif plan.status in ("infeasible", "not-found"):
        raise InputError(f"{path}: a {suffix} file cannot hold a plan that is {plan.status}")
    elif suffix == ".sol":
        if any(route.items for route in plan.routes):
            raise _too_much_for_sol(path, "the positions of items")
        if problem.trucks or plan.trunk_routes:
            raise _too_much_for_sol(path, "trunk routes")
        text = sol.dumps(plan, problem)
    else:
        check_plan_format(path, problem)
        text = (plan_csv if suffix == ".csv" else geojson).dumps(replayed(problem, plan), problem)
    if suffix == ".geojson" and not problem.geographic:
        cause = "GeoJSON is for longitudes and latitudes, and x and y stand in their place"
        warnings.warn(f"{path}: {cause}", InputWarning, stacklevel=2)
    write_atomically(path, encoded(text))


def check_plan_format(path: Path, problem: Problem) -> None:
    """Refuse a name whose format could not hold the problem's plans."""
    if path.suffix.lower() == ".sol" and (problem.items or problem.trucks):
        raise _too_much_for_sol(path, "the positions of items" if problem.items else "trunk routes")
    if path.suffix.lower() == ".geojson" and problem.coordinates is None:
        raise InputError(f"{path}: GeoJSON needs coordinates, and the problem has none")


def _too_much_for_sol(path: Path, what: str) -> InputError:
    return InputError(f"{path}: a .sol file cannot hold {what}; use .json")
