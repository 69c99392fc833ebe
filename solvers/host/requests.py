"""This module keeps shipments and groups whole while the search removes and moves single stops.

Once it has settled a plan, both ends of a shipment are on one trip or on none, no trip is empty,
and the unassigned list has one leader for each request or group that it has to serve.
"""

from .compiler.decorators import compiled, inline, int64
from .compiler.records import RecordArray
from .edits import splice
from .model import Model
from .scheduling.commitments import has_left
from .solution import SKIPPED, UNASSIGNED, Request, Solution, customers_of


@inline
def next_alternative(requests: RecordArray[Request] | None, customer: int) -> int:
    """Return the first stop of the next request in a customer's group, or else the customer."""
    if requests is None:
        return customer
    return requests[customer].alternative


@inline
def _mend_route(
    model: Model, solution: Solution, requests: RecordArray[Request], index: int
) -> None:
    """Unassign each stop whose partner has left a route, and drop the reloads of empty trips."""
    totals, kept = solution.totals[0], solution.incoming
    count, reload = 0, -1  # a reload is written only once a customer follows it
    may_reload_first = has_left(solution.scheduler, solution.routes[index].vehicle)
    for stop in customers_of(solution, index):
        partner = requests[stop].partner
        if model.sites[stop].is_depot:
            reload = int64(stop)
        elif partner >= 0 and solution.places[partner].route != index:
            solution.unassigned[totals.num_unassigned] = stop
            solution.places[stop].route = UNASSIGNED
            totals.num_unassigned += 1
        else:
            if reload >= 0 and (count or may_reload_first):
                kept[count] = reload
                count += 1
            kept[count] = stop
            count, reload = count + 1, -1
    if count < solution.routes[index].size:
        splice(model, solution, index, 1, solution.routes[index].size + 1, kept[:count])


@inline
def _is_served(solution: Solution, requests: RecordArray[Request], leader: int) -> bool:
    member = requests[leader].alternative
    while member != leader and solution.places[member].route < 0:
        member = requests[member].alternative
    return solution.places[member].route >= 0


@inline
def _list_leaders(solution: Solution, requests: RecordArray[Request]) -> None:
    """Replace the unassigned customers by their leaders, each once, unless it is served."""
    totals, listed = solution.totals[0], solution.unassigned
    waiting, count = listed[: totals.num_unassigned], 0
    for customer in waiting:
        solution.places[customer].route = SKIPPED
        place = solution.places[requests[customer].leader]
        place.route = SKIPPED if place.route < 0 else place.route
    for customer in waiting:
        leader = requests[customer].leader
        if solution.places[leader].route == SKIPPED and not _is_served(solution, requests, leader):
            solution.places[leader].route = UNASSIGNED
            listed[count] = leader
            count += 1
    totals.num_unassigned = count


@compiled
def settle_requests(
    model: Model, solution: Solution, requests: RecordArray[Request] | None
) -> None:
    """Mend the touched routes, and list the leaders of what is unassigned."""
    if requests is None:
        return
    for index in solution.journal.touched[: solution.totals[0].num_touched]:
        _mend_route(model, solution, requests, index)
    _list_leaders(solution, requests)
