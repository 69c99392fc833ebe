"""Tiny random problems with any of a fleet's rules, and their optima by enumeration."""

import math
from itertools import combinations, permutations, product

import numpy as np

from jaxvrp import Battery, Break, Problem, Profile, SoftWindows, VehicleType, check
from jaxvrp.instances.checker.plan import duration_of, replay, route_through

CUSTOMERS = (1, 2, 3, 4)
OTHER_DEPOT, STATION, SIZE, DAY = 5, 6, 7, 120


class Draft:
    """The fields of a problem with two vehicle types, to which each rule adds its own."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.points = rng.integers(0, 20, (SIZE, 2))
        self.demands, self.pickups = self.column(1, 6), np.zeros(SIZE)
        self.windows = np.tile([0.0, DAY], (SIZE, 1))
        for customer in CUSTOMERS[::2]:
            self.windows[customer] = np.array([0, rng.integers(25, 60)]) + rng.integers(0, 50)
        self.fields = {"service_times": self.column(0, 6), "depots": [0, OTHER_DEPOT, STATION]}
        self.types = [
            {"count": count, "capacity": int(rng.integers(7, 14)), "fixed_cost": rng.integers(8)}
            for count in (1, 2)
        ]

    def column(self, low, high):
        return self.rng.integers(low, high, SIZE) * np.isin(range(SIZE), CUSTOMERS) * 1.0

    def draw(self, low, high):
        return int(self.rng.integers(low, high))

    def some_types(self):
        return [self.types[:1], self.types[1:], self.types, self.types][self.draw(0, 4)]

    def give(self, **ranges):
        for vehicle in self.some_types():
            vehicle |= {field: self.draw(*span) for field, span in ranges.items()}

    def problem(self):
        return Problem(
            coordinates=self.points,
            demands=self.demands,
            pickups=self.pickups,
            time_windows=self.windows,
            vehicle_types=[VehicleType(**own) for own in self.types],
            **self.fields,
        )


def breaks(draft):
    for vehicle in draft.some_types():
        start = draft.draw(30, 45)
        first = Break(duration=draft.draw(4, 12), windows=[(start, start + 6), (55, 58)])
        vehicle["breaks"] = [first, Break(duration=3, windows=[(50, 75)])][: draft.draw(1, 3)]


def profiles(draft):
    roads = np.hypot(*(draft.points[:, None] - draft.points).T)
    bends = draft.rng.uniform(0.7, 1.5, (2, SIZE))
    draft.fields["profiles"] = {
        "bike": Profile(distances=roads * bends[0], durations=roads * bends[1])
    }
    draft.types[0]["profile"], draft.types[1]["speed"] = "bike", draft.rng.uniform(0.7, 1.5)


def reloads(draft):
    draft.types[1] |= {"count": 1, "fixed_cost": 40}
    for vehicle in draft.types:
        depots = [[0], [OTHER_DEPOT], [0, OTHER_DEPOT]][draft.draw(0, 3)]
        vehicle |= {"capacity": draft.draw(5, 8), "reload_depots": depots}
        vehicle |= {"reload_time": draft.draw(0, 5), "max_reloads": [None, 1][draft.draw(0, 2)]}


def shipments(draft):
    draft.fields["shipments"] = pairs = [(2, 1), (4, 3)][: draft.draw(1, 3)]
    for pickup, delivery in pairs:
        draft.pickups[[pickup, delivery]] = draft.demands[delivery], 0
        draft.demands[pickup] = 0


def multiple_windows(draft):
    draft.windows[list(CUSTOMERS[1::2])] = 0, math.inf
    draft.fields["multiple_windows"] = {
        customer: [(start, start + 8), (start + 35, start + 45)]
        for customer, start in zip(CUSTOMERS[1::2], draft.rng.integers(5, 40, 2), strict=True)
    }


def setup_times(draft):
    draft.points[2] = draft.points[1]
    draft.fields["setup_times"] = draft.column(3, 15)


def optional(field, low, high):
    def add(draft):
        values = draft.column(low, high)
        values[3], values[4] = values[1], values[2]  # so that they may form a group
        draft.fields[field] = [value or None for value in values]
        draft.types[1]["count"] = 0

    return add


def dimensions(draft):
    volumes = np.array([0, 2, 0, 3, 0, 0, 0])
    collected = np.array([0, 0, 2, 0, 3, 0, 0])
    draft.fields |= {"extra_demands": {"volume": volumes}, "extra_pickups": {"volume": collected}}
    for vehicle in draft.types:
        vehicle["extra_capacities"] = {"volume": draft.draw(3, 6)}


def backhauls(draft):
    draft.fields["backhauls"] = [4]
    draft.pickups[4], draft.demands[4] = draft.draw(1, 5), 0


def collections(draft):
    draft.pickups += draft.column(0, 6)


def batteries(draft):
    draft.fields |= {"stations": [STATION], "depots": [0, OTHER_DEPOT]}
    draft.points[STATION] = 10, 10
    for vehicle in draft.types:
        vehicle["battery"] = Battery(capacity=draft.draw(28, 40), charge_time=0.3)


def ends(draft):
    draft.types[0]["end"], draft.types[1]["end"] = "open", OTHER_DEPOT


def setting(**fields):
    return lambda draft: draft.fields.update(fields)


def giving(**ranges):
    return lambda draft: draft.give(**ranges)


# In the order in which they are applied.
OLD_RULES = {
    "collections": collections,
    "backhauls": backhauls,
    "dimensions": dimensions,
    "ends": ends,
    "max_duration": giving(max_duration=(45, 80)),
    "max_distance": giving(max_distance=(30, 50)),
    "soft_windows": setting(soft_windows=SoftWindows(early_cost=0.2, late_cost=1.5)),
    "forbidden_arcs": setting(forbidden_arcs=[(0, 1), (2, 3), (4, 0)]),
    "prizes": optional("prizes", 5, 30),
    "batteries": batteries,
}
NEW_RULES = {
    "shifts": giving(shift_start=(0, 25), shift_end=(80, 110)),
    "latest_start": giving(latest_start=(25, 35), duration_cost=(1, 2)),
    "open_start": giving(open_start=(1, 2)),
    "breaks": breaks,
    "duration_cost": giving(duration_cost=(1, 4)),
    "overtime": giving(overtime_after=(20, 50), overtime_cost=(1, 5)),
    "driving": giving(driving_cost=(0, 3), max_driving_time=(30, 50)),
    "max_stops": giving(max_stops=(1, 4)),
    "longest_route": setting(longest_route_cost=2),
    "profiles": profiles,
    "allowed_vehicles": setting(allowed_vehicles={2: [0], 3: [1]}),
    "reloads": reloads,
    "shipments": shipments,
    "multiple_windows": multiple_windows,
    "release_times": lambda draft: draft.fields.update(release_times=draft.column(0, 35)),
    "groups": setting(groups=[(1, 3)]),
    "priorities": optional("priorities", 1, 4),
    "setup_times": setup_times,
}
RULES = OLD_RULES | NEW_RULES


def tiny_problem(rules, seed):
    """Return a problem of four customers with the named rules."""
    draft = Draft(seed)
    for name, add in RULES.items():
        if name in rules:
            add(draft)
    if "backhauls" in rules and "shipments" in rules:
        draft.fields["shipments"], draft.pickups[3], draft.demands[3] = [(2, 1)], 0, 2
    return draft.problem()


def rank(problem, verdict):
    """Return what plans are compared by: the priority and the stops left out, and the cost."""
    served = {stop for route in verdict.routes for stop in route.locations}
    requests = [
        *problem.shipments,
        *((c,) for c in CUSTOMERS if c not in np.ravel(problem.shipments)),
    ]
    if not np.isfinite(problem.priorities).any():
        return 0, 0, verdict.cost
    done = [list(request) for request in requests if request[0] in served]
    stops = sum(map(len, done)) if not problem.groups else len(done)
    return -sum(max(problem.priorities[request]) for request in done), -stops, verdict.cost


def _routes(problem, vehicle_type, customers):
    """Return the feasible routes through some customers, but for those dearer and longer."""
    depots = problem.vehicle_types[vehicle_type].reload_depots
    ends = [[], *([station] for station in problem.stations)]
    inner = [*ends, *([*a, depot, *b] for depot in depots for a in ends for b in ends)]
    found = []
    for order in permutations(customers):
        for between in product(ends, *[inner] * (len(order) - 1), ends):
            stops = [
                *between[0],
                *(s for c, gap in zip(order, between[1:], strict=True) for s in (c, *gap)),
            ]
            if sum(stop in problem.stations for stop in stops) <= 2:
                route, violations = replay(problem, route_through(stops, vehicle_type))
                found += [] if violations else [route]
    kept, shortest = [], math.inf
    for route in sorted(found, key=lambda route: route.cost):
        if duration_of(route) < shortest:
            kept.append(route)
            shortest = duration_of(route) if problem.longest_route_cost else -math.inf
    return kept


def best_rank(problem):
    """Return the rank of the best plan with at most two charges on a route, or None."""
    subsets = [own for size in range(1, 5) for own in combinations(CUSTOMERS, size)]
    vehicles = [t for t, own in enumerate(problem.vehicle_types) for _ in range(own.count)]
    routes = {(t, own): _routes(problem, t, own) for t in set(vehicles) for own in subsets}
    ranks = []
    for owners in product(range(-1, len(vehicles)), repeat=len(CUSTOMERS)):
        if any(owners[customer - 1] < 0 for customer in problem.required):
            continue
        shares = (tuple(c for c in CUSTOMERS if owners[c - 1] == v) for v in range(len(vehicles)))
        options = [routes[t, own] for t, own in zip(vehicles, shares, strict=True) if own]
        verdicts = (check(problem, plan) for plan in product(*options))
        ranks += [rank(problem, verdict) for verdict in verdicts if verdict]
    return min(ranks, default=None)
