"""A thread and a compiled worker for each core."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

from numba.core import event

from ...instances.features import is_electric
from ...instances.plan import Plan
from ..core.budget import Budget
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import routes_of
from ..host.model import build_model
from ..host.packing.oracle import ExperienceUpdate, drain_update, publish
from ..host.worker import Worker
from ..rules.charging import ChargingRule
from ..rules.first_echelon import FirstEchelonRule
from ..rules.loading import LoadingRule, PackingParams

Item = TypeVar("Item")
Result = TypeVar("Result")
RechargerType = Callable[[Run], ChargingRule]


class WorkerPool:
    def __init__(
        self,
        run: Run,
        pool: ThreadPoolExecutor,
        effort: PackingParams,
        charging: RechargerType = ChargingRule,
    ) -> None:
        self._run, self._pool, self._local = run, pool, threading.local()
        data, item_data = run.data, run.data.item_data
        self.charging = charging(run) if is_electric(data.problem) else None
        self._model = self.charging.model if self.charging else build_model(data)
        self.loading = item_data and LoadingRule(run, item_data, self._model, effort)
        self.first_echelon = data.problem.trucks and FirstEchelonRule(data, self._model)
        run.incumbent.write_out = self.write_out
        if self.loading:
            self.loading.prepare()

    @property
    def worker(self) -> Worker:
        """The calling thread's own."""
        if not hasattr(self._local, "worker"):
            loader = self.loading.new_loader() if self.loading else None
            charger = self.charging.new_charger() if self.charging else None
            trunk = self.first_echelon.new_trunk() if self.first_echelon else None
            self._local.worker = Worker(self._model, loader, charger, trunk)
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
        if self.loading:
            self.loading.keep_loads(routes)
        return [routes_of(self._run.data.problem, routes)]

    def write_out(self, routes: Routes) -> Plan:
        """With the witnesses of the costly rules."""
        written = self.loading.write_out(routes) if self.loading else routes.to_plan_routes()
        charged = map(self.charging.with_stations, written) if self.charging else written
        trunk_routes = self.first_echelon.write_out(routes) if self.first_echelon else ()
        return Plan(routes=tuple(charged), trunk_routes=trunk_routes)

    def _news(self) -> ExperienceUpdate | None:
        loader = self.worker.solution.loader
        return loader and drain_update(loader.oracle)

    def _share(self, reports: Iterable[ExperienceUpdate | None]) -> None:
        for news in reports:
            if news and self.loading:
                publish(self.loading.knowledge, news)


@contextmanager
def worker_pool(
    run: Run, effort: PackingParams, charging: RechargerType = ChargingRule
) -> Iterator[WorkerPool]:
    with ThreadPoolExecutor(run.threads) as pool, off_the_clock(run.budget):
        yield WorkerPool(run, pool, effort, charging)


def off_the_clock(budget: Budget) -> AbstractContextManager:
    """Within it, the clock stops while the calling thread compiles host code."""
    return event.install_listener("numba:compile", _CompilationListener(budget))


class _CompilationListener(event.Listener):
    """Numba reports real compilations only, and not loading from its cache."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._thread = budget, threading.get_ident()
        self._depth, self._pause = 0, ExitStack()

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            if not self._depth:
                self._pause.enter_context(self._budget.paused())
            self._depth += 1

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if not self._depth:
                self._pause.close()
