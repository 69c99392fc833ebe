"""This module runs a search on a thread of its own, so that the caller can watch and stop it."""

import math
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from ..core.run import Run
from . import memory

_TICK = 0.1  # seconds between looks at the search
_GRACE = 0.3  # how long a search that is told to stop is waited for


class AbortedError(Exception):
    """A fault from outside has ended a search, whose best plan still stands."""


class Progress(NamedTuple):
    """Progress is a snapshot of a running search, for display."""

    done: float  # from 0 to 1
    seconds_left: float  # infinite if only iterations are limited
    cost: float  # infinite until there is a feasible plan
    is_compiling: bool  # and off the clock
    bound: float = -math.inf
    nodes: int = 0  # of branch-and-price


def supervise(
    search: Callable[[], None],
    run: Run,
    watch: Callable[[Progress], None],
    stop: threading.Event | None = None,
) -> bool:
    """Run `search`, call `watch` at intervals, and return whether Ctrl-C or `stop` ended it.

    A search that is inside a compiler or HiGHS cannot stop at once. It is left to end by itself.
    Raises `AbortedError` if memory runs out, or is so short that the process might be killed.
    """
    try:
        return _supervise(search, run, watch, stop or threading.Event())
    except Exception as error:
        if not memory.is_out_of_memory(error):
            raise
        traceback.clear_frames(error.__traceback__)  # which frees the search's arrays
        raise AbortedError("memory ran out") from error


def _supervise(
    search: Callable[[], None], run: Run, watch: Callable[[Progress], None], stop: threading.Event
) -> bool:
    budget = run.budget
    outcome = Future[None]()
    is_interrupted = False

    def perform() -> None:
        try:
            search()
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=perform, name="jaxvrp search").start()
        while wait([outcome], _TICK).not_done:
            left, cost = max(budget.seconds - budget.elapsed, 0), run.incumbent.plan_cost
            is_compiling, proof = budget.paused_at is not None, run.proof
            watch(Progress(budget.progress, left, cost, is_compiling, proof.bound, proof.nodes))
            is_interrupted = stop.is_set()
            if is_interrupted or (not left and math.isfinite(cost)):
                break
            if math.isfinite(cost) and memory.available_bytes() < memory.RESERVE:
                raise MemoryError
    except KeyboardInterrupt:
        is_interrupted = True
    finally:
        budget.stopped.set()
    if wait([outcome], _GRACE).done:
        outcome.result()
    return is_interrupted
