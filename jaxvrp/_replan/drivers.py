"""This module tells which driver of an old plan has each new route, and keeps drivers on theirs."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import chain

from ..instances.plan import Plan, Route
from ..instances.problem import Problem


def pair_routes(
    problem: Problem, old: Sequence[Route], new: Sequence[Route], kinds: Sequence[Hashable]
) -> dict[int, int]:
    """Pair new routes with old ones of the same kind, first those that share the most customers.

    `kinds` is by vehicle type. The result gives the index of the old route by that of the new one.
    """
    owners = {stop: index for index, route in enumerate(old) for stop in route.locations}
    for other in problem.depots + problem.stations:
        owners.pop(other, None)
    shared = Counter(
        (index, owners[stop])
        for index, route in enumerate(new)
        for stop in route.locations
        if stop in owners
    )
    pairs: dict[int, int] = {}
    taken = set()
    for (index, other), _ in shared.most_common():
        is_alike = kinds[new[index].vehicle_type or 0] == kinds[old[other].vehicle_type or 0]
        if is_alike and index not in pairs and other not in taken:
            pairs[index] = other
            taken.add(other)
    return pairs


def moved_customers(problem: Problem, old: Sequence[Route], new: Sequence[Route]) -> list[int]:
    """Return the customers that both sets of routes serve, with different vehicles."""
    pairs = pair_routes(problem, old, new, range(len(problem.vehicle_types)))
    owners = {stop: index for index, route in enumerate(old) for stop in route.locations}
    moved = {
        stop
        for index, route in enumerate(new)
        for stop in route.locations
        if stop in owners and owners[stop] != pairs.get(index)
    }
    return sorted(moved.difference(problem.depots, problem.stations))


def with_usual_drivers(problem: Problem, old: Sequence[Route], plan: Plan) -> Plan:
    """Swap routes among vehicles that are alike, so that each is most like its old one.

    The routes then come in the order of the old ones. Their figures stay as they are.
    """
    types, kinds = problem.vehicle_types, _kinds(problem)
    pairs = pair_routes(problem, old, plan.routes, kinds)
    order = sorted(range(len(plan.routes)), key=lambda index: pairs.get(index, len(old)))
    used, numbers, routes = Counter[int](), set[int | None](), []
    for index in order:
        route = plan.routes[index]
        wish = old[pairs[index]] if index in pairs else route
        kind = kinds[route.vehicle_type or 0]
        options = chain(
            [wish.vehicle_type or 0], (at for at, own in enumerate(kinds) if own == kind)
        )
        chosen = next(at for at in options if used[at] != types[at].count)
        vehicle = types[chosen]
        free = [own for own in (wish.vehicle, *vehicle.numbers) if own in vehicle.numbers]
        number = next((own for own in free if own not in numbers), None)
        used[chosen] += 1
        numbers.add(number)
        identity = {"vehicle_name": vehicle.name, "vehicle_details": vehicle.details or None}
        routes.append(replace(route, vehicle_type=chosen, vehicle=number, **identity))  # type: ignore[arg-type]
    return replace(plan, routes=tuple(routes))


def _kinds(problem: Problem) -> list[int]:
    """Return, for each vehicle type, the first that differs from it in no rule."""
    lists = set(problem.allowed_vehicles.values())
    firsts: dict[Hashable, int] = {}
    return [
        firsts.setdefault(
            (
                repr(replace(vehicle, name=None, count=None, numbers=(), details={})),
                tuple(index in own for own in lists),
            ),
            index,
        )
        for index, vehicle in enumerate(problem.vehicle_types)
    ]
