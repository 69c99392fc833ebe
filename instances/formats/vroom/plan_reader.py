"""This module reads VROOM's output as a plan: the order of the tasks, for each vehicle."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ...checker.plan import check, route_through
from ...errors import figure
from ...plan import Plan, Route
from ...problem import Problem
from ..json.document import Document, JsonPath, shown
from ..json.shapes import NUMBER, TEXT, ListOf, Record, one_of
from .keys import COUNT
from .naming import Task, tasks_of, vehicle_type_of

# The checker works out all other figures again, so their keys are passed over.
_TASKS = ("job", "pickup", "delivery")
_STEP = Record(
    {"type": one_of(*_TASKS, "start", "end", "break"), "id": COUNT, "job": COUNT},
    ("type",),
    is_lenient=True,
)
_ROUTE = Record({"vehicle": COUNT, "steps": ListOf(_STEP)}, ("vehicle", "steps"), is_lenient=True)
_OUTPUT = Record(
    {
        "code": COUNT,
        "error": TEXT,
        "summary": Record({"cost": NUMBER}, is_lenient=True),
        "routes": ListOf(_ROUTE),
    },
    is_lenient=True,
)
_ROUNDING = 2  # the most by which VROOM's whole numbers change the cost of a route


def recognises(document: Document) -> bool:
    """Return whether a JSON document is VROOM's output."""
    keys = document.value if isinstance(document.value, dict) else {}
    routes = keys.get("routes")
    if isinstance(routes, list) and routes and isinstance(routes[0], dict):
        return "steps" in routes[0] and "stops" not in routes[0]
    return "code" in keys and "format" not in keys


def parse(document: Document, problem: Problem) -> Plan:
    """Build the plan, and warn if it is feasible and does not cost what the file states."""
    parts = _OUTPUT.read(document, document.value, ())
    if parts.get("code") or "routes" not in parts:
        raise document.error((), f"holds no plan, but the error {shown(parts.get('error', ''))}")
    locations = defaultdict(list)
    for location, task in tasks_of(problem).items():
        locations[task].append(location)
    listed = enumerate(parts["routes"])
    plan = Plan(
        routes=tuple(
            _route(document, problem, locations, own, ("routes", at)) for at, own in listed
        )
    )
    if not (verdict := check(problem, plan)):
        return plan
    stated = parts.get("summary", {}).get("cost")
    actual = sum(route.cost or 0 for route in verdict.routes)
    if stated is not None and abs(stated - actual) > _ROUNDING * len(plan.routes):
        cause = f"the plan states a cost of {figure(stated)}, but its routes cost {figure(actual)}"
        document.line(("summary", "cost")).warn(cause)
    return replace(plan, cost=verdict.cost)


def _route(
    document: Document,
    problem: Problem,
    locations: dict[Task, list[int]],
    keys: dict[str, Any],
    json_path: JsonPath,
) -> Route:
    number = keys["vehicle"]
    if (index := vehicle_type_of(problem, number)) is None:
        raise document.error((*json_path, "vehicle"), f"is {number}, which the problem lacks")
    stops = []
    for at, step in enumerate(keys["steps"]):
        if step["type"] in _TASKS:
            if (task_id := step.get("id", step.get("job"))) is None:
                raise document.error((*json_path, "steps", at), 'must have "id"')
            if not (found := locations.get((step["type"], task_id))):
                cause = f"is {step['type']} {task_id}, which the problem lacks"
                raise document.error((*json_path, "steps", at), cause)
            # A task whose times differ by vehicle has a location for each set of times.
            allowed = (own for own in found if index in problem.allowed_vehicles.get(own, ()))
            stops.append(next(allowed, found[0]))
    route = route_through(stops, index)
    return replace(route, vehicle=number) if problem.vehicle_types[index].numbers else route
