"""The checker's timetables, against a clock that ticks through whole times."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise, product
from typing import NamedTuple

import numpy as np
import pytest

from jaxvrp import Battery, Break, InputError, Problem, Route, SoftWindows, Stop, VehicleType
from jaxvrp.instances.checker.plan import replay, route_through

DAY, SIZE, RELOAD = 60, 6, 5


def draw_windows(rng, low, high):
    """Draw one window or two, of which the first opens between two times."""
    start, width, gap = (int(own) for own in rng.integers([low, 0, 1], [high, 12, 12]))
    later = start + width + gap
    return [(start, start + width), (later, later + int(rng.integers(9)))][: rng.integers(1, 3)]


def draw_route(seed, is_soft=False):
    """Return a problem in whole numbers, and the stops of a route."""
    rng = np.random.default_rng(seed)

    def maybe(low, high, otherwise=None):
        return int(rng.integers(low, high)) if rng.random() < 0.4 else otherwise

    stops = [1, 2, 3, 4][: rng.integers(1, 5)]
    for _ in range(rng.choice(3, p=[0.5, 0.4, 0.1])):
        stops.insert(rng.integers(len(stops) + 1), int(rng.choice([0, RELOAD])))
    is_customer = np.isin(range(SIZE), [1, 2, 3, 4])
    while True:
        vehicle = VehicleType(
            shift_start=maybe(0, 8),
            shift_end=maybe(40, DAY),
            latest_start=maybe(0, 15),
            max_duration=maybe(20, 50, math.inf),
            breaks=[
                Break(duration=rng.integers(5), windows=draw_windows(rng, 6 * turn, 30))
                for turn in range(rng.integers(4))
            ],
            duration_cost=maybe(1, 3, 0),
            overtime_after=rng.integers(10, 40),
            overtime_cost=maybe(1, 4, 0),
            driving_cost=maybe(1, 3, 0),
            open_start=rng.random() < 0.2,
            end=["open", RELOAD, None, None][rng.integers(4)],
            reload_depots=[0, RELOAD],
            reload_time=rng.integers(4),
        )
        with suppress(InputError):  # breaks that do not fit the shift
            return Problem(
                distances=rng.integers(0, 7, (SIZE, SIZE)),
                time_windows=[
                    (2, DAY),
                    *[(0, math.inf)] * 4,
                    (maybe(0, 25, 0), maybe(35, DAY, DAY)),
                ],
                multiple_windows={
                    own: draw_windows(rng, 5 * own, 10 + 8 * own)
                    for own in range(1, 5)
                    if rng.random() < 0.6
                },
                service_times=rng.integers(0, 4, SIZE) * is_customer,
                setup_times=rng.integers(0, 3, SIZE) * is_customer,
                addresses=rng.integers(0, 3, SIZE),
                release_times=[
                    maybe(0, 6 * own + 1) if is_customer[own] else None for own in range(SIZE)
                ],
                soft_windows=SoftWindows(early_cost=rng.integers(3), late_cost=2)
                if is_soft
                else None,
                vehicle_types=[vehicle],
            ), stops


class Place(NamedTuple):
    travel: float  # to it
    windows: list
    stay: float
    release: float
    is_soft: bool


def places_of(problem, stops):
    """Return the whole times at which a route may leave, and each place after its start."""
    (vehicle,), places = problem.vehicle_types, []
    path = [vehicle.depot, *stops, vehicle.terminus]

    def release(turn):
        trip = []
        while path[turn] in problem.depots and path[turn + len(trip) + 1] not in problem.depots:
            trip.append(problem.release_times[path[turn + len(trip) + 1]])
        return max([0, *trip])

    for turn, (here, there) in enumerate(pairwise(path), 1):
        is_start = turn == 1 and vehicle.open_start
        travel = 0 if is_start or here == there else problem.distances[here, there]
        if turn == len(path) - 1:
            end = min(problem.time_windows[there, 1], vehicle.shift_end or DAY)
            places.append(Place(0 if vehicle.end == "open" else travel, [(0, end)], 0, 0, False))
            continue
        stay = vehicle.reload_time if there in problem.depots else problem.service_times[there]
        if is_start or problem.addresses[here] != problem.addresses[there]:
            stay += problem.setup_times[there]
        windows = problem.multiple_windows.get(there, [problem.time_windows[there]])
        is_soft = bool(problem.soft_windows) and there not in problem.depots
        places.append(Place(travel, windows, stay, release(turn), is_soft))
    first = max(problem.time_windows[0, 0], vehicle.shift_start or 0, release(0))
    last = DAY if vehicle.latest_start is None else vehicle.latest_start
    return range(int(first), int(last) + 1), places


def is_within(time, windows):
    return any(earliest <= time <= latest for earliest, latest in windows)


def least_duration(problem, stops):
    """Try everything at every tick: to leave, wait, drive, rest or serve. Windows are hard."""
    (departures, places), breaks = places_of(problem, stops), problem.vehicle_types[0].breaks
    best = math.inf
    # By time: the latest departure that leads to each (place, travel left, breaks taken).
    states = [{(0, places[0].travel, 0): t} if t in departures else {} for t in range(DAY + 1)]
    for time in range(DAY + 1):
        waiting = list(states[time])
        while waiting:
            turn, left, taken = state = waiting.pop()
            place, departure = places[turn], states[time][state]
            moves = [(time + 1, state), (time + 1, (turn, max(left - 1, 0), taken))]
            if taken < len(breaks) and is_within(time, breaks[taken].windows):
                moves.append((time + breaks[taken].duration, (turn, left, taken + 1)))
            if not left and is_within(time, place.windows):
                if turn + 1 < len(places):
                    onward = turn + 1, places[turn + 1].travel, taken
                    moves.append((max(time + place.stay, place.release), onward))
                elif taken == len(breaks):
                    best = min(best, time - departure)
            for then, after in moves:
                if then <= DAY and states[int(then)].get(after, -1) < departure:
                    states[int(then)][after] = departure
                    waiting += [after] if then == time else []
    return best


def soft_outcomes(problem, stops):
    """Yield the duration and the cost of windows for every choice, with nothing put off."""
    (departures, places), breaks = places_of(problem, stops), problem.vehicle_types[0].breaks
    soft = problem.soft_windows
    for arcs, rests, windows in product(
        combinations_with_replacement(range(len(places)), len(breaks)) if departures else (),
        product(*(own.windows for own in breaks)),
        product(*(place.windows for place in places)),
    ):
        time, cost, is_kept = departures[0], 0, True
        for turn, (place, (earliest, latest)) in enumerate(zip(places, windows, strict=True)):
            left = place.travel
            for own, arc, (opens, closes) in zip(breaks, arcs, rests, strict=True):
                if arc == turn:
                    while time < opens:
                        time, left = time + 1, max(left - 1, 0)
                    time, is_kept = time + own.duration, is_kept and time <= closes
            time += left
            if place.is_soft:
                cost += soft.early_cost * max(earliest - time, 0)
                cost += soft.late_cost * max(time - latest, 0)
            is_kept = is_kept and (place.is_soft or time <= latest)
            time = max(max(time, earliest) + place.stay, place.release)
        if is_kept:
            yield time - departures[0], cost


def route_cost(problem, stops, duration):
    (vehicle,), driving = problem.vehicle_types, sum(p.travel for p in places_of(problem, stops)[1])
    overtime = vehicle.overtime_cost * max(duration - vehicle.overtime_after, 0)
    return (1 + vehicle.driving_cost) * driving + vehicle.duration_cost * duration + overtime


def assert_can_be_driven(problem, route):
    """Assert that a route's reported times leave room for its driving, stays and breaks."""
    (departures, places), breaks = (
        places_of(problem, route.locations),
        problem.vehicle_types[0].breaks,
    )
    assert route.departure in departures
    assert [own.after for own in route.breaks] == sorted(own.after for own in route.breaks)
    for taken, own in zip(route.breaks, breaks, strict=True):
        assert taken.duration == own.duration
        assert is_within(taken.start, own.windows)
    free = route.departure
    times = [*((stop.arrival, stop.start) for stop in route.stops), (route.arrival,) * 2]
    for turn, (place, (arrival, start)) in enumerate(zip(places, times, strict=True)):
        rests = [own for own in route.breaks if own.after == turn]
        assert arrival - free >= place.travel + sum(own.duration for own in rests)
        for own in rests:
            assert free <= own.start
            free = own.start + own.duration
        assert free <= arrival <= start
        assert is_within(start, place.windows) or (place.is_soft and start > place.windows[0][1])
        free = max(start + place.stay, place.release)


def compare(seeds, is_soft):
    """Compare the checker with the reference on some routes, and count the kinds of route."""
    seen = Counter()
    for seed in seeds:
        problem, stops = draw_route(seed, is_soft)
        route, violations = replay(problem, route_through(stops))
        outcomes = (
            soft_outcomes(problem, stops) if is_soft else [(least_duration(problem, stops), 0)]
        )
        limit = min(problem.vehicle_types[0].max_duration, DAY)
        kept = [
            (route_cost(problem, stops, d) + cost, d) for d, cost in set(outcomes) if d <= limit
        ]
        assert bool(kept) != bool(violations), (seed, violations)
        seen.update({violation.rule for violation in violations} or ["feasible"])
        if kept:
            assert route.cost == min(kept)[0], seed
            assert route.arrival - route.departure <= limit, seed
            assert_can_be_driven(problem, route)
            seen["two breaks on an arc"] += len({b.after for b in route.breaks}) < len(route.breaks)
    return +seen


@pytest.mark.parametrize("is_soft", [False, True])
def test_a_timetable_is_the_cheapest_that_exists_within_its_limit(is_soft):
    seen = compare(range(250), is_soft)
    assert seen["feasible"] > 50
    assert seen.keys() >= {"time window", "shift", "break", "duration", "two breaks on an arc"}


def electric_route(seed):
    """Return a route along a line with two stations, a break and windows, in whole numbers."""
    rng = np.random.default_rng(seed)
    van = VehicleType(
        end="open",
        battery=Battery(capacity=10, charge_time=1),
        breaks=[Break(duration=rng.integers(2, 8), windows=draw_windows(rng, 5, 30))],
    )
    return Problem(
        coordinates=[(x, 0) for x in (0, 6, 9, 13, 19)],
        stations=[1, 3],
        multiple_windows={2: draw_windows(rng, 8, 25), 4: draw_windows(rng, 22, 40)},
        vehicle_types=[van],
    )


def with_charges(first):
    """Return the route of `electric_route`, which charges 9, and 3 to 6 of that at first."""
    charges = {1: first, 2: None, 3: 9 - first, 4: None}
    return Route(stops=tuple(Stop(location=own, charge=charge) for own, charge in charges.items()))


def test_charges_beside_a_break_fit_if_the_least_or_the_most_do():
    fits = Counter()
    for seed in range(150):
        problem = electric_route(seed)
        least, most = (not replay(problem, with_charges(first))[1] for first in (3, 6))
        route, violations = replay(problem, route_through([1, 2, 3, 4]))
        assert not (violations and (least or most)), seed
        assert replay(problem, route) == (route, violations)
        fits[least, most] += 1
    assert len(fits) == 4


def test_charging_leaves_a_wait_to_the_break_that_needs_it():
    """With 3 charged, the van is at the customer at 12, and has just the time for its break."""
    problem = replace(
        electric_route(0),
        time_windows=None,
        multiple_windows={2: [(17, 17)]},
        vehicle_types=[
            replace(
                electric_route(0).vehicle_types[0], breaks=[Break(duration=5, windows=[(9, 12)])]
            )
        ],
    )
    route, violations = replay(problem, route_through([1, 2, 3, 4]))
    assert not violations
    assert [stop.charge for stop in route.stops] == [3, None, 6, None]
