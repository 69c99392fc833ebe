"""Re-planning finds the optimum of tiny days, as enumeration does, and leaves the past alone."""

import math
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from jaxvrp import Problem, Route, Stop, VehicleType, check, read_plan, solve, write_plan
from jaxvrp._replan.fleet import idle_record
from jaxvrp._replan.marks import Marks
from jaxvrp._replan.standings import standing_of
from jaxvrp.instances.checker.plan import replay
from tests.fleets import RULES, tiny_problem

pytestmark = [
    pytest.mark.family("fleets"),
    pytest.mark.filterwarnings("ignore::jaxvrp.InputWarning"),
]

SEARCH = {"iterations": 60, "threads": 1}


def share_out(orders, vehicles):
    """Yield every way to share some orders out."""
    for owners in product(range(vehicles), repeat=len(orders)):
        pairs = list(zip(orders, owners, strict=True))
        yield [tuple(order for order, at in pairs if at == own) for own in range(vehicles)]


def ways(orders):
    """Yield some orders in every order, with or without a reload at depot 0 before each."""
    for turns, cuts in product(permutations(orders), product((0, 1), repeat=len(orders))):
        yield [stop for order, cut in zip(turns, cuts, strict=True) for stop in [0] * cut + [order]]


class PlainDay:
    """Three vans with paid hours, whose day is worked out here with none of the engine's code."""

    OLD = ([1, 2, 3], [4, 5], [])  # orders 6 and 7 are new

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.points = rng.uniform(0, 20, (8, 2))
        self.demands = [0, 2, 0, 2, 3, 1, 2, 0]
        self.pickups = [0, 0, 3, 0, 0, 2, 0, int(rng.integers(1, 4))]
        self.due = [math.inf] * 6 + list(rng.uniform(70, 160, 2))
        self.now, self.move_cost = float(rng.uniform(5, 50)), float(rng.choice([0, 6]))
        vans = [
            VehicleType(
                name=name,
                count=1,
                capacity=5,
                fixed_cost=9,
                duration_cost=0.5,
                reload_depots=[0],
                reload_time=2,
            )
            for name in ("red", "blue", "green")
        ]
        self.problem = Problem(
            coordinates=self.points,
            demands=self.demands,
            pickups=self.pickups,
            service_times=[0] + [4] * 7,
            time_windows=[(0, due) for due in self.due],
            vehicle_types=vans,
        )
        self.kept = [self._kept(stops) for stops in self.OLD]

    def _way(self, origin, end):
        return math.dist(self.points[origin], self.points[end])

    def _kept(self, stops):
        """Return the stops that a van has set out for by now, and whether it is bound for home."""
        time = 0
        for turn, (origin, end) in enumerate(zip([0, *stops], stops, strict=False)):
            if time >= self.now:
                return stops[:turn], False
            time += self._way(origin, end) + 4
        return stops, bool(stops) and time < self.now

    def cost(self, van, rest):
        """Return what a van's whole day costs with these further stops, or infinity."""
        (kept, is_homeward), old = self.kept[van], self.OLD[van]
        if not kept + rest:
            return 0
        others = {o for at, stops in enumerate(self.OLD) if at != van for o in stops}
        if any(self.demands[o] for o in others.intersection(rest)):
            return math.inf
        if rest and (rest[0] == 0) != is_homeward and (is_homeward or not kept):
            return math.inf
        path = [0, *kept, *rest, 0]
        on_board = sum(self.demands[o] for o in old)
        left = time = 0 if kept else self.now
        distance = collected = loaded = 0
        for turn, stop in enumerate(path[:-1]):
            if turn:
                distance += self._way(path[turn - 1], stop)
                time += self._way(path[turn - 1], stop)
                time = max(time, self.now) if turn > len(kept) else time
                if time > self.due[stop] or (stop == 6 and not loaded):
                    return math.inf
                time += 4 if stop else 2
            if not stop:
                collected = 0
                loaded = 2 * (6 in path[turn : path.index(0, turn + 1)] and bool(turn or not kept))
            on_board -= self.demands[stop] * (stop != 6)
            loaded, collected = loaded * (stop != 6), collected + self.pickups[stop]
            if on_board + loaded + collected > 5:
                return math.inf
        home = self._way(path[-2], 0)
        moves = len(others.intersection(rest))
        return 9 + distance + home + 0.5 * (time + home - left) + self.move_cost * moves

    def optimum(self):
        orders = sorted(set(range(1, 8)).difference(*(kept for kept, _ in self.kept)))
        cheapest = cache(lambda van, own: min(self.cost(van, rest) for rest in ways(own)))
        return min(sum(map(cheapest, range(3), shares)) for shares in share_out(orders, 3))


@pytest.mark.parametrize("seed", range(5))
def test_a_plain_day_costs_what_an_independent_enumeration_finds(seed):
    day = PlainDay(seed)
    old = [
        Route(vehicle_type=van, stops=tuple(Stop(location=own) for own in stops))
        for van, stops in enumerate(day.OLD[:2])
    ]
    plan = solve(day.problem, initial=old, now=day.now, move_cost=day.move_cost, **SEARCH)
    cost = math.inf if plan.cost is None else plan.cost + day.move_cost * len(plan.changes.moved)
    assert cost == pytest.approx(day.optimum())


def best_whole_day(problem, old, now):
    """Return the least cost of any way to go on from now that the checker passes."""
    standings = [standing_of(problem, route, now, Marks()) for route in old.routes]
    used = [own.vehicle_type for own in standings]
    spare = [
        at
        for at, own in enumerate(problem.vehicle_types)
        for _ in range(own.count - used.count(at))
    ]
    served = {stop.location for own in standings for stop in own.record.stops}
    orders = sorted(set(problem.customers.tolist()) - served)
    tied = {o: at for at, own in enumerate(standings) for o in (*own.on_board, own.bound_for)}

    def route(at, rest):
        if at >= len(standings):
            return Route(
                vehicle_type=spare[at - len(standings)],
                stops=tuple(Stop(location=o) for o in rest),
                free_at=now,
            )
        own = standings[at]
        progress = ["on board" if o in own.on_board else None for o in rest]
        since = None if own.place is None else own.since
        stops = (
            Stop(location=o, arrival=since, progress=p) for o, p in zip(rest, progress, strict=True)
        )
        if not rest and own.place is not None:
            return idle_record(problem, own)
        return replace(own.record, stops=(*own.record.stops, *stops))

    def is_allowed(at, rest):
        vehicle = problem.vehicle_types[route(at, []).vehicle_type]
        if at < len(standings) and rest and rest[0] != 0 and standings[at].place in problem.depots:
            return bool(standings[at].on_board)
        return (vehicle.reload_depots or 0 not in rest) and all(tied.get(o, at) == at for o in rest)

    @cache
    def choices(at, own):
        """Return one vehicle's feasible routes for some orders, or only the cheapest."""
        routes = [route(at, rest) for rest in ways(own) if is_allowed(at, rest)]
        replays = [replay(problem, r) if r.stops else (replace(r, cost=0), []) for r in routes]
        routes = sorted((r for r, broken in replays if not broken), key=lambda r: r.cost)
        return routes if problem.longest_route_cost else routes[:1]

    best, vehicles = math.inf, len(standings) + len(spare)
    for shares in share_out(orders, vehicles + 1):  # the last share is left out
        if set(shares[-1]).isdisjoint(problem.required.tolist()):
            for routes in product(*map(choices, range(vehicles), shares)):
                verdict = check(problem, routes)
                best = min(best, verdict.cost if verdict else math.inf)
    return best


def assert_keeps_the_past(old, new, now):
    """Assert that what began before now has its old time, and that nothing else is before now."""

    def events(plan):
        for route in plan.routes:
            yield "departure", route.vehicle_type, route.departure
            yield from ((stop.location, route.vehicle_type, stop.start) for stop in route.stops)
            yield from (("break", route.vehicle_type, rest.start) for rest in route.breaks)

    before, after = (
        sorted((str(what), who, round(when, 6)) for what, who, when in events(plan) if when < now)
        for plan in (old, new)
    )
    assert after == before


UNDER_WAY = [rule for rule in RULES if rule not in ("batteries", "backhauls")]


def replan_twice(rules, seed, folder):
    """Re-plan a day at two times, the second from a file, and hold each answer against the last."""
    problem = tiny_problem(rules, seed)
    plan = solve(problem, **SEARCH)
    rng = np.random.default_rng(seed)
    for now in np.sort(rng.uniform(1, 70, 2)).tolist() if plan.routes else ():
        write_plan(path := folder / f"plan.{rng.choice(['json', 'csv'])}", problem, plan)
        stored = read_plan(path, problem)
        assert check(problem, stored).cost == pytest.approx(plan.cost)
        new = solve(problem, initial=stored, now=now, **SEARCH)
        assert check(problem, new), new.reason
        assert_keeps_the_past(plan, new, now)
        if not np.isfinite(problem.priorities).any():
            assert new.cost <= min(plan.cost, best_whole_day(problem, plan, now)) + 1e-6
        plan = new
    return plan


@pytest.mark.slow
@pytest.mark.parametrize("first", range(12))
def test_each_rule_carries_over_into_the_rest_of_the_day(first, tmp_path):
    plan = replan_twice([*UNDER_WAY[first::12], "reloads"], 5, tmp_path)
    assert any(stop.progress for route in plan.routes for stop in route.stops)
