"""This module turns priorities into prizes, so high that the search ranks plans by them first."""

import math

import numpy as np

from ...instances.features import has_priorities
from ...instances.problem import Problem
from ...instances.requests import NO_PARTNER, requests_of
from ...instances.vehicles import VehicleType

ROUTES_PER_STOP = 4  # one more stop is worth so many of the dearest routes
MAX_STOPS_PER_STEP = 32  # the least difference in priority outweighs so many stops


def priority_prizes(problem: Problem) -> np.ndarray:
    """Return, by location, the prize that stands for a priority, at a request's first stop.

    Each request of a group has its leader's. The prizes are no part of a plan's cost.
    """
    if not has_priorities(problem):
        return np.zeros(problem.num_locations)
    requests, is_given = requests_of(problem), np.isfinite(problem.priorities)
    is_pair = requests.partner != NO_PARTNER
    priorities = requests.highest(np.where(is_given, problem.priorities, 0))
    stops_per_step = min(is_given.sum() + 1, MAX_STOPS_PER_STEP)
    stops = np.round(priorities / _least_step(priorities)) * stops_per_step + 1 + is_pair
    dearest = max(dearest_route(problem, vehicle) for vehicle in problem.vehicle_types)
    dearest += problem.prizes.max(where=np.isfinite(problem.prizes), initial=0)
    # A power of two keeps sums of prizes exact.
    unit = 2.0 ** math.ceil(math.log2(ROUTES_PER_STOP * dearest or 1))
    return np.minimum(unit * stops[requests.leader], 1e17) * (is_given & requests.is_first)


def _least_step(priorities: np.ndarray) -> float:
    """Return the least by which two sums of priorities differ, to a thousandth of the highest."""
    highest = priorities.max() or 1.0
    scale = 1 if highest < 2**53 and not (priorities % 1).any() else 1000 / highest
    return max(np.gcd.reduce(np.round(priorities * scale).astype(np.int64)), 1) / scale


def dearest_route(problem: Problem, vehicle: VehicleType) -> float:
    """Estimate from above what one route of a vehicle type costs."""
    roads, everywhere = problem.for_vehicle(vehicle), np.arange(problem.num_locations)
    distance, driving = (
        4 * (lengths := arcs(vehicle.depot, everywhere)).max(where=np.isfinite(lengths), initial=0)
        for arcs in (roads.distance, roads.duration)
    )
    times = problem.time_windows[problem.customers, 0]
    stays = (problem.service_times + problem.setup_times).max()
    duration = driving + np.ptp(times[times != 0] if times.any() else 0) + 2 * stays
    duration += sum(own.duration for own in vehicle.breaks)
    soft, rate = problem.soft_windows, vehicle.duration_cost + vehicle.overtime_cost
    rate += problem.longest_route_cost + (soft.early_cost + soft.late_cost if soft else 0)
    travel = vehicle.distance_cost * distance + vehicle.driving_cost * driving
    return float(vehicle.fixed_cost + travel + rate * duration)
