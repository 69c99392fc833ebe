"""The default method anneals plans by SISR, and recombines them by SREX and set partitioning.

`phases.choose_phases` decides what runs, and this module runs it.
"""

import logging
import math
from collections.abc import Callable
from contextlib import ExitStack

from ..core.routes import Routes
from ..core.run import Run
from ..search.accelerator import accelerated
from ..search.annealing import LENIENT, PACKING, Annealer, Individual
from ..search.column_generation import generate_columns
from ..search.cooling import new_plan_temperature, start_temperature
from ..search.evolution import evolve
from ..search.fleet_minimisation import minimise_fleet
from ..search.large_scale import search_large
from ..search.satellite_selection import select_satellites
from ..search.set_partitioning import RoutePool
from ..search.worker_pool import worker_pool
from .parameters import AutoParameters, PhaseParameters
from .phases import Effort, Phase, choose_phases

FINAL_TEMPERATURE = 0.15  # in cost scales: where the last annealing of the best plan starts
FIRST_SHARE, SEEDING_SHARE = 0.02, 0.1  # of the budget
RESTARTS, RESTART_SHARE = 6, 0.15

_logger = logging.getLogger("jaxvrp")


def search(run: Run, parameters: PhaseParameters) -> None:
    """Run the phases, which offer their plans to the run's incumbent."""
    search_for_routes(run, parameters)


def search_for_routes(run: Run, parameters: PhaseParameters) -> RoutePool:
    """Run the phases, and return the best routes that they met."""
    with ExitStack() as stack:
        state = _Search(run, parameters, stack)
        for phase in choose_phases(
            run.data.problem,
            parameters,
            population=run.population,
            needs_matrix=not run.is_large,
            until_converged=run.budget.is_default,
            measure_effort=state.measure_effort,
        ):
            _logger.debug("auto: %s from %.2f s", phase.value, run.budget.elapsed)
            _STEPS[phase](state)
            if state.is_finished:
                break
    return state.pool


class _Search:
    """A search carries the annealer and the best plans from each phase to the next."""

    annealer: Annealer  # from the construction on
    starts: list[Individual]  # cheapest first; several only if their satellites differ

    def __init__(self, run: Run, parameters: PhaseParameters, stack: ExitStack) -> None:
        self.run, self.parameters, self._stack = run, parameters, stack
        self.pool = RoutePool()
        self.is_finished = False

    def measure_effort(self) -> Effort | None:
        """Estimate what one thread can still do, or return None if the budget is spent."""
        budget = self.run.budget
        return None if budget.is_spent else Effort(self.annealer.iterations, budget.search_seconds)

    def decompose(self) -> None:
        """Search a large problem by subproblems, and fall back on the whole if that fails."""
        assert isinstance(self.parameters, AutoParameters)
        whole = search_large(self.run, self.parameters)
        self.run, self.is_finished = whole or self.run, whole is None

    def construct(self) -> None:
        """Start any accelerator and the workers, and build and briefly anneal a first plan."""
        accelerator = None
        if isinstance(self.parameters, AutoParameters):
            starting = accelerated(self.run, self.parameters)
            self.run, accelerator = self._stack.enter_context(starting)
        run = self.run
        workers = self._stack.enter_context(worker_pool(run, PACKING, sisr=self.parameters))
        self.annealer = Annealer(run, workers, self.parameters, self.pool)
        self.annealer.accelerator = accelerator
        worker = workers.first_plan()
        worker.anneal(LENIENT)
        run.incumbent.offer(worker.best(), worker.best_cost)
        first = Individual(worker.current(), math.inf, 10 * run.data.penalties)
        run.budget.begin()
        self.starts = [self.annealer.anneal_decomposed(first, self._temperature, FIRST_SHARE)]

    def minimise_fleet(self) -> None:
        """Fit the plan into the fleet, and close routes while that pays."""
        self.starts = [minimise_fleet(self.annealer, self.starts[0])]
        self.run.budget.begin()

    def select_satellites(self) -> None:
        """Find a good plan for each promising set of satellites."""
        self.starts = select_satellites(self.annealer, self.starts[0])
        self.run.budget.begin()

    def restart(self) -> None:
        """Anneal a few plans from scratch, and finish if they all end at the best cost."""
        empty = self.starts[0]._replace(routes=Routes.of(), cost=math.inf)
        temperature = new_plan_temperature(self.run.data, self.parameters)
        results = self.annealer.anneal_each([empty] * RESTARTS, temperature, RESTART_SHARE)
        self.run.budget.begin()
        worst = max(result.cost for result in results)
        self.is_finished = math.isfinite(worst) and worst <= self.run.incumbent.cost * (1 + 1e-9)

    def generate_columns(self) -> None:
        """Fill the route pool by annealing, and improve the plan by column generation."""
        temperature = self.parameters.offspring_temperature
        best = self.annealer.anneal_decomposed(self.starts[0], temperature, SEEDING_SHARE)
        self._intensify(generate_columns(self.annealer, best, 0.95 - SEEDING_SHARE), 0.05)

    def evolve(self) -> None:
        """Run the genetic search, and anneal its best plan."""
        self._intensify(evolve(self.annealer, self.starts, self.parameters), 0.08)

    def anneal(self) -> None:
        """Anneal one plan with all threads, for the rest of the budget."""
        share = 1 - FIRST_SHARE
        self.annealer.anneal_decomposed(self.starts[0], self._temperature, share, is_last=True)

    @property
    def _temperature(self) -> float:
        return start_temperature(self.run, self.parameters)

    def _intensify(self, best: Individual, share: float) -> None:
        is_last = not self.run.budget.is_default
        self.annealer.anneal_decomposed(best, FINAL_TEMPERATURE, share, is_last=is_last)


_STEPS: dict[Phase, Callable[[_Search], None]] = {
    Phase.LARGE_SCALE: _Search.decompose,
    Phase.CONSTRUCTION: _Search.construct,
    Phase.FLEET_MINIMISATION: _Search.minimise_fleet,
    Phase.SATELLITE_SELECTION: _Search.select_satellites,
    Phase.RESTARTS: _Search.restart,
    Phase.COLUMN_GENERATION: _Search.generate_columns,
    Phase.GENETIC_SEARCH: _Search.evolve,
    Phase.ANNEALING: _Search.anneal,
}
