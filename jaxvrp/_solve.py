"""`solve`: checks the request, runs a method, and turns its best routes into a plan."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from ._options import Device, Method, Options
from .instances.checker.plan import Verdict, as_plan, check
from .instances.diagnosis.infeasibility import why_infeasible
from .instances.diagnosis.skipped import plan_of
from .instances.errors import InputError, InputWarning
from .instances.plan import Plan, Route
from .instances.problem import Problem
from .solvers.core.budget import Budget
from .solvers.core.incumbent import Incumbent
from .solvers.core.lower_bound import ROUNDING
from .solvers.core.problem_data import ProblemData
from .solvers.core.routes import Routes
from .solvers.core.run import Run, StuckError
from .solvers.core.transforms import reformulate
from .solvers.core.warm_start import feasible_routes, usable_routes
from .solvers.methods.registry import METHODS
from .solvers.runtime.checkpoint import Checkpointer
from .solvers.runtime.cores import count_cores
from .solvers.runtime.dask_client import Client, connect
from .solvers.runtime.supervisor import Progress, supervise

if TYPE_CHECKING:
    from .solvers.runtime.dask_islands import WorkerChannel

Start = Plan | Iterable[Route | Iterable[int]]

LARGEST_BRED = 64  # by "auto", which compares every plan with every other
SLOW_TO_PRICE = 60  # customers. With more, branch-and-price may take long over its first bound.
CHECKING = 7e-5  # seconds for each location, which a large problem keeps for checking and writing


def solve(
    problem: Problem,
    *,
    time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    parameters: Mapping[str, object] | None = None,
    population: int | None = None,
    threads: int | None = None,
    device: Device | None = None,
    initial: Start | None = None,
    bound: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    cluster: str | Client | None = None,
) -> Plan:
    """Search for the cheapest plan. Ctrl-C ends the search and returns the best plan so far.

    Parameters
    ----------
    time
        Seconds from this call, apart from compiling the search for its first use. With no
        `iterations` either, the search ends once it has converged, and at the latest after 3
        seconds and 1 more for every 25 customers, or 60.
    iterations
        A limit on the work. With no `time`, a run with the same seed and threads repeats exactly.
    method
        "auto" is the strongest. "population" runs wholly on the device. "memetic" is a genetic
        search, "aco" an ant colony and "water-drops" a swarm of savings routes, each with local
        search. "branch-and-price" proves a bound, and ends once that meets the cost.
    parameters
        Values for the method's parameters by name, such as `{"blink_rate": 0.02}`. The command
        `jaxvrp methods` lists them with their defaults.
    population
        How many plans are searched side by side. Default: what suits the method and device.
    threads, device
        Default: every core, and the best device present.
    initial
        A plan, or lists of locations, to start from. If it is feasible, the result is no worse.
    bound
        Whether to prove a `lower_bound` beside the search, for a problem without trucks.
    checkpoint
        A file for the best plan and the population, which is saved every few seconds. If it
        exists, the search goes on from it.
    cluster
        "local", a Dask scheduler's address or a Dask client. Each worker searches, and they
        exchange their best plans. `threads` and `device` are then each worker's.
    """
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
    return search(
        problem,
        options,
        started=monotonic(),
        initial=initial,
        checkpoint=checkpoint,
        cluster=cluster,
    )


def search(
    problem: Problem,
    options: Options,
    *,
    started: float,
    initial: Start | None = None,
    checkpoint: str | PathLike[str] | None = None,
    cluster: str | Client | None = None,
    resumed: tuple[Routes, ...] = (),
    watch: Callable[[Progress], None] = lambda _: None,
    on_tick: Callable[[Run], None] = lambda _: None,
) -> Plan:
    """`solve`, timed from `started` on the monotonic clock. The last two are called as it runs."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use jaxvrp.read")
    options.check_against(problem)
    if reason := why_infeasible(problem):
        return Plan(status="infeasible", reason=reason)
    if not len(problem.customers) or not _has_vehicles(problem):
        verdict = check(problem, [])
        return _as_plan(problem, verdict, verdict.cost)
    saver = None if checkpoint is None else Checkpointer(Path(checkpoint), problem)
    run = _prepare(problem, options, initial, started, saver)
    run = replace(run, resumed=run.resumed or resumed)

    def tick(progress: Progress) -> None:
        watch(progress)
        on_tick(run)
        if saver:
            saver.tick(run)

    with ExitStack() as stack:
        perform = partial(_run_method, problem, options, run)
        if cluster is not None:
            client = stack.enter_context(connect(cluster, options.threads))
            from .solvers.runtime import dask_islands

            best = run.incumbent.peek()
            first = Plan(routes=best.routes, trunk_routes=best.trunk_routes) if best else None
            explore = partial(_run_island, problem, options, first, run.resumed)
            perform = partial(dask_islands.search, run, client, explore)
        try:
            interrupted = supervise(perform, run, tick)
        except StuckError as cause:
            return Plan(status="not-found", reason=f"{cause}; there may be one")
    if not len(problem.required):  # only now, or a short run would not wait for a first plan
        run.incumbent.submit([])
    if saver:
        saver.save(run)
    if options.method != "auto" and 0 < 10 * run.budget.search_seconds < run.budget.seconds:
        advice = f"method {options.method} used up its time in starting, and has hardly searched"
        warnings.warn(f"{advice}; give it more, or use auto", InputWarning, stacklevel=3)
    return _conclude(problem, run, interrupted)


def _has_vehicles(problem: Problem) -> bool:
    return problem.max_vehicles != 0 and any(v.count != 0 for v in problem.vehicle_types)


def _conclude(problem: Problem, run: Run, interrupted: bool) -> Plan:
    best, bound = run.incumbent.best(), _proven_bound(run)
    if not best and bound == math.inf:
        return Plan(status="infeasible", reason="branch-and-price has ruled out every plan")
    if not best:
        ended = "was interrupted" if interrupted else "reached its limit"
        reason = f"the search {ended} before it found a feasible plan; there may be one"
        return Plan(status="not-found", lower_bound=bound, reason=reason, interrupted=interrupted)
    if bound is not None and bound > best.cost * (1 + 1e-9):
        message = f"the bound {bound} is over the cost {best.cost}, so it is false and is left out"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
        bound = None
    plan = _as_plan(problem, best, bound)
    return replace(plan, history=tuple(run.incumbent.history), interrupted=interrupted)


def _as_plan(problem: Problem, best: Verdict, bound: float | None) -> Plan:
    if bound is not None and bound >= best.cost * (1 - ROUNDING):
        return replace(plan_of(problem, best), status="optimal", lower_bound=best.cost)
    return replace(plan_of(problem, best), lower_bound=bound)


def _proven_bound(run: Run) -> float | None:
    if (bound := float(run.proof.bound)) == -math.inf:
        return None
    if math.isfinite(bound) and run.data.has_whole_costs:
        bound = float(math.ceil(bound * (1 - ROUNDING) - 1e-6))
    return max(bound, 0.0)


def _run_method(problem: Problem, options: Options, run: Run) -> None:
    """Run the chosen method, with the Lagrangian bound on a thread beside it if that is wanted."""
    if run.device not in (None, "cpu"):
        from .solvers.device.transfer import find_device

        find_device(run.device)
    method = partial(METHODS[options.method].load(), run, options.method_parameters())
    is_exact = options.method == "branch-and-price"
    if not (options.bound or (is_exact and len(problem.customers) > SLOW_TO_PRICE)):
        method()
        return
    beside = replace(run, budget=run.budget.part())
    with ThreadPoolExecutor(1) as aside:
        bounding = aside.submit(_prove_bound, beside)
        try:
            method()
            if run.proof.bound < run.incumbent.cost:
                bounding.result()
        finally:
            beside.budget.stopped.set()


def _prove_bound(run: Run) -> None:
    from .solvers.methods.lagrangian_bound import prove_bound

    prove_bound(run)


def _run_island(
    problem: Problem,
    options: Options,
    first: Plan | None,
    resumed: tuple[Routes, ...],
    port: "WorkerChannel",
) -> Plan | None:
    """On a worker of a cluster. None if there is a plan, and no time to better it."""
    started, (seconds, best, threads) = monotonic(), port.open()
    if seconds <= 0 and (best or first):
        return None
    seed = int(np.random.SeedSequence([options.seed, port.island]).generate_state(1)[0])
    time = options.time and max(seconds, 1e-3)
    own = replace(options, time=time, seed=seed, threads=options.threads or threads)
    start = best or first
    return search(problem, own, started=started, initial=start, resumed=resumed, on_tick=port.tick)


def _prepare(
    problem: Problem,
    options: Options,
    initial: Start | None,
    started: float,
    saver: Checkpointer | None,
) -> Run:
    is_large = options.is_large_scale(problem)
    budget = _budget(problem, options, started, is_large)
    data = ProblemData(problem if is_large else reformulate(problem))
    incumbent = Incumbent(problem, budget)
    saved, resumed = saver.restore(data.counts) if saver else (None, ())
    start, plan = Routes.of(), Plan()
    for plan in (as_plan(given) for given in (initial, saved) if given is not None):
        start = usable_routes(problem, data.counts, plan)
        incumbent.submit(start.to_plan_routes())
        given = Plan(routes=plan.routes, trunk_routes=plan.trunk_routes)
        if violations := incumbent.submit(given).violations:
            message = f"the initial plan is not feasible, and is only a guide ({violations[0]})"
            warnings.warn(message, InputWarning, stacklevel=4)
    population = options.population
    if options.method == "auto" and (population or 0) > LARGEST_BRED:
        population = LARGEST_BRED
        message = f"method auto breeds at most {population} plans; method population takes more"
        warnings.warn(message, InputWarning, stacklevel=4)
    return Run(
        data=data,
        budget=budget,
        incumbent=incumbent,
        rng=np.random.default_rng(options.seed),
        threads=options.threads or count_cores(),
        population=population,
        device=options.device,
        is_large=is_large,
        initial=start,
        feasible_routes=feasible_routes(problem, plan) if problem.items else (),
        resumed=resumed,
    )


def _budget(problem: Problem, options: Options, started: float, is_large: bool) -> Budget:
    usual = math.inf if options.iterations else min(60, 3 + len(problem.customers) / 25)
    seconds = options.time or usual
    if is_large:
        seconds -= min(CHECKING * problem.num_locations, seconds / 4)
    is_default = not (options.time or options.iterations or options.bound)
    return Budget(seconds, options.iterations or math.inf, started, is_default)
