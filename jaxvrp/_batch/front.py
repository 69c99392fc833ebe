"""This module holds `solve_batch`, which checks a request, runs it and collects the plans."""

import logging
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from .._options import Device, Method, Options
from .._solve import Start
from ..instances.diagnosis.eligibility import describe_ineligible
from ..instances.errors import InputError, InputWarning
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..solvers.core.budget import Budget
from ..solvers.core.compile_threads import compiling_on
from ..solvers.core.imports import IMPORT_LOCK
from ..solvers.runtime.cores import count_cores
from ..solvers.runtime.kernel_memory import limiting_programs
from ..solvers.runtime.reporter import check_callback_and_stop
from .entry import Entry
from .progress import Watch, show_progress

DEFAULT_SECONDS, MIN_DEFAULT_SECONDS = 0.002, 3  # for each location on a thread, and in all
_TICK = 0.1  # seconds between looks at the search
_GRACE = 2.0  # how long a stopped search is waited for, after the last plan that it gave
_logger = logging.getLogger("jaxvrp")

Callback = Callable[[int, Plan], object]


def solve_batch(
    problems: Iterable[Problem],
    *,
    time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    parameters: Mapping[str, object] | None = None,
    population: int | None = None,
    threads: int | None = None,
    device: Device | None = None,
    initial: Iterable[Start | None] | None = None,
    bound: bool = False,
    progress: bool = False,
    callback: Callback | None = None,
    stop: threading.Event | None = None,
) -> list[Plan]:
    """Solve many problems in one time limit, and return a plan for each.

    The problems may differ in size and in rules. Ctrl-C ends the batch and returns what there is.
    Every plan that is returned has passed the same checker as `check` uses.

    Parameters
    ----------
    problems
        The problems, as built directly or returned by `read_batch`.
    time
        Seconds for all problems together, apart from compiling. Each gets a share by its size.
        With no `iterations` either: 2 ms of one thread for each location, and 3 seconds at least.
    iterations
        A limit on the work for each problem. With no `time`, a batch with the same seed and threads
        repeats exactly.
    seed
        The seed of every random choice. Each problem draws its own from this and from its index.
    method
        As in `solve`. "population" anneals stacks of problems on the device, in one call each.
        "auto" does that if an accelerator measures as faster than the host's threads. Otherwise,
        each thread takes one problem at a time.
    parameters, threads, device, bound
        As in `solve`.
    population
        How many plans of each problem are searched side by side.
    initial
        A start for each problem, in any form that `solve` takes, or None for one that has none. If
        a start is feasible, the result is no worse.
    progress
        Whether to show progress on standard error.
    callback
        Called on the calling thread with the index and the plan of each problem that is finished.
    stop
        An event that ends the batch once it is set, as Ctrl-C does, also while it compiles.

    Returns
    -------
    list of Plan
        The plans, in the order of `problems`. Each has its own `status`, as in `solve`. A problem
        that the batch did not reach has its start if that is feasible, and is else "not-found".
        `interrupted` marks the plans whose search was cut short or never began.

    Raises
    ------
    InputError
        Before any search, if `solve` would refuse an argument, a problem or a start. The message
        gives the problem's index.

    Warns
    -----
    InputWarning
        If some starts are not feasible, no vehicle may serve an optional customer, `population` is
        more than "auto" takes, or the time was too short to reach every problem.

    Examples
    --------
    >>> import jaxvrp
    >>> corners = [(0, 0), (0, 3), (4, 3), (4, 0)]
    >>> problems = [jaxvrp.Problem(coordinates=corners[:size]) for size in (2, 3, 4)]
    >>> [plan.cost for plan in jaxvrp.solve_batch(problems, iterations=10)]
    [6.0, 12.0, 14.0]
    """
    started = monotonic()
    options = Options(
        time=time,
        iterations=iterations,
        seed=seed,
        method=method,
        parameters={} if parameters is None else parameters,
        population=population,
        threads=threads,
        device=device,
        bound=bound,
    )
    check_callback_and_stop(callback, stop)
    listed = _as_list(problems, "problems")
    with show_progress(len(listed)) if progress and listed else nullcontext(None) as show:

        def watch(done: int, budget: Budget) -> None:
            if show:
                show(done, budget)
            if stop and stop.is_set():
                budget.stopped.set()

        return search_batch(listed, options, started, initial, watch, callback)


def search_batch(
    problems: list[Problem],
    options: Options,
    started: float,
    initial: Iterable[Start | None] | None,
    watch: Watch,
    callback: Callback | None = None,
) -> list[Plan]:
    """Do the work of `solve_batch`, with the time counted from `started` on the monotonic clock.

    `watch` is called at intervals, and may stop the budget or raise `KeyboardInterrupt`.
    """
    with IMPORT_LOCK:
        from .schedule import search_entries

    options, batch = _within_limits(options), _Batch(watch, callback)
    entries = _entries(problems, initial, options, batch.finished.put)
    if not entries:
        return []
    threads = options.threads or count_cores()
    seconds = options.time or (math.inf if options.iterations else _usual_time(problems, threads))
    budget = Budget(seconds, options.iterations or math.inf, started)
    figures = options.method, len(entries), threads
    _logger.info("the batch starts: method %s, problems %d, threads %d", *figures)
    try:
        watch(0, budget)
        with limiting_programs(), compiling_on(threads):
            batch.run(partial(search_entries, entries, options, budget, threads), budget)
    except KeyboardInterrupt:
        budget.stopped.set()
    is_interrupted = budget.stopped.is_set()
    missed = sum(entry.plan is None for entry in entries)
    ended = "was stopped" if is_interrupted else "ended"
    _logger.info("the batch %s: problems finished %d", ended, len(entries) - missed)
    if missed and not is_interrupted:
        cause = f"the time ran out before {missed} of the {len(entries)} problems were searched"
        warnings.warn(f"{cause}; give the batch more", InputWarning, stacklevel=3)
    return [entry.answer(is_interrupted) for entry in entries]


class _Batch:
    """A batch searches on other threads, while the calling thread reports what they finish."""

    def __init__(self, watch: Watch, callback: Callback | None) -> None:
        # The search puts in each entry that it finishes, and at its end an error or None.
        self.finished: SimpleQueue[Entry | BaseException | None] = SimpleQueue()
        self._watch, self._callback = watch, callback
        self._is_running, self._done = True, 0

    def run(self, search: Callable[[], None], budget: Budget) -> None:
        """Run a search to its end. After a stop, one that is compiling is left to end by itself."""
        try:
            threading.Thread(target=self._perform, args=[search], name="jaxvrp batch").start()
            while self._is_running and not budget.stopped.is_set():
                until = monotonic() + _TICK
                while (seconds := until - monotonic()) > 0 and self._receive(seconds):
                    pass
                self._watch(self._done, budget)
        except BaseException as error:
            budget.stopped.set()
            if not isinstance(error, KeyboardInterrupt):
                raise
        while self._is_running and self._receive(_GRACE if budget.paused_at is None else _TICK):
            pass

    def _perform(self, search: Callable[[], None]) -> None:
        try:
            search()
            self.finished.put(None)
        except BaseException as error:
            self.finished.put(error)

    def _receive(self, seconds: float) -> bool:
        """Wait for the search's next message, and return whether it was a finished entry."""
        try:
            message = self.finished.get(timeout=seconds)
        except Empty:
            return False
        if not isinstance(message, Entry):
            self._is_running = False
            if message is not None:
                raise message
            return False
        self._done += 1
        if plan := message.plan:
            _logger.debug("problem %d: %s, cost %s", message.index, plan.status, plan.cost)
        if self._callback and message.plan:
            self._callback(message.index, message.plan)
        return True


def _entries(
    problems: list[Problem],
    initial: Iterable[Start | None] | None,
    options: Options,
    report: Callable[[Entry], None],
) -> list[Entry]:
    """Check every problem and its start, and warn once of all the starts that are not feasible."""
    starts = [None] * len(problems) if initial is None else _as_list(initial, "initial")
    if len(starts) != len(problems):
        raise InputError(f"there are {len(starts)} initial plans for {len(problems)} problems")
    if options.method == "auto" and len(problems) > 1:  # only stacks may share an accelerator
        options = replace(options, device="cpu")
    entries = []
    for index, (problem, start) in enumerate(zip(problems, starts, strict=True)):
        try:
            entries.append(Entry(index, problem, start, options, report))
        except InputError as error:
            raise InputError(f"problem {index}: {error}") from None
    verdicts = [(entry.index, entry.verdict) for entry in entries if entry.verdict is not None]
    if faults := [f"problem {index}: {own.violations[0]}" for index, own in verdicts if not own]:
        cause = f"{len(faults)} of the initial plans are not feasible, and are only guides"
        warnings.warn(f"{cause} ({faults[0]})", InputWarning, stacklevel=4)
    causes = ((index, describe_ineligible(problem)) for index, problem in enumerate(problems))
    if left_out := [f"problem {index}: {cause}" for index, cause in causes if cause]:
        others = f" (and likewise in {len(left_out) - 1} more)" if len(left_out) > 1 else ""
        warnings.warn(left_out[0] + others, InputWarning, stacklevel=4)
    return entries


def _within_limits(options: Options) -> Options:
    """Refuse a device that is absent, and cap the population of `auto`."""
    if options.device not in (None, "cpu"):
        with IMPORT_LOCK:
            from ..solvers.device.devices import find_device

        find_device(options.device)
    return replace(options, population=options.capped_population())


def _usual_time(problems: list[Problem], threads: int) -> float:
    locations = sum(problem.num_locations for problem in problems)
    return max(DEFAULT_SECONDS * locations / min(threads, len(problems)), MIN_DEFAULT_SECONDS)


def _as_list(values: Iterable[Any], name: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {type(values).__name__}")
    return list(values)
