"""These tests check the battery rule, by hand and against a linear programme."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import highspy
import numpy as np
import pytest

from jaxvrp import Battery, Problem, Route, Stop, VehicleType, check
from jaxvrp.instances.checker.plan import replay, route_through

VAN = VehicleType(battery=Battery(capacity=14, consumption=2, charge_time=0.5))
# A round of the 4 by 3 rectangle takes an energy of 28, half of it before the station.
RECTANGLE = Problem(coordinates=[(0, 0), (0, 3), (4, 3), (4, 0)], stations=[2], vehicle_types=[VAN])


def faults(problem, charges):
    stops = tuple(Stop(location=at, charge=charge) for at, charge in enumerate(charges, 1))
    return [str(violation) for violation in check(problem, [Route(stops=stops)]).violations]


def test_levels_charges_and_times():
    (route,) = check(RECTANGLE, [[1, 2, 3]]).routes
    figures = [(stop.arrival, stop.battery, stop.charge) for stop in route.stops]
    assert figures == [(3, 8, None), (7, 0, 14), (17, 8, None)]
    assert (route.arrival, route.battery) == (21, 0)


@pytest.mark.parametrize(
    ("charges", "fault"),
    [
        ((None, 13, None), "runs flat on the way to depot 0, short of 1"),
        ((None, 0, None), "runs flat on the way to customer 3, short of 6"),
        ((None, 15, None), "charges 15 at station 2, where the battery has room for 14"),
        ((1, 13, None), "charges 1 at customer 1, which is not a station"),
        ((None, -1, None), "charges -1 at station 2; a charge must be 0 or more"),
    ],
)
def test_stated_charges_are_replayed_as_they_are(charges, fault):
    assert faults(RECTANGLE, charges)[0] == f"battery: route 1 {fault}"


def test_a_full_recharge_leaves_no_choice():
    roomy = replace(VAN, battery=replace(VAN.battery, capacity=20))
    partial = replace(RECTANGLE, vehicle_types=[roomy])
    full = replace(partial, full_recharge=True)
    assert [check(p, [[1, 2, 3]]).routes[0].stops[1].charge for p in (partial, full)] == [8, 14]
    assert faults(full, (None, 8, None)) == [
        "battery: route 1 charges 8 at station 2, where a full recharge is 14"
    ]


def random_route(rng, is_limited):
    """Make a problem to drive in the order of its locations, with windows round a timetable."""
    size = int(rng.integers(4, 12))
    is_station = np.append([False, False], rng.random(size - 2) < 0.5)
    durations, services = rng.uniform(1, 5, (size, size)), np.append(0, rng.uniform(0, 2, size - 1))
    middles = np.cumsum(rng.uniform(4, 14, size)) + rng.uniform(-5, 10)
    windows = middles[:, None] + rng.exponential(10, (size, 2)) * [-1, 1]
    windows[0] = windows[is_station] = 2, middles[-1] + rng.uniform(10, 40)
    vehicle = VehicleType(
        battery=Battery(capacity=20, consumption=2, charge_time=rng.choice([0, 0.3, 1, 1.5]))
    )
    problem = Problem(
        distances=rng.uniform(1, 5, (size, size)),
        durations=durations,
        service_times=services,
        time_windows=windows,
        stations=np.flatnonzero(is_station),
        vehicle_types=[vehicle],
    )
    if is_limited and (shortest := least(problem, "duration")) < math.inf:
        vehicle = replace(vehicle, max_duration=shortest + rng.choice([-0.01, 0.01]))
    return replace(problem, vehicle_types=[vehicle])


def least(problem, goal):
    """Return the least "duration" or "energy" charged over all charges and times, or infinity."""
    (vehicle,), path = problem.vehicle_types, [*range(problem.num_locations), 0]
    battery, programme = vehicle.battery, highspy.Highs()
    programme.silent()
    starts = [programme.addVariable(*problem.time_windows[stop]) for stop in path]
    levels = [programme.addVariable(0, battery.capacity) for _ in path]
    charges = [programme.addVariable(0, math.inf if s in problem.stations else 0) for s in path]
    programme.addConstr(levels[0] == battery.capacity)
    for at, (here, there) in enumerate(pairwise(path)):
        energy = battery.consumption * float(problem.distance(here, there))
        time = float(problem.service_times[here] + problem.duration(here, there))
        programme.addConstr(levels[at] + charges[at] <= battery.capacity)
        programme.addConstr(levels[at + 1] == levels[at] + charges[at] - energy)
        programme.addConstr(starts[at + 1] >= starts[at] + battery.charge_time * charges[at] + time)
    programme.addConstr(starts[-1] - starts[0] <= vehicle.max_duration)
    programme.minimize(starts[-1] - starts[0] if goal == "duration" else sum(charges))
    is_solved = programme.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return programme.getObjectiveValue() if is_solved else math.inf


@pytest.mark.parametrize("is_limited", [False, True])
def test_the_charges_work_whenever_any_would(is_limited):
    rng, outcomes = np.random.default_rng(0), Counter()
    for attempt in range(300):
        problem = random_route(rng, is_limited)
        route, broken = replay(problem, route_through(range(1, problem.num_locations)))
        energy = least(problem, "energy")
        assert bool(broken) == (energy == math.inf), (attempt, broken)
        if not broken:
            assert sum(stop.charge or 0 for stop in route.stops) == pytest.approx(energy, abs=1e-6)
            assert replay(problem, route) == (route, [])
        outcomes[broken[0].rule if broken else "feasible"] += 1
    assert min(outcomes[key] for key in ("feasible", "battery", "time window")) >= 20, outcomes
