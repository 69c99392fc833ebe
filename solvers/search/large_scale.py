"""This module searches a large problem by annealing subproblems as problems of their own.

Only a subproblem has a matrix and lists of neighbours, so memory and the time of a step do not grow
with the problem. Each sweep decomposes the plan anew.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from ...instances.errors import InputError
from ...instances.limits import MAX_MATRIX_ROWS
from ...instances.penalties import NUM_PENALTIES
from ...instances.problem import Problem
from ..core.decomposition import (
    Subproblem,
    assign_skipped,
    count_subproblems,
    decompose,
    projection,
)
from ..core.parameters import LargeScaleParameters
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.transforms import reformulate, restrict
from ..core.warm_start import routes_of
from ..host.compiler.clock import off_the_clock
from ..host.model import build_model
from ..host.worker import Worker, sisr_settings
from .annealing import Individual, merge_results, params_at, penalty_policy, result_of

FEASIBILITY_SHARE = 0.25  # of the budget, in which to find a feasible plan
MIN_SUBPROBLEM_SECONDS = 0.1  # long beside the time to build a subproblem
MAX_CUSTOMERS = 3000  # in a subproblem of several routes


class SweepParams(NamedTuple):
    """Sweep parameters say how each subproblem is annealed in one sweep."""

    initial_temperature: float  # of the whole run, in cost scales
    progress: tuple[float, float]  # at its start and at its end
    share: float  # of the budget, for each subproblem
    penalties: np.ndarray  # as multiples of the subproblem's initial penalties


def search_large(run: Run, parameters: LargeScaleParameters) -> bool:
    """Anneal subproblems until the budget is spent, and return whether the search is finished.

    It is not if the subproblems seem to have the wrong vehicles and the whole can be searched.
    """
    budget, sweeps = run.budget, parameters.sweeps
    initial_temperature = (
        parameters.offspring_temperature if run.resumed else parameters.large_scale_temperature
    )
    fits_whole = run.data.problem.num_locations <= MAX_MATRIX_ROWS
    with ThreadPoolExecutor(run.threads) as pool:

        def sweep(subproblems: list[Subproblem], sweep_params: SweepParams) -> Individual:
            seeds = run.rng.integers(2**63, size=len(subproblems))
            last, best = merge_results(
                list(pool.map(partial(_anneal, run, parameters, sweep_params), subproblems, seeds))
            )
            if math.isfinite(best.cost):
                run.incumbent.offer(best.routes, best.cost)
            return last

        subproblems = _first_subproblems(run, parameters.subproblem_size)
        first = SweepParams(initial_temperature, (1, 1), 0, np.full(NUM_PENALTIES, 100.0))
        with off_the_clock(budget):
            _anneal(run, parameters, first, subproblems[0], 0)
        current = sweep(subproblems, first)
        budget.begin()
        stride = max(1, round(min(budget.iterations, 1e9) / sweeps))
        for progress in budget.phase(1, stride=stride, is_last=True):
            if fits_whole and progress > FEASIBILITY_SHARE and math.isinf(run.incumbent.cost):
                return False
            if immigrant := run.migration.take():
                current = current._replace(routes=routes_of(run.data.problem, immigrant))
            subproblems = _decompose(run, current.routes, parameters.subproblem_size)
            batches = math.ceil(len(subproblems) / run.threads)
            share = min(
                max(1 / sweeps, batches * MIN_SUBPROBLEM_SECONDS / budget.search_seconds),
                1 - progress,
            )
            sweep_params = SweepParams(
                initial_temperature,
                (progress, progress + share),
                share / batches,
                current.penalties,
            )
            current = sweep(subproblems, sweep_params)
    return True


def _anneal(
    run: Run,
    parameters: LargeScaleParameters,
    sweep_params: SweepParams,
    subproblem: Subproblem,
    seed: int,
) -> tuple[Routes, Individual]:
    """Anneal a subproblem, and return its last routes and its best plan.

    The plan is completed and evaluated even if no time is left.
    """
    problem = run.data.problem
    locations = np.union1d(problem.depots, subproblem.customers).astype(np.int32)
    data = ProblemData(reformulate(restrict(problem, locations, subproblem.fleet)))
    worker = Worker(build_model(data), sisr_settings(parameters, data))
    start, end = sweep_params.progress
    routes = subproblem.routes._replace(
        stops=locations.searchsorted(subproblem.routes.stops).astype(np.int32)
    )
    worker.seed(seed)
    worker.load(
        routes, data.problem.customers, data.counts, sweep_params.penalties * data.penalties
    )
    worker.complete()
    for done in run.budget.phase(sweep_params.share or 1e-9):
        progress = start + (end - start) * done
        params = params_at(
            penalty_policy(data),
            (sweep_params.initial_temperature, parameters.end_temperature),
            progress,
            data.cost_scale,
        )
        worker.anneal(params._replace(collects_routes=False))
    last, (best, cost, penalties, _) = worker.current(), result_of(worker)
    last, best = (own._replace(stops=locations[own.stops]) for own in (last, best))
    return last, Individual(best, cost, penalties / data.penalties)


def _decompose(run: Run, routes: Routes, size: int) -> list[Subproblem]:
    """Cut a plan into subproblems of about `size` customers."""
    count = max(
        count_subproblems(routes, run.threads, size), math.ceil(len(routes.stops) / MAX_CUSTOMERS)
    )
    return decompose(routes, run.data.counts, count, run.data.problem.distance, run.rng)


def _first_subproblems(run: Run, size: int) -> list[Subproblem]:
    """Decompose the initial plan if it serves most customers, and otherwise bisect the problem."""
    problem, fleet = run.data.problem, run.data.counts
    if 2 * len(run.initial.stops) > len(problem.customers):
        return assign_skipped(
            _decompose(run, run.initial, size), problem.customers, problem.distance
        )
    subproblems = _bisect(problem, problem.customers, fleet, size)
    if (largest := max(len(subproblem.customers) for subproblem in subproblems)) > MAX_MATRIX_ROWS:
        raise InputError(
            f"a route would need {largest:,} stops, over the limit of {MAX_MATRIX_ROWS:,}"
        )
    return subproblems


def _bisect(
    problem: Problem, customers: np.ndarray, fleet: np.ndarray, size: int
) -> list[Subproblem]:
    """Split the fleet and the customers recursively into subproblems without routes.

    The fleet is halved, and the customers are cut across their longest extent in the same
    proportion.
    """
    if len(customers) <= size or fleet.sum() == 1:
        return [Subproblem(Routes.of(), fleet, customers)]
    half = np.diff(np.cumsum(fleet) // 2, prepend=0)
    capacities = np.array([vehicle.capacity for vehicle in problem.vehicle_types])
    has_capacities = np.isfinite(capacities).all() and capacities @ half
    weights = capacities if has_capacities else np.ones(len(fleet))
    here = customers[projection(customers, customers[0], customers[-1], problem.distance).argmax()]
    there = customers[np.nan_to_num(problem.distance(here, customers), posinf=0).argmax()]
    order = customers[projection(customers, here, there, problem.distance).argsort(kind="stable")]
    loads = np.maximum(problem.demands, problem.pickups)[order]
    reached = np.cumsum(loads + 1e-3 * (loads.mean() or 1))
    share = (weights @ half) / (weights @ fleet)
    cut = reached.searchsorted(share * reached[-1]).clip(1, len(order) - 1)
    near, far = (_vehicles_needed(own, capacities) for own in np.split(loads, [cut]))
    adjusted = np.where(near + far <= fleet, half.clip(near, fleet - far), half)
    half = adjusted if 0 < adjusted.sum() < fleet.sum() else half
    first = _bisect(problem, order[:cut], half, size)
    return first + _bisect(problem, order[cut:], fleet - half, size)


def _vehicles_needed(loads: np.ndarray, capacities: np.ndarray) -> np.ndarray:
    """Estimate, by type, the vehicles needed for loads that no smaller type can carry."""
    needed = np.zeros(len(capacities), int)
    sizes, vehicle_types = np.unique(capacities, return_index=True)
    for smaller, size, vehicle_type in zip(sizes, sizes[1:], vehicle_types[1:], strict=False):
        if len(own := loads[(smaller < loads) & (loads <= size)]):
            needed[vehicle_type] = max((own > size / 2).sum(), math.ceil(own.sum() / size), 1)
    return needed
