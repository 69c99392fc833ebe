"""Costs and violations worked out stop by stop, with none of the searches' arithmetic.

Violations are in the order of the penalties: excess load, time warp plus excess duration, excess
distance, misordered arcs, excess area in floors, the distance that batteries fall short by, idle
vehicles of an exact fleet, and stops whose vehicle lacks a skill.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxvrp.instances.checker.charging import replay_charging
from jaxvrp.instances.checker.itinerary import itinerary
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.penalties import FLEET, NUM_PENALTIES


class Figures(NamedTuple):
    cost: float
    violations: np.ndarray
    distance: float
    warp: float


def route_figures(problem, stops, kind=0):
    """One route, driven by a vehicle of type `kind`. An empty route is free.

    The checker chooses the amounts charged at its stations. Where the battery falls short they are
    not those of the kernels, and so neither are the times.
    """
    if not len(stops):
        return Figures(0.0, np.zeros(NUM_PENALTIES), 0.0, 0.0)
    vehicle = problem.vehicle_types[kind]
    path = [vehicle.depot, *stops, vehicle.depot]
    distance = sum(float(problem.distance(a, b)) for a, b in pairwise(path))
    opens, closes = problem.time_windows[vehicle.depot]
    stays = problem.service_times[path]
    if vehicle.battery:
        way = itinerary(problem, vehicle, stops)
        charges = replay_charging(problem, vehicle, route_through(stops), way).charges
        stays = stays + np.multiply(charges, vehicle.battery.charge_time)
    duration, warp, window_cost = _drive(problem, path, stays, opens)
    if not problem.soft_windows:  # the later the vehicle leaves, the less it waits
        departure = min(closes, problem.time_windows[path, 0].max())
        duration, _, _ = _drive(problem, path, stays, departure)
    violations = [
        _overload(problem, stops, vehicle),
        warp + max(duration - vehicle.max_duration, 0),
        max(distance - vehicle.max_distance, 0),
        _misorders(problem, [stop for stop in stops if stop not in problem.stations]),
        _excess_area(problem, stops, vehicle),
        _shortfall(problem, path, vehicle),
        0,
        sum(not {*problem.skills[s]} <= {*vehicle.skills} for s in stops) if problem.skills else 0,
        0,
        0,  # no problem here has a limit on stops
    ]
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + window_cost
    return Figures(cost, np.array(violations, float), distance, warp)


def plan_figures(problem, routes):
    """The totals of a `Routes`, which may leave customers out."""
    driven = [(s, kind) for s, kind in zip(routes.lists(), routes.vehicle_types, strict=True) if s]
    figures = [route_figures(problem, []), *(route_figures(problem, *route) for route in driven)]
    total = Figures(*map(sum, zip(*figures, strict=True)))
    if problem.exact_fleet:
        total.violations[FLEET] = sum(own.count for own in problem.vehicle_types) - len(driven)
    return total


def penalised_cost(problem, routes, penalties):
    figures = plan_figures(problem, routes)
    return figures.cost + figures.violations @ penalties


def _drive(problem, path, stays, clock):
    """Duration, time warp and the cost of soft windows. A late vehicle is put back in time."""
    duration = warp = cost = 0.0
    for (origin, stop), stay in zip(pairwise(path), stays, strict=False):
        leg = stay + float(problem.duration(origin, stop))
        opens, closes = problem.time_windows[stop]
        early, late = max(opens - clock - leg, 0), max(clock + leg - closes, 0)
        if problem.soft_windows and stop not in problem.depots:
            cost += problem.soft_windows.early_cost * early + problem.soft_windows.late_cost * late
            late = 0
        clock += leg + early - late
        duration += leg + early
        warp += late
    return duration, warp, cost


def _shortfall(problem, path, vehicle):
    """By how much the stretches between stations exceed the range."""
    stretches = [0.0]
    for origin, stop in pairwise(path):
        stretches[-1] += float(problem.distance(origin, stop))
        stretches += [0.0] * (stop in problem.stations)
    reach = vehicle.battery.range if vehicle.battery else np.inf
    return sum(max(stretch - reach, 0) for stretch in stretches)


def _overload(problem, stops, vehicle):
    """Other dimensions count at the ratio of the mean loads."""

    def mean(demands, pickups):
        return np.mean([load for load in map(max, demands, pickups) if load] or 1)

    main = problem.demands, problem.pickups
    overload = max(_peak_load(*main, stops) - vehicle.capacity, 0)
    for name, limit in vehicle.extra_capacities.items():
        own = problem.extra_demands[name], problem.extra_pickups[name]
        if (excess := _peak_load(*own, stops) - limit) > 1e-12:
            overload += excess * mean(*main) / mean(*own)
    return overload


def _peak_load(demands, pickups, stops):
    load = peak = sum(demands[stop] for stop in stops)
    for stop in stops:
        load += pickups[stop] - demands[stop]
        peak = max(peak, load)
    return peak


def _misorders(problem, stops):
    """Arcs from the depot to a backhaul, and from a backhaul to a linehaul."""
    is_backhaul = [stop in problem.backhauls for stop in stops]
    return sum(is_backhaul[:1]) + sum(a and not b for a, b in pairwise(is_backhaul))


def _excess_area(problem, stops, vehicle):
    if problem.items is None:
        return 0
    areas = [0, 0]
    for stop in stops:
        areas[stop in problem.backhauls] += sum(np.prod(i.size) for i in problem.items[stop])
    return sum(max(area / np.prod(vehicle.cargo_space) - 1, 0) for area in areas)
