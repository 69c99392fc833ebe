"""Routes to find stations for, and a plain version of what PSI does with a string."""

import math
from itertools import pairwise

import numpy as np

from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.kernels.charging.battery import NO_STATION
from jaxvrp.kernels.charging.psi import RouteBatch
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.device.model import build_model
from tests.kernels.cases import PENALTIES, SIZE
from tests.problems import electric_problem

WIDTH = 8  # arcs


def random_orders(problem, rng, most=4):
    """Some customers and a vehicle type for each. They are in order of their windows."""
    orders = (rng.permutation(problem.customers)[: 1 + index % most] for index in range(SIZE))
    vehicle_types = rng.integers(len(problem.vehicle_types), size=SIZE).tolist()
    timely = (sorted(order.tolist(), key=lambda c: problem.time_windows[c, 1]) for order in orders)
    return list(zip(timely, vehicle_types, strict=True))


def as_route_batch(orders):
    """For a problem whose depot is location 0. Any violation costs more than any detour."""
    paths = np.array([np.pad(stops, (1, WIDTH - len(stops))) for stops, _ in orders], np.int32)
    vehicle_types = np.array([vehicle_type for _, vehicle_type in orders], np.int32)
    penalties = np.tile(1e4 * PENALTIES, (len(orders), 1))
    return RouteBatch(paths, vehicle_types, np.zeros((len(orders), WIDTH), bool), penalties)


def random_route_batch(rule, seed):
    """A model, and batch for it. Shapes are the same for every seed."""
    problem = electric_problem(rule, seed, customers=8 - seed)
    orders = random_orders(problem, np.random.default_rng(seed))
    return build_model(ProblemData(problem)), as_route_batch(orders)


def random_tour(problem, rng):
    """A few customers, each with up to two of the stations that lie near the way to it."""
    stops, stations = [0], np.array(problem.stations)
    for stop in [*rng.permutation(problem.customers)[: rng.integers(1, 4)].tolist(), 0]:
        leads = problem.distance(stops[-1], stations)
        near = (leads + problem.distance(stations, stop)).argsort()[: rng.integers(3)]
        stops += [*stations[near[leads[near].argsort()]].tolist(), stop]
    return stops[1:-1]


def with_stations(problem, customers, pairs):
    """The stops of a route that has at most one station on each arc."""
    stops = []
    for stop, (first, last) in zip([*customers, 0], pairs.tolist(), strict=False):
        assert first == last
        stops += [stop] if first == NO_STATION else [problem.stations[first], stop]
    return stops[:-1]


def plain_decode(problem, customers, vehicle_type, string, ranked):
    """The stops that a string stands for."""
    battery, distance = problem.vehicle_types[vehicle_type].battery, problem.distance
    reach, arcs = battery.range if battery else math.inf, list(pairwise([0, *customers, 0]))

    def options(a, b):
        return sorted(problem.stations, key=lambda s: distance(a, s) + distance(s, b))[:ranked]

    def onward(index):
        if index == len(arcs):
            return 0
        a, b = arcs[index]
        nearest = min(distance(a, s) for s in options(a, b)) if string[index] else math.inf
        return min(nearest, distance(a, b) + onward(index + 1))

    stops, stretch = [], 0
    for index, (a, b) in enumerate(arcs):
        if string[index]:
            legs = [
                (stretch + distance(a, s), distance(s, b) + onward(index + 1))
                for s in options(a, b)
            ]
            a = options(a, b)[np.maximum(np.subtract(legs, reach), 0).sum(axis=1).argmin()]
            stops, stretch = [*stops, a], 0
        stops, stretch = [*stops, b], min(stretch + distance(a, b), reach)
    return stops[:-1]


def checked_distance(problem, stops, vehicle_type):
    """Infinite if the route breaks a rule that depends on its stations."""
    route, broken = replay(problem, route_through(stops, vehicle_type))
    return math.inf if {v.rule for v in broken} - {"capacity"} else route.distance
