"""`solve`: checks the request, runs a method, and turns its best routes into a plan."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from time import monotonic
from types import ModuleType
from typing import Literal, get_args

import numpy as np

from .instances.checker import Verdict, as_plan, check, replay
from .instances.errors import InputError, InputWarning
from .instances.fields import amount, whole
from .instances.limits import MOST_MATRIX_ROWS, too_many
from .instances.omissions import plan_of
from .instances.plan import Plan, Route
from .instances.problem import Problem
from .instances.screening import why_infeasible
from .solvers.budget import Budget
from .solvers.incumbent import Incumbent
from .solvers.lowering import lowered
from .solvers.routes import Routes
from .solvers.run import Run, StuckError
from .solvers.supervisor import Progress, supervise
from .solvers.support import unsupported_rules
from .solvers.tables import Tables

Method = Literal["auto", "memetic", "population", "aco", "water-drops", "branch-and-price"]
Device = Literal["cpu", "gpu", "tpu"]
Start = Plan | Iterable[Route | Iterable[int]]

LARGEST_POPULATION = 65_536
LARGEST_BRED = 64  # by "auto", which compares every plan with every other
SLOW_TO_PRICE = 60  # customers. With more, branch-and-price may take long over its first bound.


@dataclass(frozen=True, kw_only=True)
class Options:
    """The search flags, checked. `solve` says what they mean."""

    time: float | None = None
    iterations: int | None = None
    seed: int = 0
    method: Method = "auto"
    population: int | None = None
    threads: int | None = None
    device: Device | None = None
    bound: bool = False

    def __post_init__(self) -> None:
        if self.time is not None and not amount(self.time, "time"):
            raise InputError("time must be more than 0 seconds")
        whole(self.seed, "seed")
        for name in ("iterations", "population", "threads"):
            if (value := getattr(self, name)) is not None:
                whole(value, name, least=1)
        if (self.population or 0) > LARGEST_POPULATION:
            limit = f"at most {LARGEST_POPULATION}, not {self.population}"
            raise InputError(f"population must be {limit}")
        _check_choice("method", self.method, get_args(Method))
        if self.device is not None:
            _check_choice("device", self.device, get_args(Device))


def solve(
    problem: Problem,
    *,
    time: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    method: Method = "auto",
    population: int | None = None,
    threads: int | None = None,
    device: Device | None = None,
    initial: Start | None = None,
    bound: bool = False,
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
    population
        How many plans are searched side by side. Default: what suits the method and device.
    threads, device
        Default: every core, and the best device present.
    initial
        A plan, or lists of locations, to start from. If it is feasible, the result is no worse.
    bound
        Whether to prove a `lower_bound` beside the search, for a problem without trucks.
    """
    options = Options(
        time=time,
        iterations=iterations,
        seed=seed,
        method=method,
        population=population,
        threads=threads,
        device=device,
        bound=bound,
    )
    return search(problem, options, initial=initial, started=monotonic())


def search(
    problem: Problem,
    options: Options,
    *,
    initial: Start | None,
    started: float,
    watch: Callable[[Progress], None] = lambda _: None,
) -> Plan:
    """`solve`, timed from `started` on the monotonic clock. `watch` is called as it runs."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use jaxvrp.read")
    _check_method(problem, options)
    if reason := why_infeasible(problem):
        return Plan(status="infeasible", reason=reason)
    if not len(problem.customers) or not _has_vehicles(problem):
        verdict = check(problem, [])
        return _as_plan(problem, verdict, verdict.cost)
    run = _prepare(problem, options, initial, started)
    try:
        interrupted = supervise(lambda: _run_method(options, run), run, watch)
    except StuckError as cause:
        return Plan(status="not-found", reason=f"{cause}; there may be one")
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
    if bound is not None and bound >= best.cost * (1 - 1e-13):
        return replace(plan_of(problem, best), status="optimal", lower_bound=best.cost)
    return replace(plan_of(problem, best), lower_bound=bound)


def _proven_bound(run: Run) -> float | None:
    if (bound := float(run.proof.bound)) == -math.inf:
        return None
    if math.isfinite(bound) and run.tables.has_whole_costs:
        bound = float(math.ceil(bound * (1 - 1e-13) - 1e-6))
    return max(bound, 0.0)


def _run_method(options: Options, run: Run) -> None:
    def load(module: str) -> ModuleType:
        return import_module(f".solvers.{module.replace('-', '_')}", __package__)

    if run.device not in (None, "cpu"):
        load("device").find_device(run.device)
    search_with, is_exact = load(options.method).search, options.method == "branch-and-price"
    if not (options.bound or (is_exact and len(run.tables.problem.customers) > SLOW_TO_PRICE)):
        search_with(run)
        return
    beside = replace(run, budget=run.budget.part())
    with ThreadPoolExecutor(1) as aside:
        bounding = aside.submit(lambda: load("bounding").prove_bound(beside))
        try:
            search_with(run)
            if run.proof.bound < run.incumbent.cost:
                bounding.result()
        finally:
            beside.budget.stopped.set()


def _prepare(problem: Problem, options: Options, initial: Start | None, started: float) -> Run:
    usual = math.inf if options.iterations else min(60, 3 + len(problem.customers) / 25)
    is_open = not (options.time or options.iterations or options.bound)
    budget = Budget(options.time or usual, options.iterations or math.inf, started, is_open)
    tables, incumbent = Tables(lowered(problem)), Incumbent(problem, budget)
    if not len(problem.required):
        incumbent.submit([])
    start, plan = Routes.of(), Plan()
    if initial is not None:
        plan = as_plan(initial)
        start = _usable_routes(problem, tables.counts, plan)
        incumbent.submit(start.written_out())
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
        tables=tables,
        budget=budget,
        incumbent=incumbent,
        rng=np.random.default_rng(options.seed),
        threads=options.threads or _count_cores(),
        population=population,
        device=options.device,
        initial=start,
        sound_routes=_sound_routes(problem, plan),
    )


def _usable_routes(problem: Problem, fleet: np.ndarray, plan: Plan) -> Routes:
    """The customers of a plan, without repeated visits and without routes with no vehicle."""
    routes, vehicles, spare = [], [], fleet.copy()
    seen = set(problem.stations)  # the search chooses its own
    for number, given in enumerate(plan.routes, 1):
        if not given.stops:
            continue
        route, violations = replay(problem, given)
        if route is None or route.vehicle_type is None:
            raise InputError(f"route {number} of the initial plan {violations[0].message}")
        fresh = [stop for stop in dict.fromkeys(route.locations) if stop not in seen]
        if fresh and spare[route.vehicle_type]:
            spare[route.vehicle_type] -= 1
            seen.update(fresh)
            routes.append(fresh)
            vehicles.append(route.vehicle_type)
    return Routes.of(routes, vehicles)


def _sound_routes(problem: Problem, plan: Plan) -> tuple[Route, ...]:
    replays = (replay(problem, route) for route in plan.routes if route.stops)
    return tuple(route for route, violations in replays if route and not violations)


def _check_method(problem: Problem, options: Options) -> None:
    if options.bound and (rule := unsupported_rules(problem, "bound")):
        raise InputError(f"a bound cannot be proven for a problem with {rule}")
    if rule := unsupported_rules(problem, method := options.method):
        if method != "branch-and-price":
            raise InputError(
                f"method {method} cannot honour {rule}; use another method, such as auto"
            )
        hope = "" if unsupported_rules(problem, "bound") else ", which can still give a bound"
        raise InputError(
            f"method {method} cannot prove anything with {rule}; use another method{hope}"
        )
    if cause := too_many(problem.num_locations, MOST_MATRIX_ROWS, "locations"):
        raise InputError(f"{cause} for a search")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _count_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
