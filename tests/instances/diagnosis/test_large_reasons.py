"""The reasons for skipped customers, in a plan too large to try every place for each."""

from dataclasses import replace

import numpy as np
import pytest

import jaxvrp
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.diagnosis import skipped
from tests.large_problems import draw, scattered, shipments, windows


def reasons(problem, routes):
    verdict = jaxvrp.check(problem, routes)
    assert verdict
    return [own.reason for own in skipped.plan_of(problem, verdict).skipped]


def some_routes(problem):
    """Every fourth customer joins the first route that stays feasible."""
    routes = [[] for _ in range(problem.vehicle_types[0].count)]
    for customer in problem.customers[2::4].tolist():
        fits = (own for own in routes if not replay(problem, route_through([*own, customer]))[1])
        next(fits, []).append(customer)
    return routes


@pytest.mark.parametrize("build", [scattered, windows, shipments])
def test_the_places_near_a_customer_give_the_same_rule_as_all(build, monkeypatch):
    problem = build(120)
    fleet = [replace(problem.vehicle_types[0], count=2)]
    problem = replace(problem, prizes=draw(problem, 0, 20), vehicle_types=fleet)
    routes = some_routes(problem)
    exact = reasons(problem, routes)
    monkeypatch.setattr(skipped, "MAX_PAIRS", 100)
    near = reasons(problem, routes)
    assert [own.split(":")[0] for own in near] == [own.split(":")[0] for own in exact]
    assert all(own.endswith("the places near it") for own in near if "customer" not in own)


def test_the_arcs_that_are_looked_at_grow_in_proportion_to_the_plan(monkeypatch):
    problem, arcs = scattered(4000, capacity=1000), []
    problem = replace(problem, prizes=draw(problem, 0, 0.1))
    distance = jaxvrp.Problem.distance
    monkeypatch.setattr(skipped, "MAX_EXAMINED", 10)
    monkeypatch.setattr(
        jaxvrp.Problem,
        "distance",
        lambda *own: arcs.append(np.broadcast(*own[1:]).size) or distance(*own),
    )
    found = reasons(problem, problem.customers[:2000].reshape(40, 50).tolist())
    assert {own.split(":")[0] for own in found} == {"prize", "search"}
    assert sum(arcs) < 2000 * 2000 / 3
