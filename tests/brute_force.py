"""Exact answers for tiny problems, found by trying everything."""

import math
from functools import cache, partial
from itertools import (
    combinations,
    combinations_with_replacement,
    compress,
    pairwise,
    permutations,
    product,
)

import numpy as np

from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.checker.tolerance import exceeds


def optimum(problem):
    """The cost of the best plan, as the checker sees it. Infinite if there is none."""
    columns = [
        (group, kind, _best_order(problem, group, kind))
        for kind, vehicle in enumerate(problem.vehicle_types)
        for size in range(1, len(problem.customers) + 1)
        for group in combinations(problem.customers.tolist(), size)
        if not exceeds(problem.demands[list(group)].sum(), vehicle.capacity)
    ]
    return cheapest_partition(problem, columns)


def cheapest_partition(problem, columns):
    """The cheapest way to serve or skip each customer, by (stops, type, cost) routes."""
    columns = [(frozenset(stops), kind, cost) for stops, kind, cost in columns if cost < math.inf]

    @cache
    def cover(left, spare):
        if not left:
            return math.inf if problem.exact_fleet and any(spare) else 0.0
        first = min(left)
        costs = (
            cost + cover(left - group, (*spare[:kind], spare[kind] - 1, *spare[kind + 1 :]))
            for group, kind, cost in columns
            if first in group and group <= left and spare[kind]
        )
        skipping = problem.prizes[first] < math.inf and cover(left - {first}, spare)
        return min([*costs, problem.prizes[first] + skipping])

    counts = (math.inf if v.count is None else v.count for v in problem.vehicle_types)
    return cover(frozenset(problem.customers.tolist()), tuple(counts))


def fits(sizes, floor, rotate, turns=None):
    """Tries every item at every cell. A layout is a set of cells, as bits.

    With `turns`, the highest goes in first, and no later turn may lie between it and the cab.
    """

    def cells(x, y, length, width):
        return sum(((1 << width) - 1) << (row * floor[1] + y) for row in range(x, x + length))

    def footprints(size):
        for length, width in {size, size[::-1]} if rotate else {size}:
            for x, y in product(range(floor[0] - length + 1), range(floor[1] - width + 1)):
                yield cells(x, y, length, width), cells(0, y, x, width) if turns else 0

    items = zip(turns or [0] * len(sizes), map(math.prod, sizes), sizes, strict=True)
    choices = [(turn, list(footprints(size))) for turn, _, size in sorted(items, reverse=True)]

    @cache
    def place(index, taken, behind):
        if index == len(choices):
            return True
        turn, options = choices[index]
        if index and turn != choices[index - 1][0]:
            taken, behind = taken | behind, 0
        return any(
            place(index + 1, taken | own, behind | lane) for own, lane in options if not own & taken
        )

    return place(0, 0, 0)


def charged_cost(problem, customers, kind):
    """The cost of an order of customers with its best stations. Infinite if none will do.

    Between two stops, every sequence of different stations is tried. The checker sets the charges.
    """
    vehicle, stations = problem.vehicle_types[kind], problem.stations
    reach = vehicle.battery.range if vehicle.battery else math.inf
    everywhere = np.arange(problem.num_locations)
    distances = problem.distance(everywhere[:, None], everywhere).tolist()
    durations = problem.duration(everywhere[:, None], everywhere).tolist()
    chains = [chain for size in range(len(stations) + 1) for chain in permutations(stations, size)]

    def ways(path, left, distance, used, clock):
        """Those that could work if charging took no time."""
        if not left:
            yield distance, path[1:-1]
        for chain in chains if left else ():
            here, more, drained, time = path[-1], distance, used, clock
            for stop in (*chain, left[0]):
                more, drained = more + distances[here][stop], drained + distances[here][stop]
                time = max(time + durations[here][stop], problem.time_windows[stop, 0])
                if drained > reach or time > problem.time_windows[stop, 1]:
                    break
                here, drained = stop, drained * (stop not in stations)
                time += problem.service_times[stop]
            else:
                yield from ways([*path, *chain, here], left[1:], more, drained, time)

    options = sorted(ways([vehicle.depot], [*customers, vehicle.depot], 0, 0, 0))
    replays = (replay(problem, route_through(stops, kind)) for _, stops in options)
    return next((route.cost for route, broken in replays if not broken), math.inf)


def supply_cost(problem, loads):
    """The cheapest trucks for some satellites' loads, apart from handling.

    Every choice of routes is tried, cheapest first. No set of satellites may need more than the
    trucks that come to it can carry.
    """
    trucks, loaded = problem.trucks, [satellite for satellite, load in loads.items() if load]
    sets = [set(s) for size in range(len(loaded)) for s in combinations(loaded, size + 1)]

    def cost(order):
        distance = problem.distance([trucks.depot, *order], [*order, trucks.depot]).sum()
        return trucks.fixed_cost + trucks.distance_cost * distance

    def suffices(choice):
        visitors = (sum(not group.isdisjoint(sets[i]) for i in choice) for group in sets)
        needs = (sum(loads[satellite] for satellite in group) for group in sets)
        return not any(
            exceeds(n, v * trucks.capacity) for n, v in zip(needs, visitors, strict=True)
        )

    costs = [min(map(cost, permutations(group))) for group in sets]
    choices = (
        (sum(costs[index] for index in choice), choice)
        for count in range(trucks.count + 1)
        for choice in combinations_with_replacement(range(len(sets)), count)
    )
    return next((total for total, choice in sorted(choices) if suffices(choice)), math.inf)


def two_echelon_optimum(problem):
    """Every way to share the customers among the satellites or skip them, and to route a share."""
    customers, types = problem.customers.tolist(), problem.vehicle_types
    route_cost = cache(partial(_best_order, problem))

    @cache
    def routing(group, kind, count):
        if not (group and count):
            return math.inf if group or count else 0.0
        firsts = (
            (group[0], *rest) for n in range(len(group)) for rest in combinations(group[1:], n)
        )
        return min(
            route_cost(first, kind) + routing(tuple(sorted({*group} - {*first})), kind, count - 1)
            for first in firsts
        )

    best, limits = math.inf, [range((v.count or problem.max_vehicles) + 1) for v in types]
    fleets = [counts for counts in product(*limits) if sum(counts) <= problem.max_vehicles]
    prizes = problem.prizes[customers]
    for kinds in product(*(range(-1 if prize < math.inf else 0, len(types)) for prize in prizes)):
        groups = [tuple(compress(customers, np.equal(kinds, k))) for k in range(len(types))]
        loads = {
            v.depot: problem.demands[list(g)].sum() for v, g in zip(types, groups, strict=True)
        }
        cost = min(sum(map(routing, groups, range(len(types)), counts)) for counts in fleets)
        cost += sum(problem.handling_costs[satellite] * load for satellite, load in loads.items())
        cost += prizes[np.less(kinds, 0)].sum()
        if cost < best:
            best = min(best, cost + supply_cost(problem, loads))
    return best


def cuts(tour, count):
    """Every way to cut a tour into `count` routes."""
    for inner in combinations(range(1, len(tour)), count - 1):
        yield [tour[start:end] for start, end in pairwise((0, *inner, len(tour)))]


def relocations(routes, length=1):
    """Each move of a string to just after another customer; a single stop may also go first.

    Like the other neighbourhoods, it gives the routes that change, by index.
    """
    for a, route in enumerate(routes):
        for start in range(len(route) - length + 1):
            string, rest = route[start : start + length], route[:start] + route[start + length :]
            for b, target in enumerate(routes):
                target = rest if a == b else target
                for gap in range(length > 1, len(target) + 1):
                    yield {a: rest} | {b: target[:gap] + string + target[gap:]}


def or_opts(routes):
    yield from relocations(routes, 2)
    yield from relocations(routes, 3)


def swaps(routes):
    places = [(a, i) for a, route in enumerate(routes) for i in range(len(route))]
    for (a, i), (b, j) in combinations(places, 2):
        changed = {a: routes[a].copy(), b: routes[b].copy()}
        changed[a][i], changed[b][j] = routes[b][j], routes[a][i]
        yield changed


def two_opts(routes):
    """Each reversal of a part of a route."""
    for a, route in enumerate(routes):
        for start, end in combinations(range(len(route) + 1), 2):
            if end - start < len(route):
                yield {a: route[:start] + route[start:end][::-1] + route[end:]}


def two_opt_stars(routes):
    """Each exchange of tails that makes two customers adjacent."""
    for (a, one), (b, other) in permutations(enumerate(routes), 2):
        for i in range(1, len(one) + 1):
            for j in range(len(other)):
                yield {a: one[:i] + other[j:], b: other[:j] + one[i:]}


def _best_order(problem, group, kind):
    replays = (replay(problem, route_through(order, kind)) for order in permutations(group))
    drivable = [route for route, broken in replays if all(v.rule == "loading" for v in broken)]
    drivable.sort(key=lambda route: route.cost)
    return next((route.cost for route in drivable if _is_loadable(problem, route)), math.inf)


def _is_loadable(problem, route):
    if problem.items is None:
        return True
    floor, rules = problem.vehicle_types[route.vehicle_type].cargo_space, problem.loading
    for is_backhaul in (False, True):
        stops = [stop for stop in route.locations if (stop in problem.backhauls) == is_backhaul]
        stops = stops[::-1] if is_backhaul else stops
        sizes = [item.size for stop in stops for item in problem.items[stop]]
        turns = [turn for turn, stop in enumerate(stops) for _ in problem.items[stop]]
        is_small = sum(map(math.prod, sizes)) <= math.prod(floor)
        if not (is_small and fits(sizes, floor, rules.rotate, turns if rules.lifo else None)):
            return False
    return True
