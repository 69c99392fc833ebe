"""A thread and a compiled worker for each core."""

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
        """Each item gets its own seed, so results do not depend on which thread takes it."""

        def perform(item: Item, seed: int) -> tuple[Result, ExperienceUpdate | None]:
            self.worker.seed(seed)
            return task(self.worker, item), self._news()

        self._share([self._news()])
        items = list(items)
        seeds = self._run.rng.integers(2**63, size=len(items))
        outcomes = list(self._pool.map(perform, items, seeds))
        self._share(news for _, news in outcomes)
        return [result for result, _ in outcomes]

    def immigrants(self) -> list[Routes]:
        """Any plan that another island has sent. Only call it while no thread is at work."""
        if (routes := self._run.migration.take()) is None:
            return []
        if self.rules.loading:
            self.rules.loading.keep_loads(routes)
        return [routes_of(self._run.data.problem, routes)]

    def _news(self) -> ExperienceUpdate | None:
        loader = self.worker.solution.loader
        return loader and drain_update(loader.oracle)

    def _share(self, reports: Iterable[ExperienceUpdate | None]) -> None:
        for news in reports:
            if news and self.rules.loading:
                publish(self.rules.loading.experience, news)


@contextmanager
def worker_pool(
    run: Run,
    effort: PackingParams = PACKING,
    charging: ChargingFactory = ChargingRule,
    sisr: SisrParameters | None = None,
) -> Iterator[WorkerPool]:
    with ThreadPoolExecutor(run.threads) as pool, off_the_clock(run.budget):
        rules = RuleSet(run, effort, charging)
        run.incumbent.write_out = rules.write_out
        if rules.loading:
            rules.loading.prepare()
        yield WorkerPool(run, pool, rules, sisr or SisrParameters())
