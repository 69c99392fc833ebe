"""This module eliminates routes, for tight fleets and for vehicles with high fixed costs."""

import math

import numpy as np

from ...instances.penalties import FLEET
from ..core.routes import Routes
from ..host.lns.fleet_minimisation import PROHIBITIVE
from ..host.worker import Worker
from .annealing import Annealer, Individual, cheapest

POLISH_TEMPERATURE, POLISH_SHARE = 0.2, 0.01
FIT_SHARE, ELIMINATION_SHARE, ATTEMPT_SHARE = 0.3, 0.3, 0.15  # of the budget


def minimise_fleet(annealer: Annealer, individual: Individual) -> Individual:
    """Make a plan feasible if it is not, and then close routes for as long as that pays."""
    data, worker = annealer.run.data, annealer.workers.worker
    if math.isinf(individual.cost):
        worker.load(individual.routes, data.problem.customers, data.counts, individual.penalties)
        feasible = worker.current().take(~worker.infeasible_routes)
        individual = _fit_into_fleet(annealer, feasible, data.counts, FIT_SHARE) or individual
    if data.needs_route_elimination and math.isfinite(individual.cost):
        return _eliminate_routes(annealer, individual)
    return individual


def _eliminate_routes(annealer: Annealer, individual: Individual) -> Individual:
    """Remove the route with the fewest stops for as long as that gives a cheaper plan."""
    data = annealer.run.data
    for progress in annealer.run.budget.phase(
        ELIMINATION_SHARE, stride=annealer.stride(POLISH_SHARE)
    ):
        if len(individual.routes.sizes) <= data.min_routes:
            break
        fewer = individual.routes.without_smallest()
        share = min(ATTEMPT_SHARE, ELIMINATION_SHARE * (1 - progress))
        found = _fit_into_fleet(annealer, fewer, fewer.used(len(data.counts)), share)
        if found is None or found.cost >= individual.cost:
            break
        individual = found
    return individual


def _fit_into_fleet(
    annealer: Annealer, routes: Routes, fleet: np.ndarray, share: float
) -> Individual | None:
    """Insert the unassigned customers within `fleet`, or return None if that fails.

    Every thread tries, and the first plan to be complete is annealed briefly.
    """
    run, data = annealer.run, annealer.run.data
    finished_at = [math.inf]
    penalties = np.full_like(data.penalties, PROHIBITIVE)
    penalties[FLEET] = data.penalty_range[1][FLEET]
    start = routes, data.problem.customers, fleet, penalties
    annealer.workers.worker.load(*start)
    annealer.workers.worker.fit_unassigned()  # on this thread, so that compiling stops the clock

    # The first to finish is decided by iterations and not by seconds, so that a run repeats.
    def attempt(worker: Worker, _: int) -> tuple[float, Individual | None]:
        worker.load(*start)
        for iteration, _progress in enumerate(run.budget.phase(share)):
            if iteration > min(finished_at):
                break
            if worker.fit_unassigned():
                finished_at.append(iteration)
                cost = worker.cost if worker.is_feasible else math.inf
                return iteration, Individual(worker.current(), cost, 100 * data.penalties)
        return math.inf, None

    _, first = min(annealer.workers.map(attempt, range(run.threads)), key=lambda result: result[0])
    if first is None:
        return None
    run.incumbent.offer(first.routes, first.cost)
    return cheapest([first, annealer.anneal_decomposed(first, POLISH_TEMPERATURE, POLISH_SHARE)])
