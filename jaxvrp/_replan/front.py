"""This module decides how a search goes on from an earlier plan, and words the answer."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .._options import Options
from ..instances.checker.plan import check, replay
from ..instances.errors import InputError, InputWarning
from ..instances.features import Feature, features_of, names_of
from ..instances.fields import amount
from ..instances.matching import describe_stop, without_stops
from ..instances.messages import label, moment, vehicle_label
from ..instances.moments import Calendar
from ..instances.plan import Plan, Route
from ..instances.problem import Problem
from ..instances.workload import has_reloads
from ..solvers.core.priorities import dearest_route
from .drivers import moved_customers, with_usual_drivers
from .fleet import idle_record
from .joining import as_whole_day, joined
from .marks import Marks, Wishes, gather
from .old_plan import OldPlan, fit, for_new_orders
from .remainder import Remainder, remainder_of
from .standings import Standing, at_depot, standing_of, timed, without_record

# A search of a problem from a plan. The last argument turns its plans into those that users see,
# and is None for a search that they do not see.
Search = Callable[[Problem, Options, Plan, Callable[[Plan], Plan] | None], Plan]

FEW_CHANGES = 0.1  # of the customers, and at least 3: up to here, the default time is short
DIAGNOSIS_ITERATIONS = 30
# What a vehicle has on board, or is to do next, cannot be stated under these rules.
_NOT_UNDER_WAY = {Feature.BATTERIES, Feature.RECTANGLES, Feature.BOXES, Feature.BACKHAULS}


def replan(
    problem: Problem, options: Options, initial: Plan, wishes: Wishes, search: Search
) -> Plan:
    """Search on from a plan of the problem as it was, and return one that has its `changes`."""
    now, move_cost = _checked_now(problem, wishes), amount(wishes.move_cost, "move_cost")
    old = fit(problem, for_new_orders(problem, initial) if now is None else initial)
    marks = gather(problem, (*old.plan.routes, *old.orphans), wishes)
    if now is None:
        old = _from_the_morning(problem, old, marks)
    changes, size = replace(old.changes, now=now), len(problem.customers)
    count = len(changes.cancelled) + len(changes.new) + sum(len(r.stops) for r in old.orphans)
    if now is not None or (old.has_names and 0 < count <= max(FEW_CHANGES * size, 3)):
        options = replace(options, usual_time=min(1 + size / 200, 60))

    def with_changes(plan: Plan) -> Plan:
        moved = moved_customers(problem, old.plan.routes, plan.routes)
        return replace(plan, changes=replace(changes, moved=tuple(moved)))

    if now is not None or move_cost or marks.pinned or marks.assigned or marks.locked:
        day = _Replanning(problem, old, marks, now, move_cost)
        return day.solve(options, search, with_changes)

    def finish(plan: Plan) -> Plan:
        is_free = not problem.trucks  # whose order of satellites is that of the routes
        return with_changes(with_usual_drivers(problem, old.plan.routes, plan) if is_free else plan)

    _question_start(problem, old)
    return finish(search(problem, options, old.plan, finish))


def _checked_now(problem: Problem, wishes: Wishes) -> float | None:
    if wishes.now is None:
        if wishes.done is not None:
            raise InputError("done needs now, the time from which to plan")
        return None
    try:
        return Calendar(problem).time_of(wishes.now)
    except ValueError as cause:
        raise InputError(f"now: {cause}") from None


def _from_the_morning(problem: Problem, old: OldPlan, marks: Marks) -> OldPlan:
    """Return an old plan for a day that has not begun, and warn of all that says that it has."""
    signs = {
        "stops that are marked done": any(marks.done.values()),
        "the vehicles' present places": any(
            vehicle.present_place is not None for vehicle in problem.vehicle_types
        ),
        "the initial plan's record of the past": any(
            stop.progress for route in old.plan.routes for stop in route.stops
        ),
    }
    if ignored := " or ".join(sign for sign, is_there in signs.items() if is_there):
        message = (
            f"the whole day is planned anew, with no regard to {ignored}; --now keeps the past"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    routes = [*map(without_record, old.plan.routes)]
    if not has_reloads(problem) and old.has_names:
        routes = [without_stops(r, [s not in problem.depots for s in r.locations]) for r in routes]
    return old._replace(plan=replace(old.plan, routes=tuple(routes)))


def _question_start(problem: Problem, old: OldPlan) -> None:
    """Warn if a start breaks a rule, other than by the changes that the summary tells of."""
    expected = ["visits", "fleet", "group", "shipment"] * (old.has_names and old.is_changed)
    if problem.items and not any(route.items for route in old.plan.routes) and old.has_names:
        expected.append("loading")  # a list of stops has no positions
    for violation in [v for v in check(problem, old.plan).violations if v.rule not in expected][:1]:
        message = f"the initial plan is not feasible, and is only a guide ({violation})"
        warnings.warn(message, InputWarning, stacklevel=5)


class _Replanning:
    """A re-planning keeps the past and the marks of an old plan, and searches for the rest."""

    def __init__(
        self, problem: Problem, old: OldPlan, marks: Marks, now: float | None, move_cost: float
    ) -> None:
        if problem.trucks:
            raise InputError(
                "re-planning, pins, locks and a move cost cannot be combined with trucks"
            )
        self._problem, self._now = problem, now
        self._stops = {stop.location: stop for route in old.plan.routes for stop in route.stops}
        self._standings = _standings(problem, old, marks, now)
        self._remainder = remainder_of(problem, self._standings, marks, now, move_cost)

    def solve(self, options: Options, search: Search, finish: Callable[[Plan], Plan]) -> Plan:
        """Return the plan of the whole day, or one that says why there is none."""
        if reason := self._why_stranded():
            return finish(Plan(status="infeasible", reason=reason))

        def whole_day(rest: Plan) -> Plan:
            return finish(self._whole_day(rest))

        rest = search(self._remainder.problem, options, self._remainder.start, whole_day)
        if rest.status == "not-found" and not rest.interrupted:
            more = _what_does_not_fit(self._remainder, search, min((options.time or 4) / 4, 1))
            rest = replace(rest, reason=f"{rest.reason}{more}")
        plan = whole_day(rest)
        self._tell_of_returns(plan)
        return plan

    def _whole_day(self, rest: Plan) -> Plan:
        problem, remainder, now = self._problem, self._remainder, self._now
        if rest.cost is None:
            when = "" if now is None else f" (re-planned at {moment(problem, now)})"
            return replace(rest, reason=f"{rest.reason}{when}", lower_bound=None)
        if not remainder.problem._commitments.move_cost:  # type: ignore[union-attr]
            rest = with_usual_drivers(remainder.problem, remainder.start.routes, rest)
        if verdict := joined(problem, remainder, rest, self._stops, now):
            return as_whole_day(verdict, rest)
        reason = f"{verdict.violations[0]}, given what has happened; there may be another plan"
        return Plan(status="not-found", reason=reason, interrupted=rest.interrupted)

    def _why_stranded(self) -> str:
        """Return a rule that a vehicle breaks even by going home, or that none is left, or ""."""
        for standing in self._standings:
            if set(standing.record.locations).difference(self._problem.depots):
                _, violations = replay(self._problem, idle_record(self._problem, standing))
                # A detour can avoid an arc, and a shipment on board is still to be delivered.
                for own in (v for v in violations if v.rule not in ("arc", "shipment")):
                    who = vehicle_label(self._problem, standing.vehicle_type)
                    return f"{own.rule}: even with no more stops, {who} {own.message}"
        left = self._remainder.problem
        if self._now is not None and not any(own.count != 0 for own in left.vehicle_types):
            for location in left.required[:1]:
                when, who = moment(self._problem, self._now), label(left, location)
                return f"fleet: at {when}, no vehicle can still go out to serve {who}"
        return ""

    def _tell_of_returns(self, plan: Plan) -> None:
        """Warn of each vehicle that comes back to the depot though the fleet did not foresee it."""
        problem, doubts = self._problem, []
        for route in plan.routes:
            index, ahead = route.vehicle_type or 0, [s for s in route.stops if not s.progress]
            is_called_back = any(stop.location in problem.depots for stop in ahead)
            if is_called_back and not problem.vehicle_types[index].reload_depots:
                cause = "comes back to the depot to reload, since nothing else serves every order"
                hint = "a column 'reload' in the fleet allows that, and 'reload time' times it"
                doubts.append(f"{vehicle_label(problem, index)} {cause}; {hint}")
        for own in self._standings if plan.routes else ():
            if own.on_board and problem.vehicle_types[own.vehicle_type].count == 0:
                cause = (
                    f"the goods for {len(own.on_board)} of its stops must come back to the depot"
                )
                doubts.append(
                    f"{vehicle_label(problem, own.vehicle_type)} is taken out, so {cause}"
                )
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=2)


def _standings(problem: Problem, old: OldPlan, marks: Marks, now: float | None) -> list[Standing]:
    """Return the standing of each vehicle of the fleet that has a route or a present place."""
    routes, types = list(old.plan.routes), problem.vehicle_types
    planned = {location for route in routes for location in route.locations}
    for stop in sorted((marks.pinned | marks.locked) - planned):
        cause = "is pinned or locked, but no vehicle of the fleet has it in the initial plan"
        warnings.warn(f"{label(problem, stop)} {cause}", InputWarning, stacklevel=2)
    if now is None:
        return _within_fleet(problem, [at_depot(route, None) for route in routes])
    _check_history(problem, old, marks, now)
    idle = set(range(len(types))).difference(route.vehicle_type for route in routes)
    placed = [index for index in sorted(idle) if types[index].present_place is not None]
    routes += [Route(vehicle_type=index, stops=()) for index in placed if types[index].count != 0]
    pairs = zip_longest(routes, old.cancelled_starts)
    standings = [standing_of(problem, route, now, marks, gone or ()) for route, gone in pairs]
    rules = names_of(features_of(problem) & _NOT_UNDER_WAY)
    if rules and any(own.place is not None for own in standings):
        raise InputError(f"a day with {rules[0]} cannot be re-planned once a vehicle has left")
    _question_blanks(problem, standings, marks)
    return _within_fleet(problem, standings)


def _check_history(problem: Problem, old: OldPlan, marks: Marks, now: float) -> None:
    """Refuse work that is done, but by no vehicle of the fleet, since its cost is not known."""
    for route in (own for own in old.orphans if own.stops):
        stand_in = replace(route, vehicle_type=0, vehicle=None, depot=None, end=None)
        for stop in timed(problem, stand_in).stops:
            if marks.done.get(stop.location, (stop.start or 0) < now):
                cause = f"the fleet lacks {route.vehicle_name!r}, which has served"
                hint = "keep its row, and take it out with a count of 0 or the column 'out'"
                raise InputError(f"{cause} {describe_stop(stop)!r}; {hint}")
    for stop in [own for own in old.changes.cancelled if own.start is not None and own.start < now][
        :1
    ]:
        cause = f"the problem lacks {describe_stop(stop)!r}, which was due before now"
        hint = "keep the orders that are done, or the day's cost leaves them out"
        warnings.warn(f"{cause}; {hint}", InputWarning, stacklevel=2)
    planned = {location for route in old.plan.routes for location in route.locations}
    for location in (own for own, is_done in marks.done.items() if is_done and own not in planned):
        cause = "is marked done, but is on no route of the initial plan; add it there, or remove it"
        raise InputError(f"{label(problem, location)} {cause}")


def _question_blanks(problem: Problem, standings: Sequence[Standing], marks: Marks) -> None:
    """Warn if stops are marked done, and a vehicle without marks is trusted to be on time."""
    trusted = [
        own
        for own in standings
        if any(stop.progress == "done" for stop in own.record.stops)
        and marks.done.keys().isdisjoint(stop.location for stop in (*own.record.stops, *own.ahead))
    ]
    if trusted and any(marks.done.values()):
        who = vehicle_label(problem, trusted[0].vehicle_type)
        who += f" and {len(trusted) - 1} more" * (len(trusted) > 1)
        cause = f"no stop of {who} is marked, so those that were due by now are taken to be done"
        warnings.warn(f"{cause}; mark one 'no' if it is not", InputWarning, stacklevel=2)


def _within_fleet(problem: Problem, standings: list[Standing]) -> list[Standing]:
    """Leave out the vehicles at the depot that the fleet no longer has room for."""
    used = Counter(own.vehicle_type for own in standings if own.place is not None)
    for index, out in used.items():
        if 0 < (listed := problem.vehicle_types[index].count or 0) < out:
            cause = f"{vehicle_label(problem, index)} has a count of {listed}, and {out} have left"
            raise InputError(f"{cause}; to take one out, list the vehicles one by one")
    kept, most = [], math.inf if problem.max_vehicles is None else problem.max_vehicles
    for own in standings:
        count = problem.vehicle_types[own.vehicle_type].count
        has_room = used.total() < most and (count is None or used[own.vehicle_type] < count)
        used[own.vehicle_type] += own.place is None and has_room
        kept += [own] * (own.place is not None or has_room)
    return kept


def _what_does_not_fit(remainder: Remainder, search: Search, seconds: float) -> str:
    """Name the orders that a short search leaves out if it may, to go on from a reason."""
    left = remainder.problem
    prize = 10 * max(dearest_route(left, vehicle) for vehicle in left.vehicle_types)
    is_required = np.isin(np.arange(left.num_locations), left.required)
    lenient = replace(left, prizes=np.where(is_required, prize, left.prizes))
    options = Options(iterations=DIAGNOSIS_ITERATIONS, time=seconds, threads=1)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        plan = search(lenient, options, remainder.start, None)
    if not (unserved := [own for own in plan.skipped if is_required[own.location]]):
        return ""
    names = ", ".join(repr(describe_stop(own)) for own in unserved[:5])
    more = f" and {len(unserved) - 5} more" * (len(unserved) > 5)
    return f". There is one without {names}{more} ({unserved[0].reason})"
