"""This module scores a changed route: by its segments or its schedule, and then by the hooks."""

import numpy as np

from ...instances.penalties import ORDER
from .compiler.decorators import compiled, inline
from .model import TOLERANCE, Model
from .rules import hooks
from .scheduling.evaluation import evaluate
from .scheduling.scheduler import Scheduler
from .segments import Score, join, penalised_cost, plain_score, score, violated_rules, with_detour
from .solution import Route, Solution, head, is_plain, is_scheduled, path_of, tail, vehicle_of


@inline
def _room(model: Model, solution: Solution, route: Route) -> float:
    """Return the greatest delivery that a used route may take without a penalty for its load."""
    if route.reducible_cost or is_scheduled(solution.scheduler):
        return np.inf
    return (
        vehicle_of(model, route).capacity * (1 + 2 * TOLERANCE) + route.excess_load - route.delivery
    )


@inline
def _record_score(model: Model, solution: Solution, route: Route, cheap: Score) -> None:
    """Add the whole-route rules to a route's score, and book the change in the plan's cost."""
    costly, old = hooks.route_score(model, solution, route), route.penalised_cost
    route.excess_load = cheap.load
    route.reducible_cost = costly.reducible_cost + solution.penalties[ORDER] * cheap.order
    if route.size:
        route.cost = cheap.cost + costly.cost
        penalised = penalised_cost(model, solution.penalties, cheap)
        route.penalised_cost = penalised + costly.cost + costly.penalty
        route.violated = violated_rules(cheap) | costly.violated
        route.room = _room(model, solution, route)
    else:
        route.cost, route.penalised_cost, route.violated, route.room = 0.0, 0.0, 0, -np.inf
    solution.totals[0].change += route.penalised_cost - old


@compiled
def _score_by_segments(model: Model, solution: Solution, index: int) -> Score:
    route = solution.routes[index]
    cut = min(route.known_heads, route.size)
    whole = join(model, head(model, solution, index, cut), tail(model, solution, index, cut + 1))
    return score(vehicle_of(model, route), with_detour(whole, route.detour, route.delay))


@compiled
def _score_by_scheduling(
    model: Model, solution: Solution, scheduler: Scheduler | None, index: int
) -> Score:
    """Schedule a route, fill in the fields that go with its score, and return that."""
    if scheduler is None:
        return Score(0.0, 0.0, 0.0, 0.0, 0.0)
    route = solution.routes[index]
    found = evaluate(model, scheduler, route.vehicle, path_of(solution, index))
    route.duration, route.window_cost = found.duration * (route.size > 0), found.window_cost
    route.excess_stops, route.deficit, route.detour = found[3:]
    route.has_gaps = False
    return found.score


@inline
def rescore(model: Model, solution: Solution, index: int) -> None:
    """Bring a route's costs and violations up to date, after an edit or with new penalties."""
    route = solution.routes[index]
    if is_plain(model, route):
        vehicle = vehicle_of(model, route)
        cheap = plain_score(
            vehicle, route.distance, route.delivery, max(route.delivery, route.pickup)
        )
    elif is_scheduled(solution.scheduler):
        cheap = _score_by_scheduling(model, solution, solution.scheduler, index)
    else:
        cheap = _score_by_segments(model, solution, index)
    _record_score(model, solution, route, cheap)
