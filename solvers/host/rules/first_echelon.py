"""The first echelon supplies the satellites by truck. It has a cost, and cannot be violated.

A plan that serves more optional customers than the trucks can supply has an infinite cost.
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
    if solution.totals[0].has_free_trucks:
        return 0.0
    for index in range(solution.totals[0].num_routes):
        if solution.routes[index].size and solution.stops[index, 0] == depot:
            return 0.0
    return direct_cost(model, router.trucks[0], depot)


@compiled
def can_supply(
    model: Model,
    solution: Solution,
    router: TruckRouter | None,
    customer: int,
    index: int,
    vehicle_type: int,
    gain: float,
) -> bool:
    """Return whether the trucks can bring a customer's demand for less than `gain`.

    It joins the route `index`, or if that is negative a new one of `vehicle_type`. The gain of a
    new route is net of its `opening_cost`.
    """
    if router is None:
        return True
    _sum_loads(solution, router)
    trucks, demand, total = router.trucks[0], model.sites[customer].delivery, 0.0
    for satellite in router.order:
        total += router.loads[satellite]
    if demand and total + demand > trucks.count * trucks.capacity:
        return False
    depot = model.vehicles[vehicle_type if index < 0 else solution.routes[index].vehicle].depot
    gain += opening_cost(model, solution, router, depot) if index < 0 else 0.0
    # Routing the trucks twice is slow, and seldom tells more than the cost of trucks of its own.
    own_trucks = direct_cost(model, trucks, depot) * (1 + demand / trucks.capacity)
    if solution.totals[0].has_free_trucks or gain > own_trucks:
        return True
    before = truck_cost(model, router)
    router.loads[depot] += demand
    return truck_cost(model, router) - before < gain
