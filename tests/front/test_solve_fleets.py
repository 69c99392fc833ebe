"""`auto` honours a fleet's rules: alone, in every pair, and with loading and batteries."""

import zlib
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputWarning, Item, Problem, VehicleType
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.generator import delivery_day
from tests.fleets import NEW_RULES, OLD_RULES, best_rank, rank, tiny_problem

pytestmark = [
    pytest.mark.family("fleets"),
    pytest.mark.filterwarnings("ignore:.*optional customer"),
]

LINE = [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0)]


def cases():
    """Each rule alone in the quick run; with every other, old or new, in the slow one."""
    pairs = [*combinations(NEW_RULES, 2), *product(OLD_RULES, NEW_RULES)]
    yield from (pytest.param((rule,), id=rule) for rule in NEW_RULES if rule != "groups")
    for rules in [("groups",), *pairs]:
        yield pytest.param(rules, id="+".join(rules), marks=pytest.mark.slow)


@pytest.mark.parametrize("rules", list(cases()))
def test_a_tiny_problem_is_solved_as_well_as_by_enumeration(rules):
    problem = tiny_problem(rules, zlib.crc32(repr(rules).encode()))
    plan, best = jaxvrp.solve(problem, iterations=12, threads=1, seed=1), best_rank(problem)
    found = None if plan.cost is None else rank(problem, jaxvrp.check(problem, plan))
    if best is None:
        assert found is None or "batteries" in rules
    elif "batteries" in rules:  # the enumeration charges at most twice on a route
        assert found[:2] == best[:2]
        assert found[2] <= best[2] + 1e-6
    else:
        assert found == pytest.approx(best)


def test_a_day_with_every_rule_is_planned_and_repeats():
    problem = delivery_day(60, 1)
    plan = jaxvrp.solve(problem, iterations=6, threads=2, seed=3)
    assert jaxvrp.check(problem, plan).violations == ()
    assert any(route.breaks for route in plan.routes)
    assert plan == jaxvrp.solve(problem, iterations=6, threads=2, seed=3)


@pytest.mark.parametrize("options", [{"population": 3}, {"parameters": {"subproblem_size": 20}}])
def test_crossover_and_decomposition_keep_shipments_groups_and_trips_whole(options):
    day = delivery_day(80, 2)
    fleet = [replace(own, max_stops=7) for own in day.vehicle_types]
    problem = replace(day, vehicle_types=fleet, longest_route_cost=0)
    first = jaxvrp.solve(problem, iterations=1, threads=2)
    plan = jaxvrp.solve(problem, iterations=25, threads=2, **options)
    assert jaxvrp.check(problem, plan).violations == ()
    assert plan.cost < first.cost


def test_a_checkpoint_with_reloads_is_resumed(tmp_path):
    van = VehicleType(count=1, capacity=1, reload_depots=[0])
    problem = Problem(coordinates=LINE, demands=[0, 1, 1, 1, 1], vehicle_types=[van])
    options = {"iterations": 8, "population": 2, "checkpoint": tmp_path / "run.npz"}
    assert [jaxvrp.solve(problem, **options).cost for _ in range(2)] == [20, 20]


@pytest.mark.parametrize("stops", [[2, 1, 3], [1, 0, 2, 4, 3], [0, 0, 1, 3, 3, 0], [1, 2, 3, 4]])
def test_an_initial_plan_with_broken_shipments_or_groups_is_only_a_guide(stops):
    van = VehicleType(count=1, reload_depots=[0])
    problem = Problem(coordinates=LINE, shipments=[(1, 2)], groups=[(3, 4)], vehicle_types=[van])
    with pytest.warns(InputWarning, match="only a guide"):
        plan = jaxvrp.solve(problem, iterations=3, initial=[route_through(stops)])
    assert plan.cost == 6


def test_priority_outranks_stops_and_stops_outrank_cost():
    def served(priorities):
        van = VehicleType(count=1, capacity=3, driving_cost=1)
        loads = {"demands": [0, 1, 1, 2, 3], "priorities": priorities}
        plan = jaxvrp.solve(Problem(coordinates=LINE, vehicle_types=[van], **loads), iterations=5)
        assert plan.history[-1][1] == plan.cost
        return sorted(plan.routes[0].locations), plan.cost

    assert served([None, 0, 0, 0, 1]) == ([4], 16)
    assert served([None, 0, 0, 0, 0]) == ([1, 2], 8)


def test_a_day_of_timestamps_is_planned_like_one_from_zero():
    def solved(zero):
        rest = Break(duration=1800, windows=[(zero + 100, zero + 200)])
        hours = {"shift_start": zero, "shift_end": zero + 9000}
        van = VehicleType(count=2, breaks=[rest], duration_cost=0.01, **hours)
        windows = {2: [(zero + 2, zero + 3), (zero + 4000, zero + 5000)]}
        problem = Problem(coordinates=LINE, multiple_windows=windows, vehicle_types=[van])
        return jaxvrp.solve(problem, iterations=5).cost

    assert solved(1_800_000_000) == pytest.approx(solved(0))


@pytest.mark.slow
def test_each_trip_of_an_electric_van_with_a_break_is_packed_on_its_own():
    van = VehicleType(
        count=1,
        cargo_space=(4, 2),
        reload_depots=[0],
        battery=jaxvrp.Battery(capacity=9, charge_time=1),
        breaks=[Break(duration=5, windows=[(8, 12)])],
    )
    # Any two have the area for one floor, and only the two strips fit together.
    items = {1: [Item(2, 2)], 2: [Item(4, 1)], 3: [Item(4, 1)]}
    points = np.array([(0, 0), (3, 0), (0, 3), (0, 4), (0, 0)])
    problem = Problem(coordinates=points, items=items, stations=[4], vehicle_types=[van])
    (route,) = (plan := jaxvrp.solve(problem, iterations=5)).routes
    assert plan.cost == 14
    assert (route.locations.count(0), len(route.breaks), len(route.items)) == (1, 1, 3)
    assert sum(stop.charge or 0 for stop in route.stops) == pytest.approx(5)


def test_the_member_of_a_group_is_chosen_with_the_longest_route_in_mind():
    places = {"coordinates": [(0, 0), (0, 10), (0, 5)], "service_times": [0, 0, 100]}
    problem = Problem(**places, groups=[(1, 2)], longest_route_cost=1)
    assert jaxvrp.solve(problem, iterations=5).cost == 40
