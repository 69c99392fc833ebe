"""This module chooses which satellites to use, by trying sets of them with a short annealing.

Opening or closing a satellite pays only once many routes have adapted, so no single step of the
annealing would be accepted for it. With optional customers, the same holds for one truck more or
fewer, so the trials also vary how much is supplied.
"""

import math

import numpy as np

from ..host.supply import least_paying
from .annealing import Annealer, Individual

SELECTION_SHARE, TRIAL_SHARE = 0.2, 0.0025  # of the budget
TRIAL_TEMPERATURE = 0.4  # in units of the problem's cost scale
BEST_SET_PROBABILITY = 0.4  # of varying the best set so far, or else the next, and so on
SUPPLY_RATE = 0.5  # with prizes, the share of the trials that vary the supply


def select_satellites(annealer: Annealer, first: Individual) -> list[Individual]:
    """Return the best plan found for each set of satellites, cheapest first."""
    run = annealer.run
    ranked = [first]
    for _ in run.budget.phase(SELECTION_SHARE, stride=annealer.stride(TRIAL_SHARE)):
        ranks = (run.rng.geometric(BEST_SET_PROBABILITY, run.threads) - 1) % len(ranked)
        trials = annealer.anneal_each(
            [_vary(annealer, ranked[r]) for r in ranks], TRIAL_TEMPERATURE, TRIAL_SHARE
        )
        best: dict[tuple[int, ...], Individual] = {}
        for individual in sorted([*trials, *ranked], key=lambda individual: individual.cost):
            best.setdefault(_choice(annealer, individual), individual)
        ranked = list(best.values())
    return [individual for individual in ranked if math.isfinite(individual.cost)] or ranked


def _choice(annealer: Annealer, individual: Individual) -> tuple[int, ...]:
    """Return what a plan has chosen: its number of truckloads, and its satellites."""
    return _truckloads(annealer, individual.routes.stops), *_in_use(annealer, individual)


def _vary(annealer: Annealer, individual: Individual) -> Individual:
    """Return a plan with other satellites, or with prizes perhaps with another supply."""
    run = annealer.run
    if annealer.workers.worker.model.has_prizes:
        can_move = len(run.data.problem.satellites) > 1 and len(individual.routes.stops)
        if not can_move or run.rng.random() < SUPPLY_RATE:
            return change_supply(annealer, individual)
    return open_or_close(annealer, individual)


def change_supply(annealer: Annealer, individual: Individual) -> Individual:
    """Skip the last truckload of the plan or of one satellite, or serve up to one more."""
    data, rng, worker = annealer.run.data, annealer.run.rng, annealer.workers.worker
    routes, problem = individual.routes, data.problem
    assert problem.trucks
    if len(routes.stops) and rng.random() < 0.5:
        depots = data.fleet("depot")[routes.vehicle_types][routes.owners]
        stops = routes.stops[(depots == rng.choice(depots)) | (rng.random() < 0.5)]
        truckloads = _truckloads(annealer, stops) - 1
    else:
        truckloads = _truckloads(annealer, routes.stops) + 1
        worker.load(routes, problem.customers, data.counts, individual.penalties)
        worker.complete(has_free_trucks=True)
        routes = worker.current()
        stops = routes.stops
    kept = truckloads * problem.trucks.capacity if truckloads > 0 else 0
    skipped = least_paying(worker.model, stops, problem.demands[stops].sum() - kept)
    return Individual(routes.without(skipped), math.inf, individual.penalties)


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


def _truckloads(annealer: Annealer, stops: np.ndarray) -> int:
    """Return the fewest trucks that can bring the demand of some stops."""
    problem = annealer.run.data.problem
    assert problem.trucks
    load = math.fsum(problem.demands[stops])
    return max(math.ceil(load / problem.trucks.capacity - 1e-9), 1) if load else 0


def _in_use(annealer: Annealer, individual: Individual) -> np.ndarray:
    """Return the satellites from which a plan's routes start."""
    return np.unique(annealer.run.data.fleet("depot")[individual.routes.vehicle_types])
