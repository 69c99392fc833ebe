"""The default method: annealed plans are bred and recombined, and the best is annealed at length.

Breeding pays only if there is time to anneal many plans well. A large problem or a short run goes
straight to the last phase, where the threads share one plan region by region.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from typing import TYPE_CHECKING

from ...instances.features import has_boxes, has_prizes
from ..core.routes import Routes
from ..core.run import Run
from ..host.packing.rectangles.search import ORDER_SEARCH
from ..host.truck_routes import in_order
from ..rules.first_echelon import FirstEchelonRule
from ..rules.loading import PackingParams
from ..search.annealing import LENIENT, Annealer, Individual, cheapest
from ..search.column_generation import prospect
from ..search.fleet_minimisation import minimise_fleet
from ..search.satellite_selection import select_satellites
from ..search.set_partitioning import RoutePool, recombine
from ..search.worker_pool import worker_pool

if TYPE_CHECKING:
    from ..rules.device_loading import DevicePacker
    from ..search.genetic import Population

# Starting temperatures, in units of the problem's cost scale.
HOT, WARM, FINAL = 1.5, 0.25, 0.15

PACKING = PackingParams(ORDER_SEARCH, boldness=20)

POPULATION = 8
STARTS = 4  # sets of satellites that the founders are shared among
# Shares of the budget.
FIRST_SHARE, FOUNDING_SHARE, BREEDING_SHARE, PARTITIONING_SHARE = 0.02, 0.25, 0.65, 0.03
SEEDING_SHARE = 0.1
GENERATIONS = 30
PARTITION_EVERY = 15
# Breeding pays from so many iterations per customer, and one more for every so many customers.
MIN_EFFORT, CUSTOMERS_PER_EFFORT = 2, 60
MIN_SECONDS = 3  # below which loading JAX does not pay
FEW_CUSTOMERS, RESTARTS, RESTART_SHARE = 60, 6, 0.15  # to see whether a search has converged


def search(run: Run) -> None:
    explore(run)


def explore(run: Run) -> RoutePool:
    """Search, and give the best routes that came up."""
    with worker_pool(run, PACKING) as workers:
        annealer = Annealer(run, workers)
        member = _construct(annealer)
        run.budget.begin()
        member = minimise_fleet(
            annealer, annealer.cool_together(member, _first_heat(run), FIRST_SHARE)
        )
        starts = select_satellites(annealer, member)
        run.budget.begin()
        if run.budget.is_open and _do_restarts_agree(annealer, starts[0]):
            return annealer.pool
        is_last = not run.budget.is_open
        if _is_worth_prospecting(run):
            best = annealer.cool_together(starts[0], WARM, SEEDING_SHARE)
            best = prospect(annealer, best, 0.95 - SEEDING_SHARE)
            annealer.cool_together(best, FINAL, 0.05, is_last=is_last)
        elif _is_worth_breeding(annealer):
            annealer.cool_together(_evolve(annealer, starts), FINAL, 0.08, is_last=is_last)
        else:
            annealer.cool_together(starts[0], _first_heat(run), 1 - FIRST_SHARE, is_last=True)
    return annealer.pool


def _first_heat(run: Run) -> float:
    """Plans from a checkpoint are not melted down."""
    return WARM if run.resumed else HOT


def _construct(annealer: Annealer) -> Individual:
    run, data, worker = annealer.run, annealer.run.data, annealer.workers.first_plan()
    worker.anneal(LENIENT)
    run.incumbent.offer(worker.best(), worker.best_cost)
    return Individual(worker.current(), math.inf, 10 * data.penalties)


def _do_restarts_agree(annealer: Annealer, first: Individual) -> bool:
    """Whether plans that are annealed from scratch all end at the best cost."""
    run = annealer.run
    if len(run.data.problem.customers) > FEW_CUSTOMERS:
        return False
    blank = first._replace(routes=Routes.of(), cost=math.inf)
    costs = [member.cost for member in annealer.cool_each([blank] * RESTARTS, HOT, RESTART_SHARE)]
    run.budget.begin()
    return math.isfinite(max(costs)) and max(costs) <= run.incumbent.cost * (1 + 1e-9)


def _is_worth_prospecting(run: Run) -> bool:
    problem = run.data.problem
    is_able = has_boxes(problem) and run.data.is_separable and not has_prizes(problem)
    return is_able and run.population is None and not run.budget.is_spent


def _is_worth_breeding(annealer: Annealer) -> bool:
    run = annealer.run
    if run.budget.is_spent:
        return False
    size = len(run.data.problem.customers)
    needed = size * (MIN_EFFORT + size / CUSTOMERS_PER_EFFORT)
    has_time = annealer.iterations >= needed and run.budget.search_seconds >= MIN_SECONDS
    return has_time or run.population is not None


def _evolve(annealer: Annealer, starts: list[Individual]) -> Individual:
    run, size, first = annealer.run, annealer.run.population or POPULATION, starts[0]
    resumed = [Individual(routes, math.inf, first.penalties) for routes in run.resumed]
    starts = list(islice(cycle(resumed or starts[:STARTS]), max(size, run.threads)))
    with ThreadPoolExecutor(1) as aside:  # JAX loads and compiles while the founders anneal
        opening = aside.submit(_open_stud, run, size, first)
        founders = annealer.cool_each(starts, _first_heat(run), FOUNDING_SHARE)
        stud = opening.result()
    best, share = cheapest([first, *founders]), BREEDING_SHARE / GENERATIONS
    if run.budget.is_spent:
        return best
    stud.admit(founders)
    run.migration.census = lambda: [member.routes for member in stud.members]
    repacker = _open_repacker(annealer)
    phase = run.budget.phase(BREEDING_SHARE, stride=annealer.stride(share))
    for generation, progress in enumerate(phase):
        run.budget.reach(FOUNDING_SHARE + progress * BREEDING_SHARE)
        if repacker:
            repacker.retry(annealer.unpacked)
        children = annealer.cool_each(stud.breed() + annealer.immigrants(best), WARM, share)
        best = cheapest([best, *children])
        if generation % PARTITION_EVERY == 0:
            children.append(best := _partition(annealer, best))
        stud.admit(children)
        if run.has_converged:
            break
    return _partition(annealer, best)


def _open_stud(run: Run, size: int, founder: Individual) -> "Population":
    from ..search.genetic import Population

    return Population(run, size, founder)


def _open_repacker(annealer: Annealer) -> "DevicePacker | None":
    """The device helps to pack if it measures faster. A run that must repeat cannot be timed."""
    from ..rules.device_loading import DevicePacker, is_worth_timing

    run, loading = annealer.run, annealer.workers.loading
    if not (loading and annealer.unpacked and math.isfinite(run.budget.seconds)):
        return None
    repacker = DevicePacker(run, loading) if is_worth_timing(run) else None
    return repacker if repacker and repacker.is_faster_than_host(annealer.unpacked) else None


def _partition(annealer: Annealer, best: Individual) -> Individual:
    run, first_echelon = annealer.run, annealer.workers.first_echelon
    if first_echelon:
        found = _recombine_for_trucks(annealer, first_echelon, best)
    else:
        found = recombine(run.data, annealer.pool, best.cost, run.budget, PARTITIONING_SHARE)
    if found is None:
        return best
    run.incumbent.offer(*found)
    return Individual(*found, best.penalties)


def _recombine_for_trucks(
    annealer: Annealer, first_echelon: FirstEchelonRule, best: Individual
) -> tuple[Routes, float] | None:
    """Among the plans that the best one's trucks could supply."""
    run, worker = annealer.run, annealer.workers.worker
    if math.isinf(best.cost) or not (trunk := worker.solution.trunk):
        return None
    worker.load(best.routes, best.routes.stops, run.data.counts, best.penalties)
    cutoff, trips = worker.cost - worker.trunk_cost, first_echelon.trips(best.routes)
    if not (
        found := recombine(run.data, annealer.pool, cutoff, run.budget, PARTITIONING_SHARE, trips)
    ):
        return None
    routes = in_order(worker.model, found[0], trunk.order)
    worker.load(routes, routes.stops, run.data.counts, best.penalties)
    return (
        (worker.current(), worker.cost) if worker.is_feasible and worker.cost < best.cost else None
    )
