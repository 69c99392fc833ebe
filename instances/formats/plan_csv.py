"""This module writes a plan as a CSV list of stops, for a spreadsheet."""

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
# The characters that can start a formula, and their full-width forms.
_FORMULA = tuple("=+-@\t\r\n\uff1d\uff0b\uff0d\uff20")


def dumps(plan: Plan, problem: Problem) -> str:
    """Return a plan as CSV, with a byte-order mark so that spreadsheets take it for UTF-8."""
    return "\ufeff" + as_csv(stop_records(problem, plan), ["route", "vehicle", "stop", "name"])


def as_csv(records: Iterable[Mapping[str, Any]], titles: Iterable[str] = ()) -> str:
    """Return records as CSV, with the columns in `titles` first.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    records = list(records)
    text = io.StringIO()
    titles = list(dict.fromkeys([*titles, *(title for record in records for title in record)]))
    rows: list[list[Any]] = [
        titles,
        *([record.get(title) for title in titles] for record in records),
    ]
    csv.writer(text).writerows([*map(_cell, row)] for row in rows)
    return text.getvalue()


def stop_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """Yield a record for each stop of the vehicles, then of the trucks, then each skipped one."""
    for number, route in enumerate(plan.routes, 1):
        vehicle = route.vehicle_name or f"type {route.vehicle_type}"
        for position, visit in enumerate(visits_of(problem, route)):
            yield {"route": number, "vehicle": vehicle, "stop": position} | _record(problem, visit)
    for number, trunk_route in enumerate(plan.trunk_routes, 1):
        for position, visit in enumerate(trunk_visits(problem, trunk_route)):
            yield {"route": f"T{number}", "vehicle": "truck", "stop": position} | _record(
                problem, visit
            )
    for skipped in plan.skipped:
        yield _where(problem, *place(problem, skipped.location)) | {
            "skipped": skipped.reason or "yes"
        }


def _where(problem: Problem, location: int, name: str, location_type: str) -> Record:
    """Return the columns that identify a location and give its coordinates."""
    record: Record = {"name": name, "type": location_type, "location": location}
    if problem.coordinates is not None:
        x, y = problem.coordinates[location].tolist()
        record |= {"lat": y, "lon": x} if problem.geographic else {"x": x, "y": y}
    return record


def _record(problem: Problem, visit: Visit) -> Record:
    """Return the columns of a visit, with times and battery levels only where they apply."""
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
    """Format a value for a cell, and escape text that looks like a formula."""
    if isinstance(value, str) and (
        value.startswith(_FORMULA) or value.lstrip().startswith(_FORMULA)
    ):
        return f"'{value}"
    return figure(value) if isinstance(value, float) else value
