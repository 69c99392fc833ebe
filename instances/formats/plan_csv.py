"""A plan as a list of stops, for a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..clock import clock_time
from ..errors import figure
from ..features import is_electric
from ..plan import Plan
from ..problem import Problem
from ..schedule import Visit, has_times, place, trunk_visits, visits_of

Record = dict[str, Any]
_FORMULA = (
    "=",
    "+",
    "-",
    "@",
    "\t",
    "\r",
    "\n",
    *"\uff1d\uff0b\uff0d\uff20",
)  # and their wide forms


def dumps(plan: Plan, problem: Problem) -> str:
    """The mark at its start makes spreadsheets take it for UTF-8."""
    return "\ufeff" + as_csv(stop_records(problem, plan), ["route", "vehicle", "stop", "name"])


def as_csv(records: Iterable[Mapping[str, Any]], titles: Iterable[str] = ()) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    records, text = list(records), io.StringIO()
    titles = list(dict.fromkeys([*titles, *(title for record in records for title in record)]))
    rows: list[list[Any]] = [
        titles,
        *([record.get(title) for title in titles] for record in records),
    ]
    csv.writer(text).writerows([*map(_cell, row)] for row in rows)
    return text.getvalue()


def stop_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """The vehicles' stops, then the trucks', then those that are left out."""
    for number, route in enumerate(plan.routes, 1):
        vehicle = route.vehicle_name or f"type {route.vehicle_type}"
        for turn, visit in enumerate(visits_of(problem, route)):
            yield {"route": number, "vehicle": vehicle, "stop": turn} | _record(problem, visit)
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        for turn, visit in enumerate(trunk_visits(problem, trunk_route)):
            yield {"route": f"T{number}", "vehicle": "truck", "stop": turn} | _record(
                problem, visit
            )
    for skipped in plan.skipped:
        yield _where(problem, *place(problem, skipped.location)) | {
            "skipped": skipped.reason or "yes"
        }


def _where(problem: Problem, location: int, name: str, kind: str) -> Record:
    record: Record = {"name": name, "type": kind, "location": location}
    if problem.coordinates is not None:
        x, y = problem.coordinates[location].tolist()
        record |= {"lat": y, "lon": x} if problem.geographic else {"x": x, "y": y}
    return record


def _record(problem: Problem, visit: Visit) -> Record:
    record = _where(problem, *visit[:3])
    for key in ("arrival", "start", "departure") if has_times(problem) else ():
        time, unit = getattr(visit, key), problem.time_unit
        record[key] = (
            clock_time(time, unit, with_seconds=True) if unit and time is not None else time
        )
    record |= {"distance": visit.distance, "load": visit.load}
    record |= {f"load {name}": visit.extra_loads.get(name) for name in problem.extra_demands}
    return record | (
        {"battery": visit.battery, "charge": visit.charge} if is_electric(problem) else {}
    )


def _cell(value: Any) -> Any:
    if isinstance(value, str) and (
        value.startswith(_FORMULA) or value.lstrip().startswith(_FORMULA)
    ):
        return f"'{value}"
    return figure(value) if isinstance(value, float) else value
