"""This module fills the table of stops on a sheet, with only the columns that its route needs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...instances.checker.tolerance import exceeds
from ...instances.dimensions import dimensions_of
from ...instances.errors import rounded
from ...instances.plan import Changes, Plan, Route, Stop, TrunkRoute
from ...instances.problem import Problem
from ...instances.schedule import BREAK, CUSTOMER_KINDS, RELOAD, Visit
from .loads import stop_colour
from .places import Card, Places
from .sheets import Sheet
from .wording import Wording, readable

Columns = Iterator[tuple[str, list[str]]]  # each a title, and a text for each row


class Row(NamedTuple):
    """A row is one line of a sheet's table."""

    number: str  # "" for a break, the start and the end
    colour: str  # that of its items in the drawing of the load, or ""
    style: str  # "done", "pause" for a break or a reload, or ""
    card: Card
    remarks: str
    faults: str
    cells: Sequence[str]


class StopTable(NamedTuple):
    """A stop table has a title for each cell of its rows."""

    titles: list[str]
    rows: list[Row]


class StopTables:
    """The stop tables of a problem share its look-ups."""

    def __init__(self, problem: Problem, plan: Plan, places: Places, wording: Wording) -> None:
        self._problem, self._places, self._wording = problem, places, wording
        changes = plan.changes or Changes()
        self._news = dict.fromkeys(changes.new, "new") | dict.fromkeys(
            changes.moved, "from another vehicle"
        )
        self._dimensions = dimensions_of(problem)
        self._partners = dict(problem.shipments) | {end: own for own, end in problem.shipments}

    def of(self, sheet: Sheet) -> StopTable:
        """Return the table of a sheet."""
        route, day = sheet.route, self._wording.day(sheet.rows[0].departure)
        found = [*self._times(sheet, day), *self._amounts(sheet)]
        columns = [(title, texts) for title, texts in found if any(texts)]
        cells, rows = zip(*(texts for _, texts in columns), strict=True), []
        for visit, delay, own in zip(sheet.rows, sheet.delays, cells, strict=True):
            number = visit.stop if 0 < (visit.stop or 0) <= len(route.stops) else None
            is_coloured = number and sheet.loads and visit.kind in CUSTOMER_KINDS
            faults = [f"{self._wording.duration(delay)} late"] if delay else []
            faults += self._overloads(route, [visit]) if sheet.faults else []
            stop = route.stops[number - 1] if number and isinstance(route, Route) else None
            style = "pause" if visit.kind in (BREAK, RELOAD) else ""
            rows.append(
                Row(
                    str(number or ""),
                    stop_colour(number or 0) if is_coloured else "",
                    "done" if stop and stop.progress == "done" else style,
                    self._card(visit),
                    self._remarks(visit, stop, day),
                    ", ".join(faults),
                    own,
                )
            )
        return StopTable([title for title, _ in columns], rows)

    def excess(self, sheet: Sheet) -> str:
        """Word a route's longest delay and largest overloads, or return "" if it has none."""
        words = list(self._overloads(sheet.route, sheet.rows)) if sheet.faults else []
        if delays := [delay for delay in sheet.delays if delay]:
            words.insert(
                0, f"{'up to ' * (len(delays) > 1)}{self._wording.duration(max(delays))} late"
            )
        return ", ".join(words)

    def _card(self, visit: Visit) -> Card:
        if visit.kind == BREAK or visit.location is None:
            return Card(readable(visit.name), "", "", "", [])
        return self._places.card(visit.location)

    def _times(self, sheet: Sheet, day: str) -> Columns:
        if sheet.is_truck or not self._wording.is_timed:
            return
        rows, time, windows = sheet.rows, self._wording.time, self._problem.time_windows
        arrivals, starts = (
            [time(row.arrival, day) for row in rows],
            [time(row.start, day) for row in rows],
        )
        yield "Arrives", arrivals
        if any(start not in ("", arrival) for arrival, start in zip(arrivals, starts, strict=True)):
            yield "Starts", starts
        yield "Leaves", [time(row.departure, day) for row in rows]
        spans = (row.window or tuple(windows[row.location].tolist()) for row in rows)
        yield "Window", [self._wording.window(span, day) for span in spans]

    def _amounts(self, sheet: Sheet) -> Columns:
        problem, rows, route = self._problem, sheet.rows, sheet.route
        if isinstance(route, TrunkRoute):
            yield "Deliver", ["", *map(rounded, route.amounts), ""]
        else:
            for title, amounts in (("Deliver", problem.demands), ("Collect", problem.pickups)):
                own = (
                    amounts[row.location] * (row.kind in CUSTOMER_KINDS)
                    if row.location is not None
                    else 0
                    for row in rows
                )
                yield title, [rounded(float(amount)) if amount else "" for amount in own]
        yield "On board", _figures([row.load for row in rows])
        for name in problem.extra_demands:
            yield (
                f"{readable(name)} on board",
                _figures([row.extra_loads.get(name) for row in rows]),
            )
        yield "Battery", _figures([row.battery for row in rows])
        yield "Charge", _figures([row.charge for row in rows])
        distances = [row.distance for row in rows]
        if distances[-1] < 10 or all(float(own).is_integer() for own in distances):
            yield "Distance", list(map(rounded, distances))
        else:
            yield "Distance", [f"{own:.1f}" for own in distances]

    def _overloads(self, route: Route | TrunkRoute, rows: list[Visit]) -> Iterator[str]:
        """Yield how far the largest load on leaving some places is over each capacity."""
        if isinstance(route, TrunkRoute):
            return
        for dimension in self._dimensions:
            name, capacity = dimension.name, dimension.capacities[route.vehicle_type or 0]
            loads = (
                row.extra_loads.get(name) if name else row.load for row in rows if row.kind != BREAK
            )
            if exceeds(load := max(filter(None, loads), default=0), capacity):
                yield f"{rounded(load - capacity)} over the capacity{readable(dimension.suffix)}"

    def _remarks(self, visit: Visit, stop: Stop | None, day: str) -> str:
        """Word what a driver should know of a row beyond its name and its figures."""
        name, duration = self._places.name, self._wording.duration
        if visit.kind == BREAK or visit.location is None:
            where = "on the road" if visit.location is None else f"at {name(visit.location)}"
            return where if visit.name == BREAK else f"break {where}"
        remarks = [] if visit.kind == "customer" else [visit.kind]
        if (partner := self._partners.get(visit.location)) is not None:
            remarks = [
                f"{'pickup for' if visit.kind == 'pickup' else 'delivery from'} {name(partner)}"
            ]
        if visit.kind == RELOAD:
            remarks = [f"reload for trip {visit.trip}"]
        if visit.setup:
            remarks.append(f"setup {duration(visit.setup)}")
        if visit.release_wait:
            remarks.append(f"waits {duration(visit.release_wait)} for a release")
        elif visit.release is not None:
            remarks.append(f"released at {self._wording.time(visit.release, day)}")
        if windows := self._problem.multiple_windows.get(visit.location):
            remarks.append(f"one of {len(windows)} windows")
        if stop:
            remarks += filter(None, [stop.progress, self._news.get(stop.location)])
        if stop and stop.back_at is not None:
            remarks.append(f"goods back at {self._wording.time(stop.back_at, day)}")
        return ", ".join(remarks)


def _figures(values: list[float | None]) -> list[str]:
    """Format a column of numbers, which is left empty if all of them are 0."""
    if not any(values):
        return [""] * len(values)
    return ["" if value is None else rounded(value) for value in values]
