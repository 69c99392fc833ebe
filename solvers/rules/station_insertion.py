"""This module charges the memetic method's routes by parallel-sequential station insertion (PSSI).

The host inserts stations one by one into every route that it tries (SSI). The kernel's genetic
search (PSI) takes the routes of finished plans in batches, and the host records those it improves.
"""

import math
from collections.abc import Iterable

import numpy as np

from ..core.parameters import PsiParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.station_arcs import hyperarcs
from ..device.devices import draw_keys, find_device
from ..device.psi import BatchCharger
from ..host.model import LOCATION, build_model
from ..host.stations.charger import Charger
from ..host.stations.labels import FORWARD
from ..host.stations.ssi import CACHE_SIZE, CachedDetour, allocate_inserter, record_path
from .charging import ChargingRule, build_windows

Key = tuple[int, ...]  # a route's vehicle type, and then its customers


class PssiRule(ChargingRule):
    """The PSSI rule gives the search its detours by station insertion, in place of labelling.

    `share` is the fraction of the stations that is tried on each arc.
    """

    def __init__(self, run: Run, share: float, parameters: PsiParameters) -> None:
        super().__init__(run)
        data = hyperarcs(run.data)
        self.model = build_model(data)
        self._rng = run.rng
        is_station = ~(data.is_customer | data.is_depot)
        windows = build_windows(data)[FORWARD]
        recorded = CachedDetour.zeros(CACHE_SIZE)
        self._shared = windows, is_station, rank_stations(data, share), recorded
        self._inserter = allocate_inserter(*self._shared)
        self._tried: set[Key] = set()
        self._kernel = BatchCharger(data, find_device(run.device), share, parameters)
        self._record(0, [])  # warm-up: compiles off the clock

    def new_charger(self) -> Charger:
        """Allocate the memory with which one thread inserts stations."""
        return Charger(self.batteries, False, None, allocate_inserter(*self._shared))

    def retry(self, plans: Iterable[Routes]) -> set[Key]:
        """Run PSI on the routes that it has not seen, and return those that it improved.

        Only call it while no thread is at work.
        """
        keys = [key for plan in plans for key in keys_of(plan) if key not in self._tried]
        if len(self._tried) > CACHE_SIZE:
            self._tried.clear()
        self._tried.update(keys)
        keys = [key for key in dict.fromkeys(keys) if self._needs_charge(key)]
        routes = Routes.of([key[1:] for key in keys], [key[0] for key in keys])
        results = zip(
            keys, self._kernel.insert(routes, draw_keys(self._rng)) if keys else [], strict=True
        )
        return {key for key, stops in results if stops and self._record(key[0], stops)}

    def _path(self, vehicle: int, stops: Iterable[int]) -> np.ndarray:
        """Return the stops with the vehicle type's depot at both ends."""
        depot = self.model.vehicles["depot"][vehicle]
        return np.array([depot, *stops, depot], LOCATION)

    def _needs_charge(self, key: Key) -> bool:
        path = self._path(key[0], key[1:])
        return self.model.distances[path[:-1], path[1:]].sum() > self.batteries["range"][key[0]]

    def _record(self, vehicle: int, stops: list[int]) -> bool:
        """Share a route's stations with all threads, and return whether they beat those known."""
        return record_path(
            self.model, self._inserter, self.batteries, vehicle, self._path(vehicle, stops)
        )


def keys_of(plan: Routes) -> list[Key]:
    """Return the key of each route of a plan."""
    return [
        (vehicle_type, *stops)
        for vehicle_type, stops in zip(plan.vehicle_types.tolist(), plan.lists(), strict=True)
    ]


def rank_stations(data: ProblemData, share: float) -> np.ndarray:
    """Return for each arc a share of the stations, in order of their detour.

    A station that lies on an end of the arc comes last, unless that end is a customer.
    """
    distances, stations = data.distances, np.array(data.problem.stations, LOCATION)
    count, onward = math.ceil(share * len(stations)), distances[stations].T
    is_stop = data.is_customer[:, None]
    legs = [np.where(is_stop | (leg > 0), leg, np.inf) for leg in (distances[:, stations], onward)]
    return np.array([stations[(lead + legs[1]).argsort(axis=1)[:, :count]] for lead in legs[0]])
