import numpy as np
import pytest

from jaxvrp import InputError, Problem, VehicleType, check, solve

POINTS = [(0, 0), (0, 3), (4, 3), (4, 0), (9, 9)]


@pytest.mark.parametrize("form", [list, np.array, np.int8])
@pytest.mark.parametrize("row", [[1, 2, 0, 3, 4], [0, 1, 2, 0, 0, 3, 4, 0], [1, 2, 0, 3, 4, -1, 0]])
def test_a_row_is_checked_as_its_routes(row, form):
    problem = Problem(coordinates=POINTS)
    assert check(problem, form(row)) == check(problem, [[1, 2], [3, 4]])


def test_each_depot_in_a_row_takes_its_next_vehicle():
    fleet = [VehicleType(count=2), VehicleType(depot=4), VehicleType(fixed_cost=1)]
    problem = Problem(coordinates=POINTS, depots=[0, 4], vehicle_types=fleet)
    routes = check(problem, [1, 4, 2, 0, 0, 3]).routes
    assert [(route.vehicle_type, route.locations) for route in routes] == [
        (0, [1]),
        (1, [2]),
        (2, [3]),
    ]


def test_a_stop_after_the_padding_is_refused():
    with pytest.raises(InputError, match="has 3 at index 2, after its padding"):
        check(Problem(coordinates=POINTS), [1, -1, 3])


@pytest.mark.family("plain")
def test_a_search_starts_from_a_row():
    problem, row = Problem(coordinates=POINTS), np.array([1, 2, 4, 3, 0, -1])
    assert solve(problem, initial=row, iterations=1).cost <= check(problem, row).cost
