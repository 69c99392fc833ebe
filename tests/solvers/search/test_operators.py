"""Related removal, route assembly and clusters."""

import numpy as np

from jaxvrp import Problem
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.search.clustering import barycentre_clusters
from jaxvrp.solvers.search.operators import (
    relatedness,
    route_assembly,
    shaw_removal,
)
from tests.problems import random_problem, random_routes


def two_towns():
    """Customers 1 to 12 lie far from 13 to 24. Each route has three of one town."""
    points = np.random.default_rng(0).uniform(0, 1, (25, 2))
    points[1:13] += 1e4
    routes = Routes.of(np.arange(1, 25).reshape(8, 3), [0] * 8)
    return ProblemData(Problem(coordinates=points)), routes


def test_lateness_makes_customers_less_related_than_waiting():
    windows = [(0, 100), (0, 1), (50, 51)]
    related = relatedness(
        ProblemData(Problem(coordinates=[(0, 0), (3, 0), (7, 0)], time_windows=windows))
    )
    assert (related[1, 2], related[2, 1]) == (4 + 45, 4 + 10 * 53)


def test_a_share_is_removed_from_one_neighbourhood():
    (data, routes), rng = two_towns(), np.random.default_rng(0)
    for _ in range(20):
        left = shaw_removal(routes, 0.25, relatedness(data), rng)
        removed = np.setdiff1d(routes.stops, left.stops)
        assert len(removed) == 6
        assert len(set(removed <= 12)) == 1


def test_a_child_has_whole_routes_of_its_parents_within_the_fleet():
    problem, rng = random_problem("types", 0, customers=20), np.random.default_rng(0)
    fleet, mixed = ProblemData(problem).counts, 0
    for _ in range(50):
        parents = random_routes(problem, rng), random_routes(problem, rng)
        child = route_assembly(parents, fleet, rng)
        assert len(set(child.stops)) == len(child.stops) > 0
        assert (child.used(len(fleet)) <= fleet).all()
        sources = np.array(
            [[route in p.with_types() for p in parents] for route in child.with_types()]
        )
        assert sources.any(axis=1).all()
        mixed += sources.any(axis=0).all()
    assert mixed


def test_clusters_follow_the_map():
    data, routes = two_towns()
    subproblems = barycentre_clusters(routes, 2, data, np.random.default_rng(1))
    assert sorted(sorted(subproblem.routes.stops) for subproblem in subproblems) == [
        [*range(1, 13)],
        [*range(13, 25)],
    ]
    assert sum(subproblem.fleet for subproblem in subproblems) == data.counts
