"""This module converts plans from outside a search to the form that it can start from."""

import numpy as np

from ...instances.checker.itinerary import trips_of
from ...instances.checker.plan import replay
from ...instances.errors import InputError
from ...instances.plan import Plan, Route
from ...instances.problem import Problem
from ...instances.requests import NO_PARTNER, Requests, requests_of
from ...instances.vehicles import most_reloads
from .routes import Routes


def usable_routes(problem: Problem, fleet: np.ndarray, plan: Plan) -> Routes:
    """Return a plan's routes as `consistent` leaves them, without any beyond `fleet`.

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
        customers = set(route.locations).difference(seen, problem.depots)
        if customers and spare[route.vehicle_type]:
            spare[route.vehicle_type] -= 1
            seen.update(customers)
            routes.append(route.locations)
            vehicles.append(route.vehicle_type)
    return consistent(problem, Routes.of(routes, vehicles))


def consistent(problem: Problem, routes: Routes) -> Routes:
    """Return routes without the stops that a search's plans never have.

    Those are stations, repeated visits, a group's second request, the ends of a shipment that are
    not in order on one trip, and the reloads of a trip with no customer.
    """
    requests, served = requests_of(problem), set(problem.stations)
    can_reload = any(map(most_reloads, problem.vehicle_types))
    kept: list[tuple[list[int], int]] = []
    for stops, vehicle_type in routes.with_types():
        route: list[int] = []
        has_left = problem._commitments and vehicle_type in problem._commitments.outings
        for start, trip in trips_of(problem, stops):
            customers = _whole_requests(requests, trip, served)
            reloads = can_reload and customers and (route or (start and has_left))
            route += [stops[start - 1]] * bool(reloads) + customers
        kept += [(route, vehicle_type)] * bool(route)
    return Routes.of([route for route, _ in kept], [vehicle_type for _, vehicle_type in kept])


def _whole_requests(requests: Requests, trip: list[int], served: set[int]) -> list[int]:
    """Return a trip's stops whose request is whole and new, and add their leaders to `served`."""
    turns, kept = {stop: turn for turn, stop in enumerate(dict.fromkeys(trip))}, set[int]()
    for stop, turn in turns.items():
        leader, partner = int(requests.leader[stop]), int(requests.partner[stop])
        is_whole = partner == NO_PARTNER or turns.get(partner, -1) > turn
        if is_whole and requests.first[stop] == stop and leader not in served:
            served.add(leader)
            kept.update((stop, partner))
    return [stop for stop in turns if stop in kept]


def feasible_routes(problem: Problem, plan: Plan) -> tuple[Route, ...]:
    """Return those routes of a plan that break no rule by themselves."""
    replays = (replay(problem, route) for route in plan.routes if route.stops)
    return tuple(route for route, violations in replays if route and not violations)


def routes_of(problem: Problem, routes: tuple[Route, ...]) -> Routes:
    """Convert routes that the checker has passed to flat arrays, without their stations."""
    every = Routes.of([r.locations for r in routes], [r.vehicle_type or 0 for r in routes])
    return every.without(np.array(problem.stations, int))
