"""In a scheduled route, each trip's linehauls and each trip's backhauls are a load of their own.

A route may have any number of these, so it stores only their total violation, and the volume of
the largest that is assumed to fit. Every function does nothing without a loader.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, inline
from ..model import Model
from ..packing.loader import Loader
from ..scheduling.scheduler import Scheduler
from ..solution import Solution, path_of
from .loading import Load, arc_key, loaded, look_up, pack


class Loads(NamedTuple):
    """This sums up the loads of a path."""

    violation: float
    assumed_volume: float  # of the largest that is only assumed to fit


@inline
def _load_of(model: Model, loader: Loader, vehicle_type: int, trip: np.ndarray, part: int) -> Load:
    """Sum up one part of a trip, which is given with the depot before it."""
    key, volume = loader.cargo_spaces[vehicle_type].key, 0.0
    for place in range(1, len(trip)):
        if model.sites[trip[place]].is_backhaul == part:
            key += model.sites[trip[place]].key + arc_key(
                model, loader, trip[place - 1], trip[place]
            )
            volume += loader.volumes[trip[place]]
    return Load(key, volume, vehicle_type, part)


@compiled
def judge_loads(
    model: Model,
    solution: Solution,
    loader: Loader | None,
    vehicle_type: int,
    path: np.ndarray,
    packs: bool,
) -> Loads:
    """Look up the loads of a path and, if it `packs`, try those that would be assumed to fit."""
    if loader is None:
        return Loads(0.0, 0.0)
    total, largest, start = 0.0, 0.0, 0
    for end in range(1, len(path)):
        if not model.sites[path[end]].is_depot:
            continue
        for part in range(2 if model.has_backhauls else 1):
            load = _load_of(model, loader, vehicle_type, path[start:end], part)
            fill = load.volume / loader.cargo_spaces[vehicle_type].volume
            violation, is_assumed = look_up(loader, load.key, fill)
            if is_assumed and packs:
                violation = pack(model, solution, loader, load, path[start + 1 : end])
            elif is_assumed:
                largest = max(largest, load.volume)
            total += violation
        start = end
    return Loads(total, largest)


@compiled
def update_route(
    model: Model,
    solution: Solution,
    loader: Loader | None,
    scheduler: Scheduler | None,
    index: int,
    packs: bool,
) -> None:
    """Record what is known of a route's loads, after packing the doubtful ones if it `packs`."""
    if loader is None:
        return
    if scheduler is None:
        return
    route = loaded(solution.routes[index])
    loads = judge_loads(model, solution, loader, route.vehicle, path_of(solution, index), packs)
    route.space_violation, route.volumes[0] = loads
    route.is_assumed[0] = loads.assumed_volume > 0
