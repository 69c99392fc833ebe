"""This module runs genetic station insertion (PSI) on many routes at once, for host searches."""

import math

import jax
import numpy as np

from ...kernels.charging.battery import NO_STATION
from ...kernels.charging.psi import PsiParams, RouteBatch, insert_stations
from ..core.parameters import PsiParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from .devices import draw_keys
from .model import build_model
from .shapes import max_arcs
from .trace_cache import CachedKernel

MAX_STRINGS, MAX_ARCS = 96, 256
CPU_BATCH, ACCELERATOR_BATCH = 8, 256  # routes in one call of the kernel

_insert_stations = CachedKernel(insert_stations)


class BatchCharger:
    """A batch charger inserts stations into many routes in one call of the PSI kernel.

    `share` is the part of the stations that is tried on each arc. Every call has the same shape, so
    the kernel is compiled once.
    """

    def __init__(
        self, data: ProblemData, device: jax.Device, share: float, parameters: PsiParameters
    ) -> None:
        self.data, self.model = data, build_model(data, device)
        self.width = min(max_arcs(data), MAX_ARCS)
        self.batch = CPU_BATCH if device.platform == "cpu" else ACCELERATOR_BATCH
        self.params = PsiParams(
            ranked=max(math.ceil(share * len(data.problem.stations)), 1),
            strings=min(parameters.psi_strings_per_arc * self.width, MAX_STRINGS),
            generations=parameters.psi_generations,
            flip_rate=parameters.psi_flip_rate,
            clear_rate=parameters.psi_clear_rate,
        )

    def insert(self, routes: Routes, key: np.ndarray) -> list[list[int] | None]:
        """Return the stops of each route of customers, with at most one station on each arc.

        None stands for a route that is too long for the kernel, or that no string made feasible in
        battery, time and distance. The kernel works in float32, so a route that is only just
        feasible needs checking.
        """
        rng = np.random.default_rng(key)
        order = np.argsort(routes.sizes, kind="stable")
        # A batch takes as long as its longest route, so those of like length go together.
        queue = order[routes.sizes[order] < self.width]
        found: dict[int, list[int] | None] = {}
        for start in range(0, len(queue), self.batch):
            batch = queue[start : start + self.batch]
            found.update(zip(batch, self._attempt(routes.take(batch), draw_keys(rng)), strict=True))
        return [found.get(index) for index in range(len(order))]

    def _attempt(self, routes: Routes, key: np.ndarray) -> list[list[int] | None]:
        """Run the kernel on one batch, and return each route's stops, or None if infeasible."""
        batch = self._encode(routes)
        charged = jax.device_get(_insert_stations(self.model, batch, key, params=self.params))
        results = zip(routes.lists(), charged.stations, charged.is_feasible, strict=False)
        return [
            self._merge(stops, pairs) if is_feasible else None
            for stops, pairs, is_feasible in results
        ]

    def _encode(self, routes: Routes) -> RouteBatch:
        """Encode routes for the kernel, filling the batch with empty routes."""
        vehicle_types = np.pad(routes.vehicle_types, (0, self.batch - len(routes.vehicle_types)))
        paths = np.tile(self.data.fleet("depot")[vehicle_types, None], self.width + 1).astype(
            np.int32
        )
        ranks = np.arange(len(routes.stops)) - routes.starts[routes.owners]
        paths[routes.owners, 1 + ranks] = routes.stops
        hints = np.zeros((self.batch, self.width), bool)
        penalties = np.tile(self.data.penalty_range[1].astype(np.float32), (self.batch, 1))
        return RouteBatch._make([paths, vehicle_types, hints, penalties])

    def _merge(self, customers: list[int], pairs: np.ndarray) -> list[int]:
        """Return the customers with the station chosen for each arc inserted among them."""
        stops = list(customers)
        for index in np.flatnonzero(pairs[:, 0] != NO_STATION)[::-1]:
            stops.insert(index, self.data.problem.stations[pairs[index, 0]])
        return stops
