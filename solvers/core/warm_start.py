"""This module converts plans from outside a search to the form that it can start from."""

import numpy as np

from ...instances.checker.plan import replay
from ...instances.errors import InputError
from ...instances.plan import Plan, Route
from ...instances.problem import Problem
from .routes import Routes


def usable_routes(problem: Problem, fleet: np.ndarray, plan: Plan) -> Routes:
    """Return a plan's routes without stations, repeated visits, or routes beyond `fleet`.

    Raises `InputError` for a route that the checker cannot replay.
    """
    routes, vehicles = [], []
    spare = fleet.copy()
    seen = set(problem.stations)  # the search chooses its own
    for number, given in enumerate(plan.routes, 1):
        if not given.stops:
            continue
        route, violations = replay(problem, given)
        if route is None or route.vehicle_type is None:
            raise InputError(f"route {number} of the initial plan {violations[0].message}")
        fresh = [stop for stop in dict.fromkeys(route.locations) if stop not in seen]
        if fresh and spare[route.vehicle_type]:
            spare[route.vehicle_type] -= 1
            seen.update(fresh)
            routes.append(fresh)
            vehicles.append(route.vehicle_type)
    return Routes.of(routes, vehicles)


def feasible_routes(problem: Problem, plan: Plan) -> tuple[Route, ...]:
    """Return those routes of a plan that break no rule by themselves."""
    replays = (replay(problem, route) for route in plan.routes if route.stops)
    return tuple(route for route, violations in replays if route and not violations)


def routes_of(problem: Problem, routes: tuple[Route, ...]) -> Routes:
    """Convert routes that the checker has passed to flat arrays, without their stations."""
    every = Routes.of([r.locations for r in routes], [r.vehicle_type or 0 for r in routes])
    return every.without(np.array(problem.stations, int))
