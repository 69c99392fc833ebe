"""Route elimination, for fleets that are tight and for vehicles that are dear."""

import math

import numpy as np

from ...instances.penalties import FLEET
from ..core import fast_paths
from ..core.routes import Routes
from ..host.lns.fleet_minimisation import PROHIBITIVE
from ..host.worker import Worker
from .annealing import Annealer, Individual, cheapest

DEAR = 5  # a fixed cost, in units of the cost scale, above which annealing rarely closes a route
POLISH_HEAT, POLISH_SHARE = 0.2, 0.01
FIT_SHARE, SHRINK_SHARE, ATTEMPT_SHARE = 0.3, 0.3, 0.15


def minimise_fleet(annealer: Annealer, member: Individual) -> Individual:
    """Make a plan feasible if it is not, and then close routes for as long as that pays."""
    data, worker = annealer.run.data, annealer.workers.worker
    if math.isinf(member.cost):
        worker.load(member.routes, data.problem.customers, data.counts, member.penalties)
        sound = worker.current().take(~worker.infeasible_routes)
        member = _absorb(annealer, sound, data.counts, FIT_SHARE) or member
    is_dear = data.fleet("fixed_cost").min() > DEAR * data.cost_scale
    if is_dear and data.allows(fast_paths.ROUTE_ELIMINATION) and math.isfinite(member.cost):
        return _shrink(annealer, member)
    return member


def _shrink(annealer: Annealer, member: Individual) -> Individual:
    data = annealer.run.data
    for progress in annealer.run.budget.phase(SHRINK_SHARE, stride=annealer.stride(POLISH_SHARE)):
        sizes = member.routes.sizes
        if len(sizes) <= data.min_routes:
            break
        fewer = member.routes.take(np.delete(np.arange(len(sizes)), sizes.argmin()))
        share = min(ATTEMPT_SHARE, SHRINK_SHARE * (1 - progress))
        found = _absorb(annealer, fewer, fewer.used(len(data.counts)), share)
        if found is None or found.cost >= member.cost:
            break
        member = found
    return member


def _absorb(
    annealer: Annealer, routes: Routes, fleet: np.ndarray, share: float
) -> Individual | None:
    """Let the threads race to fit the missing customers into `fleet`, and polish the first plan."""
    run, data, finishes = annealer.run, annealer.run.data, [math.inf]
    hard = np.full_like(data.penalties, PROHIBITIVE)
    hard[FLEET] = data.penalty_range[1][FLEET]
    start = routes, data.problem.customers, fleet, hard
    annealer.workers.worker.load(*start)
    annealer.workers.worker.fit_unassigned()  # on this thread, so that compiling stops the clock

    # The race is counted in iterations and not in seconds, so that a run repeats.
    def race(worker: Worker, _: int) -> tuple[float, Individual | None]:
        worker.load(*start)
        for lap, _progress in enumerate(run.budget.phase(share)):
            if lap > min(finishes):
                break
            if worker.fit_unassigned():
                finishes.append(lap)
                cost = worker.cost if worker.is_feasible else math.inf
                return lap, Individual(worker.current(), cost, 100 * data.penalties)
        return math.inf, None

    _, winner = min(annealer.workers.map(race, range(run.threads)), key=lambda result: result[0])
    if winner is None:
        return None
    run.incumbent.offer(winner.routes, winner.cost)
    return cheapest([winner, annealer.anneal_decomposed(winner, POLISH_HEAT, POLISH_SHARE)])
