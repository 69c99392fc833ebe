"""This module keeps the soil of intelligent water drops on the device, and builds plans from it."""

from dataclasses import replace

import jax
import numpy as np

from ...kernels.aco.transitions import Policy
from ...kernels.aco.water_drops import erode, transitions, update_soil
from ...kernels.encoding import EncodedPlan
from ...kernels.model import Model
from ..core.parameters import SoilParameters
from ..core.routes import Routes
from ..core.run import Run
from .construction import BatchConstruction, exponent
from .encoding import encode
from .trace_cache import CachedKernel

DROPS = 40
BEST_SOIL_FACTOR = 0.6  # for the arcs of the best plan
FAILED_SOIL_FACTOR = 1.3  # for the arcs of routes whose loads did not pack

_erode = CachedKernel(erode)
_update_soil = CachedKernel(update_soil)


class WaterDrops(BatchConstruction):
    """Water drops build plans that prefer arcs with little soil, and erode the arcs they use."""

    def __init__(self, run: Run, parameters: SoilParameters) -> None:
        drops = run.population or DROPS
        alpha, beta = exponent(parameters.alpha), exponent(parameters.beta)
        policy = Policy(transitions, alpha, beta, parameters.candidates)
        super().__init__(run, policy, drops, kept=parameters.packed_plans)
        self._recovery = np.float32(parameters.soil_recovery)
        self.fill = 1.0  # the share of a cargo space that the drops count on
        self._erosion_rate = np.float32(1 - (1 - parameters.erosion) ** (1 / drops))
        self._typical_distance = run.data.typical_distance

    def learn(self, best: Routes, failed: Routes) -> None:
        """Apply the global update: less soil on the `best` plan, and more on `failed` routes.

        `failed` are routes of one plan, whose loads did not pack.
        """
        plans = encode(self._run.data, [best, failed], self._run.data.counts)
        factors = np.array([BEST_SOIL_FACTOR, FAILED_SOIL_FACTOR], np.float32)
        self._levels = _update_soil(self._model, self._levels, plans, factors, self._recovery)

    def _model_and_attraction(self) -> tuple[Model, jax.Array]:
        vehicles = self._model.vehicles
        if vehicles.cargo_volume is not None:
            vehicles = vehicles._replace(cargo_volume=vehicles.cargo_volume * np.float32(self.fill))
        return replace(self._model, vehicles=vehicles), 1 / self._levels

    def _update_locally(self, plans: EncodedPlan) -> None:
        self._levels = _erode(
            self._model, self._levels, plans, np.float32(self._typical_distance), self._erosion_rate
        )

    def _warm_up(self) -> None:
        super()._warm_up()
        self.learn(Routes.of(), Routes.of())
