"""This module drops or moves the reloads that do not pay."""

from ...compiler.decorators import compiled, inline, int64
from ...edits import splice
from ...model import Model
from ...scheduling.scheduler import Scheduler
from ...segments import excess
from ...solution import Solution, path_of
from .pricing import (
    both,
    way_in,
    way_out,
)
from .trials import path_cost, update_gaps


@inline
def _replacement_cost(
    model: Model, solution: Solution, scheduler: Scheduler, index: int, position: int, depot: int
) -> float:
    """Return a route's penalised cost with a reload moved to a depot, or for -1 without it."""
    count = 0
    for place, stop in enumerate(path_of(solution, index)):
        scheduler.path[count] = depot if place == position else stop
        count += place != position or depot >= 0
    return path_cost(model, solution, scheduler, solution.routes[index].vehicle, count, 0.0)


@inline
def _reconsider_reload(
    model: Model, solution: Solution, scheduler: Scheduler, index: int, position: int
) -> None:
    """Drop a reload, or move it to another depot, if that lowers its route's penalised cost."""
    update_gaps(model, solution, scheduler, index)
    route, stops = solution.routes[index], solution.stops[index]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    last, first = scheduler.gaps[index, position - 1], scheduler.gaps[index, position]
    peak = max(last.peak_before + first.to_deliver, first.peak_after + last.collected)
    may_merge = not excess(peak, vehicle.capacity) or route.excess_stops
    best, lowest = int64(stops[position]), route.penalised_cost
    if may_merge:
        cost = _replacement_cost(model, solution, scheduler, index, position, -1)
        best, lowest = (-1, cost) if cost <= lowest else (best, lowest)
    for depot in scheduler.reload_depots:
        into = way_in(scheduler, driver, stops[position - 1], depot)
        way = both(into, way_out(scheduler, driver, depot, stops[position + 1]))
        is_promising = way.distance < last.distance + first.distance or route.violated
        if is_promising and depot != stops[position] and scheduler.can_reload[route.vehicle, depot]:
            cost = _replacement_cost(model, solution, scheduler, index, position, depot)
            best, lowest = (int64(depot), cost) if cost < lowest else (best, lowest)
    if best != stops[position]:
        solution.incoming[0] = max(best, 0)
        splice(
            model, solution, index, position, position + 1, solution.incoming[: int64(best >= 0)]
        )


@compiled
def reconsider_reloads(model: Model, solution: Solution, scheduler: Scheduler | None) -> None:
    """Drop or move each reload of the touched routes, if that pays."""
    if scheduler is None:
        return
    for index in solution.journal.touched[: solution.totals[0].num_touched * model.has_reloads]:
        for position in range(solution.routes[index].size, 0, -1):
            if model.sites[solution.stops[index, position]].is_depot:
                _reconsider_reload(model, solution, scheduler, index, position)
