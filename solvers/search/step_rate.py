"""This module measures how fast the host anneals, for comparison with a device."""

import time

from ..core.run import Run
from ..host.lns.annealing import ROUNDS, STEPS
from .annealing import STRICT
from .worker_pool import worker_pool

_ITERATIONS = 3


def host_step_rate(run: Run) -> float:
    """Return the SISR steps that one thread takes in a second, on a run's problem."""
    with worker_pool(run) as workers:
        worker = workers.first_plan()
        worker.anneal(STRICT)  # compiles
        start = time.perf_counter()
        for _ in range(_ITERATIONS):
            worker.anneal(STRICT)
        return _ITERATIONS * ROUNDS * STEPS / (time.perf_counter() - start)
