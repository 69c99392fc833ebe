"""Regret insertion first inserts the customer that would lose most by missing its best route."""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..compiler.records import Record, RecordArray, RecordTable
from ..model import Model
from ..solution import SKIPPED, Solution, can_open
from .insertion import NEW_ROUTE, Insertion, best_in_route, best_new_route
from .recreate import insert, take_unassigned


class Option(Record):
    """An option is a customer's cheapest insertion in one route."""

    cost: float
    position: int


def allocate_options(solution: Solution) -> RecordTable[Option]:
    """Allocate a table by customer and route, whose last column is for a new route."""
    return Option.table(len(solution.places), len(solution.routes) + 1)


@compiled
def _evaluate_route(
    model: Model, solution: Solution, options: RecordTable[Option], index: int
) -> None:
    """Note every unassigned customer's best insertion in a route, if it beats a new route."""
    for customer in solution.unassigned[: solution.totals[0].num_unassigned]:
        best = Insertion(options[customer, NEW_ROUTE].cost, int64(NEW_ROUTE), int64(0))
        if solution.routes[index].size:
            best = best_in_route(model, solution, customer, index, best)
        option = options[customer, index]
        option.cost = np.inf if best.route == NEW_ROUTE else best.cost
        option.position = best.position


@compiled
def _evaluate_all(model: Model, solution: Solution, options: RecordTable[Option]) -> None:
    nowhere = Insertion(np.inf, int64(NEW_ROUTE), int64(0))
    for customer in solution.unassigned[: solution.totals[0].num_unassigned]:
        option = options[customer, NEW_ROUTE]
        option.cost, _, option.position = best_new_route(model, solution, customer, nowhere)
    for index in range(solution.totals[0].num_routes):
        _evaluate_route(model, solution, options, index)


@inline
def _regret(solution: Solution, options: RecordArray[Option]) -> tuple[float, Insertion]:
    """Return a customer's regret and best insertion. Having only a new route is no regret."""
    best, second = int64(NEW_ROUTE), options[NEW_ROUTE].cost
    for index in range(solution.totals[0].num_routes):
        second = min(second, max(options[index].cost, options[best].cost))
        best = index if options[index].cost < options[best].cost else best
    insertion = Insertion(options[best].cost, best, options[best].position)
    return 0.0 if best == NEW_ROUTE else second - insertion.cost, insertion


@entry
def repair(
    model: Model, solution: Solution, options: RecordTable[Option], prize_factor: float
) -> None:
    """Insert the unassigned customers by regret. One with no insertion stays unassigned.

    Parameters
    ----------
    solution
        Is changed in place, and not committed.
    options
        Scratch from `allocate_options`, of shape (locations, routes + 1).
    prize_factor
        An optional customer is skipped if its cost would reach so many times its prize.
    """
    totals = solution.totals[0]
    _evaluate_all(model, solution, options)
    while totals.num_unassigned:
        chosen, most, best = 0, -np.inf, Insertion(np.inf, int64(NEW_ROUTE), int64(0))
        for rank, customer in enumerate(solution.unassigned[: totals.num_unassigned]):
            regret, insertion = _regret(solution, options[customer])
            if (regret, -insertion.cost) > (most, -best.cost):
                chosen, most, best = rank, regret, insertion
        if best.cost == np.inf:
            return
        customer = take_unassigned(solution, chosen)
        if best.cost >= prize_factor * model.prizes[customer]:
            solution.places[customer].route = SKIPPED
            continue
        insert(model, solution, customer, best)
        if best.route == NEW_ROUTE and not can_open(model, solution, best.position):
            _evaluate_all(model, solution, options)
        else:
            _evaluate_route(model, solution, options, solution.places[customer].route)
