"""This module edits a solution, and commits or undoes the edits. Moves are made of splices."""

import numpy as np

from .compiler.decorators import compiled, inline
from .model import Model, arc_distance
from .packing.loader import Loader
from .rules import hooks
from .scoring import rescore
from .segments import is_misordered
from .solution import SKIPPED, UNASSIGNED, Route, Solution, customers_of


@inline
def _touch(solution: Solution, index: int) -> None:
    """Note a route in the journal before its first change."""
    route, totals, journal = solution.routes[index], solution.totals[0], solution.journal
    if route.is_touched:
        return
    journal.touched[totals.num_touched] = index
    journal.routes[totals.num_touched] = route
    stops, legs = journal.stops[totals.num_saved :], journal.legs[totals.num_saved :]
    for position in range(route.size + 2):
        stops[position] = solution.stops[index, position]
        legs[position] = solution.legs[index, position]
    totals.num_touched += 1
    totals.num_saved += route.size + 2
    route.is_touched = True
    route.kept_heads = route.kept_tails = route.size


@inline
def _invalidate(route: Route, kept_heads: int, kept_tails: int) -> None:
    """Forget a route's segments and labels, but for the given numbers of customers at its ends."""
    route.kept_heads = min(route.kept_heads, kept_heads)
    route.kept_tails = min(route.kept_tails, kept_tails)
    route.known_heads = min(route.known_heads, kept_heads)
    route.known_tails = min(route.known_tails, kept_tails)
    route.labelled_heads = min(route.labelled_heads, kept_heads)
    route.labelled_tails = min(route.labelled_tails, kept_tails)


@inline
def _shift(solution: Solution, index: int, start: int, by: int) -> None:
    """Move the stops from a position onwards along their row."""
    stops, legs, end = solution.stops[index], solution.legs[index], solution.routes[index].size + 1
    position, step = (end, -1) if by > 0 else (start, 1)
    for _ in range(end + 1 - start if by else 0):
        source, target = np.uint32(position), np.uint32(position + by)
        stops[target], legs[target] = stops[source], legs[source]
        solution.places[stops[target]].position = target
        position += step


@inline
def _drop_legs(route: Route, legs: np.ndarray, start: int, end: int) -> None:
    """Take the legs from `start` up to `end` off a route's distance."""
    whole = route.distance
    for position in range(start, end):
        route.distance -= legs[np.uint32(position)]
    if route.distance < whole / 1000:  # a "forbidden" arc has rounded the others away
        route.distance = 0.0
        for position in range(route.size + 1):
            route.distance += 0.0 if start <= position < end else legs[position]


@inline
def _free_vehicles(solution: Solution, vehicle_type: int, count: int) -> None:
    """Count vehicles of a type as spare, or as used if `count` is negative."""
    solution.spare[vehicle_type] += count
    solution.totals[0].num_used -= count


@compiled
def total_prize(model: Model, customers: np.ndarray) -> float:
    """Sum the prizes of the optional ones among some customers."""
    total = 0.0
    for customer in customers:
        total += model.prizes[customer] if model.prizes[customer] < np.inf else 0.0
    return total


@inline
def _count_order(
    model: Model, solution: Solution, index: int, start: int, end: int, sign: int
) -> None:
    """Add or take away the backhauls from `start` up to `end`, and the misorders of their arcs."""
    if not model.is_plain_in_order:
        return
    route, stops = solution.routes[np.uint32(index)], solution.stops[np.uint32(index)]
    for position in range(start, end + 1):
        origin, site = (
            model.sites[stops[np.uint32(position - 1)]],
            model.sites[stops[np.uint32(position)]],
        )
        route.misorders += sign * is_misordered(origin, site)
        route.num_backhauls += sign * (site.is_backhaul & (position < end))


@inline
def _enter(model: Model, solution: Solution, index: int, position: int, customer: int) -> None:
    """Note a customer's new place, and add its load to the route's."""
    route, site = solution.routes[np.uint32(index)], model.sites[np.uint32(customer)]
    place = solution.places[np.uint32(customer)]
    place.route, place.position = index, position
    route.delivery += site.delivery
    route.pickup += site.pickup


@inline
def _resize(model: Model, solution: Solution, index: int, growth: int) -> None:
    """End an edit that has added `growth` stops to a route, and rescore the route."""
    route = solution.routes[index]
    if not (route.size and route.size + growth):
        _free_vehicles(solution, route.vehicle, (route.size > 0) - (route.size + growth > 0))
    route.size += growth
    if model.has_prizes:
        route.prize = total_prize(model, customers_of(solution, index))
    hooks.on_route_changed(model, solution, index)
    rescore(model, solution, index)


@compiled
def splice(
    model: Model, solution: Solution, index: int, start: int, end: int, customers: np.ndarray
) -> None:
    """Replace the stops of a route from `start` up to `end` with `customers`, and rescore it."""
    _touch(solution, index)
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    _invalidate(route, start - 1, route.size + 1 - end)
    _drop_legs(route, legs, start - 1, end)
    _count_order(model, solution, index, start, end, -1)
    for customer in stops[start:end]:
        route.delivery -= model.sites[customer].delivery
        route.pickup -= model.sites[customer].pickup
    growth = len(customers) - (end - start)
    _shift(solution, index, end, growth)
    for position, customer in enumerate(customers, start):
        stops[np.uint32(position)] = customer
        _enter(model, solution, index, position, customer)
    for position in range(start - 1, start + len(customers)):
        legs[position] = arc_distance(model, stops[position], stops[position + 1])
        route.distance += legs[position]
    _count_order(model, solution, index, start, start + len(customers), 1)
    _resize(model, solution, index, growth)


@compiled
def insert_customer(
    model: Model, solution: Solution, index: int, position: int, customer: int
) -> None:
    """Put a customer into a route before a position, and rescore it. `splice` is slower."""
    _touch(solution, index)
    row, at, leg = np.uint32(index), np.uint32(position), np.uint32(position - 1)
    route, stops, legs = solution.routes[row], solution.stops[row], solution.legs[row]
    _invalidate(route, position - 1, route.size + 1 - position)
    _drop_legs(route, legs, position - 1, position)
    _count_order(model, solution, index, position, position, -1)
    legs[leg], onward = (
        arc_distance(model, stops[leg], customer),
        arc_distance(model, customer, stops[at]),
    )
    _shift(solution, index, position, 1)
    stops[at], legs[at] = customer, onward
    route.distance = route.distance + legs[leg] + onward
    _enter(model, solution, index, position, customer)
    _count_order(model, solution, index, position, position + 1, 1)
    _resize(model, solution, index, 1)


@inline
def unassign(model: Model, solution: Solution, index: int, start: int, end: int) -> None:
    """Move the stops of a route from `start` up to `end` to the unassigned list. Reloads stay."""
    totals, reloads = solution.totals[0], 0
    for customer in solution.stops[index][start:end]:
        if model.sites[customer].is_depot:
            solution.incoming[reloads] = customer
            reloads += 1
        else:
            solution.unassigned[totals.num_unassigned] = customer
            solution.places[customer].route = UNASSIGNED
            totals.num_unassigned += 1
    splice(model, solution, index, start, end, solution.incoming[:reloads])


@compiled
def set_vehicle(model: Model, solution: Solution, index: int, vehicle_type: int) -> None:
    """Give a route to a vehicle of a type, which may have another depot, and rescore it."""
    _touch(solution, index)
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    if route.size:
        solution.spare[route.vehicle] += 1
        solution.spare[vehicle_type] -= 1
    if model.is_electric and vehicle_type != route.vehicle:
        _invalidate(route, 0, 0)
    route.vehicle = vehicle_type
    depot = model.vehicles[vehicle_type].depot
    if not route.size or stops[0] != depot:
        stops[0] = stops[route.size + 1] = depot
        _invalidate(route, 0, 0)
        route.distance = 0.0
        for position in range(route.size + 1):
            legs[position] = arc_distance(model, stops[position], stops[position + 1])
            route.distance += legs[position]
    hooks.on_route_changed(model, solution, index)
    rescore(model, solution, index)


@inline
def empty_route(solution: Solution) -> int:
    """Return the index of an empty route, adding one to the plan if there is none."""
    totals = solution.totals[0]
    for index in range(totals.num_routes):
        if not solution.routes[index].size:
            return index
    totals.num_routes += 1
    return totals.num_routes - 1


@compiled
def _check_assumptions(
    model: Model, solution: Solution, loader: Loader | None, allowance: float
) -> None:
    if loader is None:  # no other rule assumes anything, and Numba then compiles none of this
        return
    while solution.totals[0].change <= allowance:
        index = hooks.check_next_assumption(model, solution)
        if index < 0:
            return
        rescore(model, solution, index)


@inline
def confirm(model: Model, solution: Solution, allowance: float) -> bool:
    """Evaluate the costly rules exactly, and return whether the edits cost at most `allowance`.

    If they cost more, some routes may still be only assumed feasible, and the caller must undo.
    """
    hooks.on_plan_changed(model, solution)
    _check_assumptions(model, solution, solution.loader, allowance)
    return solution.totals[0].change <= allowance


@inline
def commit(solution: Solution) -> None:
    """Keep the edits since the last commit, and clear the journal."""
    totals = solution.totals[0]
    for index in solution.journal.touched[: totals.num_touched]:
        solution.routes[index].is_touched = False
    totals.num_touched, totals.num_saved, totals.change = 0, 0, 0.0
    totals.kept_joint_cost = totals.joint_cost


@compiled
def undo(solution: Solution) -> None:
    """Put the routes back as they were at the last commit. The unassigned list is left as it is."""
    journal, totals, offset = solution.journal, solution.totals[0], 0
    if totals.can_skip:
        for index in journal.touched[: totals.num_touched]:
            for customer in customers_of(solution, index):
                solution.places[customer].route = SKIPPED  # unless it has a place to go back to
    for entry in range(totals.num_touched):
        index, saved = journal.touched[entry], journal.routes[entry]
        route = solution.routes[index]
        _free_vehicles(solution, route.vehicle, min(route.size, 1))
        _free_vehicles(solution, saved.vehicle, -min(saved.size, 1))
        saved.known_heads = min(route.known_heads, route.kept_heads)
        saved.known_tails = min(route.known_tails, route.kept_tails)
        saved.labelled_heads = min(route.labelled_heads, route.kept_heads)
        saved.labelled_tails = min(route.labelled_tails, route.kept_tails)
        saved.has_gaps = False
        solution.routes[index] = saved
        stops, legs = journal.stops[offset:], journal.legs[offset:]
        for position in range(saved.size + 2):
            solution.stops[index, position] = stops[position]
            solution.legs[index, position] = legs[position]
        for position in range(1, saved.size + 1):
            place = solution.places[stops[position]]
            place.route, place.position = index, position
        offset += saved.size + 2
    totals.joint_cost = totals.kept_joint_cost
    commit(solution)
