"""A thread and a compiled worker for each core."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from numba.core import event

from .budget import Budget
from .host.model import build_model
from .host.worker import Worker
from .run import Run

Item = TypeVar("Item")
Result = TypeVar("Result")


class Crew:
    def __init__(self, run: Run, pool: ThreadPoolExecutor) -> None:
        self._run, self._pool, self._local = run, pool, threading.local()
        self._model = build_model(run.tables)

    @property
    def worker(self) -> Worker:
        """The calling thread's own."""
        if not hasattr(self._local, "worker"):
            self._local.worker = Worker(self._model, int(self._run.tables.counts.sum()))
        return self._local.worker

    def map(self, task: Callable[[Worker, Item], Result], items: Iterable[Item]) -> list[Result]:
        """Each item gets its own seed, so results do not depend on which thread takes it."""

        def perform(item: Item, seed: int) -> Result:
            self.worker.seed(seed)
            return task(self.worker, item)

        items = list(items)
        return list(self._pool.map(perform, items, self._run.rng.integers(2**63, size=len(items))))


@contextmanager
def hire(run: Run) -> Iterator[Crew]:
    """A crew for a run. The clock stops while the calling thread compiles host code."""
    listener = _CompilationListener(run.budget)
    with ThreadPoolExecutor(run.threads) as pool, event.install_listener("numba:compile", listener):
        yield Crew(run, pool)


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
