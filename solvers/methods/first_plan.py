"""This module gives a problem of a batch a plan, when there is no time for a method."""

import math

from ..core.run import Run
from ..search.annealing import STRICT
from ..search.worker_pool import worker_pool
from .auto import PACKING


def search(run: Run) -> None:
    """Complete the initial plan by greedy insertion, and improve it for one iteration."""
    with worker_pool(run, PACKING) as workers:
        worker = workers.first_plan()
        worker.anneal(STRICT)
        if math.isfinite(worker.best_cost):
            run.incumbent.offer(worker.best(), worker.best_cost)
