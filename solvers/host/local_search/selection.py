"""These moves choose which optional customers are served: they remove, insert and replace them.

Each is made and then confirmed, so it counts every cost, also those of stations and trucks.
"""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, confirm, splice, undo
from ..lns.insertion import NEW_ROUTE, Insertion, best_in_route, best_insertion
from ..lns.optional_customers import prize_gain
from ..lns.recreate import insert
from ..model import Model
from ..solution import SKIPPED, Solution

MAX_STRING = 3  # removed together, unless they are all the optional customers in a row
_NOISE = 1e-10  # relative to the costs at stake: a smaller gain could be undone for ever


@compiled
def _conclude(model: Model, solution: Solution, changed: np.ndarray) -> bool:
    """Keep the edits of one route if they pay with their prizes, and return whether they did."""
    index, before = solution.journal.touched[0], solution.journal.routes[0]
    stake = abs(before.penalised_cost) + abs(solution.routes[index].penalised_cost)
    gain = prize_gain(solution)
    noise = _NOISE * (stake + abs(gain) + solution.totals[0].joint_cost)
    if confirm(model, solution, gain - noise) and solution.totals[0].change < gain:
        commit(solution)
        changed[index] = True
        return True
    undo(solution)
    return False


@compiled
def _skip(model: Model, solution: Solution, index: int, start: int, end: int) -> None:
    """Skip the stops of a route from `start` up to `end`. An undo gives them their places back."""
    for customer in solution.stops[index][start:end]:
        solution.places[customer].route = SKIPPED
    splice(model, solution, index, start, end, solution.incoming[:0])


@compiled
def _remove(model: Model, solution: Solution, customer: int, changed: np.ndarray) -> None:
    """Skip a string of optional customers that starts with one, if that pays."""
    index, start = int64(solution.places[customer].route), int64(solution.places[customer].position)
    stops, last = solution.stops[index], start
    while model.prizes[stops[last]] < np.inf:  # a depot has no prize
        last += 1
    is_first = model.prizes[stops[start - 1]] == np.inf
    for end in range(start + 1, last + 1):
        if end - start <= MAX_STRING or (is_first and end == last):
            _skip(model, solution, index, start, end)
            if _conclude(model, solution, changed):
                return


@compiled
def _insert(model: Model, solution: Solution, customer: int, changed: np.ndarray) -> bool:
    """Give a skipped customer its cheapest insertion if that pays, and return whether it did."""
    best = best_insertion(model, solution, customer, model.prizes[customer])
    if best.cost >= model.prizes[customer]:
        return False
    insert(model, solution, customer, best)
    return _conclude(model, solution, changed)


@inline
def _replace(
    model: Model, solution: Solution, customer: int, other: int, changed: np.ndarray
) -> bool:
    """Serve a skipped customer anywhere in the route of another, in its stead, if that pays."""
    index, position = int64(solution.places[other].route), int64(solution.places[other].position)
    _skip(model, solution, index, position, position + 1)
    limit = model.prizes[customer] - model.prizes[other] - solution.totals[0].change
    best = Insertion(-np.inf, index, int64(1))  # if the route is now empty
    if solution.routes[index].size:
        nowhere = Insertion(limit, int64(NEW_ROUTE), int64(0))
        best = best_in_route(model, solution, customer, index, nowhere)
    if best.cost >= limit:
        undo(solution)
        return False
    insert(model, solution, customer, best)
    return _conclude(model, solution, changed)


@entry
def select(model: Model, solution: Solution, granularity: int, changed: np.ndarray) -> None:
    """Try once to remove each optional customer that is served, and then to serve each other one.

    Parameters
    ----------
    solution
        A complete plan, which is changed in place.
    granularity
        How many of its nearest customers a skipped one may replace.
    changed
        Bool of shape (routes,). It is set for each route that changes.
    """
    customers = solution.customers[: solution.totals[0].num_customers]
    for customer in customers:
        if solution.places[customer].route >= 0:
            _remove(model, solution, customer, changed)
    for customer in customers:
        if solution.places[customer].route >= 0 or _insert(model, solution, customer, changed):
            continue
        for other in model.neighbours[customer][1 : granularity + 1]:
            can_leave = solution.places[other].route >= 0 and model.prizes[other] < np.inf
            if can_leave and _replace(model, solution, customer, other, changed):
                break
