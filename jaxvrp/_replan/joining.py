"""This module joins the plan for what is left of a day to the record of what has happened."""

from collections.abc import Mapping
from dataclasses import replace

from ..instances.checker.plan import Verdict, check
from ..instances.plan import Plan, Route, Stop
from ..instances.problem import Problem
from .fleet import Slot, idle_record
from .remainder import Remainder


def joined(
    problem: Problem, remainder: Remainder, rest: Plan, old: Mapping[int, Stop], now: float | None
) -> Verdict:
    """Return the verdict on the whole day, in which a stop keeps its `old` one's pin or lock."""
    routes = []
    for index, slot in enumerate(remainder.slots):
        own = [route for route in rest.routes if route.vehicle_type == index]
        routes += [_continued(slot, route, old, remainder.goods_back, now) for route in own]
        if slot.standing and not own and set(slot.standing.record.locations) - {*problem.depots}:
            routes.append(idle_record(problem, slot.standing))
    return check(problem, Plan(routes=tuple(routes)))


def _continued(
    slot: Slot, route: Route, old: Mapping[int, Stop], backs: Mapping[int, float], now: float | None
) -> Route:
    """Return a vehicle's record, followed by a route of the remainder."""
    standing = slot.standing
    record = standing.record if standing else Route(vehicle_type=slot.origin, stops=(), free_at=now)
    stops = []
    for stop in route.stops:
        marked = old.get(stop.location, stop)
        is_on_board = standing and stop.location in standing.on_board
        stops.append(
            Stop(
                location=stop.location,
                charge=stop.charge,
                progress="on board" if is_on_board else None,
                back_at=backs.get(stop.location),
                pinned=marked.pinned,
                locked=marked.locked,
            )
        )
    if standing and standing.place == stops[0].location:
        stops[0] = replace(stops[0], arrival=standing.since)
    return replace(record, stops=(*record.stops, *stops), items=route.items)


def as_whole_day(verdict: Verdict, rest: Plan) -> Plan:
    """Return the plan of the whole day, with the reasons and the history of the remainder's."""
    reasons = {own.location: own.reason for own in rest.skipped}
    shift = verdict.cost - (rest.cost or 0)
    return Plan(
        cost=verdict.cost,
        routes=verdict.routes,
        skipped=tuple(replace(own, reason=reasons.get(own.location)) for own in verdict.skipped),
        history=tuple((seconds, cost + shift) for seconds, cost in rest.history),
        interrupted=rest.interrupted,
    )
