"""Which satellites to use: a search over sets of them, each tried by a short annealing.

Opening or closing a satellite pays only once many routes have adapted, so no single step of the
annealing would be accepted for it.
"""

import math

import numpy as np

from .annealing import Annealer, Individual

SCOUTING_SHARE, TRIAL_SHARE = 0.2, 0.0025
HEAT = 0.4  # in units of the problem's cost scale
GREED = 0.4  # the chance that the best set so far is the one to vary, or else the next, and so on


def select_satellites(annealer: Annealer, first: Individual) -> list[Individual]:
    """The best plan found for each set of satellites, cheapest first."""
    run, ranked = annealer.run, [first]
    for _ in run.budget.phase(SCOUTING_SHARE, stride=annealer.stride(TRIAL_SHARE)):
        ranks = (run.rng.geometric(GREED, run.threads) - 1) % len(ranked)
        trials = annealer.anneal_each(
            [open_or_close(annealer, ranked[r]) for r in ranks], HEAT, TRIAL_SHARE
        )
        best: dict[tuple[int, ...], Individual] = {}
        for member in sorted([*trials, *ranked], key=lambda member: member.cost):
            best.setdefault(tuple(_in_use(annealer, member)), member)
        ranked = list(best.values())
    return [member for member in ranked if math.isfinite(member.cost)] or ranked


def open_or_close(annealer: Annealer, member: Individual) -> Individual:
    """Close a satellite, open one, or do both; and move each route to the best that is open."""
    data, rng, worker = annealer.run.data, annealer.run.rng, annealer.workers.worker
    used = _in_use(annealer, member)
    idle = np.setdiff1d(data.problem.satellites, used)
    is_open = np.isin(np.arange(data.problem.num_locations), used)
    closes, opens = rng.permutation([(True, False), (False, True), (True, True)])[0]
    if len(idle) and (opens or len(used) == 1):
        is_open[rng.choice(idle)] = True
    if closes or not len(idle):
        is_open[rng.choice(used)] = False
    worker.load(member.routes, member.routes.stops, data.counts, member.penalties)
    worker.move_to_open_satellites(is_open)
    return Individual(worker.current(), math.inf, member.penalties)


def _in_use(annealer: Annealer, member: Individual) -> np.ndarray:
    return np.unique(annealer.run.data.fleet("depot")[member.routes.vehicle_types])
