"""Each move of the local search is evaluated first, and made only if it pays.

Relocate, or-opt, swap and 2-opt* all exchange two strings of stops, of which one may be empty.
2-opt reverses a string where it stands.
"""

from typing import NamedTuple

from ....instances.penalties import FLEET
from ..compiler.decorators import compiled, inline, int64
from ..edits import commit, confirm, splice, undo
from ..model import Model, arc_distance
from ..rules import hooks
from ..segments import join, penalised_cost, score, visit
from ..solution import Solution, head, tail, vehicle_of

_NOISE = 1e-10  # relative to the routes' penalised costs: a smaller gain could be undone for ever


class String(NamedTuple):
    """A string is the stops of a route from `start` up to `end`."""

    route: int
    start: int
    end: int
    is_reversed: bool  # once it has moved


class Rewrite(NamedTuple):
    """A rewrite replaces a string by the incoming customers from `first` up to `last`."""

    old: String
    first: int
    last: int


@inline
def _arcs_around(model: Model, solution: Solution, place: String, string: String) -> float:
    """Return the length of the arcs that would tie a string into another's place."""
    before = solution.stops[place.route, place.start - 1]
    after = solution.stops[place.route, place.end]
    if string.start == string.end:
        return arc_distance(model, before, after)
    first = solution.stops[string.route, string.start]
    last = solution.stops[string.route, string.end - 1]
    if string.is_reversed:
        first, last = last, first
    return arc_distance(model, before, first) + arc_distance(model, last, after)


@inline
def _estimate_change(model: Model, solution: Solution, place: String, string: String) -> float:
    """Estimate a route's change in penalised cost by its arcs, as if all violations were cured."""
    route, legs = solution.routes[place.route], solution.legs[place.route]
    vehicle = vehicle_of(model, route)
    distance = route.distance + _arcs_around(model, solution, place, string) - legs[place.start - 1]
    distance -= legs[place.end - 1] if place.start < place.end else 0.0
    is_used = route.size + (string.end - string.start) > place.end - place.start
    base = vehicle.fixed_cost - solution.penalties[FLEET] * model.is_exact
    return is_used * base + vehicle.distance_cost * distance - route.penalised_cost


@inline
def _write(solution: Solution, string: String, count: int) -> int:
    """Add a string after `count` incoming customers, and return their new number."""
    for step in range(string.end - string.start):
        position = string.end - 1 - step if string.is_reversed else string.start + step
        solution.incoming[count + step] = solution.stops[string.route, position]
    return count + string.end - string.start


@compiled
def _cost_change(model: Model, solution: Solution, rewrite: Rewrite) -> float:
    """Return a rewrite's change in penalised cost: exact by the segments, and a bound beyond them.

    Stations count neither before nor after: a move must pay without them.
    """
    index, start, end, _ = rewrite.old
    route, segment = solution.routes[index], head(model, solution, index, start - 1)
    old_cost = route.penalised_cost - hooks.cost_outside_moves(model, route)
    if route.size + (rewrite.last - rewrite.first) == end - start:
        return -old_cost
    coming = solution.incoming[rewrite.first : rewrite.last]
    for customer in coming:
        segment = join(model, segment, visit(model, customer))
    whole = join(model, segment, tail(model, solution, index, end))
    new_cost = penalised_cost(model, solution.penalties, score(vehicle_of(model, route), whole))
    return hooks.add_move_bounds(model, solution, index, start, end, coming, new_cost) - old_cost


@inline
def _apply(model: Model, solution: Solution, rewrite: Rewrite) -> float:
    """Make a rewrite, and return the part of its change in cost that does not count."""
    index, start, end, _ = rewrite.old
    before = hooks.cost_outside_moves(model, solution.routes[index])
    splice(model, solution, index, start, end, solution.incoming[rewrite.first : rewrite.last])
    after = hooks.cost_outside_moves(model, solution.routes[index])
    return after - before if solution.totals[0].is_aggressive else 0.0


@compiled
def _try(model: Model, solution: Solution, one: Rewrite, other: Rewrite) -> bool:
    """Make two rewrites if that lowers the penalised cost. For a single one, pass it twice."""
    is_pair = one.old.route != other.old.route
    stake = abs(solution.routes[one.old.route].penalised_cost) + abs(
        solution.routes[other.old.route].penalised_cost
    )
    change = _cost_change(model, solution, one)
    if is_pair:
        change += _cost_change(model, solution, other)
    if change >= -_NOISE * stake:
        return False
    allowance = _apply(model, solution, one) - _NOISE * stake
    if is_pair:
        allowance += _apply(model, solution, other)
    if not confirm(model, solution, allowance) or not solution.totals[0].change:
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
    """Exchange two strings if that pays. Within one route, there must be a stop between them."""
    is_within = a.route == b.route
    if is_within and a.start > b.start:
        a, b = b, a
    if is_within and a.end >= b.start:
        return False
    estimate = _estimate_change(model, solution, a, b) + _estimate_change(model, solution, b, a)
    return estimate < 0 and _exchange(model, solution, a, b)


@compiled
def try_reversal(model: Model, solution: Solution, index: int, start: int, end: int) -> bool:
    """Reverse the stops of a route from `start` up to `end` if that pays, which is 2-opt."""
    string = String(index, start, end, True)
    if end - start < 2 or (
        model.is_symmetric and _estimate_change(model, solution, string, string) >= 0
    ):
        return False
    rewrite = Rewrite(string, int64(0), _write(solution, string, 0))
    return _try(model, solution, rewrite, rewrite)
