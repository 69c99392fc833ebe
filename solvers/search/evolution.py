"""The genetic search's main loop anneals offspring, and recombines routes by set partitioning."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from typing import TYPE_CHECKING

from ..core.parameters import GeneticParameters
from ..core.routes import Routes
from ..core.run import Run
from ..rules.first_echelon import FirstEchelonRule
from .annealing import Annealer, Individual, cheapest, start_temperature
from .set_partitioning import recombine

if TYPE_CHECKING:
    from ..rules.device_loading import DevicePacker
    from .genetic import Population

POPULATION_SIZE = 8
MAX_STARTS = 4  # sets of satellites that the initial population is shared among
INITIAL_SHARE, EVOLUTION_SHARE, PARTITIONING_SHARE = 0.25, 0.65, 0.03  # of the budget
PARTITION_EVERY = 15  # generations


def evolve(
    annealer: Annealer, starts: list[Individual], parameters: GeneticParameters
) -> Individual:
    """Anneal a population from `starts`, evolve it, and return the best plan."""
    run, first = annealer.run, starts[0]
    size = run.population or POPULATION_SIZE
    resumed = [Individual(routes, math.inf, first.penalties) for routes in run.resumed]
    starts = list(islice(cycle(resumed or starts[:MAX_STARTS]), max(size, run.threads)))
    with ThreadPoolExecutor(1) as background:  # JAX loads and compiles while the first plans anneal
        loading = background.submit(_empty_population, run, size, first, parameters)
        initial = annealer.anneal_each(starts, start_temperature(run, parameters), INITIAL_SHARE)
        population = loading.result()
    best = cheapest([first, *initial])
    share = EVOLUTION_SHARE / parameters.generations
    if run.budget.is_spent:
        return best
    population.admit(initial)
    run.migration.list_population = lambda: [member.routes for member in population.members]
    packer = _device_packer(annealer)
    phase = run.budget.phase(EVOLUTION_SHARE, stride=annealer.stride(share))
    for generation, progress in enumerate(phase):
        run.budget.reach(INITIAL_SHARE + progress * EVOLUTION_SHARE)
        if packer:
            packer.retry(annealer.unpacked)
        offspring = population.breed() + annealer.immigrants(best)
        offspring = annealer.anneal_each(offspring, parameters.offspring_temperature, share)
        best = cheapest([best, *offspring])
        if parameters.set_partitioning and generation % PARTITION_EVERY == 0:
            best = _partition(annealer, best)
            offspring.append(best)
        population.admit(offspring)
        if run.has_converged:
            break
    return _partition(annealer, best) if parameters.set_partitioning else best


def _empty_population(
    run: Run, size: int, sample: Individual, parameters: GeneticParameters
) -> "Population":
    from .genetic import Population

    return Population(run, size, sample, parameters.diversity_weight)


def _device_packer(annealer: Annealer) -> "DevicePacker | None":
    """Return a device packer if it measures faster than the host.

    A run that must repeat is not timed, and gets none.
    """
    from ..rules.device_loading import DevicePacker, is_worth_timing

    run, loading = annealer.run, annealer.workers.rules.loading
    if not (loading and annealer.unpacked and math.isfinite(run.budget.seconds)):
        return None
    packer = DevicePacker(run, loading) if is_worth_timing(run) else None
    return packer if packer and packer.is_faster_than_host(annealer.unpacked) else None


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
    worker.load(best.routes, best.routes.stops, run.data.counts, best.penalties)
    cutoff, trips = worker.cost - worker.truck_cost, first_echelon.trips(best.routes)
    found = recombine(run.data, annealer.pool, cutoff, run.budget, PARTITIONING_SHARE, trips)
    if found is None:
        return None
    routes = worker.in_satellite_order(found[0])
    worker.load(routes, routes.stops, run.data.counts, best.penalties)
    if worker.is_feasible and worker.cost < best.cost:
        return worker.current(), worker.cost
    return None
