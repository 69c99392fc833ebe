"""This module stops a run's clock while Numba compiles."""

import gc
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from numba.core import event

from ...core.budget import Budget


def off_the_clock(budget: Budget) -> AbstractContextManager:
    """Return a context in which the clock stops while the calling thread compiles host code."""
    return event.install_listener("numba:compile", _CompilationListener(budget))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would search the compiler's objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _CompilationListener(event.Listener):
    """This listener hears of real compilations only, and not of loading from the cache."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._thread = budget, threading.get_ident()
        self._depth, self._pause = 0, ExitStack()

    def on_start(self, _: Any) -> None:
        """Stop the clock at the outermost compilation on this thread."""
        if threading.get_ident() == self._thread:
            if not self._depth:
                self._pause.enter_context(self._budget.paused())
                self._pause.enter_context(_without_collection())
            self._depth += 1

    def on_end(self, _: Any) -> None:
        """Start the clock again once that compilation is over."""
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if not self._depth:
                self._pause.close()
