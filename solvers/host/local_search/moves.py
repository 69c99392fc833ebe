"""The moves of the local search. Each is priced first, and made only if it pays.

Relocate, or-opt, swap and 2-opt* all exchange two strings of stops, of which one may be empty.
2-opt reverses a string where it stands.
"""

from typing import NamedTuple

from ....instances.penalties import FLEET, LOAD
from ..compiler.decorators import compiled, inline, int64
from ..edits import commit, splice, undo
from ..model import Model
from ..rules.capacities import least_extra_overload
from ..rules.charging import detour_cost
from ..rules.hooks import settle
from ..rules.loading import overflow_price
from ..segments import join, price, score, visit
from ..solution import Solution, customers_of, head, tail, vehicle_of

_NOISE = 1e-10  # relative to the routes' prices: a smaller gain could be undone for ever


class String(NamedTuple):
    """The stops of a route from `start` up to `end`."""

    route: int
    start: int
    end: int
    is_reversed: bool  # once it has moved


class Rewrite(NamedTuple):
    """A string, and the part of the draft's incoming customers that replaces it."""

    old: String
    first: int
    last: int


@inline
def _arcs_around(model: Model, solution: Solution, place: String, string: String) -> float:
    """The length of the arcs that would tie a string into another's place."""
    before, after = (
        solution.stops[place.route, place.start - 1],
        solution.stops[place.route, place.end],
    )
    if string.start == string.end:
        return model.distances[before, after]
    first, last = (
        solution.stops[string.route, string.start],
        solution.stops[string.route, string.end - 1],
    )
    if string.is_reversed:
        first, last = last, first
    return model.distances[before, first] + model.distances[last, after]


@inline
def _outlook(model: Model, solution: Solution, place: String, string: String) -> float:
    """A hopeful guess at the change in a route's price: the arcs count, and all else is cured."""
    route, legs = solution.routes[place.route], solution.legs[place.route]
    vehicle = vehicle_of(model, route)
    distance = route.distance + _arcs_around(model, solution, place, string) - legs[place.start - 1]
    distance -= legs[place.end - 1] if place.start < place.end else 0.0
    is_used = route.size + (string.end - string.start) > place.end - place.start
    base = vehicle.fixed_cost - solution.penalties[FLEET] * model.is_exact
    return is_used * base + vehicle.distance_cost * distance - route.price


@inline
def _write(solution: Solution, string: String, count: int) -> int:
    """Add a string to so many incoming customers, and give their new number."""
    for step in range(string.end - string.start):
        position = string.end - 1 - step if string.is_reversed else string.start + step
        solution.incoming[count + step] = solution.stops[string.route, position]
    return count + string.end - string.start


@compiled
def _price_change(model: Model, solution: Solution, rewrite: Rewrite) -> float:
    """Exact, but that the new route's soft windows are taken to be free, its loads to pack, and its
    extra dimensions to be in their best order.

    Stations count neither before nor after: a move must pay without them.
    """
    index, start, end, _ = rewrite.old
    route, segment = solution.routes[index], head(model, solution, index, start - 1)
    old_price = route.price - detour_cost(model, route)
    if route.size + (rewrite.last - rewrite.first) == end - start:
        return -old_price
    leaving, coming = (
        solution.stops[index][start:end],
        solution.incoming[rewrite.first : rewrite.last],
    )
    for customer in coming:
        segment = join(model, segment, visit(model, customer))
    whole = join(model, segment, tail(model, solution, index, end))
    new_price = price(model, solution.penalties, score(model, vehicle_of(model, route), whole))
    if model.has_dimensions:
        own = customers_of(solution, index)
        overload = least_extra_overload(model, route.vehicle, own, start - 1, end - 1, coming)
        new_price += solution.penalties[LOAD] * overload
    overflow = overflow_price(model, solution, solution.loader, route, leaving, coming)
    return new_price + overflow - old_price


@inline
def _apply(model: Model, solution: Solution, rewrite: Rewrite) -> float:
    """Gives the part of the change in price that does not count."""
    index, start, end, _ = rewrite.old
    before = detour_cost(model, solution.routes[index])
    splice(model, solution, index, start, end, solution.incoming[rewrite.first : rewrite.last])
    return solution.tally[0].is_aggressive * (detour_cost(model, solution.routes[index]) - before)


@compiled
def _try(model: Model, solution: Solution, one: Rewrite, other: Rewrite) -> bool:
    """Make two rewrites if that lowers the price. For a single one, pass it twice."""
    is_pair = one.old.route != other.old.route
    stake = abs(solution.routes[one.old.route].price) + abs(solution.routes[other.old.route].price)
    change = _price_change(model, solution, one)
    if is_pair:
        change += _price_change(model, solution, other)
    if change >= -_NOISE * stake:
        return False
    allowance = _apply(model, solution, one) - _NOISE * stake
    if is_pair:
        allowance += _apply(model, solution, other)
    if not settle(model, solution, allowance) or not solution.tally[0].change:
        undo(solution)
        return False
    commit(solution)
    return True


@compiled
def _exchange(model: Model, solution: Solution, a: String, b: String) -> bool:
    count = _write(solution, b, 0)
    if a.route == b.route:
        count = _write(solution, a, _write(solution, String(a.route, a.end, b.start, False), count))
        one = other = Rewrite(String(a.route, a.start, b.end, False), int64(0), count)
    else:
        one, other = Rewrite(a, int64(0), count), Rewrite(b, count, _write(solution, a, count))
    return _try(model, solution, one, other)


@compiled
def try_exchange(model: Model, solution: Solution, a: String, b: String) -> bool:
    """Let two strings trade places. Within one route, there must be a stop between them."""
    is_within = a.route == b.route
    if is_within and a.start > b.start:
        a, b = b, a
    if is_within and a.end >= b.start:
        return False
    outlook = _outlook(model, solution, a, b) + _outlook(model, solution, b, a)
    return outlook < 0 and _exchange(model, solution, a, b)


@compiled
def try_reversal(model: Model, solution: Solution, index: int, start: int, end: int) -> bool:
    string = String(index, start, end, True)
    if end - start < 2 or (model.is_symmetric and _outlook(model, solution, string, string) >= 0):
        return False
    rewrite = Rewrite(string, int64(0), _write(solution, string, 0))
    return _try(model, solution, rewrite, rewrite)
