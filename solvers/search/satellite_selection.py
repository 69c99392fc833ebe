"""This module chooses which satellites to use, by trying sets of them with a short annealing.

Opening or closing a satellite pays only once many routes have adapted, so no single step of the
annealing would be accepted for it.
"""

import math

import numpy as np

from .annealing import Annealer, Individual

SELECTION_SHARE, TRIAL_SHARE = 0.2, 0.0025  # of the budget
TRIAL_TEMPERATURE = 0.4  # in units of the problem's cost scale
BEST_SET_PROBABILITY = 0.4  # of varying the best set so far, or else the next, and so on


def select_satellites(annealer: Annealer, first: Individual) -> list[Individual]:
    """Return the best plan found for each set of satellites, cheapest first."""
    run = annealer.run
    ranked = [first]
    for _ in run.budget.phase(SELECTION_SHARE, stride=annealer.stride(TRIAL_SHARE)):
        ranks = (run.rng.geometric(BEST_SET_PROBABILITY, run.threads) - 1) % len(ranked)
        trials = annealer.anneal_each(
            [open_or_close(annealer, ranked[r]) for r in ranks], TRIAL_TEMPERATURE, TRIAL_SHARE
        )
        best: dict[tuple[int, ...], Individual] = {}
        for individual in sorted([*trials, *ranked], key=lambda individual: individual.cost):
            best.setdefault(tuple(_in_use(annealer, individual)), individual)
        ranked = list(best.values())
    return [individual for individual in ranked if math.isfinite(individual.cost)] or ranked


def open_or_close(annealer: Annealer, individual: Individual) -> Individual:
    """Close a satellite, open one, or do both; and move each route to the best that is open."""
    data, rng, worker = annealer.run.data, annealer.run.rng, annealer.workers.worker
    used = _in_use(annealer, individual)
    unused = np.setdiff1d(data.problem.satellites, used)
    is_open = np.isin(np.arange(data.problem.num_locations), used)
    closes, opens = rng.permutation([(True, False), (False, True), (True, True)])[0]
    if len(unused) and (opens or len(used) == 1):
        is_open[rng.choice(unused)] = True
    if closes or not len(unused):
        is_open[rng.choice(used)] = False
    worker.load(individual.routes, individual.routes.stops, data.counts, individual.penalties)
    worker.move_to_open_satellites(is_open)
    return Individual(worker.current(), math.inf, individual.penalties)


def _in_use(annealer: Annealer, individual: Individual) -> np.ndarray:
    """Return the satellites from which a plan's routes start."""
    return np.unique(annealer.run.data.fleet("depot")[individual.routes.vehicle_types])
