"""The first echelon supplies the satellites by truck. It has a cost, and cannot be violated.

Every function does nothing if `router` is None, and Numba then compiles none of what it calls.
"""

from ..compiler.decorators import compiled, inline
from ..model import Model
from ..solution import Solution
from ..truck_routes import TruckRouter, anneal_order, direct_cost, truck_cost

MAX_TRIALS = 1000  # of the satellites' order, for a new plan


@inline
def _set_cost(solution: Solution, cost: float) -> None:
    totals = solution.totals[0]
    totals.change += cost - totals.joint_cost
    totals.joint_cost = cost


@inline
def _sum_loads(solution: Solution, router: TruckRouter) -> None:
    for satellite in router.order:
        router.loads[satellite] = 0.0
    for index in range(solution.totals[0].num_routes):
        if solution.routes[index].size:
            router.loads[solution.stops[index, 0]] += solution.routes[index].delivery


@compiled
def update_cost(model: Model, solution: Solution, router: TruckRouter | None) -> None:
    """Work out what the trucks cost for the satellites' loads as they are now."""
    if router is None:
        return
    _sum_loads(solution, router)
    _set_cost(solution, truck_cost(model, router))


@compiled
def reroute(
    model: Model, solution: Solution, router: TruckRouter | None, temperature: float, is_new: bool
) -> None:
    """Anneal the order in which trucks visit the satellites. It cannot be undone."""
    if router is None:
        return
    _sum_loads(solution, router)
    size = len(router.order)
    trials = min(2 * size * size, MAX_TRIALS) if is_new else size
    _set_cost(solution, anneal_order(model, router, solution.rng, trials, temperature))


@compiled
def opening_cost(model: Model, solution: Solution, router: TruckRouter | None, depot: int) -> float:
    """Estimate what a satellite's first route adds, as the cost of a truck of its own."""
    if router is None:
        return 0.0
    for index in range(solution.totals[0].num_routes):
        if solution.routes[index].size and solution.stops[index, 0] == depot:
            return 0.0
    return direct_cost(model, router.trucks[0], depot)
