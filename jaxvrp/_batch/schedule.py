"""This module decides where each problem of a batch is searched, and runs the lanes."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed

from .._options import Options
from ..solvers.core.budget import Budget
from ..solvers.core.imports import IMPORT_LOCK
from ..solvers.runtime.lanes import Job, divide, run_lane
from ..solvers.search.accelerator import may_be_accelerator
from .entry import Entry

# While one stack is built or checked on the host, another keeps an accelerator busy.
ACCELERATOR_LANES = 2


def search_entries(
    entries: Sequence[Entry], options: Options, budget: Budget, threads: int
) -> None:
    """Search the entries until each is finished, or the budget is stopped or has run out."""
    on_host, on_accelerators, alone = _stack(entries, options, budget, threads)
    if len(alone) > threads and math.isfinite(budget.seconds):
        _warm_up(alone, budget)
    on_host += [Job(entry.problem.num_locations, entry.search_alone) for entry in alone]
    lanes = divide(on_host, threads)
    each = threads // max(len(lanes), 1)
    with ThreadPoolExecutor(threads + len(on_accelerators), "jaxvrp batch") as pool:
        running = [pool.submit(run_lane, lane, budget, each) for lane in lanes + on_accelerators]
        for ended in as_completed(running):
            if error := ended.exception():
                budget.stopped.set()
                raise error


def _stack(
    entries: Sequence[Entry], options: Options, budget: Budget, threads: int
) -> tuple[list[Job], list[list[Job]], Sequence[Entry]]:
    """Return the stacks for the host's threads, the lanes of accelerators, and the entries left."""
    if not _may_stack(options, budget):
        return [], [], entries
    with IMPORT_LOCK:
        from ..solvers.device.devices import find_devices
        from .stacks import Stacker

    devices = find_devices(options.device)
    if is_accelerator(devices[0].platform):
        stacker = Stacker(options, budget, devices, threads, ACCELERATOR_LANES)
        alone = stacker.add(entries)
        lanes = [lane for own in stacker.jobs.values() for lane in divide(own, ACCELERATOR_LANES)]
        return [], lanes, alone
    if options.method == "auto":
        return [], [], entries
    stacker = Stacker(options, budget, devices[:1], threads, threads)
    alone = stacker.add(entries)
    return stacker.jobs[devices[0]], [], alone


def _warm_up(entries: Sequence[Entry], budget: Budget) -> None:
    """Load the method on the smallest problem, or that would take the first ones' whole time."""
    by_size = sorted(entries, key=lambda entry: entry.problem.num_locations)
    if sample := next((own for own in by_size if not (own.is_large or own.settle())), None):
        sample.warm_up(budget)


def is_accelerator(platform: str) -> bool:
    """Return whether a JAX platform has processors of its own, beside the host's threads."""
    return platform != "cpu"


def _may_stack(options: Options, budget: Budget) -> bool:
    """Return whether it is worth loading JAX to stack problems.

    `auto` chooses by timing, so not in a run that must repeat. Its parameters are for the host.
    """
    if options.bound or options.method not in ("auto", "population"):
        return False
    if options.method == "population":
        return True
    is_free = math.isinf(budget.iterations) and not (options.parameters or options.population)
    return is_free and may_be_accelerator(options.device)
