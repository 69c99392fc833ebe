import numpy as np
import pytest

from jaxvrp import Problem, VehicleType, solve
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.search.large_scale import long_routes, sweeps

pytestmark = pytest.mark.family("plain")

POINTS = np.random.default_rng(0).permutation(np.indices((30, 20)).reshape(2, -1).T)
LARGE = {"parameters": {"large_scale_above": 100, "subproblem_size": 50}, "seed": 1}


@pytest.fixture(autouse=True)
def small_subproblems(monkeypatch):
    monkeypatch.setattr(sweeps, "MAX_CUSTOMERS", 200)
    for name, value in {"SIZE": 120, "CORE": 70, "KICKS": 200}.items():
        monkeypatch.setattr(long_routes, name, value)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("vehicle", [{}, {"count": 1, "end": "open"}, {"count": 1, "end": 1}])
def test_a_grid_is_toured_in_parts_with_hardly_a_diagonal(vehicle, threads):
    problem = Problem(coordinates=POINTS, vehicle_types=[VehicleType(**vehicle)])
    plan = solve(problem, iterations=40, threads=threads, **LARGE)
    assert len(plan.routes) == 1
    assert 599 <= plan.cost < 1.02 * 600
    assert plan.history[-1][1] == pytest.approx(plan.cost)


def test_no_stretch_is_turned_round_against_one_way_arcs():
    distances = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    distances *= np.random.default_rng(0).uniform(1, 2, distances.shape)
    problem = Problem(distances=distances, vehicle_types=[VehicleType(count=1)])
    in_parts = solve(problem, iterations=40, threads=2, **LARGE)
    assert in_parts.history[-1][1] == pytest.approx(in_parts.cost)
    assert in_parts.cost < 1.1 * solve(problem, iterations=2, threads=1, seed=1).cost


def test_several_long_routes_keep_their_loads_and_a_run_repeats():
    fleet = [VehicleType(capacity=300)]
    problem = Problem(coordinates=POINTS, demands=[0, *[1] * 599], vehicle_types=fleet)
    one, other = (solve(problem, iterations=30, threads=2, **LARGE) for _ in range(2))
    assert one == other
    assert one.cost < 1.1 * 600


@pytest.mark.parametrize(
    ("fields", "vehicle", "expected"),
    [
        ({}, {"capacity": 4}, True),
        ({}, {"capacity": 3}, False),
        ({}, {"end": "open"}, False),
        ({}, {"end": "open", "count": 1}, True),
        ({}, {"max_distance": 99}, False),
        ({"exact_fleet": True}, {"count": 2}, False),
        ({"distances": np.ones((5, 5))}, {}, False),
        ({"prizes": [None, 1, 1, 1, 1]}, {}, False),
    ],
)
def test_a_problem_is_a_tour_only_if_a_second_route_cannot_pay(fields, vehicle, expected):
    fleet = [VehicleType(**vehicle)]
    problem = Problem(
        coordinates=POINTS[:5], demands=[0, 1, 1, 1, 1], vehicle_types=fleet, **fields
    )
    assert long_routes.is_tour(ProblemData(problem)) == expected


@pytest.mark.parametrize("is_matrix", [False, True])
def test_many_stops_at_each_place_are_toured_like_one(is_matrix):
    places = np.random.default_rng(0).permutation(np.indices((6, 4)).reshape(2, -1).T)
    rows = np.arange(24 * 110) % 24
    matrix = {"distances": np.linalg.norm(places[:, None] - places, axis=2), "matrix_rows": rows}
    fields = matrix if is_matrix else {"coordinates": places[rows]}
    problem = Problem(**fields, vehicle_types=[VehicleType(count=1)])
    assert solve(problem, iterations=10, threads=1, **LARGE).cost == pytest.approx(24)


def test_a_first_tour_does_not_zigzag_within_its_clusters():
    problem = Problem(coordinates=np.random.default_rng(0).random((2001, 2)))
    tour = long_routes.first_tour(problem, Routes.of())
    assert sorted(tour.routes.stops) == list(range(1, 2001))
    shortest = 0.7124 * 2000**0.5  # by Beardwood, Halton and Hammersley
    assert tour.costs[0] < 1.6 * shortest
