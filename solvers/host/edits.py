"""Changing a draft, and taking the changes back. Every move is made of `splice`s."""

import numpy as np

from ...instances.penalties import BATTERY, LOAD, ORDER, SPACE
from .compiler.decorators import Record, compiled, inline
from .model import Model
from .rules.capacities import extra_overload
from .rules.charging import CURABLE_SHARE, choose_stations, detour_cost
from .rules.loading import foresee_loads
from .segments import Score, broken_rules, join, plain_score, price, score, stretch, window_cost
from .solution import SKIPPED, UNPLANNED, Solution, customers_of, head, tail, vehicle_of


@inline
def _set_score(model: Model, solution: Solution, route: Record, score: Score, extra: float) -> None:
    surcharge = (
        solution.penalties[SPACE] * route.shortfall + solution.penalties[BATTERY] * route.deficit
    )
    surcharge += solution.penalties[LOAD] * route.extra_overload
    new_price = price(model, solution.penalties, score) + extra + surcharge if route.size else 0.0
    solution.tally[0].change += new_price - route.price
    route.price, route.window_cost, route.overload = new_price, extra, score.load
    route.curable = extra * (model.early_cost > 0) + solution.penalties[ORDER] * score.order
    route.curable += CURABLE_SHARE * detour_cost(model, route)
    route.cost = score.cost + extra if route.size else 0.0
    costly = (route.shortfall > 0) << SPACE | (route.deficit > 0) << BATTERY
    costly |= (route.extra_overload > 0) << LOAD
    route.broken = broken_rules(score) | costly if route.size else 0


@compiled
def _rescore_in_full(model: Model, solution: Solution, index: int) -> None:
    route = solution.routes[index]
    cut = min(route.known_heads, route.size)
    whole = join(model, head(model, solution, index, cut), tail(model, solution, index, cut + 1))
    whole = stretch(whole, route.detour, route.delay)
    extra = window_cost(model, whole.first, customers_of(solution, index)) if model.is_soft else 0.0
    if model.has_dimensions:
        route.extra_overload = extra_overload(model, route.vehicle, customers_of(solution, index))
    _set_score(model, solution, route, score(model, vehicle_of(model, route), whole), extra)


@inline
def rescore(model: Model, solution: Solution, index: int) -> None:
    route = solution.routes[index]
    if model.is_plain:
        plain = plain_score(
            vehicle_of(model, route), route.distance, route.delivery, route.delivery
        )
        _set_score(model, solution, route, plain, 0.0)
    else:
        _rescore_in_full(model, solution, index)


@inline
def _touch(solution: Solution, index: int) -> None:
    """Note a route in the journal before its first change."""
    route, tally, journal = solution.routes[index], solution.tally[0], solution.journal
    if route.is_touched:
        return
    journal.touched[tally.num_touched], journal.routes[tally.num_touched] = index, route
    stops, legs = journal.stops[tally.num_saved :], journal.legs[tally.num_saved :]
    for position in range(route.size + 2):
        stops[position], legs[position] = (
            solution.stops[index, position],
            solution.legs[index, position],
        )
    tally.num_touched += 1
    tally.num_saved += route.size + 2
    route.is_touched, route.kept_heads, route.kept_tails = True, route.size, route.size


@inline
def _spoil(route: Record, kept_heads: int, kept_tails: int) -> None:
    """Forget all summaries but those of so many customers at each end."""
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
def _drop_legs(route: Record, legs: np.ndarray, start: int, end: int) -> None:
    whole = route.distance
    for leg in legs[start:end]:
        route.distance -= leg
    if route.distance < whole / 1000:  # a "forbidden" arc has rounded the others away
        route.distance = 0.0
        for position in range(route.size + 1):
            route.distance += 0.0 if start <= position < end else legs[position]


@inline
def _free_vehicles(solution: Solution, vehicle_type: int, count: int) -> None:
    solution.spare[vehicle_type] += count
    solution.tally[0].num_used -= count


@compiled
def total_prize(model: Model, customers: np.ndarray) -> float:
    total = 0.0
    for customer in customers:
        total += model.prizes[customer] if model.prizes[customer] < np.inf else 0.0
    return total


@compiled
def splice(
    model: Model, solution: Solution, index: int, start: int, end: int, customers: np.ndarray
) -> None:
    """Replace the stops of a route from `start` up to `end` with `customers`."""
    _touch(solution, index)
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    _spoil(route, start - 1, route.size + 1 - end)
    _drop_legs(route, legs, start - 1, end)
    for customer in stops[start:end]:
        route.delivery -= model.sites[customer].delivery
        route.pickup -= model.sites[customer].pickup
    growth = len(customers) - (end - start)
    _shift(solution, index, end, growth)
    for position, customer in enumerate(customers, start):
        stops[position] = customer
        solution.places[customer].route, solution.places[customer].position = index, position
        route.delivery += model.sites[customer].delivery
        route.pickup += model.sites[customer].pickup
    for position in range(start - 1, start + len(customers)):
        legs[position] = model.distances[stops[position], stops[position + 1]]
        route.distance += legs[position]
    _free_vehicles(solution, route.vehicle, (route.size > 0) - (route.size + growth > 0))
    route.size += growth
    if model.has_prizes:
        route.prize = total_prize(model, customers_of(solution, index))
    foresee_loads(model, solution, solution.loader, index)
    choose_stations(model, solution, solution.charger, index)
    rescore(model, solution, index)


@inline
def unplan(model: Model, solution: Solution, index: int, start: int, end: int) -> None:
    """Take the stops from `start` up to `end` out of a route."""
    tally = solution.tally[0]
    for customer in solution.stops[index][start:end]:
        solution.unplanned[tally.num_unplanned] = customer
        solution.places[customer].route = UNPLANNED
        tally.num_unplanned += 1
    splice(model, solution, index, start, end, solution.incoming[:0])


@compiled
def assign(model: Model, solution: Solution, index: int, vehicle: int) -> None:
    """Give a route to another type of vehicle, which may have another depot."""
    _touch(solution, index)
    route, stops, legs = solution.routes[index], solution.stops[index], solution.legs[index]
    if route.size:
        solution.spare[route.vehicle] += 1
        solution.spare[vehicle] -= 1
    if model.is_electric and vehicle != route.vehicle:
        _spoil(route, 0, 0)
    route.vehicle = vehicle
    if not route.size or stops[0] != model.vehicles[vehicle].depot:
        stops[0] = stops[route.size + 1] = model.vehicles[vehicle].depot
        _spoil(route, 0, 0)
        route.distance = 0.0
        for position in range(route.size + 1):
            legs[position] = model.distances[stops[position], stops[position + 1]]
            route.distance += legs[position]
    foresee_loads(model, solution, solution.loader, index)
    choose_stations(model, solution, solution.charger, index)
    rescore(model, solution, index)


@inline
def empty_route(solution: Solution) -> int:
    """The index of an empty route, which is brought into play if need be."""
    tally = solution.tally[0]
    for index in range(tally.num_routes):
        if not solution.routes[index].size:
            return index
    tally.num_routes += 1
    return tally.num_routes - 1


@inline
def commit(solution: Solution) -> None:
    tally = solution.tally[0]
    for index in solution.journal.touched[: tally.num_touched]:
        solution.routes[index].is_touched = False
    tally.num_touched, tally.num_saved, tally.change = 0, 0, 0.0
    tally.kept_trunk_cost = tally.trunk_cost


@compiled
def undo(solution: Solution) -> None:
    """Put the routes back as they were at the last commit. The unplanned list is the caller's."""
    journal, offset = solution.journal, 0
    for index in journal.touched[: solution.tally[0].num_touched * solution.tally[0].has_prizes]:
        for customer in customers_of(solution, index):
            solution.places[customer].route = SKIPPED  # unless it has a place to go back to
    for entry in range(solution.tally[0].num_touched):
        index, saved = journal.touched[entry], journal.routes[entry]
        route = solution.routes[index]
        _free_vehicles(solution, route.vehicle, min(route.size, 1))
        _free_vehicles(solution, saved.vehicle, -min(saved.size, 1))
        saved.known_heads = min(route.known_heads, route.kept_heads)
        saved.known_tails = min(route.known_tails, route.kept_tails)
        saved.labelled_heads = min(route.labelled_heads, route.kept_heads)
        saved.labelled_tails = min(route.labelled_tails, route.kept_tails)
        solution.routes[index] = saved
        stops, legs = journal.stops[offset:], journal.legs[offset:]
        for position in range(saved.size + 2):
            solution.stops[index, position] = stops[position]
            solution.legs[index, position] = legs[position]
        for position in range(1, saved.size + 1):
            place = solution.places[stops[position]]
            place.route, place.position = index, position
        offset += saved.size + 2
    solution.tally[0].trunk_cost = solution.tally[0].kept_trunk_cost
    commit(solution)
