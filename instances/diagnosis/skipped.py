"""This module explains why each optional customer is left out of a plan.

Unless a customer provably cannot be served, the reason is about this plan: what stands in the way
of adding it, with every other stop left as it is.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..bisection import clusters
from ..checker.first_echelon import spare_supply
from ..checker.plan import Verdict, duration_of, replay, route_through
from ..errors import figure
from ..margins import noting_margins, with_margins
from ..plan import Plan, Route, Skipped
from ..problem import Problem
from .eligibility import Request, requests_at
from .insertions import Insertion, Insertions, Obstacle
from .unservable import why_unservable

EFFORT = 1.6e7  # arcs, for shortest paths. It is little, since the plan gives a reason anyway.
MAX_PAIRS = 3_000_000  # of a request and a position, up to which every position is tried
NEAR_POSITIONS = 200  # that are tried otherwise
MAX_EXAMINED = 500  # requests that then get the full tests


def plan_of(problem: Problem, verdict: Verdict) -> Plan:
    """Return the plan of a feasible verdict, with a reason for each skipped customer."""
    routes, skipped = verdict.routes, _explain(problem, verdict)
    return Plan(
        cost=verdict.cost, routes=routes, trunk_routes=verdict.trunk_routes, skipped=skipped
    )


def _explain(problem: Problem, verdict: Verdict) -> tuple[Skipped, ...]:
    """Return a verdict's skipped customers, each with its reason."""
    if not verdict.skipped:
        return ()
    requests = requests_at(problem, (skipped.location for skipped in verdict.skipped))
    proven = why_unservable(with_margins(problem), requests, EFFORT)
    proven = {stop: noting_margins(problem, reason) for stop, reason in proven.items()}
    others = list(dict.fromkeys(own for stop, own in requests.items() if stop not in proven))
    reasons = dict(zip(others, _reasons(problem, verdict, others), strict=True))
    return tuple(
        replace(own, reason=proven.get(own.location) or reasons[requests[own.location]])
        for own in verdict.skipped
    )


def _reasons(problem: Problem, verdict: Verdict, requests: list[Request]) -> Iterator[str]:
    """Yield what keeps each request out of a plan, as "rule: cause"."""
    used = verdict.routes
    if not (routes := [*used, *_spare_vehicles(problem, used)]) or not requests:
        yield from ["fleet: there is no vehicle"] * len(requests)
        return
    spare = "" if len(routes) > len(used) else ", and no vehicle is spare"
    rates = (v.duration_cost or v.overtime_cost for v in problem.vehicle_types)
    # One more stop can shorten a wait, so only the checker knows what its time costs.
    early_cost = problem.soft_windows and problem.soft_windows.early_cost
    is_time_free = not (problem.longest_route_cost or early_cost or any(rates))
    supply = spare_supply(problem, verdict.trunk_routes) if problem.trucks else None
    insertions = Insertions(with_margins(problem), routes, supply)
    is_large = len(requests) * insertions.num_positions > MAX_PAIRS
    scope = ", judging by the places near it" if is_large else ""
    answers = _near_answers(problem, insertions, requests, is_time_free) if is_large else None
    for request, answer in zip(requests, answers or insertions.cheapest(requests), strict=True):
        prize = _prize(problem, request)
        if answer is None:
            yield "search: no place was found for it, and too many are left out to examine each"
        elif isinstance(answer, Obstacle):
            yield noting_margins(problem, f"{answer.rule}: {answer.cause}{spare}{scope}")
        elif isinstance(answer, float):
            yield _costs_over_prize(answer, prize) + scope
        elif is_time_free and answer.least_cost >= prize:
            yield _costs_over_prize(answer.least_cost, prize) + scope
        else:
            yield _trial(problem, routes, answer, prize) + scope


def _near_answers(
    problem: Problem, insertions: Insertions, requests: list[Request], is_time_free: bool
) -> list[Insertion | Obstacle | float | None]:
    """Return each request's answer by the positions near it, for a plan too large to try all.

    A number is a cost that reaches the prize. Where the quick tests show nothing, only the first
    `MAX_EXAMINED` requests get the full ones, and the rest get None.
    """
    firsts = np.array([request[0] for request in requests])
    answers: list[Insertion | Obstacle | float | None] = [None] * len(requests)
    # A cluster covers about as much ground as its positions do.
    size = NEAR_POSITIONS * len(requests) // max(len(requests), insertions.num_positions) // 2
    size = max(size, len(requests) * insertions.num_positions // MAX_PAIRS // 10, 1)
    examined = 0
    for cluster in clusters(firsts, size, problem.distance):
        near = insertions.near(firsts[cluster[:: len(cluster) // 3 + 1]], NEAR_POSITIONS)
        singles = [index for index in cluster.tolist() if len(requests[index]) == 1]
        for index, answer in zip(singles, near.screen(firsts[singles]), strict=True):
            prize = _prize(problem, requests[index])
            if isinstance(answer, Obstacle) or (is_time_free and answer >= prize):
                answers[index] = answer
        left = [index for index in cluster.tolist() if answers[index] is None]
        left = left[: MAX_EXAMINED - examined]
        examined += len(left)
        for index, found in zip(left, near.cheapest([requests[i] for i in left]), strict=True):
            answers[index] = found
    return answers


def _prize(problem: Problem, request: Request) -> float:
    """Return the cost at which a request is not worth serving. With a priority, there is none."""
    if math.isfinite(problem.priorities[request[0]]):
        return math.inf
    return math.fsum(problem.prizes[stop] for stop in request)


def _trial(problem: Problem, routes: list[Route], insertion: Insertion, prize: float) -> str:
    """Return the checker's reason against the cheapest insertion that passes the tests."""
    route = routes[insertion.route]
    longer, violations = replay(problem, route_through(insertion.stops, route.vehicle_type))
    place = f"route {insertion.route + 1}" if route.stops else "a route of its own"
    for violation in violations:
        if violation.rule != "loading":  # the trial has no positions
            return f"{violation.rule}: at its cheapest place, {place} {violation.message}"
    assert longer
    cost = (longer.cost or 0) - (route.cost or 0)
    if problem.longest_route_cost:
        after = max(duration_of(longer if own is route else own) for own in routes)
        cost += problem.longest_route_cost * (after - max(map(duration_of, routes)))
    if cost >= prize:
        return _costs_over_prize(cost, prize, f"to {place}")
    if problem.items:
        return f"loading: no way was found to pack its items in {place}, its cheapest place"
    return f"search: it fits in {place}, but the search ended before adding it"


def _spare_vehicles(problem: Problem, routes: tuple[Route, ...]) -> Iterator[Route]:
    """Yield an empty route for each vehicle type that has a vehicle left."""
    used = Counter(route.vehicle_type for route in routes)
    for vehicle_type, vehicle in enumerate(problem.vehicle_types):
        if used[vehicle_type] != vehicle.count and len(routes) != problem.max_vehicles:
            yield Route(vehicle_type=vehicle_type, stops=())


def _costs_over_prize(cost: float, prize: float, where: str = "to this plan") -> str:
    """Return the reason for a customer that costs at least its prize to insert."""
    return f"prize: adding it {where} costs at least {cost:.6g}, and its prize is {figure(prize)}"
