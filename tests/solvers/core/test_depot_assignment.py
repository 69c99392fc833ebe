import numpy as np

from jaxvrp import Problem, VehicleType
from jaxvrp.solvers.core.depot_assignment import assignment_of, greedy_assignment, reassign_routes
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from tests.problems import two_echelon_problem


def on_a_line(demands, count=None, **fields):
    """Depots at 0 and 100, and customers at 10, 20, 30, 80 and 90."""
    return ProblemData(
        Problem(
            coordinates=[(x, 0) for x in (0, 100, 10, 20, 30, 80, 90)],
            demands=[0, 0, *demands],
            vehicle_types=[VehicleType(depot=d, capacity=60, count=count) for d in (0, 1)],
            **fields,
        )
    )


def greedy(data):
    depots, fleet = greedy_assignment(data, np.array([5, 6, 2, 3, 4]))
    return depots.tolist(), fleet.tolist()


def test_customers_go_to_the_nearest_depot_while_the_fleet_allows():
    """The paper's example: loads of 130 and 80 would take five vehicles."""
    demands = [50, 50, 30, 40, 40]
    assert greedy(on_a_line(demands)) == ([0, 0, 0, 1, 1], [5, 5])
    assert greedy(on_a_line(demands, max_vehicles=4)) == ([0, 0, 1, 1, 1], [2, 2])
    assert greedy(on_a_line(demands, count=2)) == ([0, 0, 1, 1, 1], [2, 2])


def test_at_a_dead_end_the_depot_with_most_room_takes_the_customer():
    assert greedy(on_a_line([50, 50, 50, 40, 40], max_vehicles=4)) == ([0, 0, 1, 1, 1], [2, 2])


def test_a_plan_gives_its_own_assignment():
    data = on_a_line([1] * 5, max_vehicles=4)
    depots, fleet = assignment_of(data, Routes.of([[6, 2], [5], [4, 3]], [1, 0, 1]))
    assert (depots.tolist(), fleet.tolist()) == ([1, 1, 1, 0, 1], [1, 2])


def test_routes_are_handed_over_singly_or_together_and_within_the_fleet():
    data, rng = ProblemData(two_echelon_problem(0, max_vehicles=3)), np.random.default_rng(0)
    routes = Routes.of(np.array_split(data.problem.customers, 3), [1, 1, 1])
    fleets = {tuple(reassign_routes(data, routes, rng).used(3)) for _ in range(50)}
    assert fleets == {(1, 2, 0), (0, 2, 1), (0, 0, 3)}
