"""This module scores a path under every rule but skills and item loading."""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import BATTERY, STOPS
from ..compiler.decorators import compiled, entry, inline
from ..model import Model
from ..segments import Score, excess, is_misordered, penalised_cost
from .charging import NO_STATIONS, Drive, drive_with_charges, with_stations, write_stations
from .commitments import excess_load_on_the_road, score_commitments
from .scheduler import Scheduler, StationFinder, time_cost
from .timing import lay_out, time_path


class Evaluation(NamedTuple):
    """An evaluation is a path's score, and what a score has no field for."""

    score: Score  # its load is that of all dimensions
    duration: float  # with any time that the vehicle has been out
    window_cost: float
    excess_stops: float  # and reloads, with those at a depot where the vehicle may not
    deficit: float
    detour: float  # the distance that stations add


@inline
def _excess_load(model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray) -> float:
    """Sum each trip's excess at its fullest, over the load dimensions."""
    total = 0.0
    for dimension in range(len(scheduler.goods)):
        delivery = rise = peak = 0.0
        for location in path[1:]:
            goods = scheduler.goods[dimension, location]
            delivery, rise = delivery + goods.delivery, rise + goods.pickup - goods.delivery
            peak = max(peak, rise)
            if model.sites[location].is_depot:
                total += excess(delivery + peak, scheduler.limits[dimension, vehicle_type])
                delivery = rise = peak = 0.0
    return total


@inline
def _excess_stops(model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray) -> float:
    driver, reloads, forbidden = scheduler.drivers[vehicle_type], 0, 0
    for location in path[1 : len(path) - 1 if model.has_reloads else 1]:
        if model.sites[location].is_depot:
            reloads += 1
            forbidden += not scheduler.can_reload[vehicle_type, location]
    too_many = max(len(path) - 2 - reloads - driver.max_stops, 0.0)
    return too_many + max(reloads - driver.max_reloads, forbidden)


@inline
def _misorders(model: Model, path: np.ndarray) -> float:
    count = 0
    for place in range(1, len(path) if model.has_backhauls else 1):
        count += is_misordered(model.sites[path[place - 1]], model.sites[path[place]])
    return float(count)


@compiled
def evaluate(model: Model, scheduler: Scheduler, vehicle_type: int, path: np.ndarray) -> Evaluation:
    """Evaluate a path for a vehicle type."""
    vehicle, driver = model.vehicles[vehicle_type], scheduler.drivers[vehicle_type]
    direct, driving = lay_out(model, scheduler, driver, path)
    bare = Drive(direct, driving, time_path(model, scheduler, vehicle_type, path), 0.0)
    distance, driving, timing, deficit = with_stations(
        model, scheduler, scheduler.stations, vehicle_type, path, bare
    )
    travel_cost = vehicle.distance_cost * distance + driver.driving_cost * driving
    too_long = excess(timing.duration, vehicle.max_duration)
    added = faults = 0.0
    if scheduler.fault_weight:
        added, faults = score_commitments(model, scheduler, vehicle_type, path)
    if driver.has_left:
        load = excess_load_on_the_road(model, scheduler, vehicle_type, path)
    else:
        load = _excess_load(model, scheduler, vehicle_type, path)
    score = Score(
        cost=vehicle.fixed_cost + travel_cost + time_cost(driver, timing.duration) + added,
        load=load,
        time=timing.warp + too_long + excess(driving, driver.max_driving_time),
        distance=excess(distance, vehicle.max_distance),
        order=_misorders(model, path) + faults,
    )
    stops = _excess_stops(model, scheduler, vehicle_type, path)
    duration = timing.duration + driver.elapsed
    return Evaluation(score, duration, timing.window_cost, stops, deficit, distance - direct)


@inline
def total_cost(model: Model, penalties: np.ndarray, found: Evaluation) -> float:
    """Weigh an evaluation by the penalties."""
    others = penalties[STOPS] * found.excess_stops + penalties[BATTERY] * found.deficit
    return penalised_cost(model, penalties, found.score) + found.window_cost + others


@entry
def find_stations(
    model: Model, scheduler: Scheduler, finder: StationFinder, vehicle_type: int, path: np.ndarray
) -> int:
    """Find the stations and charges with which the search scores a path.

    Parameters
    ----------
    finder
        The scheduler's own. Its `path` gets the path with its stations, at the end.
    path
        The route with its depots, uint32 of shape (places,).

    Returns
    -------
    int
        The number of places written, whose charges are in the scheduler's legs; 0 for no stations.
    """
    evaluate(model, scheduler, vehicle_type, path)
    if finder.chosen[0] == NO_STATIONS:
        return 0
    full = finder.path[write_stations(finder, path, finder.chosen[0]) :]
    drive_with_charges(model, scheduler, finder, vehicle_type, full, finder.chosen[1])
    return len(full)
