"""The cost of the longest route depends on all routes together."""

from ..compiler.decorators import compiled, inline
from ..scheduling.scheduler import Scheduler
from ..solution import Solution


@inline
def _longest(solution: Solution) -> float:
    longest = 0.0
    for route in solution.routes[: solution.totals[0].num_routes]:
        longest = max(longest, route.duration)
    return longest


@compiled
def update_cost(solution: Solution, scheduler: Scheduler | None) -> None:
    """Work out what the longest route costs now."""
    if scheduler is not None and scheduler.longest_route_cost:
        totals, cost = solution.totals[0], scheduler.longest_route_cost * _longest(solution)
        totals.change += cost - totals.joint_cost
        totals.joint_cost = cost


@inline
def added_cost(solution: Solution, scheduler: Scheduler, duration: float) -> float:
    """Return by how much the cost rises if some route takes `duration`."""
    rate = scheduler.longest_route_cost
    return rate * max(duration - _longest(solution), 0.0) if rate else 0.0
