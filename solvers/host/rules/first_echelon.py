"""The first echelon as a rule of the search. It cannot be broken, and only has a cost.

Every function does nothing if `trunk` is None, and Numba then compiles none of what it calls.
"""

from ..compiler.decorators import compiled, inline
from ..model import Model
from ..solution import Solution
from ..truck_routes import TruckRouter, direct_cost, reorder, trunk_cost

MAX_TRIALS = 1000  # of the satellites' order, for a new plan


@inline
def _book(solution: Solution, cost: float) -> None:
    tally = solution.tally[0]
    tally.change += cost - tally.trunk_cost
    tally.trunk_cost = cost


@inline
def _weigh(solution: Solution, trunk: TruckRouter) -> None:
    for satellite in trunk.order:
        trunk.loads[satellite] = 0.0
    for index in range(solution.tally[0].num_routes):
        if solution.routes[index].size:
            trunk.loads[solution.stops[index, 0]] += solution.routes[index].delivery


@compiled
def resupply(model: Model, solution: Solution, trunk: TruckRouter | None) -> None:
    """Price the satellites' loads as they are now."""
    if trunk is None:
        return
    _weigh(solution, trunk)
    _book(solution, trunk_cost(model, trunk))


@compiled
def reroute_trucks(
    model: Model, solution: Solution, trunk: TruckRouter | None, temperature: float, is_new: bool
) -> None:
    """Try other orders of the satellites. It cannot be undone."""
    if trunk is None:
        return
    _weigh(solution, trunk)
    size = len(trunk.order)
    trials = min(2 * size * size, MAX_TRIALS) if is_new else size
    _book(solution, reorder(model, trunk, solution.rng, trials, temperature))


@compiled
def opening_cost(model: Model, solution: Solution, trunk: TruckRouter | None, depot: int) -> float:
    """A guess at what a first route from a satellite adds: a truck of its own."""
    if trunk is None:
        return 0.0
    for index in range(solution.tally[0].num_routes):
        if solution.routes[index].size and solution.stops[index, 0] == depot:
            return 0.0
    return direct_cost(model, trunk.trucks[0], depot)
