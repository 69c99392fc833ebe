"""Problems with several of a fleet's rules, of which each list compiles few programs."""

from collections import defaultdict
from itertools import count

import numpy as np

from jaxvrp import Problem, Profile, VehicleType, check
from jaxvrp.instances.features import features_of
from jaxvrp.instances.rows import vehicle_counts
from jaxvrp.solvers.core.transforms import reformulate
from tests.fleets import CUSTOMERS, tiny_problem

ANNEALED = (
    *("shifts", "latest_start", "open_start", "duration_cost", "overtime", "driving", "max_stops"),
    *("profiles", "allowed_vehicles", "release_times", "max_duration"),
)
LATE = {"time window", "shift"}


def alike(rules, wanted):
    """Return tiny problems with some rules, whose models have the same shapes."""
    found, same, seeds = defaultdict(list), [], count()
    while len(same) < wanted:
        restated = reformulate(problem := tiny_problem(rules, next(seeds)))
        (same := found[features_of(restated), restated.depots]).append(problem)
    return same


def random_rows(problem, size, width=12):
    """Return rows that give the customers, or most of them, to random vehicles in any order."""
    rng, rows = np.random.default_rng(0), np.full((size, width), -1, np.int32)
    vehicles = np.repeat([own.depot for own in problem.vehicle_types], vehicle_counts(problem))
    for index, row in enumerate(rows):
        stops = rng.permutation(CUSTOMERS)[: 4 - (index % 3 == 0) * rng.integers(1, 3)]
        owners = rng.integers(len(vehicles), size=len(stops))
        entries = [s for own, depot in enumerate(vehicles) for s in (depot, *stops[owners == own])]
        row[: len(entries)] = entries
    return rows


def assert_same_verdict(expected, found):
    """Compare the names of broken rules. The checker's late vehicle stays late, unlike ours."""
    if "time window" in expected:
        assert found & LATE
    unsure = {"duration", "shift"} if "time window" in expected else set()
    unsure |= {"duration"} if "shift" in expected else set()
    assert found - unsure == expected - unsure


def working_day(customers, seed=0):
    """Return a day of vans and bicycles with every rule that annealing takes, and no rounding."""
    rng, size = np.random.default_rng(seed), customers + 1
    points, is_customer = rng.uniform(0, 60, (size, 2)), np.arange(size) > 0
    points[0] = 30
    roads = np.hypot(*(points[:, None] - points).T) * rng.uniform(1, 1.3, (2, size, size))
    opens = rng.uniform(0, 300, size) * is_customer
    paid = {"duration_cost": 0.5, "overtime_after": 150, "overtime_cost": 1, "capacity": 60}
    paid |= {"count": customers // 8 + 1, "fixed_cost": 30}
    return Problem(
        coordinates=points,
        demands=rng.integers(1, 10, size) * is_customer,
        service_times=rng.uniform(2, 9, size) * is_customer,
        time_windows=np.column_stack([opens, np.where(is_customer, opens + 180, 600)]),
        release_times=np.where(rng.random(size) < 0.3, opens / 2, 0),
        allowed_vehicles={customer: [1, 2] for customer in range(1, size, 7)},
        profiles={"bicycle": Profile(distances=roads[0], durations=roads[1])},
        vehicle_types=[
            VehicleType(**paid, shift_end=300, latest_start=60, profile="bicycle", max_stops=5),
            VehicleType(**paid, shift_start=120, speed=1.3, driving_cost=0.4, max_driving_time=110),
            VehicleType(**paid, open_start=True, max_stops=8, max_duration=240),
        ],
    )


def assert_true_scores(problem, state):
    """Check that a population has the checker's verdicts, and its costs where a plan is on time."""
    columns = map(np.asarray, (state.plans, state.cost, state.feasible))
    for row, cost, is_feasible in zip(*columns, strict=True):
        verdict = check(problem, row)
        assert verdict.feasible == is_feasible, verdict
        if not LATE & {own.rule for own in verdict.violations}:
            np.testing.assert_allclose(cost, verdict.cost, rtol=2e-4)
