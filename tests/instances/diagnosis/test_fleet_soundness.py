"""Proofs and reasons under a fleet's rules, against enumeration on tiny problems made tighter."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from jaxvrp import InputError, Skipped, check
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.diagnosis.unservable import why_unservable
from tests import fleets
from tests.fleets import CUSTOMERS, NEW_RULES, OLD_RULES, SIZE

LIMITS = {
    "capacity": (3, 9),
    "count": (0, 2),
    "shift_start": (10, 50),
    "shift_end": (45, 80),
    "latest_start": (0, 25),
    "max_duration": (20, 50),
    "max_driving_time": (12, 35),
    "max_distance": (15, 40),
    "max_stops": (1, 3),
}


def tight_problem(seed, without=()):
    """Return a problem of several rules, with some limits drawn tighter and often uneven roads."""
    rng = np.random.default_rng(seed)
    rules = {*rng.choice(list(NEW_RULES), 6), rng.choice(list(OLD_RULES))} - set(without)
    if {"groups", "shipments"} <= rules:  # the group's members would differ in value
        rules -= {"prizes", "priorities"}
    problem = fleets.tiny_problem(rules, seed)
    changes = []
    for field in rng.choice(list(LIMITS), 2):
        types = problem.vehicle_types
        changes += [(field, [int(rng.integers(*LIMITS[field])) for _ in types])]
    for field, values in changes:
        pairs = zip(problem.vehicle_types, values, strict=True)
        with suppress(InputError):  # a shift that no longer holds its breaks
            problem = replace(problem, vehicle_types=[replace(v, **{field: x}) for v, x in pairs])
    if rng.random() < 0.4:
        roads = problem.distance(np.arange(SIZE)[:, None], np.arange(SIZE))
        problem = replace(problem, distances=np.ceil(roads * rng.choice([0.2, 1, 2], roads.shape)))
    if "release_times" in rules:
        problem = replace(problem, release_times=problem.release_times * rng.uniform(1, 2.5))
    return problem


def has_plan(problem):
    return fleets.best_rank(problem) is not None


def can_serve(problem, customer):
    """Return whether any feasible route has a customer among its stops."""
    others = [own for own in CUSTOMERS if own != customer]
    return any(
        fleets._routes(problem, index, (customer, *np.compress(chosen, others).tolist()))
        for chosen in product([False, True], repeat=len(others))
        for index, vehicle in enumerate(problem.vehicle_types)
        if vehicle.count
    )


def proofs_hold(seeds, without):
    """Test every proof for some problems, and return how often each rule was named."""
    rules = Counter()
    for seed in seeds:
        problem = tight_problem(seed, without)
        proven = why_unservable(problem, CUSTOMERS)
        for customer, reason in list(proven.items())[:1]:
            assert not can_serve(problem, customer), (seed, reason)
            rules[reason.partition(":")[0]] += 1
        if (reason := why_infeasible(problem)) and reason not in proven.values():
            assert not has_plan(problem), (seed, reason)
            rules[reason.partition(":")[0]] += 1
    return rules


def test_no_proof_is_false():
    rules = proofs_hold(range(60), without=["batteries", "reloads"])
    assert rules.keys() >= {"capacity", "fleet", "shift", "stops", "release", "driving time"}


@pytest.mark.slow
def test_no_proof_is_false_with_reloads():
    assert proofs_hold(range(100, 140), without=["batteries"]).keys() >= {"release", "shift"}


def with_request(problem, vehicle, stops, request):
    """Yield every way to add a request to a route, also as a trip of its own."""
    for places in combinations_with_replacement(range(len(stops) + 1), len(request)):
        longer = list(stops)
        for place, stop in list(zip(places, request, strict=True))[::-1]:
            longer.insert(place, stop)
        yield longer
    ends = [place for place, stop in enumerate(stops) if stop in problem.depots] + [len(stops)]
    for depot in vehicle.reload_depots if stops else ():
        yield [*request, depot, *stops]
        yield from ([*stops[:end], depot, *request, *stops[end:]] for end in ends)


def random_routes(problem, rng):
    """Return a feasible plan of random insertions, which leaves some requests out."""
    shipped = {end for ends in problem.shipments for end in ends}
    requests = [*problem.shipments, *((own,) for own in CUSTOMERS if own not in shipped)]
    types = [t for t, own in enumerate(problem.vehicle_types) for _ in range(own.count)]
    routes = [route_through([], own) for own in types]
    for index in rng.permutation(len(requests))[1:] if routes else ():
        number = rng.integers(len(routes))
        vehicle, stops = problem.vehicle_types[types[number]], routes[number].locations
        options = list(with_request(problem, vehicle, stops, requests[index]))
        for choice in rng.permutation(len(options)):
            trial = list(routes)
            trial[number] = route_through(options[choice], types[number])
            if check(problem, trial):
                routes = trial
                break
    return routes


def reasons_hold(seeds):
    """Test the reasons for some random plans, and return how often each rule was named."""
    rules, is_customer = Counter(), np.isin(range(SIZE), CUSTOMERS)
    for seed in seeds:
        problem, rng = tight_problem(seed, ["prizes", "priorities"]), np.random.default_rng(seed)
        values = np.where(is_customer, rng.integers(1, 40), np.nan)
        with suppress(InputError):  # a group of a shipment and a single stop, with unlike prizes
            problem = replace(problem, priorities=values)
            problem = replace(problem, priorities=None, prizes=values) if seed % 2 else problem
        verdict = check(problem, routes := random_routes(problem, rng))
        for skipped in plan_of(problem, verdict).skipped:
            rule = skipped.reason.partition(":")[0]
            assert f'"{rule}"' in Skipped.__doc__
            assert rule != "prize" or skipped.priority is None
            rules[rule] += 1
            request = next((s for s in problem.shipments if skipped.location in s), None)
            request = request or (skipped.location,)
            added = [
                trial.cost - (replay(problem, route)[0].cost if route.stops else 0)
                for route in routes
                for vehicle in [problem.vehicle_types[route.vehicle_type]]
                for stops in with_request(problem, vehicle, route.locations, request)
                for trial, broken in [replay(problem, route_through(stops, route.vehicle_type))]
                if not broken
            ]
            if rule == "search" or "to route" in skipped.reason:
                assert added, (seed, skipped)
            elif "to this plan" in skipped.reason:
                assert min(added, default=np.inf) >= problem.prizes[list(request)].sum() - 1e-9
            elif rule != "prize" and "cheapest place" not in skipped.reason:
                assert not added, (seed, skipped)
    return rules


def test_no_reason_denies_a_place_that_exists():
    named = {"capacity", "prize", "release", "search", "shift", "stops", "time window", "vehicle"}
    assert reasons_hold(range(80)).keys() >= named
