"""This module holds `solve`, which checks a request, runs a method and returns its best plan."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np

from ._options import Device, Method, Options
from ._replan.front import replan
from ._replan.marks import Key, Wishes
from .instances.checker.plan import Verdict, as_plan, check
from .instances.diagnosis.eligibility import describe_ineligible
from .instances.diagnosis.infeasibility import why_infeasible
from .instances.diagnosis.skipped import plan_of
from .instances.errors import InputError, InputWarning
from .instances.moments import Moment
from .instances.plan import Plan, Route
from .instances.problem import Problem
from .solvers.core.budget import Budget
from .solvers.core.compile_threads import compiling_on
from .solvers.core.imports import IMPORT_LOCK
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
from .solvers.runtime.kernel_memory import limiting_programs
from .solvers.runtime.memory import check_room_for_matrices
from .solvers.runtime.reporter import Reporter, check_callback_and_stop
from .solvers.runtime.supervisor import AbortedError, Progress, supervise

if TYPE_CHECKING:
    from .solvers.runtime.dask_islands import WorkerChannel

Start = Plan | Iterable[Route | Iterable[int]] | Iterable[int]

SLOW_PRICING_ABOVE = 60  # customers, with which branch-and-price is slow to its first bound
CHECKING_SECONDS = 7e-5  # for each location of a large problem, to check and write the plan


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
    now: Moment | None = None,
    move_cost: float = 0.0,
    done: Iterable[Key] | None = None,
    pinned: Iterable[Key] | Mapping[Key, Key] | None = None,
    locked: Iterable[Key] | None = None,
    bound: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    cluster: str | Client | None = None,
    callback: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Search for the cheapest plan that keeps every rule of a problem.

    Ctrl-C ends the search and returns the best plan so far. Every plan that is returned has passed
    the same checker as `check` uses. Any thread may call this, and several may at once.

    Parameters
    ----------
    problem
        The `Problem` to solve, as built directly or returned by `read` or `from_tables`.
    time
        Seconds from this call, apart from compiling the search for its first use. With no
        `iterations` either, the search ends once it has converged, and at the latest after 3
        seconds and 1 more for every 25 customers, or 60.
    iterations
        A limit on the work. With no `time`, a run with the same seed and threads repeats exactly.
        With both, the first limit to be reached ends the search.
    seed
        The seed of every random choice, a whole number from 0. A run with a time limit may differ
        even with the same seed, since its course follows the clock.
    method
        "auto" is the strongest. "population" runs wholly on the device. "memetic" is a genetic
        search, "aco" an ant colony and "water-drops" intelligent water drops, each with local
        search. "branch-and-price" proves a bound, and ends once that meets the cost.
    parameters
        Values for the method's parameters by name, such as `{"blink_rate": 0.02}`. The command
        `jaxvrp methods` lists them with their defaults.
    population
        How many plans are searched side by side: at most 65,536, of which "auto" takes at most 64.
        Default: what suits the method and device.
    threads
        How many threads search. Default: one for every core that the process may use.
    device
        "cpu", "gpu" or "tpu", for the parts of the search that use JAX. Default: the best present.
    initial
        A plan, or lists of locations, to start from. If it is feasible, the result is no worse. If
        it is not, it is only a guide. It goes by ids, names and vehicles' names, so the problem may
        have changed since; the result's `changes` say how. After a few changes, or with `now`, the
        default time is 1 second and 1 more for every 200 customers.
    now
        The time from which to re-plan a day that is under way: a number in the problem's unit, a
        text such as "10:30", a `time` or a `datetime`. What `initial` has done or under way by then
        stays, and so do the goods on each vehicle. The result and its cost cover the whole day.
    move_cost
        What the search counts for each order that it gives to another vehicle than in `initial`. It
        is no part of the plan's `cost`.
    done
        With `now`, the customers that are served already, each by its id, name or index. A vehicle
        with any of them has got as far as the last.
    pinned
        The customers that stay on their vehicles, or a dict of the vehicle type for each.
    locked
        The customers that stay on their vehicles and in their order. Others may come between.
    bound
        Whether to prove a `lower_bound` beside the search, for a problem without trucks.
    checkpoint
        A file for the best plan and the population, which is saved every few seconds. If it exists,
        the search goes on from it.
    cluster
        "local", a Dask scheduler's address or a Dask client. Each worker searches, and they
        exchange their best plans. `threads` and `device` are then each worker's.
    callback
        Called on the calling thread with each better plan, which is checked, while the search goes
        on. Of several found since the last call, it gets the best. An exception in it ends the
        search, and is raised from here.
    stop
        An event that ends the search once it is set, as Ctrl-C does, also while it compiles.

    Returns
    -------
    Plan
        The best plan found. Its `status` is "optimal" if a bound proves it cheapest, and otherwise
        "feasible". Finding no plan raises nothing: `status` is then "infeasible" if that is proven
        and "not-found" if it is not, `cost` is None, and `reason` says why. `interrupted` tells
        whether Ctrl-C or `stop` ended the search.

    Raises
    ------
    InputError
        If an argument or a parameter is not valid; the method or the bound cannot honour a rule of
        the problem, or the problem is too large for it; a route of `initial` does not belong to the
        problem, or its day cannot be re-planned under the problem's rules; the device is not
        present; the checkpoint cannot be read or created, or is of another problem; the problem's
        matrices do not fit in memory; or the cluster cannot be started or joined, or has another
        release of jaxvrp.

    Warns
    -----
    InputWarning
        If no vehicle has the skills of an optional customer, or is allowed there; `initial` is not
        feasible; `population` is more than "auto" takes; a method used nearly all its time in
        starting; a checkpoint cannot be saved during the search; or the cluster has no worker yet,
        or loses an island.
    RuntimeWarning
        If a lower bound exceeds the plan's cost. The bound is then false, and is left out. Also if
        memory runs out or the cluster's scheduler is lost: the best plan so far is then returned.

    Examples
    --------
    >>> import jaxvrp
    >>> problem = jaxvrp.Problem(
    ...     coordinates=[(0, 0), (0, 3), (4, 3), (4, 0)],
    ...     demands=[0, 1, 1, 1],
    ...     vehicle_types=[jaxvrp.VehicleType(capacity=3)],
    ... )
    >>> plan = jaxvrp.solve(problem, iterations=100, seed=1)
    >>> plan.cost, len(plan.routes)
    (14.0, 1)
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
        wishes=Wishes(now=now, move_cost=move_cost, done=done, pinned=pinned, locked=locked),
        checkpoint=checkpoint,
        cluster=cluster,
        callback=callback,
        stop=stop,
    )


def search(
    problem: Problem,
    options: Options,
    *,
    initial: Start | None = None,
    wishes: Wishes | None = None,
    callback: Callable[[Plan], object] | None = None,
    **others: Any,
) -> Plan:
    """Do the work of `solve`: fit any initial plan to the problem, and search on from it.

    `others` are the remaining keywords of `search_from`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use jaxvrp.read")
    check_callback_and_stop(callback, others.get("stop"))
    wishes = wishes or Wishes()
    if initial is None:
        wishes.refuse_without_plan()
        return search_from(problem, options, callback=callback, **others)

    def search_on(left: Problem, own: Options, start: Plan, show: Callable | None) -> Plan:
        if not show:
            return search_from(
                left, own, initial=start, started=monotonic(), stop=others.get("stop")
            )
        if left is not problem and others.get("checkpoint"):
            raise InputError(
                "a checkpoint cannot be combined with re-planning, pins or a move cost"
            )

        def report(plan: Plan) -> None:
            if callback and (shown := show(plan)).cost is not None:
                callback(shown)

        return search_from(left, own, initial=start, callback=callback and report, **others)

    options.check_against(problem)
    return replan(problem, options, as_plan(problem, initial), wishes, search_on)


def search_from(
    problem: Problem,
    options: Options,
    *,
    started: float,
    initial: Plan | None = None,
    checkpoint: str | PathLike[str] | None = None,
    cluster: str | Client | None = None,
    callback: Callable[[Plan], object] | None = None,
    stop: threading.Event | None = None,
    resumed: tuple[Routes, ...] = (),
    watch: Callable[[Progress], None] = lambda _: None,
    on_tick: Callable[[Run], None] = lambda _: None,
) -> Plan:
    """Search, with the time limit counted from `started` on the monotonic clock.

    `initial` is in the problem's own numbers. `resumed` is a population to start from, unless the
    checkpoint has one. `watch` and `on_tick` are called at intervals while the search runs.
    """
    options.check_against(problem)
    reporter = Reporter(problem, callback)
    if settled := settle(problem):
        return reporter.finish(settled)
    if left_out := describe_ineligible(problem):
        warnings.warn(left_out, InputWarning, stacklevel=4)
    if cluster is None and not options.is_large_scale(problem):
        check_room_for_matrices(problem)
    checkpointer = None if checkpoint is None else Checkpointer(Path(checkpoint), problem)
    run = prepare(problem, options, initial, started, checkpointer)
    run = replace(run, resumed=run.resumed or resumed)
    reporter.start(options.method, run)

    def tick(progress: Progress) -> None:
        watch(progress)
        on_tick(run)
        reporter.tick(run)
        if checkpointer:
            checkpointer.tick(run)

    interrupted = False
    try:
        with limiting_programs(), compiling_on(run.threads), ExitStack() as stack:
            perform = partial(run_method, problem, options, run)
            if cluster is not None:
                client = stack.enter_context(connect(cluster, options.threads))
                perform = _island_search(problem, options, run, client)
            interrupted = supervise(perform, run, tick, stop)
    except KeyboardInterrupt:  # while a cluster starts or closes
        interrupted = True
    except StuckError as cause:
        return reporter.finish(Plan(status="not-found", reason=f"{cause}; there may be one"))
    except AbortedError as cause:
        if math.isinf(run.incumbent.cost):
            reason = f"{cause} before the search found a feasible plan; there may be one"
            return reporter.finish(Plan(status="not-found", reason=reason))
        message = f"{cause}, so the search ended early with its best plan"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    if not len(problem.required):  # only now, or a short run would not wait for a first plan
        run.incumbent.submit([])
    if checkpointer:
        checkpointer.save(run)
    if options.method != "auto" and 0 < 10 * run.budget.search_seconds < run.budget.seconds:
        advice = f"method {options.method} used up its time in starting, and has hardly searched"
        warnings.warn(f"{advice}; give it more, or use auto", InputWarning, stacklevel=4)
    return reporter.finish(conclude(problem, run, interrupted))


def settle(problem: Problem) -> Plan | None:
    """Return the answer to a problem that needs no search, or None if it needs one."""
    if reason := why_infeasible(problem):
        return Plan(status="infeasible", reason=reason)
    if not len(problem.customers) or not _has_vehicles(problem):
        verdict = check(problem, [])
        return _as_plan(problem, verdict, verdict.cost)
    return None


def _island_search(problem: Problem, options: Options, run: Run, client: Client) -> partial[None]:
    """Return the search that runs an island on each worker of a cluster."""
    from .solvers.runtime import dask_islands

    best = run.incumbent.peek()
    first = Plan(routes=best.routes, trunk_routes=best.trunk_routes) if best else None
    run_island = partial(_run_island, problem, options, first, run.resumed)
    return partial(dask_islands.search, run, client, run_island)


def _has_vehicles(problem: Problem) -> bool:
    return problem.max_vehicles != 0 and any(v.count != 0 for v in problem.vehicle_types)


def conclude(problem: Problem, run: Run, interrupted: bool) -> Plan:
    """Return the plan of a finished run, or one that says why there is none."""
    best, bound = run.incumbent.best(), _proven_bound(run)
    if not best and bound == math.inf:
        return Plan(status="infeasible", reason="branch-and-price has ruled out every plan")
    if not best:
        ended = "was interrupted" if interrupted else "reached its limit"
        reason = f"the search {ended} before it found a feasible plan; there may be one"
        return Plan(status="not-found", lower_bound=bound, reason=reason, interrupted=interrupted)
    if bound is not None and bound > best.cost * (1 + 1e-9):
        message = f"the bound {bound} is over the cost {best.cost}, so it is false and is left out"
        warnings.warn(message, RuntimeWarning, stacklevel=5)
        bound = None
    plan = _as_plan(problem, best, bound)
    return replace(plan, history=tuple(run.incumbent.history), interrupted=interrupted)


def _as_plan(problem: Problem, best: Verdict, bound: float | None) -> Plan:
    """Return a checked plan with its lower bound, marked optimal if the bound meets its cost."""
    if bound is not None and bound >= best.cost * (1 - ROUNDING):
        return replace(plan_of(problem, best), status="optimal", lower_bound=best.cost)
    return replace(plan_of(problem, best), lower_bound=bound)


def _proven_bound(run: Run) -> float | None:
    """Return the run's lower bound, rounded up if costs are whole, or None if it has none."""
    if (bound := float(run.proof.bound)) == -math.inf:
        return None
    if math.isfinite(bound) and run.data.has_whole_costs:
        bound = float(math.ceil(bound * (1 - ROUNDING) - 1e-6))
    return max(bound, 0.0)


def run_method(problem: Problem, options: Options, run: Run) -> None:
    """Run the chosen method, with the Lagrangian bound on a thread beside it if that is wanted."""
    if run.device not in (None, "cpu"):
        with IMPORT_LOCK:
            from .solvers.device.devices import find_device

        find_device(run.device)
    with IMPORT_LOCK:
        method = partial(METHODS[options.method].load(), run, options.method_parameters())
    is_exact = options.method == "branch-and-price"
    if not (options.bound or (is_exact and len(problem.customers) > SLOW_PRICING_ABOVE)):
        method()
        return
    beside = replace(run, budget=run.budget.part())
    with ThreadPoolExecutor(1) as pool:
        bounding = pool.submit(_prove_bound, beside)
        try:
            method()
            if run.proof.bound < run.incumbent.cost:
                bounding.result()
        finally:
            beside.budget.stopped.set()


def _prove_bound(run: Run) -> None:
    with IMPORT_LOCK:
        from .solvers.methods.lagrangian_bound import prove_bound

    prove_bound(run)


def _run_island(
    problem: Problem,
    options: Options,
    first: Plan | None,
    resumed: tuple[Routes, ...],
    channel: "WorkerChannel",
) -> Plan | None:
    """Search on a worker of a cluster, or return None if there is a plan and no time left."""
    started = monotonic()
    seconds, best, threads = channel.open()
    if seconds <= 0 and (best or first):
        return None
    seed = int(np.random.SeedSequence([options.seed, channel.island]).generate_state(1)[0])
    time = None if options.time is None else max(seconds, 1e-3)
    own = replace(options, time=time, seed=seed, threads=options.threads or threads)
    start = best or first
    return search_from(
        problem, own, started=started, initial=start, resumed=resumed, on_tick=channel.tick
    )


def prepare(
    problem: Problem,
    options: Options,
    initial: Plan | None,
    started: float,
    checkpointer: Checkpointer | None,
) -> Run:
    """Build the run, starting from any initial plan and checkpoint."""
    is_large = options.is_large_scale(problem)
    budget = _budget(problem, options, started, is_large)
    data = ProblemData(problem if is_large else reformulate(problem))
    incumbent = Incumbent(problem, budget)
    saved, resumed = checkpointer.restore(data.counts) if checkpointer else (None, ())
    start, plan = Routes.of(), Plan()
    for plan in (given for given in (initial, saved) if given is not None):
        start = usable_routes(problem, data.counts, plan)
        incumbent.submit(start.to_plan_routes())
        incumbent.submit(Plan(routes=plan.routes, trunk_routes=plan.trunk_routes))
    return Run(
        data=data,
        budget=budget,
        incumbent=incumbent,
        rng=np.random.default_rng(options.seed),
        threads=options.threads or count_cores(),
        population=options.capped_population(),
        device=options.device,
        is_large=is_large,
        initial=start,
        feasible_routes=feasible_routes(problem, plan) if problem.items else (),
        resumed=resumed,
    )


def _budget(problem: Problem, options: Options, started: float, is_large: bool) -> Budget:
    """Build the budget from the limits that were given, or else from the problem's size."""
    usual = options.usual_time or min(60, 3 + len(problem.customers) / 25)
    seconds = options.time or (math.inf if options.iterations else usual)
    if is_large:
        seconds -= min(CHECKING_SECONDS * problem.num_locations, seconds / 4)
    is_default = not (options.time or options.iterations or options.bound)
    return Budget(seconds, options.iterations or math.inf, started, is_default)
