"""This module writes a plan as an .xlsx workbook, with sheets of its stops, routes and items."""

import io
import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ..cargo import AXES
from ..clock import FIRST_DATE, SECONDS, TimeUnit, is_repeated, local_time
from ..errors import InputError, InputWarning
from ..identity import id_of
from ..plan import Plan
from ..problem import Problem
from ..schedule import has_times, place
from ..workload import workload
from .output import encoded
from .plan_records import (
    FIRST_TITLES,
    TIME_TITLES,
    Columns,
    Record,
    as_clock_text,
    retitled,
    stop_records,
    titles_of,
    vehicle_of,
)

FORMAT = 1

_MAX_TEXT, _MAX_ROWS, _MAX_COLUMNS = 32_767, 1_048_576, 16_384  # the limits of .xlsx
_LAST_DATE = 10**10  # seconds, and well within the years that a spreadsheet can show
_NUMBER_FORMATS = {str: "@", datetime: "yyyy-mm-dd hh:mm", timedelta: "[hh]:mm", float: "0.00"}
_ROUNDED = {"distance", "cost", "duration", "battery", "charge", *TIME_TITLES}  # only as shown
_WIDEST = 50  # characters


def dumps(plan: Plan, problem: Problem, path: Path) -> bytes:
    """Return a replayed plan as a workbook, in which no text is a formula or a link."""
    import xlsxwriter  # here, so that other commands start without it

    columns, content = Columns(problem, _as_cell_time), io.BytesIO()
    stops = list(stop_records(problem, plan, _as_cell_time))
    first = [*FIRST_TITLES, *["id"] * bool(problem.ids)]
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_custom_property("jaxvrp format", FORMAT)
        writer = _Writer(book, path)
        writer.add_sheet("Stops", stops, first)
        writer.add_sheet("Routes", list(_route_records(problem, plan, columns)), FIRST_TITLES[:2])
        if items := list(_item_records(problem, plan)):
            writer.add_sheet("Items", items, FIRST_TITLES[:2])
    return content.getvalue()


def _as_cell_time(time: float, unit: TimeUnit, zone: str | None) -> datetime | timedelta | str:
    """Return a time as a spreadsheet holds it, or as text if it cannot, having no zones."""
    seconds = round(time * SECONDS[unit])
    if 0 <= seconds < FIRST_DATE:
        return timedelta(seconds=seconds)
    if 0 < seconds < _LAST_DATE and not is_repeated(local := local_time(seconds, zone)):
        return local.replace(tzinfo=None)
    return as_clock_text(time, unit, zone)


def _route_records(problem: Problem, plan: Plan, columns: Columns) -> Iterator[Record]:
    """Yield the totals of each vehicle's route, and then of each truck's."""
    unit, is_timed = problem.time_unit, has_times(problem)
    for number, route in enumerate(plan.routes, 1):
        work = workload(problem, route)
        record: Record = {"route": number, "vehicle": vehicle_of(route), "stops": work.stops}
        if is_timed:
            record |= {key: columns.time(getattr(route, key)) for key in ("departure", "arrival")}
            record["duration"] = _as_cell_time(work.duration, unit, None) if unit else work.duration
        record |= {"distance": route.distance, "load": route.load, "cost": route.cost}
        details = columns.of_vehicle(route)
        yield record | _retitled(details, record, "fleet")
    for number, trunk in enumerate(plan.trunk_routes, 1):
        record = {"route": f"T{number}", "vehicle": "truck", "stops": len(trunk.stops)}
        yield record | {"distance": trunk.distance, "load": trunk.load, "cost": trunk.cost}


def _item_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """Yield each item with its place in the vehicle. Boxes are in the order of loading."""
    for number, route in enumerate(plan.routes, 1):
        stops = {location: stop for stop, location in enumerate(route.locations, 1)}
        for own in route.items:
            if not (problem.items and own.customer in stops):
                continue
            item = problem.items[own.customer][own.item]
            record: Record = {"route": number, "vehicle": vehicle_of(route)}
            record |= {"stop": stops[own.customer], "name": place(problem, own.customer)[1]}
            record |= {"id": id_of(problem, own.customer)} if problem.ids else {}
            record |= {"item": own.item, "article": item.name}
            record |= zip(AXES, own.size, strict=False)
            record |= zip((f"{axis} position" for axis in AXES), own.position, strict=False)
            if item.height is not None:
                record |= {"mass": item.mass, "fragile": "yes" if item.fragile else None}
            yield record | _retitled(dict(item.details), record, "input")


def _retitled(details: Record, record: Record, prefix: str) -> Record:
    """Return the user's details under titles that a record does not have."""
    return {ours: details[title] for title, ours in retitled([*details], record, prefix).items()}


class _Writer:
    """This class adds sheets of records to an XlsxWriter workbook."""

    def __init__(self, book: Any, path: Path) -> None:
        self._book, self._path = book, path
        self._title = book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
        self._formats = {k: book.add_format({"num_format": v}) for k, v in _NUMBER_FORMATS.items()}

    def add_sheet(self, name: str, records: list[Record], first: Sequence[str]) -> None:
        """Add a sheet with a fixed row of titles, a filter, and columns as wide as their cells."""
        titles = titles_of(records, first)
        if len(records) >= _MAX_ROWS or len(titles) > _MAX_COLUMNS:
            raise InputError(f"{self._path}: the {name.lower()} do not fit on a sheet; use .csv")
        sheet = self._book.add_worksheet(name)
        for column, title in enumerate(titles):
            self._write_text(sheet, 0, column, title, self._title)
            cells = [record.get(title) for record in records]
            width = max(len(title) + 2, self._write_column(sheet, column, title, cells))
            sheet.set_column(column, column, min(width, _WIDEST) + 2)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(records), len(titles) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)

    def _write_column(self, sheet: Any, column: int, title: str, cells: list[Any]) -> int:
        """Write the cells below a title, and return the characters that the widest one needs."""
        number_format = self._formats[float] if title in _ROUNDED else None
        width = 0
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                self._write_text(sheet, row, column, cell, self._formats[str])
                width = max(width, len(cell))
            elif isinstance(cell, datetime | timedelta):
                sheet.write_datetime(row, column, cell, self._formats[type(cell)])
                width = max(width, len(_NUMBER_FORMATS[type(cell)]))
            elif cell is not None:
                sheet.write_number(row, column, cell, number_format)
                width = max(width, len(f"{cell:.2f}" if number_format else f"{cell:.8g}"))
        return width

    def _write_text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text := encoded(text).decode()) > _MAX_TEXT:
            cause = f"a text is cut to the {_MAX_TEXT:,} characters that a cell can hold"
            where = f"{self._path}, sheet {sheet.name!r}, row {row + 1}"
            warnings.warn(f"{where}: {cause}", InputWarning, stacklevel=2)
            text = text[:_MAX_TEXT]
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)
