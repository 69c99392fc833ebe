"""This module packs the items of a plan that gives only its stops."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from .._pack import pack
from ..instances.cargo import Placement
from ..instances.checker.loading import unload_orders
from ..instances.checker.plan import possible_types
from ..instances.errors import InputWarning
from ..instances.matching import match
from ..instances.plan import Plan, Route
from ..instances.problem import Problem


def with_loads(problem: Problem, plan: Plan) -> Plan:
    """Return a plan in which each route without positions has them, as far as its items pack."""
    if not problem.items:
        return plan
    routes = list(plan.routes)
    for index, matched in enumerate(match(problem, plan).plan.routes):
        is_known = all(0 <= own < problem.num_locations for own in matched.locations)
        if is_known and not matched.items and len(possible_types(problem, matched)) == 1:
            routes[index] = replace(matched, items=tuple(_placements(problem, matched, index + 1)))
    return replace(plan, routes=tuple(routes))


def _placements(problem: Problem, route: Route, number: int) -> Iterator[Placement]:
    space = problem.vehicle_types[possible_types(problem, route)[0]].cargo_space
    if not (problem.items and space):
        return
    rules = {name: rule for name, rule in vars(problem.loading).items() if name != "lifo"}
    for ranks in unload_orders(problem, route):
        keys = [(own, item) for own in ranks for item in range(len(problem.items[own]))]
        stops = [ranks[own] for own, _ in keys] if problem.loading.lifo else None
        packing = pack([problem.items[own][at] for own, at in keys], space, stops=stops, **rules)
        if not packing:
            warnings.warn(f"route {number}: {packing.reason}", InputWarning, stacklevel=2)
        for placement in packing.placements:
            customer, item = keys[placement.item]
            yield replace(placement, customer=customer, item=item)
