"""This module chooses the customers of a route's groups anew, as a shortest path through them."""

import numpy as np

from ..compiler.decorators import compiled, copy, inline, int64
from ..compiler.records import RecordArray
from ..edits import splice
from ..model import Model, arc_distance
from ..rules import hooks
from ..solution import SKIPPED, Request, Solution

MARGIN = 2  # stops on each side of a route's edits that are chosen anew too


@inline
def _next_member(requests: RecordArray[Request], member: int, stop: int) -> int:
    """Return the next customer that could take a stop's place, or -1. A shipment keeps its own."""
    member = requests[member].alternative if requests[stop].partner < 0 else stop
    while member != stop and requests[member].partner >= 0:
        member = requests[member].alternative
    return member if member != stop else -1


@inline
def _shortest_path(
    model: Model, solution: Solution, requests: RecordArray[Request], stops: np.ndarray
) -> bool:
    """Write the members of the shortest path between two ends to `incoming`, if it is shorter."""
    lengths, parents = solution.keys, solution.trial  # by location
    old = lengths[stops[0]] = 0.0
    for place in range(1, len(stops)):
        before, stop = int64(stops[place - 1]), int64(stops[place])
        old, member = old + arc_distance(model, before, stop), stop
        while member >= 0:
            origin, shortest = before, np.inf
            while origin >= 0:
                length = lengths[origin] + arc_distance(model, origin, member)
                if length < shortest:
                    shortest, parents[member] = length, origin
                origin = _next_member(requests, origin, before) if place > 1 else -1
            lengths[member] = shortest
            member = _next_member(requests, member, stop) if place < len(stops) - 1 else -1
    member = int64(stops[-1])
    for place in range(len(stops) - 2, 0, -1):
        solution.incoming[place - 1] = member = int64(parents[member])
    return lengths[stops[-1]] < old * (1 - 1e-12)


@inline
def _replace(model: Model, solution: Solution, index: int, start: int, members: np.ndarray) -> None:
    """Put other customers in the places from `start` on, and skip those that were there."""
    for customer in solution.stops[index][start : start + len(members)]:
        solution.places[customer].route = SKIPPED
    splice(model, solution, index, start, start + len(members), members)


@inline
def _rechoose_between(
    model: Model,
    solution: Solution,
    requests: RecordArray[Request],
    index: int,
    start: int,
    end: int,
) -> None:
    """Give the places from `start` up to `end` the shortest path's members, if that pays."""
    route, stops, count = solution.routes[index], solution.stops[index], end - start
    if count and _shortest_path(model, solution, requests, stops[start - 1 : end + 1]):
        hooks.on_plan_changed(model, solution)
        totals = solution.totals[0]
        old, cost = solution.incoming[count : 2 * count], route.penalised_cost + totals.joint_cost
        copy(stops[start:end], old)
        _replace(model, solution, index, start, solution.incoming[:count])
        hooks.on_plan_changed(model, solution)
        if route.penalised_cost + totals.joint_cost > cost:
            _replace(model, solution, index, start, old)


@compiled
def rechoose_members(
    model: Model, solution: Solution, requests: RecordArray[Request] | None
) -> None:
    """Choose the members of the groups anew round the edits of each touched route, trip by trip."""
    if requests is None:
        return
    for index in solution.journal.touched[: solution.totals[0].num_touched * model.has_groups]:
        route = solution.routes[index]
        start = max(route.kept_heads + 1 - MARGIN, 1)
        last = min(route.size + 1 - route.kept_tails + MARGIN, route.size + 1)
        for end in range(start, last + 1):
            if end == last or model.sites[solution.stops[index, end]].is_depot:
                _rechoose_between(model, solution, requests, index, start, end)
                start = end + 1
