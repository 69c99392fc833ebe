import numpy as np
import pytest

from jaxvrp.solvers.core.routes import Routes

ROUTES = Routes.of([[4, 2], [7], [1, 5, 3]], [1, 0, 1])


def test_layout():
    assert ROUTES.lists() == [[4, 2], [7], [1, 5, 3]]
    assert ROUTES.starts.tolist() == [0, 2, 3]
    assert ROUTES.owners.tolist() == [0, 0, 1, 2, 2, 2]
    assert ROUTES.used(3).tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    ("routes", "expected"),
    [
        (ROUTES.take(np.array([2, 1])), [([1, 5, 3], 1), ([7], 0)]),
        (ROUTES.take(np.array([True, False, True])), [([4, 2], 1), ([1, 5, 3], 1)]),
        (ROUTES.take(np.array([], int)), []),
        (ROUTES.without(np.array([7, 5, 9])), [([4, 2], 1), ([1, 3], 1)]),
        (ROUTES.without(ROUTES.stops), []),
        (
            Routes.merge([Routes.of([[6]], [2]), Routes.of(), ROUTES]),
            [([6], 2), *ROUTES.with_types()],
        ),
    ],
)
def test_edits_keep_each_route_with_its_vehicle_and_stay_int32(routes, expected):
    assert routes.with_types() == expected
    assert all(column.dtype == np.int32 for column in routes)
