"""Seeded problems of any size for each rule, in which routes have about ten stops or more."""

import math
from dataclasses import replace

import numpy as np

from jaxvrp import Break, Problem, Profile, VehicleType
from jaxvrp.instances.generator import (
    delivery_day,
    generate_electric,
    generate_two_echelon,
    generate_with_boxes,
    generate_with_items,
)
from tests.mid_size import parsed

CAPACITY = 100
CORNERS = np.array([(0, 0), (100, 0), (0, 100), (100, 100)])


def scattered(size, depots=1, **vehicle):
    """The first depot is in the middle of a square, and any others are anywhere."""
    rng = np.random.default_rng(size)
    points = np.vstack([(50, 50), rng.uniform(0, 100, (depots - 1 + size, 2))])
    demands = np.append(np.zeros(depots), rng.integers(1, 16, size))
    fleet = [VehicleType(depot=d, **{"capacity": CAPACITY} | vehicle) for d in range(depots)]
    return Problem(coordinates=points, demands=demands, vehicle_types=fleet)


def fewest_routes(problem, slack=1.0):
    return math.ceil(slack * problem.demands.sum() / CAPACITY)


def with_fleet(problem, *changes):
    return replace(problem, vehicle_types=[replace(problem.vehicle_types[0], **c) for c in changes])


def by_customer(problem, values):
    return np.append(np.zeros(len(problem.depots)), values)


def draw(problem, low, high):
    return by_customer(problem, np.random.default_rng(1).uniform(low, high, len(problem.customers)))


def windows(size, **vehicle):
    problem = scattered(size, **vehicle)
    spans = draw(problem, 75, 400)[:, None] + [0, 60]
    spans[0] = 0, 600
    return replace(problem, time_windows=spans, service_times=by_customer(problem, [5] * size))


def towns(size, slacks=(1.1, 3, 1.1, 1.5)):
    """Four towns of unequal size lie far apart. Each has a fleet for its demand times a slack."""
    rng = np.random.default_rng(size)
    homes = rng.choice(4, size, p=[0.4, 0.1, 0.2, 0.3])
    points = np.vstack([CORNERS, CORNERS[homes] + rng.normal(0, 5, (size, 2))])
    demands = rng.integers(1, 16, size)
    counts = np.ceil(np.bincount(homes, demands) * slacks / CAPACITY).astype(int)
    fleet = [VehicleType(depot=d, count=count, capacity=CAPACITY) for d, count in enumerate(counts)]
    return Problem(coordinates=points, demands=[0] * 4 + [*demands], vehicle_types=fleet)


def tight(size):
    problem = scattered(size)
    return with_fleet(problem, {"count": fewest_routes(problem, 1.005)})


def mixed(size):
    problem = scattered(size)
    few = fewest_routes(problem, 0.2)
    return with_fleet(
        problem,
        {"capacity": 2 * CAPACITY, "count": few, "fixed_cost": 60, "distance_cost": 1.3},
        {"count": 2 * few, "fixed_cost": 40},
        {"capacity": CAPACITY / 2, "count": 4 * few, "fixed_cost": 10, "distance_cost": 0.8},
    )


def fleet_limit(size):
    problem = scattered(size, depots=3)
    return replace(problem, max_vehicles=fewest_routes(problem, 1.02))


def exact(size):
    problem = scattered(size)
    problem = with_fleet(problem, {"count": fewest_routes(problem, 1.2)})
    return replace(problem, exact_fleet=True)


def prizes(size, low=0, high=12, slack=None):
    problem = scattered(size)
    problem = with_fleet(problem, {"count": slack and fewest_routes(problem, slack)})
    return replace(problem, prizes=draw(problem, low, high))


def priorities(size):
    problem = scattered(size)
    problem = with_fleet(problem, {"count": fewest_routes(problem, 0.7)})
    return replace(problem, priorities=np.ceil(draw(problem, 0, 3)))


def skills(size):
    """One customer in 30 needs a skill that few vehicles have."""
    problem = scattered(size)
    counts = fewest_routes(problem, 1.0), fewest_routes(problem, 0.05)
    problem = with_fleet(problem, {"count": counts[0]}, {"count": counts[1], "skills": ["crane"]})
    return replace(problem, skills=dict.fromkeys(range(1, size, 30), "crane"))


def allowed(size):
    problem = scattered(size, depots=3)
    return replace(problem, allowed_vehicles={c: [c % 3] for c in range(3, size, 10)})


def shifts(size):
    problem = windows(size)
    count = size // 12
    early, late = {"shift_end": 330, "count": count}, {"shift_start": 150, "count": count}
    return with_fleet(problem, early, late | {"end": "open"})


def groups(size):
    return replace(scattered(size), groups=[(c, c + 1, c + 2) for c in range(1, size - 2, 9)])


def shipments(size):
    problem, ends = scattered(size, max_stops=20), np.arange(1, size - 1, 4)
    demands, pickups = problem.demands.copy(), np.zeros(size + 1)
    pickups[ends], demands[ends] = demands[ends + 1], 0
    pairs = np.column_stack([ends, ends + 1])
    return replace(problem, demands=demands, pickups=pickups, shipments=pairs)


def reloads(size):
    problem = scattered(size, depots=9, reload_depots=range(9), max_duration=250, fixed_cost=30)
    return replace(problem, vehicle_types=problem.vehicle_types[:2])


def profiles(size):
    problem, everywhere = scattered(size), np.arange(size + 1)
    lanes = Profile(distances=0.8 * problem.distance(everywhere[:, None], everywhere))
    problem = replace(problem, profiles={"lanes": lanes})
    bikes = {"profile": "lanes", "count": fewest_routes(problem, 0.3)}
    return with_fleet(problem, bikes, {"speed": 2, "max_duration": 100})


def several_windows(size):
    problem = windows(size, breaks=[Break(duration=20, windows=[(200, 300)])])
    twice = {c: [(80, 120), (300 + c % 50, 400)] for c in range(1, size, 3)}
    spans = problem.time_windows.copy()
    spans[list(twice)] = 0, math.inf
    releases = np.where(np.arange(size + 1) % 7 == 1, 2, None)
    changes = {"multiple_windows": twice, "setup_times": draw(problem, 0, 2)}
    return replace(problem, time_windows=spans, release_times=releases, **changes)


PROBLEMS = {
    "towns": towns,
    "short town": lambda size: towns(size, (0.7, 3, 1.1, 1.1)),
    "many depots": lambda size: scattered(size, depots=size // 20, count=2),
    "tight": tight,
    "mixed": mixed,
    "dear vehicles": lambda size: windows(size, fixed_cost=1000),
    "tight windows": lambda size: windows(size, capacity=500, count=size // 22),
    "fleet limit": fleet_limit,
    "exact": exact,
    "prizes": prizes,
    "few vehicles": lambda size: prizes(size, 10, 100, 0.08),
    "priorities": priorities,
    "skills": skills,
    "allowed": allowed,
    "shifts": shifts,
    "groups": groups,
    "shipments": shipments,
    "reloads": reloads,
    "profiles": profiles,
    "several windows": several_windows,
    "longest route": lambda size: replace(scattered(size), longest_route_cost=size / 30),
    "day": lambda size: delivery_day(size, 1),
    "floors": lambda size: parsed(generate_with_items(size, 1)),
    "boxes": lambda size: parsed(generate_with_boxes(size, 1)),
    "batteries": lambda size: parsed(generate_electric(size, 30 + size // 20, 1)),
    "trucks": lambda size: parsed(generate_two_echelon(size, 8, 1)),
}
