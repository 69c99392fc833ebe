"""Route elimination, for fleets that are tight and for vehicles that are dear."""

import math

import numpy as np

from ..instances.traits import has_prizes
from .cooling import Annealer, Member, cheapest
from .host.elimination import PROHIBITIVE
from .host.model import FLEET
from .host.worker import Worker
from .routes import Routes

DEAR = 5  # a fixed cost, in units of the cost scale, above which annealing rarely closes a route
POLISH_HEAT, POLISH_SHARE = 0.2, 0.01
FIT_SHARE, SHRINK_SHARE, ATTEMPT_SHARE = 0.3, 0.3, 0.15


def fit_fleet(annealer: Annealer, member: Member) -> Member:
    """Make a plan feasible if it is not, and then close routes for as long as that pays."""
    tables, worker = annealer.run.tables, annealer.crew.worker
    if math.isinf(member.cost):
        worker.load(member.routes, tables.problem.customers, tables.counts, member.penalties)
        sound = worker.current().take(~worker.broken_routes)
        member = _absorb(annealer, sound, tables.counts, FIT_SHARE) or member
    is_dear = tables.fleet("fixed_cost").min() > DEAR * tables.cost_scale
    is_free = not (tables.problem.exact_fleet or has_prizes(tables.problem))
    if is_dear and is_free and math.isfinite(member.cost):
        return _shrink(annealer, member)
    return member


def _shrink(annealer: Annealer, member: Member) -> Member:
    tables = annealer.run.tables
    for progress in annealer.run.budget.stint(SHRINK_SHARE, stride=annealer.stride(POLISH_SHARE)):
        sizes = member.routes.sizes
        if len(sizes) <= tables.fewest_routes:
            break
        fewer = member.routes.take(np.delete(np.arange(len(sizes)), sizes.argmin()))
        share = min(ATTEMPT_SHARE, SHRINK_SHARE * (1 - progress))
        found = _absorb(annealer, fewer, fewer.used(len(tables.counts)), share)
        if found is None or found.cost >= member.cost:
            break
        member = found
    return member


def _absorb(annealer: Annealer, routes: Routes, fleet: np.ndarray, share: float) -> Member | None:
    """Let the threads race to fit the missing customers into `fleet`, and polish the first plan."""
    run, tables, finishes = annealer.run, annealer.run.tables, [math.inf]
    hard = np.full_like(tables.penalties, PROHIBITIVE)
    hard[FLEET] = tables.penalty_range[1][FLEET]
    start = routes, tables.problem.customers, fleet, hard
    annealer.crew.worker.load(*start)
    annealer.crew.worker.absorb()  # on this thread, so that compiling stops the clock

    # The race is counted in iterations and not in seconds, so that a run repeats.
    def race(worker: Worker, _: int) -> tuple[float, Member | None]:
        worker.load(*start)
        for lap, _progress in enumerate(run.budget.stint(share)):
            if lap > min(finishes):
                break
            if worker.absorb():
                finishes.append(lap)
                cost = worker.cost if worker.is_feasible else math.inf
                return lap, Member(worker.current(), cost, 100 * tables.penalties)
        return math.inf, None

    _, winner = min(annealer.crew.map(race, range(run.threads)), key=lambda result: result[0])
    if winner is None:
        return None
    run.incumbent.offer(winner.routes, winner.cost)
    return cheapest([winner, annealer.cool_together(winner, POLISH_HEAT, POLISH_SHARE)])
