"""Regret insertion: first the customer that would lose the most by missing its best route."""

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..model import Model, record
from ..solution import Solution, can_open
from .insertion import NEW_ROUTE, Place, best_in_route, best_new_route
from .recreate import insert, take_unplanned

OPTION = record(f8="price", i8="position")


def allocate_options(solution: Solution) -> np.ndarray:
    """By customer and route. The last column is for a new route."""
    return np.zeros((len(solution.places), len(solution.routes) + 1), OPTION)


@compiled
def _price_route(model: Model, solution: Solution, options: np.ndarray, index: int) -> None:
    """Note every unplanned customer's best place in a route, if it beats a new route."""
    for customer in solution.unplanned[: solution.tally[0].num_unplanned]:
        best = Place(options[customer, NEW_ROUTE].price, int64(NEW_ROUTE), int64(0))
        if solution.routes[index].size:
            best = best_in_route(model, solution, customer, index, best)
        option = options[customer, index]
        option.price = np.inf if best.route == NEW_ROUTE else best.price
        option.position = best.position


@compiled
def _price_all(model: Model, solution: Solution, options: np.ndarray) -> None:
    nowhere = Place(np.inf, int64(NEW_ROUTE), int64(0))
    for customer in solution.unplanned[: solution.tally[0].num_unplanned]:
        option = options[customer, NEW_ROUTE]
        option.price, _, option.position = best_new_route(model, solution, customer, nowhere)
    for index in range(solution.tally[0].num_routes):
        _price_route(model, solution, options, index)


@inline
def _regret(solution: Solution, options: np.ndarray) -> tuple[float, Place]:
    """A customer's regret and best place. Being left with a new route is no regret."""
    best, second = int64(NEW_ROUTE), options[NEW_ROUTE].price
    for index in range(solution.tally[0].num_routes):
        second = min(second, max(options[index].price, options[best].price))
        best = index if options[index].price < options[best].price else best
    place = Place(options[best].price, best, options[best].position)
    return 0.0 if best == NEW_ROUTE else second - place.price, place


@entry
def repair(model: Model, solution: Solution, options: np.ndarray) -> None:
    """Insert the unplanned customers. Those for which no place is seen stay unplanned."""
    tally = solution.tally[0]
    _price_all(model, solution, options)
    while tally.num_unplanned:
        chosen, most, best = 0, -np.inf, Place(np.inf, int64(NEW_ROUTE), int64(0))
        for turn, customer in enumerate(solution.unplanned[: tally.num_unplanned]):
            regret, place = _regret(solution, options[customer])
            if (regret, -place.price) > (most, -best.price):
                chosen, most, best = turn, regret, place
        if best.price == np.inf:
            return
        customer = take_unplanned(solution, chosen)
        insert(model, solution, customer, best)
        if best.route == NEW_ROUTE and not can_open(model, solution, best.position):
            _price_all(model, solution, options)
        else:
            _price_route(model, solution, options, solution.places[customer].route)
