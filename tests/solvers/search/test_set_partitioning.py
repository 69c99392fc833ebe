import math

import numpy as np
import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.route_buffer import Column
from jaxvrp.solvers.search.set_partitioning import RoutePool, recombine
from tests.brute_force import cheapest_partition
from tests.solvers.support import new_run

FLEETS = {
    "any": ([None], False),
    "limited": ([3], False),
    "exact": ([6], True),
    "mixed": ([1, 2], False),
    "mixed and exact": ([3, 2], True),
    "one type absent": ([0, 4], False),
}


def buffered(columns, priority=0):
    """From the (stops, vehicle type, cost) of each route."""
    stops, vehicle_types, _ = zip(*columns, strict=True)
    rows = [
        (vehicle_type + sum(2 << s for s in stops), cost, priority, 0)
        for stops, vehicle_type, cost in columns
    ]
    return Routes.of(stops, vehicle_types), np.array(rows, Column.dtype)


def recombined(counts, is_exact, columns, cutoff=math.inf):
    fleet, pool = [VehicleType(count=count) for count in counts], RoutePool()
    problem = Problem(distances=np.ones((9, 9)), vehicle_types=fleet, exact_fleet=is_exact)
    run = new_run(problem)
    pool.add([buffered(columns)] if columns else [])
    return problem, recombine(run.data, pool, cutoff, run.budget, 1)


def random_columns(num_types, seed):
    """Longer routes are dearer by the stop, so that a limit on the fleet binds."""
    rng = np.random.default_rng(seed)
    groups = [rng.permutation(8)[: rng.integers(1, 5)] + 1 for _ in range(150)]
    return [
        (g.tolist(), int(rng.integers(num_types)), len(g) ** 2 + 9 * rng.random()) for g in groups
    ]


@pytest.mark.parametrize("fleet", FLEETS)
@pytest.mark.parametrize("seed", range(3))
def test_the_plan_is_the_cheapest_in_the_pool_that_fits_the_fleet(fleet, seed):
    counts, is_exact = FLEETS[fleet]
    columns = random_columns(len(counts), seed)
    problem, (routes, cost) = recombined(counts, is_exact, columns)
    assert cost == pytest.approx(cheapest_partition(problem, columns))
    chosen = [column for column in columns if column[:2] in routes.with_types()]
    assert sorted(routes.stops) == list(range(1, 9))
    assert cost == pytest.approx(cheapest_partition(problem, chosen))


def test_only_a_plan_below_the_cutoff_is_returned():
    columns = random_columns(1, 0)
    _, (_, cost) = recombined([3], False, columns)
    assert recombined([3], False, columns, cutoff=cost - 0.01)[1] is None
    assert recombined([3], False, columns, cutoff=cost + 0.01)[1][1] == pytest.approx(cost)


@pytest.mark.parametrize(
    "groups",
    [[], [[1, 2, 3]], [[1, 2], [2, 3], [3, 1], [4, 5, 6, 7, 8]]],
    ids=["empty", "customers missing", "only a fractional cover"],
)
def test_a_pool_that_holds_no_plan(groups):
    assert recombined([None], False, [(group, 0, 1.0) for group in groups])[1] is None


def test_the_pool_keeps_the_cheapest_order_and_the_best_priority():
    pool = RoutePool()
    pool.add([buffered([([1, 2], 0, 5), ([3], 0, 2)], priority=10)])
    pool.add([buffered([([2, 1], 0, 4), ([1, 2], 1, 6)], priority=20)])
    kept = zip(pool.routes.with_types(), pool.columns[["cost", "priority"]].tolist(), strict=True)
    assert sorted(kept) == [(([1, 2], 1), (6, 20)), (([2, 1], 0), (4, 10)), (([3], 0), (2, 10))]


def test_a_full_pool_drops_the_routes_of_the_worst_plans(monkeypatch):
    monkeypatch.setattr("jaxvrp.solvers.search.set_partitioning.POOL_SIZE", 2)
    pool = RoutePool()
    pool.add([buffered([([stop], 0, 1)], priority) for stop, priority in enumerate([5, 9, 7], 1)])
    assert sorted(pool.routes.lists()) == [[1], [3]]
