"""A thread and a compiled worker for each core."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

from numba.core import event

from ..instances.plan import Plan
from ..instances.traits import is_electric
from .budget import Budget
from .host.model import build_model
from .host.oracle import News, drain_news, publish
from .host.worker import Worker
from .recharging import Recharger
from .routes import Routes
from .run import Run
from .starts import routes_of
from .stowing import Effort, Stower
from .supplying import Supplier

Item = TypeVar("Item")
Result = TypeVar("Result")
RechargerType = Callable[[Run], Recharger]


class Crew:
    def __init__(
        self,
        run: Run,
        pool: ThreadPoolExecutor,
        effort: Effort,
        recharger: RechargerType = Recharger,
    ) -> None:
        self._run, self._pool, self._local = run, pool, threading.local()
        tables, manifest = run.tables, run.tables.manifest
        self.recharger = recharger(run) if is_electric(tables.problem) else None
        self._model = self.recharger.model if self.recharger else build_model(tables)
        self.stower = manifest and Stower(run, manifest, self._model, effort)
        self.supplier = tables.problem.trucks and Supplier(tables, self._model)
        run.incumbent.write_out = self.write_out
        if self.stower:
            self.stower.prepare()

    @property
    def worker(self) -> Worker:
        """The calling thread's own."""
        if not hasattr(self._local, "worker"):
            loader = self.stower.new_loader() if self.stower else None
            charger = self.recharger.new_charger() if self.recharger else None
            trunk = self.supplier.new_trunk() if self.supplier else None
            self._local.worker = Worker(self._model, loader, charger, trunk)
        return self._local.worker

    def first_plan(self) -> Worker:
        """Complete the initial plan on the calling thread, where compiling stops the clock."""
        run, tables, worker = self._run, self._run.tables, self.worker
        worker.seed(int(run.rng.integers(2**63)))
        worker.load(run.initial, tables.problem.customers, tables.counts, 100 * tables.penalties)
        worker.complete()
        return worker

    def map(self, task: Callable[[Worker, Item], Result], items: Iterable[Item]) -> list[Result]:
        """Each item gets its own seed, so results do not depend on which thread takes it."""

        def perform(item: Item, seed: int) -> tuple[Result, News | None]:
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
        if (routes := self._run.exchange.take()) is None:
            return []
        if self.stower:
            self.stower.keep_loads(routes)
        return [routes_of(self._run.tables.problem, routes)]

    def write_out(self, routes: Routes) -> Plan:
        """With the witnesses of the costly rules."""
        written = self.stower.write_out(routes) if self.stower else routes.written_out()
        charged = map(self.recharger.with_stations, written) if self.recharger else written
        trunk_routes = self.supplier.write_out(routes) if self.supplier else ()
        return Plan(routes=tuple(charged), trunk_routes=trunk_routes)

    def _news(self) -> News | None:
        loader = self.worker.draft.loader
        return loader and drain_news(loader.oracle)

    def _share(self, reports: Iterable[News | None]) -> None:
        for news in reports:
            if news and self.stower:
                publish(self.stower.knowledge, news)


@contextmanager
def hire(run: Run, effort: Effort, recharger: RechargerType = Recharger) -> Iterator[Crew]:
    with ThreadPoolExecutor(run.threads) as pool, off_the_clock(run.budget):
        yield Crew(run, pool, effort, recharger)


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
