"""The default method: annealed plans are bred and recombined, and the best is annealed at length.

Breeding pays only if there is time to anneal many plans well. A large problem or a short run goes
straight to the last phase, where the threads share one plan region by region.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from typing import TYPE_CHECKING

from ..instances.traits import has_boxes, has_prizes
from .cooling import LENIENT, Annealer, Member, cheapest
from .crew import hire
from .fleet import fit_fleet
from .host.packing.ladder import ORDER_SEARCH
from .host.trunk import in_order
from .partitioning import RoutePool, recombine
from .prospecting import prospect
from .routes import Routes
from .run import Run
from .scouting import scout
from .stowing import Effort
from .supplying import Supplier

if TYPE_CHECKING:
    from .breeding import Stud
    from .repacking import Repacker

# Starting temperatures, in units of the problem's cost scale.
HOT, WARM, FINAL = 1.5, 0.25, 0.15

PACKING = Effort(ORDER_SEARCH, boldness=20)

POPULATION = 8
STARTS = 4  # sets of satellites that the founders are shared among
# Shares of the budget.
FIRST_SHARE, FOUNDING_SHARE, BREEDING_SHARE, PARTITIONING_SHARE = 0.02, 0.25, 0.65, 0.03
SEEDING_SHARE = 0.1
GENERATIONS = 30
PARTITION_EVERY = 15
# Breeding pays from so many iterations per customer, and one more for every so many customers.
LEAST_EFFORT, CUSTOMERS_PER_EFFORT = 2, 60
LEAST_SECONDS = 3  # below which loading JAX does not pay
FEW_CUSTOMERS, RESTARTS, RESTART_SHARE = 60, 6, 0.15  # to see whether a search has converged


def search(run: Run) -> None:
    explore(run)


def explore(run: Run) -> RoutePool:
    """Search, and give the best routes that came up."""
    with hire(run, PACKING) as crew:
        annealer = Annealer(run, crew)
        member = _construct(annealer)
        run.budget.begin()
        member = fit_fleet(annealer, annealer.cool_together(member, _first_heat(run), FIRST_SHARE))
        starts = scout(annealer, member)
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
    return WARM if run.ancestors else HOT


def _construct(annealer: Annealer) -> Member:
    run, tables, worker = annealer.run, annealer.run.tables, annealer.crew.first_plan()
    worker.anneal(LENIENT)
    run.incumbent.offer(worker.best(), worker.best_cost)
    return Member(worker.current(), math.inf, 10 * tables.penalties)


def _do_restarts_agree(annealer: Annealer, first: Member) -> bool:
    """Whether plans that are annealed from scratch all end at the best cost."""
    run = annealer.run
    if len(run.tables.problem.customers) > FEW_CUSTOMERS:
        return False
    blank = first._replace(routes=Routes.of(), cost=math.inf)
    costs = [member.cost for member in annealer.cool_each([blank] * RESTARTS, HOT, RESTART_SHARE)]
    run.budget.begin()
    return math.isfinite(max(costs)) and max(costs) <= run.incumbent.cost * (1 + 1e-9)


def _is_worth_prospecting(run: Run) -> bool:
    problem = run.tables.problem
    is_able = has_boxes(problem) and run.tables.is_separable and not has_prizes(problem)
    return is_able and run.population is None and not run.budget.is_spent


def _is_worth_breeding(annealer: Annealer) -> bool:
    run = annealer.run
    if run.budget.is_spent:
        return False
    size = len(run.tables.problem.customers)
    needed = size * (LEAST_EFFORT + size / CUSTOMERS_PER_EFFORT)
    has_time = annealer.iterations >= needed and run.budget.search_seconds >= LEAST_SECONDS
    return has_time or run.population is not None


def _evolve(annealer: Annealer, starts: list[Member]) -> Member:
    run, size, first = annealer.run, annealer.run.population or POPULATION, starts[0]
    resumed = [Member(routes, math.inf, first.penalties) for routes in run.ancestors]
    starts = list(islice(cycle(resumed or starts[:STARTS]), max(size, run.threads)))
    with ThreadPoolExecutor(1) as aside:  # JAX loads and compiles while the founders anneal
        opening = aside.submit(_open_stud, run, size, first)
        founders = annealer.cool_each(starts, _first_heat(run), FOUNDING_SHARE)
        stud = opening.result()
    best, share = cheapest([first, *founders]), BREEDING_SHARE / GENERATIONS
    if run.budget.is_spent:
        return best
    stud.admit(founders)
    run.exchange.census = lambda: [member.routes for member in stud.members]
    repacker = _open_repacker(annealer)
    stint = run.budget.stint(BREEDING_SHARE, stride=annealer.stride(share))
    for generation, progress in enumerate(stint):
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


def _open_stud(run: Run, size: int, founder: Member) -> "Stud":
    from .breeding import Stud

    return Stud(run, size, founder)


def _open_repacker(annealer: Annealer) -> "Repacker | None":
    """The device helps to pack if it measures faster. A run that must repeat cannot be timed."""
    from .repacking import Repacker, is_worth_timing

    run, stower = annealer.run, annealer.crew.stower
    if not (stower and annealer.unpacked and math.isfinite(run.budget.seconds)):
        return None
    repacker = Repacker(run, stower) if is_worth_timing(run) else None
    return repacker if repacker and repacker.is_faster_than_host(annealer.unpacked) else None


def _partition(annealer: Annealer, best: Member) -> Member:
    run, supplier = annealer.run, annealer.crew.supplier
    if supplier:
        found = _recombine_for_trucks(annealer, supplier, best)
    else:
        found = recombine(run.tables, annealer.pool, best.cost, run.budget, PARTITIONING_SHARE)
    if found is None:
        return best
    run.incumbent.offer(*found)
    return Member(*found, best.penalties)


def _recombine_for_trucks(
    annealer: Annealer, supplier: Supplier, best: Member
) -> tuple[Routes, float] | None:
    """Among the plans that the best one's trucks could supply."""
    run, worker = annealer.run, annealer.crew.worker
    if math.isinf(best.cost) or not (trunk := worker.draft.trunk):
        return None
    worker.load(best.routes, best.routes.stops, run.tables.counts, best.penalties)
    cutoff, trips = worker.cost - worker.trunk_cost, supplier.trips(best.routes)
    if not (
        found := recombine(run.tables, annealer.pool, cutoff, run.budget, PARTITIONING_SHARE, trips)
    ):
        return None
    routes = in_order(worker.model, found[0], trunk.order)
    worker.load(routes, routes.stops, run.tables.counts, best.penalties)
    return (
        (worker.current(), worker.cost) if worker.is_feasible and worker.cost < best.cost else None
    )
