"""Small seeded problems for each rule, and random plans for them."""

import math
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from jaxvrp.instances.battery import Battery
from jaxvrp.instances.cargo import Item, Loading
from jaxvrp.instances.checker.itinerary import loads_along
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.problem import Problem, SoftWindows
from jaxvrp.instances.trucks import Trucks
from jaxvrp.instances.vehicles import VehicleType
from jaxvrp.solvers.core.routes import Routes

RULES = (
    "capacity",
    "asymmetric",
    "windows",
    "soft",
    "pickups",
    "backhauls",
    "depots",
    "types",
    "limits",
    "exact",
    "everything",
    "skills",
)

# Rules that no kernel is tested on alone. "everything" has the first.
OTHER_RULES = ("dimensions", "ends", "forbidden", "prizes")

# Floor loading: how items may lie, and the other rule that goes with it.
CARGO_RULES = {
    "floor": (Loading(), "capacity"),
    "floor-rotate": (Loading(rotate=True), "backhauls"),
    "floor-lifo": (Loading(lifo=True), "backhauls"),
    "floor-everything": (Loading(rotate=True, lifo=True), "everything"),
}

# Box loading, likewise.
BOX_RULES = {
    "boxes": (Loading(), "capacity"),
    "boxes-loose": (Loading(rotate=False, lifo=False, support=0, fragility=False), "capacity"),
    "boxes-balanced": (Loading(centre_of_gravity=[(0.3, 0.6), (0.4, 0.6), (0, 0.5)]), "capacity"),
    "boxes-everything": (Loading(), "everything"),
}

# Charging: the other rules that go with it.
CHARGING_RULES = (
    "electric",
    "electric-windows",
    "electric-windows-full",
    "electric-windows-asymmetric",
    "electric-windows-asymmetric-full",
    "electric-windows-types-limits",
)


def random_problem(rule, seed, customers=8):
    """A feasible problem in which the rule binds. "everything" has all the hard rules at once."""
    if rule in CHARGING_RULES:
        return electric_problem(rule, seed, customers)
    return planted_problem(rule, seed, customers)[0]


def planted_problem(rule, seed, customers=8):
    """`random_problem`, and the feasible plan that its limits were drawn round."""
    if rule in CARGO_RULES:
        return _with_cargo(*CARGO_RULES[rule], seed, customers)
    if rule in BOX_RULES:
        return _with_boxes(*BOX_RULES[rule], seed, customers)
    if rule in OTHER_RULES:
        base = "types" if rule == "prizes" else "windows" if seed % 2 else "depots"
        adders = with_dimensions, with_ends, with_forbidden, with_prizes
        problem, routes = planted_problem(base, seed, customers)
        return adders[OTHER_RULES.index(rule)](problem, routes, seed), routes
    assert rule in RULES
    if rule == "skills":
        problem, routes = planted_problem(
            ("types", "depots", "everything")[seed % 3], seed, customers
        )
        return with_skills(problem, routes, seed), routes
    rules = set(RULES) - {"soft"} if rule == "everything" else {rule}
    rng = np.random.default_rng([seed, RULES.index(rule)])
    depots = 2 if "depots" in rules else 1
    size = depots + customers
    points = np.vstack([rng.uniform(-20, 20, (depots, 2)), rng.uniform(-50, 50, (customers, 2))])
    sweep = depots + np.arctan2(*points[depots:].T).argsort()
    routes = [part.tolist() for part in np.array_split(sweep, math.ceil(customers / 3))]
    num_types = 2 if rules & {"depots", "types"} else 1
    kinds = [index % num_types for index in range(len(routes))]
    paths = [[k % depots, *route, k % depots] for route, k in zip(routes, kinds, strict=True)]

    def amounts(high):
        return np.append(np.zeros(depots), rng.integers(1, high, customers))

    parts = {"coordinates": points, "demands": amounts(10), "depots": range(depots)}
    if "asymmetric" in rules:
        straight = np.linalg.norm(points[:, None] - points, axis=2)
        parts["distances"], parts["durations"] = straight * rng.uniform(0.4, 2, (2, size, size))
    if rules & {"pickups", "backhauls"}:
        parts["pickups"] = amounts(10)
    if "backhauls" in rules:
        parts["backhauls"] = [route[-1] for route in routes if len(route) > 1]
        is_backhaul = np.isin(np.arange(size), parts["backhauls"])
        parts["demands"] *= ~is_backhaul
        parts["pickups"] *= is_backhaul | ("pickups" in rules)
    if rules & {"asymmetric", "windows", "soft", "limits"}:
        parts["service_times"] = amounts(10)
    if rules & {"windows", "soft"}:
        parts["time_windows"] = _windows(Problem(**parts), paths, rng, is_met="soft" not in rules)
    if "soft" in rules:
        parts["soft_windows"] = SoftWindows(early_cost=0.5, late_cost=2)
    fleet = _fleet(Problem(**parts), rules, paths, kinds, num_types)
    problem = Problem(**parts, vehicle_types=fleet, exact_fleet="exact" in rules)
    planted = Routes.of(routes, kinds)
    return with_dimensions(problem, planted, seed) if rule == "everything" else problem, planted


def with_dimensions(problem, routes, seed):
    """Volumes, which are also picked up, and pallets. The routes only just keep to both."""
    rng, everywhere = np.random.default_rng(seed), np.arange(problem.num_locations)
    is_customer = np.isin(everywhere, problem.customers)
    volumes, pallets, returns = rng.integers(1, 30, (3, len(everywhere))) * is_customer
    is_linehaul = ~np.isin(everywhere, problem.backhauls)
    demands = {"volume": volumes * is_linehaul / 100, "pallets": pallets * is_linehaul}
    pickups = {"volume": returns / 100, "pallets": 0 * returns}
    limits = {
        name: max(loads_along(demands[name], pickups[name], own).max() for own in routes.lists())
        for name in demands
    }
    fleet = [replace(vehicle, extra_capacities=limits) for vehicle in problem.vehicle_types]
    return replace(problem, extra_demands=demands, extra_pickups=pickups, vehicle_types=fleet)


def with_skills(problem, routes, seed):
    """Each type has a skill of its own and a common one, which its planted customers may need."""
    rng, skills = np.random.default_rng(seed), {}
    types = enumerate(problem.vehicle_types)
    fleet = [replace(vehicle, skills=[f"own {index}", "common"]) for index, vehicle in types]
    for stops, vehicle_type in routes.with_types():
        offered = fleet[vehicle_type].skills
        skills |= {stop: [name for name in offered if rng.random() < 0.6] for stop in stops}
    return replace(problem, skills=skills, vehicle_types=fleet)


def with_ends(problem, routes, seed):
    """The first type's routes are open, and one more type ends at the last depot."""
    first, *others = problem.vehicle_types
    crossing = [replace(first, end=problem.depots[-1], count=1)] * (not problem.exact_fleet)
    return replace(problem, vehicle_types=[replace(first, end="open"), *others, *crossing])


def with_forbidden(problem, routes, seed):
    """Half of the arcs that the routes do not take."""
    depots = [problem.vehicle_types[kind].depot for kind in routes.vehicle_types]
    paths = ([depot, *stops, depot] for depot, stops in zip(depots, routes.lists(), strict=True))
    taken, rng = {arc for path in paths for arc in pairwise(path)}, np.random.default_rng(seed)
    others = sorted({*permutations(range(problem.num_locations), 2)} - taken)
    return replace(problem, forbidden_arcs=[arc for arc in others if rng.random() < 0.5])


def with_prizes(problem, routes, seed):
    """The first route's customers must be served. An odd seed leaves too few vehicles."""
    prizes = np.random.default_rng(seed).uniform(0, 300 if seed % 2 else 70, problem.num_locations)
    prizes[[*problem.depots, *routes.lists()[0]]] = np.inf
    fleet = [replace(v, count=1) if seed % 2 else v for v in problem.vehicle_types]
    return replace(problem, prizes=prizes, vehicle_types=fleet)


def electric_problem(rule, seed, customers=8, stations=3):
    """The stations lie in a row, and each customer can be served alone by way of those before it.

    With types, the second has a longer range and slower charging, and the third has no battery.
    """
    rules, rng = set(rule.split("-")), np.random.default_rng([seed, CHARGING_RULES.index(rule)])
    row = np.column_stack([np.linspace(0, 90, stations + 1), rng.uniform(-5, 5, stations + 1)])
    hubs = rng.integers(stations + 1, size=customers)
    points = np.vstack([row, row[hubs] + rng.uniform(-12, 12, (customers, 2))])
    size, is_customer = len(points), np.arange(len(points)) > stations
    parts = {
        "coordinates": points,
        "stations": range(1, stations + 1),
        "full_recharge": "full" in rules,
        "demands": rng.integers(1, 10, size) * is_customer,
        "pickups": rng.integers(1, 10, size) * is_customer,
        "service_times": np.append(0, rng.integers(0, 4, size - 1)),
    }
    if "asymmetric" in rules:
        straight = np.linalg.norm(points[:, None] - points, axis=2)
        parts["distances"], parts["durations"] = straight * rng.uniform(0.5, 1.2, (2, size, size))
    van = VehicleType(
        capacity=25, fixed_cost=40, battery=Battery(capacity=100, consumption=2, charge_time=0.4)
    )
    fleet, problem = [van], Problem(**parts, vehicle_types=[van])
    if "windows" in rules:
        windows = np.tile([0.0, 600.0], (size, 1))
        for customer, hub in enumerate(hubs, stations + 1):
            trip = route_through([*range(1, hub + 1), customer, *range(hub, 0, -1)])
            arrival = replay(problem, trip)[0].stops[hub].arrival + rng.uniform(0, 120)
            windows[customer] = max(arrival - rng.uniform(0, 80), 0), arrival + rng.uniform(0, 30)
        parts["time_windows"] = windows
    if "types" in rules:
        lorry = replace(van, fixed_cost=60, battery=Battery(capacity=80, charge_time=1.5))
        fleet += [lorry, replace(van, count=1, distance_cost=1.3, battery=None)]
    if "limits" in rules:
        fleet[1] = replace(fleet[1], max_distance=200, max_duration=350)
    return Problem(**parts, vehicle_types=fleet)


def two_echelon_problem(seed, customers=8, satellites=3, **fields):
    """Both fleets are as small as the demand allows, or nearly, and one satellite has a limit."""
    rng, hubs = np.random.default_rng(seed), 1 + satellites
    demands = np.append(np.zeros(hubs), rng.integers(1, 10, customers))
    handling = np.zeros_like(demands)
    handling[1:hubs] = rng.uniform(0, 1, satellites)
    capacity, trucks = 20, Trucks(count=3, fixed_cost=5, distance_cost=0.5)
    fleet = [VehicleType(depot=depot, capacity=capacity, fixed_cost=3) for depot in range(1, hubs)]
    parts = {
        "coordinates": rng.uniform(0, 100, (hubs + customers, 2)),
        "demands": demands,
        "handling_costs": handling,
        "trucks": replace(trucks, capacity=demands.sum() / 2.8),
        "vehicle_types": [replace(fleet[0], count=1), *fleet[1:]],
        "max_vehicles": math.ceil(demands.sum() / capacity / 0.9),
    }
    return Problem(**parts | fields)


def random_routes(problem, rng):
    """Every customer once, within the fleet. Any other rule may be broken."""
    order = rng.permutation(problem.customers)
    counts = [len(order) if v.count is None else v.count for v in problem.vehicle_types]
    vehicles = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    used = rng.integers(min(len(vehicles), len(order))) + 1
    cuts = np.sort(rng.choice(np.arange(1, len(order)), used - 1, replace=False))
    return Routes.of(np.split(order, cuts), vehicles[:used])


def tight_load(rng):
    """A floor, and items that each fit it and together come close to its area."""
    floor, sizes = (rng.randint(3, 9), rng.randint(3, 7)), []
    for _ in range(12):
        size = rng.randint(1, floor[0]), rng.randint(1, floor[1])
        if len(sizes) < 5 and sum(map(math.prod, [*sizes, size])) <= math.prod(floor):
            sizes.append(size)
    return sizes, floor


def cut_up(size, count, rng):
    """At most so many rectangles that tile one of a size."""
    pieces = [list(size)]
    for _ in range(count - 1):
        piece, axis = max(pieces, key=np.prod), rng.integers(2)
        if piece[axis] > 1:
            pieces.append(piece.copy())
            piece[axis] = int(rng.integers(1, piece[axis]))
            pieces[-1][axis] -= piece[axis]
    return [tuple(piece) for piece in pieces]


def _with_cargo(loading, rule, seed, customers):
    """Each planted customer's items are cut from a band across the floor, so they fit in order."""
    problem, routes = planted_problem(rule, seed, customers)
    rng, floors, items = np.random.default_rng(seed), [(24, 10), (18, 12)], {}
    for stops, kind in zip(routes.lists(), routes.vehicle_types, strict=True):
        length, width = floors[kind]
        for stop in stops:
            band = length // len(stops) - int(rng.integers(2)), width - int(rng.integers(2))
            items[stop] = cut_up(band, rng.integers(1, 3), rng)
    if rule == "everything":
        items = {c: [Item(*size, rotate=bool(c % 2)) for size in row] for c, row in items.items()}
    fleet = [
        replace(vehicle, cargo_space=floor, capacity=2 * vehicle.capacity)
        for vehicle, floor in zip(problem.vehicle_types, floors, strict=False)
    ]
    return replace(problem, items=items, loading=loading, vehicle_types=fleet), routes


def _with_boxes(loading, rule, seed, customers):
    """Each rectangle becomes a sturdy box with a fragile one on top."""
    problem, routes = _with_cargo(Loading(), rule, seed, customers)
    rng = np.random.default_rng(seed)

    def tower(base):
        low, high = rng.integers(2, 5, 2)
        return [replace(base, height=low, mass=3), replace(base, height=high, mass=1, fragile=True)]

    items = [[box for base in row for box in tower(base)] for row in problem.items]
    fleet = [replace(v, cargo_space=(*v.cargo_space, 8)) for v in problem.vehicle_types]
    return replace(problem, items=items, loading=loading, vehicle_types=fleet), routes


def _legs(problem, path):
    return problem.service_times[path[:-1]] + problem.duration(path[:-1], path[1:])


def _windows(problem, paths, rng, is_met):
    """Windows round a timetable of the paths that has some waiting. Depots open at odd times."""
    windows, depots = np.zeros((problem.num_locations, 2)), list(problem.depots)
    windows[depots, 0], closing = rng.uniform(5, 25, len(depots)), 0
    for path in paths:
        times = windows[path[0], 0] + np.cumsum(_legs(problem, path) + rng.uniform(0, 25))
        shifts = 0 if is_met else rng.uniform(-40, 10, (len(path) - 2, 1))
        margins = rng.uniform(2, 30, (len(path) - 2, 2)) * [-1, 1]
        windows[path[1:-1]] = times[:-1, None] + margins + shifts
        closing = max(closing, times[-1] + 20)
    windows[depots, 1] = closing
    return windows


def _fleet(problem, rules, paths, kinds, num_types):
    """Vehicles that can drive the paths, with little to spare where a rule is to bind."""

    def peak(path):
        changes = problem.pickups[path] - problem.demands[path]
        return problem.demands[path].sum() + np.cumsum(changes).max()

    def shift(path):
        clock = opening = problem.time_windows[path[0], 0]
        for leg, stop in zip(_legs(problem, path), path[1:], strict=True):
            clock = max(clock + leg, problem.time_windows[stop, 0])
        return clock - opening

    fleet = []
    for kind in range(num_types):
        own = [path for path, k in zip(paths, kinds, strict=True) if k == kind] or paths
        slack = 1 if rules & {"capacity", "pickups", "backhauls", "depots", "types"} else 2
        fields = {"depot": kind % len(problem.depots), "capacity": slack * max(map(peak, own))}
        if "types" in rules:
            fields |= {"fixed_cost": (30, 10)[kind], "distance_cost": (1, 1.5)[kind]}
            fields["capacity"] += (4, 0)[kind]
        if rules & {"types", "exact"}:
            fields["count"] = kinds.count(kind) + ("exact" not in rules)
        if "limits" in rules:
            fields["max_distance"] = 1.02 * max(problem.distance(p[:-1], p[1:]).sum() for p in own)
        if rules & {"limits", "asymmetric"}:
            fields["max_duration"] = 1.02 * max(map(shift, own))
        fleet.append(VehicleType(**fields))
    return fleet
