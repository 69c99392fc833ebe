"""The moves of the local search. Each is priced first, and made only if it pays.

Relocate, or-opt, swap and 2-opt* all exchange two strings of stops, of which one may be empty.
2-opt reverses a string where it stands.
"""

from typing import NamedTuple

from .charging import detour_cost
from .dimensions import least_extra_overload
from .draft import Draft, customers_of, head, tail, vehicle_of
from .edits import commit, splice, undo
from .jit import compiled, inline, int64
from .loading import overflow_price
from .model import FLEET, LOAD, Model
from .segments import join, price, score, visit
from .settling import settle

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
def _arcs_around(model: Model, draft: Draft, place: String, string: String) -> float:
    """The length of the arcs that would tie a string into another's place."""
    before, after = draft.stops[place.route, place.start - 1], draft.stops[place.route, place.end]
    if string.start == string.end:
        return model.distances[before, after]
    first, last = draft.stops[string.route, string.start], draft.stops[string.route, string.end - 1]
    if string.is_reversed:
        first, last = last, first
    return model.distances[before, first] + model.distances[last, after]


@inline
def _outlook(model: Model, draft: Draft, place: String, string: String) -> float:
    """A hopeful guess at the change in a route's price: the arcs count, and all else is cured."""
    route, legs = draft.routes[place.route], draft.legs[place.route]
    vehicle = vehicle_of(model, route)
    distance = route.distance + _arcs_around(model, draft, place, string) - legs[place.start - 1]
    distance -= legs[place.end - 1] if place.start < place.end else 0.0
    is_used = route.size + (string.end - string.start) > place.end - place.start
    base = vehicle.fixed_cost - draft.penalties[FLEET] * model.is_exact
    return is_used * base + vehicle.distance_cost * distance - route.price


@inline
def _write(draft: Draft, string: String, count: int) -> int:
    """Add a string to so many incoming customers, and give their new number."""
    for step in range(string.end - string.start):
        position = string.end - 1 - step if string.is_reversed else string.start + step
        draft.incoming[count + step] = draft.stops[string.route, position]
    return count + string.end - string.start


@compiled
def _price_change(model: Model, draft: Draft, rewrite: Rewrite) -> float:
    """Exact, but that the new route's soft windows are taken to be free, its loads to pack, and its
    extra dimensions to be in their best order.

    Stations count neither before nor after: a move must pay without them.
    """
    index, start, end, _ = rewrite.old
    route, segment = draft.routes[index], head(model, draft, index, start - 1)
    old_price = route.price - detour_cost(model, route)
    if route.size + (rewrite.last - rewrite.first) == end - start:
        return -old_price
    leaving, coming = draft.stops[index][start:end], draft.incoming[rewrite.first : rewrite.last]
    for customer in coming:
        segment = join(model, segment, visit(model, customer))
    whole = join(model, segment, tail(model, draft, index, end))
    new_price = price(model, draft.penalties, score(model, vehicle_of(model, route), whole))
    if model.has_dimensions:
        own = customers_of(draft, index)
        overload = least_extra_overload(model, route.vehicle, own, start - 1, end - 1, coming)
        new_price += draft.penalties[LOAD] * overload
    overflow = overflow_price(model, draft, draft.loader, route, leaving, coming)
    return new_price + overflow - old_price


@inline
def _apply(model: Model, draft: Draft, rewrite: Rewrite) -> float:
    """Gives the part of the change in price that does not count."""
    index, start, end, _ = rewrite.old
    before = detour_cost(model, draft.routes[index])
    splice(model, draft, index, start, end, draft.incoming[rewrite.first : rewrite.last])
    return draft.tally[0].is_aggressive * (detour_cost(model, draft.routes[index]) - before)


@compiled
def _try(model: Model, draft: Draft, one: Rewrite, other: Rewrite) -> bool:
    """Make two rewrites if that lowers the price. For a single one, pass it twice."""
    is_pair = one.old.route != other.old.route
    stake = abs(draft.routes[one.old.route].price) + abs(draft.routes[other.old.route].price)
    change = _price_change(model, draft, one)
    if is_pair:
        change += _price_change(model, draft, other)
    if change >= -_NOISE * stake:
        return False
    allowance = _apply(model, draft, one) - _NOISE * stake
    if is_pair:
        allowance += _apply(model, draft, other)
    if not settle(model, draft, allowance) or not draft.tally[0].change:
        undo(draft)
        return False
    commit(draft)
    return True


@compiled
def _exchange(model: Model, draft: Draft, a: String, b: String) -> bool:
    count = _write(draft, b, 0)
    if a.route == b.route:
        count = _write(draft, a, _write(draft, String(a.route, a.end, b.start, False), count))
        one = other = Rewrite(String(a.route, a.start, b.end, False), int64(0), count)
    else:
        one, other = Rewrite(a, int64(0), count), Rewrite(b, count, _write(draft, a, count))
    return _try(model, draft, one, other)


@compiled
def try_exchange(model: Model, draft: Draft, a: String, b: String) -> bool:
    """Let two strings trade places. Within one route, there must be a stop between them."""
    is_within = a.route == b.route
    if is_within and a.start > b.start:
        a, b = b, a
    if is_within and a.end >= b.start:
        return False
    outlook = _outlook(model, draft, a, b) + _outlook(model, draft, b, a)
    return outlook < 0 and _exchange(model, draft, a, b)


@compiled
def try_reversal(model: Model, draft: Draft, index: int, start: int, end: int) -> bool:
    string = String(index, start, end, True)
    if end - start < 2 or (model.is_symmetric and _outlook(model, draft, string, string) >= 0):
        return False
    rewrite = Rewrite(string, int64(0), _write(draft, string, 0))
    return _try(model, draft, rewrite, rewrite)
