"""This module finds stations and charges for a scheduled path.

Labelling knows nothing of breaks, releases or a choice of windows. So it only proposes stations,
shortest detour first, and each proposal is timed with a few policies for how much to charge.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, inline, int64
from ..model import Model
from ..segments import excess
from ..stations.labelling import Step, depot_row, extend
from ..stations.labels import FORWARD, BatteryRecord
from .scheduler import Scheduler, StationFinder
from .timing import Timing, lay_out, time_path

# How much a station charges: what is needed and what later waiting makes free, only what is
# needed, or all that the route can use.
WHILE_WAITING, LEAST, MOST = range(3)
NO_STATIONS = -1  # in place of a label


class Drive(NamedTuple):
    """A drive is the outcome of following a path, with any stations."""

    distance: float
    driving: float
    timing: Timing
    deficit: float  # the distance that the battery does not cover


@compiled
def write_stations(finder: StationFinder, path: np.ndarray, label_index: int) -> int:
    """Write a path out with the stations of one of its last labels, and return where it starts."""
    start, chains = len(finder.path), finder.labeller.path_cache.network.chains
    for place in range(len(path) - 1, 0, -1):
        label = finder.labeller.labels[FORWARD, place, label_index]
        start, chain, label_index = start - 1, int64(label.chain), int64(label.parent)
        finder.path[start] = path[place]
        while chain >= 0 and start > place:
            start -= 1
            finder.path[start], chain = chains[chain].last, int64(chains[chain].parent)
    finder.path[start - 1] = path[0]
    return start - 1


@inline
def _idle_time(
    model: Model, scheduler: Scheduler, path: np.ndarray, start: int, end: int, clock: float
) -> float:
    """Return how much later a vehicle could leave a place, and yet leave `end` no later."""
    idle, slack = 0.0, np.inf
    for place in range(start + 1, end + 1):
        site, leg = model.sites[path[place]], scheduler.legs[place]
        clock += leg.duration
        earliest = max(site.earliest, leg.release - leg.stay)
        delay = min(slack, max(earliest - clock, 0.0))
        idle, slack = idle + delay, max(min(slack, site.latest - clock) - delay, 0.0)
        clock = max(clock, earliest) + leg.stay
    return idle


@compiled
def _charge(
    model: Model,
    scheduler: Scheduler,
    finder: StationFinder,
    battery: BatteryRecord,
    path: np.ndarray,
    policy: int,
) -> float:
    """Add a policy's charges to the legs of a path, and return the deficit."""
    legs, level, deficit, ahead = scheduler.legs, battery.range, 0.0, 0.0
    for leg in legs[1 : len(path)]:
        ahead += leg.distance
    clock = max(model.sites[path[0]].earliest, legs[0].release)
    for place in range(1, len(path)):
        leg = legs[place]
        deficit += excess(battery.range - level + leg.distance, battery.range)
        level, ahead, leg.charge = max(level - leg.distance, 0.0), ahead - leg.distance, 0.0
        clock = max(clock + leg.duration, model.sites[path[place]].earliest) + leg.stay
        if finder.is_station[path[place]]:
            end, needed = place + 1, legs[place + 1].distance
            while end < len(path) - 1 and not finder.is_station[path[end]]:
                end += 1
                needed += legs[end].distance
            amount = max(needed - level, 0.0) if policy != MOST and battery.charge_time else np.inf
            if policy == WHILE_WAITING and battery.charge_time:
                ready = clock + battery.charge_time * amount
                amount += battery.rate * _idle_time(model, scheduler, path, place, end, ready)
            useful = battery.range if battery.is_full else min(battery.range, max(ahead, needed))
            leg.charge = max(min(np.inf if battery.is_full else amount, useful - level), 0.0)
            leg.stay += battery.charge_time * leg.charge
            level, clock = level + leg.charge, clock + battery.charge_time * leg.charge
        clock = max(clock, leg.release)
    return deficit


@compiled
def drive_with_charges(
    model: Model,
    scheduler: Scheduler,
    finder: StationFinder,
    vehicle_type: int,
    path: np.ndarray,
    policy: int,
) -> Drive:
    """Follow a path that has its stations, and leave its charges in the scheduler's legs."""
    distance, driving = lay_out(model, scheduler, scheduler.drivers[vehicle_type], path)
    battery = finder.labeller.batteries[vehicle_type]
    deficit = _charge(model, scheduler, finder, battery, path, policy)
    return Drive(distance, driving, time_path(model, scheduler, vehicle_type, path), deficit)


@compiled
def with_stations(
    model: Model,
    scheduler: Scheduler,
    finder: StationFinder | None,
    vehicle_type: int,
    path: np.ndarray,
    bare: Drive,
) -> Drive:
    """Return the drive of the first feasible proposal, or of the one that comes closest.

    `bare` is the path's drive without stations.
    """
    if finder is None:
        return bare
    labeller, vehicle = finder.labeller, model.vehicles[vehicle_type]
    battery, source = labeller.batteries[vehicle_type], depot_row(vehicle_type)
    finder.chosen[0] = NO_STATIONS
    if bare.distance <= battery.range and not finder.has_shortcuts:
        return bare
    for place in range(1, len(path)):
        step = Step(int64(FORWARD), source, int64(path[place]), place)
        extend(finder.model, labeller, battery, step, np.inf)
        source = place
    best = Drive(bare.distance, bare.driving, bare.timing, max(bare.distance - battery.range, 0.0))
    least = np.inf
    for label_index in range(labeller.fronts[FORWARD, source].count):
        full = finder.path[write_stations(finder, path, label_index) :]
        has_choice = len(full) > len(path) + 1 and battery.charge_time and not battery.is_full
        for policy in range(MOST + 1 if has_choice else 1):
            drive = drive_with_charges(model, scheduler, finder, vehicle_type, full, policy)
            lateness = drive.timing.warp + excess(drive.timing.duration, vehicle.max_duration)
            violation = drive.deficit + battery.speed * lateness
            if violation < least:
                best, least = drive, violation
                finder.chosen[0], finder.chosen[1] = label_index, policy
            if not violation:
                return best
    return best
