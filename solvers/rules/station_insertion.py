"""Parallel-sequential station insertion (PSSI), by which the memetic method charges its routes.

The host inserts stations one by one into every route that it tries. The kernel's genetic search
(PSI) takes the routes of finished plans in batches, and the host learns of those that it betters.
"""

import math
from collections.abc import Iterable

import numpy as np

from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.station_arcs import hyperarcs
from ..device.psi import BatchCharger
from ..device.transfer import draw_keys, find_device
from ..host.model import LOCATION, build_model
from ..host.rules.charging import Charger
from ..host.stations.labels import FORWARD
from ..host.stations.ssi import ANSWER, MEMO_SIZE, allocate_inserter, record_path
from .charging import ChargingRule, build_hours

Key = tuple[int, ...]  # a route's vehicle type, and then its customers


class PssiRule(ChargingRule):
    """`share` is the part of the stations that is tried on each arc."""

    def __init__(self, run: Run, share: float) -> None:
        super().__init__(run)
        data = hyperarcs(run.data)
        self.model, self._rng = build_model(data), run.rng
        is_station = ~(data.is_customer | data.is_depot)
        hours, vouched = build_hours(data)[FORWARD], np.zeros(MEMO_SIZE, ANSWER)
        self._shared = hours, is_station, rank_stations(data, share), vouched
        self._inserter, self._tried = allocate_inserter(*self._shared), set[Key]()
        self._kernel = BatchCharger(data, find_device(run.device), share)
        self._vouch(0, [])  # compiles off the clock

    def new_charger(self) -> Charger:
        return Charger(self.batteries, False, None, allocate_inserter(*self._shared))

    def retry(self, plans: Iterable[Routes]) -> set[Key]:
        """Run PSI on the routes that it has not seen, and say which it bettered.

        Only call it while no thread is at work.
        """
        keys = [key for plan in plans for key in keys_of(plan) if key not in self._tried]
        if len(self._tried) > MEMO_SIZE:
            self._tried.clear()
        self._tried.update(keys)
        keys = [key for key in dict.fromkeys(keys) if self._needs_charge(key)]
        routes = Routes.of([key[1:] for key in keys], [key[0] for key in keys])
        ways = zip(
            keys, self._kernel.insert(routes, draw_keys(self._rng)) if keys else [], strict=True
        )
        return {key for key, stops in ways if stops and self._vouch(key[0], stops)}

    def _path(self, vehicle: int, stops: Iterable[int]) -> np.ndarray:
        depot = self.model.vehicles["depot"][vehicle]
        return np.array([depot, *stops, depot], LOCATION)

    def _needs_charge(self, key: Key) -> bool:
        path = self._path(key[0], key[1:])
        return self.model.distances[path[:-1], path[1:]].sum() > self.batteries["range"][key[0]]

    def _vouch(self, vehicle: int, stops: list[int]) -> bool:
        return record_path(
            self.model, self._inserter, self.batteries, vehicle, self._path(vehicle, stops)
        )


def keys_of(plan: Routes) -> list[Key]:
    return [
        (vehicle_type, *stops)
        for vehicle_type, stops in zip(plan.vehicle_types.tolist(), plan.lists(), strict=True)
    ]


def rank_stations(data: ProblemData, share: float) -> np.ndarray:
    """For each arc, a share of the stations, by their detour. Those on its own ends come last."""
    distances, stations = data.distances, np.array(data.problem.stations, LOCATION)
    count, onward = math.ceil(share * len(stations)), distances[stations].T
    is_stop = data.is_customer[:, None]
    legs = [np.where(is_stop | (leg > 0), leg, np.inf) for leg in (distances[:, stations], onward)]
    return np.array([stations[(lead + legs[1]).argsort(axis=1)[:, :count]] for lead in legs[0]])
