"""This module keeps an ant colony's pheromone on the device, and builds plans from it."""

from collections.abc import Sequence

import jax
import numpy as np

from ...kernels.aco.pheromone import evaporate, reinforce
from ...kernels.aco.transitions import Policy, transitions
from ...kernels.encoding import EncodedPlan
from ...kernels.model import Model
from ..core.parameters import AntColonyParameters
from ..core.routes import Routes
from ..core.run import Run
from .construction import BatchConstruction, exponent
from .encoding import encode
from .trace_cache import CachedKernel

ANTS = 6  # the paper's ant_num

_evaporate = CachedKernel(evaporate)
_reinforce = CachedKernel(reinforce)


class AntColony(BatchConstruction):
    """An ant colony builds plans by the pheromone on each arc, and updates that pheromone."""

    def __init__(self, run: Run, parameters: AntColonyParameters) -> None:
        ants = run.population or ANTS
        alpha, beta = exponent(parameters.alpha), exponent(parameters.beta)
        policy = Policy(transitions, alpha, beta, parameters.candidates)
        super().__init__(run, policy, ants, max(ANTS, run.threads), parameters.exploitation)
        self._parameters = parameters
        # Thousands of ants would erase the pheromone, so together they evaporate as the paper's do.
        self._local_rate = np.float32(1 - (1 - parameters.local_evaporation) ** min(ANTS / ants, 1))

    def reinforce(self, elite: Sequence[Routes], deposits: np.ndarray) -> None:
        """Apply the global update, in which each `elite` plan deposits its share of pheromone.

        A short elite is padded with repeats that deposit nothing.
        """
        data, rate = self._run.data, np.float32(self._parameters.global_evaporation)
        padding = self._parameters.elite - len(elite)
        plans = encode(data, [*elite, *[elite[0]] * padding], data.counts)
        deposits = np.pad(deposits, (0, padding)).astype("f4")
        self._levels = _reinforce(self._model, self._levels, plans, deposits, rate)

    def _model_and_attraction(self) -> tuple[Model, jax.Array]:
        return self._model, self._levels

    def _update_locally(self, plans: EncodedPlan) -> None:
        self._levels = _evaporate(self._model, self._levels, plans, self._local_rate)

    def _warm_up(self) -> None:
        super()._warm_up()
        self.reinforce([Routes.of()], np.ones(1))
