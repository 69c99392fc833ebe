"""The water drops and their soil, on the device."""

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
from .transfer import encode

DROPS = 40
ATTRACTION, WARNING = 0.6, 1.3  # factors for the soil of the best plan, and of failed loads


class WaterDrops(BatchConstruction):
    def __init__(self, run: Run, parameters: SoilParameters) -> None:
        drops = run.population or DROPS
        alpha, beta = exponent(parameters.alpha), exponent(parameters.beta)
        policy = Policy(transitions, alpha, beta, parameters.candidates)
        super().__init__(run, policy, drops, kept=parameters.packed_plans)
        self._recovery = np.float32(parameters.soil_recovery)
        self.fill = 1.0  # the share of a hold that the drops count on
        self._rate, self._hop = (
            np.float32(1 - (1 - parameters.erosion) ** (1 / drops)),
            run.data.typical_distance,
        )

    def learn(self, best: Routes, failed: Routes) -> None:
        """`failed` are routes of one plan, whose loads did not pack."""
        plans = encode(self._run.data, [best, failed], self._run.data.counts)
        factors = np.array([ATTRACTION, WARNING], np.float32)
        self._levels = update_soil(self._model, self._levels, plans, factors, self._recovery)

    def _view(self) -> tuple[Model, jax.Array]:
        vehicles = self._model.vehicles
        if vehicles.room is not None:
            vehicles = vehicles._replace(room=vehicles.room * np.float32(self.fill))
        return replace(self._model, vehicles=vehicles), 1 / self._levels

    def _wear(self, plans: EncodedPlan) -> None:
        self._levels = erode(self._model, self._levels, plans, np.float32(self._hop), self._rate)

    def _warm_up(self) -> None:
        super()._warm_up()
        self.learn(Routes.of(), Routes.of())
