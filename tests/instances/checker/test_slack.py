"""The slack of the checker's timetables, against a scan of departures and a linear programme."""

import math
from collections import Counter
from dataclasses import replace
from datetime import datetime
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from scipy.optimize import linprog

from jaxvrp import Battery, Problem, VehicleType, check, from_tables
from jaxvrp.instances.checker.plan import replay, route_through
from tests.instances.checker.test_timetable import draw_route, is_within, places_of


def slack_at(place, start):
    """Return the time until the window closes, or infinity if the place has only one moment."""
    if place.windows[0][0] == place.windows[-1][1]:
        return math.inf
    return max(latest - start for earliest, latest in place.windows if earliest <= start)


def scan(problem, stops):
    """Yield the duration and the slack for every whole departure and every choice."""
    (departures, places), breaks = places_of(problem, stops), problem.vehicle_types[0].breaks
    for arcs, rests, windows in product(
        combinations_with_replacement(range(len(places)), len(breaks)),
        product(*(own.windows for own in breaks)),
        product(*(place.windows for place in places)),
    ):
        for departure in departures:
            time, slack, is_kept = departure, math.inf, True
            for turn, (place, window) in enumerate(zip(places, windows, strict=True)):
                left = place.travel
                for own, arc, (opens, closes) in zip(breaks, arcs, rests, strict=True):
                    if arc == turn:
                        left, time = max(left - max(opens - time, 0), 0), max(time, opens)
                        time, is_kept = time + own.duration, is_kept and time <= closes
                time = max(time + left, window[0])
                is_kept = is_kept and is_within(time, [window])
                slack = min(slack, slack_at(place, time))
                time = max(time + place.stay, place.release)
            if not is_kept:
                break
            if time - departure <= problem.vehicle_types[0].max_duration:
                yield time - departure, slack


def paid_for(vehicle, duration):
    """Return the part of a duration that is paid."""
    if vehicle.duration_cost:
        return duration
    return max(duration - vehicle.overtime_after, 0) if vehicle.overtime_cost else 0


def test_no_timetable_of_the_same_cost_has_more_slack():
    seen = Counter()
    for seed in range(400):
        problem, stops = draw_route(seed)
        route, violations = replay(problem, route_through(stops))
        if violations:
            continue
        (vehicle,), (_, places) = problem.vehicle_types, places_of(problem, stops)
        outcomes = {(paid_for(vehicle, time), -slack) for time, slack in scan(problem, stops)}
        starts = [*(stop.start for stop in route.stops), route.arrival]
        slack = min(map(slack_at, places, starts))
        paid = paid_for(vehicle, route.arrival - route.departure)
        assert (paid, -slack) == min(outcomes), seed
        if sum(own == paid for own, _ in outcomes) > 1:
            seen.update(paid=paid > 0, breaks=bool(vehicle.breaks), reloads=0 in stops)
    assert min(seen.values()) >= 5


def day(**vehicle):
    """Return a stop in the morning and one in the afternoon, each 10 from the last place."""
    return Problem(
        coordinates=[(0, 0), (10, 0), (20, 0)],
        time_windows=[(0, 1440), (480, 540), (840, 900)],
        vehicle_types=[VehicleType(**vehicle)],
    )


@pytest.mark.parametrize(
    ("vehicle", "departure"),
    [
        ({}, 470),  # leaving earlier would only be more waiting
        ({"duration_cost": 1}, 530),
        ({"overtime_after": 360, "overtime_cost": 1}, 500),
        ({"overtime_after": 480, "overtime_cost": 1}, 470),
        ({"max_duration": 360}, 500),
        ({"max_duration": 600}, 470),
        ({"max_duration": 350, "overtime_after": 360, "overtime_cost": 1}, 510),
        ({"max_duration": 600, "duration_cost": 1}, 530),
    ],
)
def test_a_route_leaves_late_only_as_far_as_that_saves_money_or_keeps_a_limit(vehicle, departure):
    (route,) = check(day(**vehicle), [[1, 2]]).routes
    assert (route.departure, route.arrival) == (departure, 860)


def test_a_window_of_one_moment_does_not_take_the_slack_of_the_others():
    problem = replace(day(), time_windows=[(0, 1440), (480, 540), (840, 840)])
    assert [stop.start for stop in check(problem, [[1, 2]]).routes[0].stops] == [480, 840]


@pytest.mark.parametrize("zone", ["-05:00", "+10:00"])
@pytest.mark.parametrize(
    ("far", "route", "leaves"),
    [(60, [1], "28T00:00"), (60, [1, 2], "28T06:00"), (300, [2], "27T22:00")],
)
def test_a_depot_with_no_hours_is_left_on_the_local_day_if_that_is_in_time(
    zone, far, route, leaves
):
    opens, closes = (["", "", f"2026-12-28T{own}{zone}"] for own in ("08:00", "09:00"))
    stops = {"x": [0, 15, far], "y": [0] * 3}
    problem = from_tables(stops | {"earliest": opens, "latest": closes}, speed=30)
    timed, violations = replay(problem, route_through(route))
    expected = datetime.fromisoformat(f"2026-12-{leaves}{zone}")
    assert (timed.departure * 60, violations) == (pytest.approx(expected.timestamp(), abs=1), [])


def electric_line(seed):
    """Return an open route along a line, on which stations and customers take turns."""
    rng = np.random.default_rng(seed)
    xs = np.append(0, rng.uniform(2, 5, 8).cumsum())
    opens = 2 * xs + rng.uniform(-8, 8, 9)
    windows = np.column_stack([opens, opens + rng.uniform(3, 25, 9)]).clip(0)
    windows[[0, 1, 3, 5, 7]] = 0, math.inf
    van = VehicleType(end="open", battery=Battery(capacity=12, charge_time=1.5))
    return Problem(
        coordinates=[(x, 0) for x in xs],
        stations=[1, 3, 5, 7],
        time_windows=windows,
        vehicle_types=[van],
    )


def most_slack(problem):
    """Solve for the start and the charge at each stop, and the slack; None if there are none."""
    xs, rows, limits = problem.coordinates[:, 0], [], []
    starts, charges, slack = np.split(np.eye(19), [9, 18])
    for stop in range(1, 9):
        rows += [starts[stop - 1] + 1.5 * charges[stop - 1] - starts[stop]]
        rows += [-charges[:stop].sum(0), charges[: stop + 1].sum(0), starts[stop] + slack[0]]
        limits += [xs[stop - 1] - xs[stop], 12 - xs[stop], xs[stop]]
        limits += [min(problem.time_windows[stop, 1], 1e6)]
    bounds = [(opens, None) for opens in problem.time_windows[:, 0]]
    bounds += [(0, None if stop in problem.stations else 0) for stop in range(9)] + [(0, None)]
    result = linprog(-slack[0], rows, limits, bounds=bounds)
    return -result.fun if result.success else None


def test_no_amounts_of_charge_leave_more_slack():
    feasible = 0
    for seed in range(60):
        problem = electric_line(seed)
        verdict, most = check(problem, [range(1, 9)]), most_slack(problem)
        assert verdict.feasible == (most is not None), seed
        if verdict:
            starts = [stop.start for stop in verdict.routes[0].stops]
            assert min(problem.time_windows[1:, 1] - starts) == pytest.approx(most, abs=1e-4), seed
            assert check(problem, verdict.routes).routes == verdict.routes
            feasible += 1
    assert feasible > 20
