"""The ants and their pheromone, on the device."""

from collections.abc import Sequence

import jax
import numpy as np

from ...kernels.aco.pheromone import evaporate, reinforce
from ...kernels.aco.transitions import Policy, transitions
from ...kernels.encoding import EncodedPlan
from ...kernels.model import Model
from ..core.routes import Routes
from ..core.run import Run
from .construction import BatchConstruction
from .transfer import encode

ANTS, ELITE = 6, 6  # the paper's ant_num and best_counts
GLOBAL_RATE, LOCAL_RATE = 0.2, 0.1  # rho and rho1


class AntColony(BatchConstruction):
    def __init__(self, run: Run) -> None:
        ants = run.population or ANTS
        super().__init__(run, Policy(transitions, 1, 2, 16), ants, kept=max(ANTS, run.threads))
        # Thousands of ants would wipe out every trail, so together they wear it as the paper's do.
        self._local_rate = np.float32(1 - (1 - LOCAL_RATE) ** min(ANTS / ants, 1))

    def reinforce(self, elite: Sequence[Routes], deposits: np.ndarray) -> None:
        """A short elite is padded with repeats that deposit nothing."""
        data, rate = self._run.data, np.float32(GLOBAL_RATE)
        plans = encode(data, [*elite, *[elite[0]] * (ELITE - len(elite))], data.counts)
        deposits = np.pad(deposits, (0, ELITE - len(elite))).astype("f4")
        self._levels = reinforce(self._model, self._levels, plans, deposits, rate)

    def _view(self) -> tuple[Model, jax.Array]:
        return self._model, self._levels

    def _wear(self, plans: EncodedPlan) -> None:
        self._levels = evaporate(self._model, self._levels, plans, self._local_rate)

    def _rehearse(self) -> None:
        super()._rehearse()
        self.reinforce([Routes.of()], np.ones(1))
