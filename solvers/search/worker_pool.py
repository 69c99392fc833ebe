"""This module runs tasks on a pool of threads, each with a compiled worker."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from ..core.parameters import SisrParameters
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import routes_of
from ..host.compiler.clock import off_the_clock
from ..host.packing.oracle import ExperienceUpdate, drain_update, publish
from ..host.packing.rectangles.search import MULTIPACK
from ..host.worker import Worker, sisr_settings
from ..rules.charging import ChargingRule
from ..rules.loading import PackingParams
from ..rules.rule_set import ChargingFactory, RuleSet

Item = TypeVar("Item")
Result = TypeVar("Result")

PACKING = PackingParams(MULTIPACK, effort_scale=300)


class WorkerPool:
    """A worker pool runs tasks on threads, each of which has a compiled worker of its own."""

    def __init__(
        self, run: Run, pool: ThreadPoolExecutor, rules: RuleSet, sisr: SisrParameters
    ) -> None:
        self.rules, self._sisr = rules, sisr_settings(sisr, run.data)
        self._run, self._pool, self._local = run, pool, threading.local()

    @property
    def worker(self) -> Worker:
        """Return the calling thread's worker."""
        if not hasattr(self._local, "worker"):
            self._local.worker = Worker(self.rules.model, self._sisr, self.rules.new_state())
        return self._local.worker

    def first_plan(self) -> Worker:
        """Complete the initial plan on the calling thread, where compiling stops the clock."""
        run, data, worker = self._run, self._run.data, self.worker
        worker.seed(int(run.rng.integers(2**63)))
        worker.load(run.initial, data.problem.customers, data.counts, 100 * data.penalties)
        worker.complete()
        return worker

    def map(self, task: Callable[[Worker, Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run a task on each item in parallel, and return the results in order.

        Each item gets its own seed, so results do not depend on which thread takes it.
        """

        def perform(item: Item, seed: int) -> tuple[Result, ExperienceUpdate | None]:
            self.worker.seed(seed)
            return task(self.worker, item), self._drain_experience()

        self._publish_experience([self._drain_experience()])
        items = list(items)
        seeds = self._run.rng.integers(2**63, size=len(items))
        outcomes = list(self._pool.map(perform, items, seeds))
        self._publish_experience(update for _, update in outcomes)
        return [result for result, _ in outcomes]

    def immigrants(self) -> list[Routes]:
        """Return any plan that another island has sent.

        Call it only while no thread is at work.
        """
        if (routes := self._run.migration.take()) is None:
            return []
        if self.rules.loading:
            self.rules.loading.keep_loads(routes)
        return [routes_of(self._run.data.problem, routes)]

    def _drain_experience(self) -> ExperienceUpdate | None:
        """Take what the calling thread has learnt about packing since the last call."""
        loader = self.worker.solution.loader
        return drain_update(loader.oracle) if loader else None

    def _publish_experience(self, updates: Iterable[ExperienceUpdate | None]) -> None:
        """Make what threads have learnt about packing known to all of them."""
        for update in updates:
            if update and self.rules.loading:
                publish(self.rules.loading.experience, update)


@contextmanager
def worker_pool(
    run: Run,
    effort: PackingParams = PACKING,
    charging: ChargingFactory = ChargingRule,
    sisr: SisrParameters | None = None,
) -> Iterator[WorkerPool]:
    """Set up a run's threads and whole-route rules, with compiling kept off the clock."""
    with ThreadPoolExecutor(run.threads) as pool, off_the_clock(run.budget):
        rules = RuleSet(run, effort, charging)
        run.incumbent.write_out = rules.write_out
        if rules.loading:
            rules.loading.prepare()
        yield WorkerPool(run, pool, rules, sisr or SisrParameters())
