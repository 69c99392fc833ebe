"""This module compiles ahead, by searching each problem briefly in a new process.

A search compiles exactly what it calls, so no list of functions has to be kept.
"""

import compileall
import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

from ._options import Options
from ._solve import prepare, search, settle
from .instances import samples
from .instances.errors import InputError
from .instances.formats import read
from .instances.problem import Problem
from .instances.vehicles import VehicleType
from .solvers.core import whole_loops
from .solvers.core.compile_threads import compiling_on
from .solvers.core.disk_cache import UnsavedWarning
from .solvers.runtime.cores import count_cores
from .solvers.runtime.dask_client import block_ctrl_c


def common_problems(options: Options) -> dict[str, Problem]:
    """Return a problem for each costly rule that the method honours, slowest to compile first."""
    towns = read(samples.TOWNS)
    vehicle = VehicleType(capacity=towns.vehicle_types[0].capacity)
    # Windows and the like need no code of their own, and without them every method takes this.
    plain = Problem(coordinates=towns.coordinates, demands=towns.demands, vehicle_types=(vehicle,))
    problems = {
        "a fleet's rules": replace(plain, vehicle_types=(replace(vehicle, max_stops=10),)),
        "box loading": read(samples.BOXES),
        "floor loading": read(samples.PALLETS),
        "batteries": read(samples.ELECTRIC),
        "two echelons": read(samples.SATELLITES),
        "the plain rules": plain,
        "groups": replace(plain, groups=((1, 2),)),
    }
    honoured = {}
    for name, problem in problems.items():
        with suppress(InputError):
            options.check_against(problem)
            honoured[name] = problem
    return honoured


def find_cache_folder() -> Path:
    """Return the folder in which host code is saved. Raises `InputError` if there is none."""
    from .solvers.host.compiler.cache import DiskCache

    disk = DiskCache()
    if not disk.writable or (os.environ.get("NUMBA_CACHE_DIR") and len(disk.folders) > 1):
        raise InputError(
            f"{disk.folders[0]} cannot be written; NUMBA_CACHE_DIR names another folder"
        )
    return disk.writable


def compile_problems(
    problems: Mapping[str, Problem], options: Options, *, is_portable: bool
) -> Generator[str, None, None]:
    """Compile what `options` run on each problem, and yield its name once that is saved.

    If `is_portable`, host code is made for any CPU of this architecture. Raises `InputError` if a
    problem cannot be searched, or if code cannot be saved.
    """
    for name, problem in problems.items():
        _check(name, problem, options)
    cores = min(options.threads or count_cores(), count_cores())
    count = min(cores, len(problems))
    if options.method == "auto":  # the others' kernels may have shapes that depend on the threads
        options = replace(options, threads=cores // count)
    options = options if options.time or options.iterations else replace(options, iterations=1)
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_process, (reader, is_portable))
    try:
        with ThreadPoolExecutor(1, initializer=block_ctrl_c) as starter:
            submitting = starter.map(lambda own: pool.submit(_run, own, options), problems.values())
            names = dict(zip(submitting, problems, strict=True))
        for future in as_completed(names):
            future.result()
            yield names[future]
    except UnsavedWarning as cause:
        raise InputError(str(cause)) from None
    except BrokenProcessPool:
        advice = "if memory ran out, give fewer --threads"
        raise InputError(f"a process was ended while it compiled; {advice}") from None
    finally:
        writer.close()
        pool.shutdown(cancel_futures=True)
    _save_bytecode()


def _check(name: str, problem: Problem, options: Options) -> None:
    try:
        options.check_against(problem)
    except InputError as cause:
        raise InputError(f"{name}: {cause}") from None
    if plan := settle(problem):
        why = plan.reason or "it has nothing to plan"
        raise InputError(f"{name} needs no search, so nothing can be compiled for it: {why}")


def _start_process(parent: Connection, is_portable: bool) -> None:
    """Set a new process up, so that it ends as soon as its parent closes a pipe or ends itself."""

    def watch() -> None:
        with suppress(OSError):
            parent.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    warnings.simplefilter("ignore")  # they are about a search whose plan nobody wants
    warnings.simplefilter("error", UnsavedWarning)
    if is_portable:
        os.environ.update(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")


def _run(problem: Problem, options: Options) -> None:
    """Search a problem, and enter the searches that only some problems with its rules reach."""
    from .solvers.search.worker_pool import worker_pool

    if options.method == "population":
        whole_loops.enable()
    search(problem, options, started=time.monotonic())
    if options.method == "auto" and not options.is_large_scale(problem):
        run = prepare(problem, options, None, time.monotonic(), None)
        with compiling_on(run.threads), worker_pool(run) as workers:
            worker = workers.first_plan()
            worker.fit_unassigned()
            if worker.model.has_free_order:
                worker.reorder_routes(kicks=1, temperature=0.0, shortest=1)
    _save_bytecode()


def _save_bytecode() -> None:
    """Save the bytecode of the imported modules, which a read-only image could never do later."""
    for module in list(sys.modules.values()):
        if (spec := getattr(module, "__spec__", None)) and spec.has_location:
            compileall.compile_file(spec.origin, quiet=2)
