"""This module is the genetic search of `auto`: it anneals offspring, and recombines routes."""

import math
import warnings
from concurrent.futures import Future
from itertools import cycle, islice
from typing import TYPE_CHECKING

from ..core import fast_paths
from ..core.imports import IMPORT_LOCK
from ..core.parameters import GeneticParameters
from ..core.routes import Routes
from ..rules.first_echelon import FirstEchelonRule
from .accelerator import in_background, may_be_accelerator
from .annealing import Annealer, Individual, cheapest
from .cooling import start_temperature
from .genetic import Population
from .set_partitioning import recombine

if TYPE_CHECKING:
    from ..rules.device_loading import DevicePacker

POPULATION_SIZE = 8
POPULATION_SIZE_WITH_GROUPS = 20  # annealing soon settles the members, and then gains little
MAX_STARTS = 4  # sets of satellites that the initial population is shared among
INITIAL_SHARE, EVOLUTION_SHARE, PARTITIONING_SHARE = 0.25, 0.65, 0.03  # of the budget
PARTITION_EVERY = 15  # generations


def evolve(
    annealer: Annealer, starts: list[Individual], parameters: GeneticParameters
) -> Individual:
    """Anneal a population from `starts`, evolve it, and return the best plan."""
    run, first = annealer.run, starts[0]
    size = run.population or (
        POPULATION_SIZE_WITH_GROUPS if run.data.problem.groups else POPULATION_SIZE
    )
    resumed = [Individual(routes, math.inf, first.penalties) for routes in run.resumed]
    starts = list(islice(cycle(resumed or starts[:MAX_STARTS]), max(size, run.threads)))
    initial = annealer.anneal_each(starts, start_temperature(run, parameters), INITIAL_SHARE)
    population = Population(run, size, parameters.diversity_weight)
    best = cheapest([first, *initial])
    share = EVOLUTION_SHARE / parameters.generations
    if run.budget.is_spent:
        return best
    population.admit(initial)
    run.migration.list_population = lambda: [member.routes for member in population.members]
    partitions = parameters.set_partitioning and run.data.allows(fast_paths.ADDITIVE)
    packing = _start_device_packer(annealer)
    phase = run.budget.phase(EVOLUTION_SHARE, stride=annealer.stride(share))
    for generation, progress in enumerate(phase):
        run.budget.reach(INITIAL_SHARE + progress * EVOLUTION_SHARE)
        if packing and packing.done() and not _retry_loads(packing, annealer):
            packing = None
        offspring = _next_generation(annealer, population, best, parameters, share)
        best = cheapest([best, *offspring])
        if partitions and generation % PARTITION_EVERY == 0:
            best = _partition(annealer, best)
            offspring.append(best)
        population.admit(offspring)
        if run.has_converged:
            break
    return _partition(annealer, best) if partitions else best


def _next_generation(
    annealer: Annealer,
    population: Population,
    best: Individual,
    parameters: GeneticParameters,
    share: float,
) -> list[Individual]:
    """Anneal a plan on each thread: one from the accelerator, as its share allows, or a child."""
    run, accelerator = annealer.run, annealer.accelerator
    count = int(accelerator.share * run.threads + run.rng.random()) if accelerator else 0
    adopted = annealer.device_plans(count, best)
    offspring = adopted + population.breed(run.threads - len(adopted)) + annealer.immigrants(best)
    annealed = annealer.anneal_each(offspring, parameters.offspring_temperature, share)
    if accelerator:
        costs = [individual.cost for individual in annealed]
        accelerator.record_gains(best.cost, costs[: len(adopted)], costs[len(adopted) :])
    return annealed


def _start_device_packer(annealer: Annealer) -> "Future[DevicePacker | None] | None":
    """Begin to compile and time a device packer, if there are loads for it and an accelerator.

    A run that must repeat is not timed, and gets none.
    """
    run, loading, loads = annealer.run, annealer.workers.rules.loading, [*annealer.unpacked]
    is_timed = math.isfinite(run.budget.seconds)
    if not (loading and loads and is_timed and may_be_accelerator(run.device)):
        return None

    def prepare() -> "DevicePacker | None":
        with IMPORT_LOCK:
            from ..rules.device_loading import DevicePacker, is_worth_timing

        packer = DevicePacker(run, loading) if is_worth_timing(run) else None
        return packer if packer and packer.is_faster_than_host(loads) else None

    return in_background(prepare)


def _retry_loads(packing: "Future[DevicePacker | None]", annealer: Annealer) -> bool:
    """Give the unpacked loads to the device packer, and return whether there is one that works."""
    try:
        if packer := packing.result():
            packer.retry(annealer.unpacked)
    except (RuntimeError, MemoryError) as error:  # XLA's errors are of the first kind
        message = f"the device failed, and the host packed alone: {error}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return False
    return packer is not None


def _partition(annealer: Annealer, best: Individual) -> Individual:
    """Return a plan of pooled routes that beats `best`, or else `best`."""
    run, first_echelon = annealer.run, annealer.workers.rules.first_echelon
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
    """Run set partitioning over the plans that the best plan's trucks could supply."""
    run, worker = annealer.run, annealer.workers.worker
    if math.isinf(best.cost):
        return None
    customers = run.data.problem.customers
    worker.load(best.routes, customers, run.data.counts, best.penalties)
    cutoff, trips = worker.cost - worker.joint_cost, first_echelon.trips(best.routes)
    found = recombine(run.data, annealer.pool, cutoff, run.budget, PARTITIONING_SHARE, trips)
    if found is None:
        return None
    routes = worker.in_satellite_order(found[0])
    worker.load(routes, customers, run.data.counts, best.penalties)
    if worker.is_feasible and worker.cost < best.cost:
        return worker.current(), worker.cost
    return None
