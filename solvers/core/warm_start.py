"""Plans from outside a search, in the form that it can start from."""

import numpy as np

from ...instances.checker.plan import replay
from ...instances.errors import InputError
from ...instances.plan import Plan, Route
from ...instances.problem import Problem
from .routes import Routes


def usable_routes(problem: Problem, fleet: np.ndarray, plan: Plan) -> Routes:
    """The customers of a plan, without repeated visits and without routes with no vehicle."""
    routes, vehicles, spare = [], [], fleet.copy()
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
    replays = (replay(problem, route) for route in plan.routes if route.stops)
    return tuple(route for route, violations in replays if route and not violations)


def routes_of(problem: Problem, routes: tuple[Route, ...]) -> Routes:
    """Of a plan that the checker has passed."""
    every = Routes.of([r.locations for r in routes], [r.vehicle_type or 0 for r in routes])
    return every.without(np.array(problem.stations, int))
