"""A search on each worker of a Dask cluster. The islands exchange their best plans.

An island is one task, which runs for the whole time and reports through the scheduler. Plans travel
as JSON, and are checked again on arrival. If a worker is lost, Dask runs its task elsewhere, from
the best plan so far and for the time that is left.
"""

import math
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import distributed

from ...instances.checker.plan import Verdict
from ...instances.errors import InputWarning
from ...instances.formats.decoding import Text
from ...instances.formats.json import plan_json
from ...instances.plan import Plan
from ..core.routes import Routes
from ..core.run import Run, StuckError
from ..core.warm_start import routes_of
from .dask_client import Client

EXCHANGES, PERIODS = 20, (0.5, 30.0)  # in a timed run; the least and most seconds between two
_TICK = 0.1
_HOMEWARD = 0.5  # seconds, by which islands end early
_ANSWER = 10  # seconds, for the scheduler
_LATEST, _LATEST_FIRST_PLAN = 1, 60  # seconds past the limit, for which islands are waited for


class Report(NamedTuple):
    island: int
    plan: str | None  # if it is new
    bound: float
    is_compiling: bool
    progress: float


class Broadcast(NamedTuple):
    seconds_left: float  # negative once the islands are to stop
    cost: float
    veterans: list[int]  # the islands that have reported


class WorkerChannel:
    """An island's end of the exchange. It is made on the client, and opened on a worker."""

    def __init__(self, name: str, island: int) -> None:
        self.name, self.island = name, island
        self._next_look = self._next_exchange = 0.0
        self._sent = math.inf

    def open(self) -> tuple[float, Plan | None, int]:
        """The seconds that are left, any plan to start from, and the worker's threads."""
        self._reports, self._bulletin, self._best = _channels(self.name, distributed.get_client())
        seconds, cost, veterans = self._bulletin.get(_ANSWER)
        # In a run that must repeat, only an island that was lost starts from another's plan.
        is_due = cost < math.inf and (seconds < math.inf or self.island in veterans)
        start = _parse(self._best.get(_ANSWER)) if is_due else None
        return seconds - _HOMEWARD, start, distributed.get_worker().state.nthreads

    def tick(self, run: Run) -> None:
        budget, now = run.budget, time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + 3 * _TICK
        bulletin, news = Broadcast(*self._bulletin.get(_ANSWER)), None
        if bulletin.seconds_left < 0:
            raise KeyboardInterrupt
        if now >= self._next_exchange and min(run.incumbent.cost, bulletin.cost) < math.inf:
            period = min(max(budget.seconds / EXCHANGES, PERIODS[0]), PERIODS[1])
            self._next_exchange = now + (period if budget.seconds < math.inf else 10 * PERIODS[0])
            news = self._exchange(run, bulletin)
        bound, is_compiling = float(run.proof.bound), budget.paused_at is not None
        self._reports.put([*Report(self.island, news, bound, is_compiling, budget.progress)])

    def close(self, plan: Plan) -> None:
        bound = math.inf if plan.status == "infeasible" else plan.lower_bound or -math.inf
        news = None if plan.cost is None else plan_json.dumps(plan)
        self._reports.put([*Report(self.island, news, bound, False, 1.0)])

    def _exchange(self, run: Run, bulletin: Broadcast) -> str | None:
        """Take a better plan in, or give this island's best if it is new."""
        if run.incumbent.is_beaten_by(bulletin.cost) and run.budget.seconds < math.inf:
            if verdict := run.incumbent.submit(_parse(self._best.get(_ANSWER))):
                run.migration.send(verdict.routes)
        elif run.incumbent.cost < self._sent and (best := run.incumbent.peek()):
            self._sent = run.incumbent.cost
            return _dump(best)
        return None


def search(run: Run, client: Client, explore: Callable[[WorkerChannel], Plan | None]) -> None:
    """`explore` is what an island runs. A worker that joins later gets one too."""
    harbour, tasks = _Coordinator(run, client), list[distributed.Future]()
    # Sent once, and not with each task, since it holds the problem.
    shipped = client.submit(lambda own: own, explore, pure=False)
    if not client.nthreads():
        warnings.warn("the cluster has no worker yet; waiting for one", InputWarning, stacklevel=1)
    try:
        while not (tasks and all(task.done() for task in tasks)):
            workers = list(client.nthreads())
            if not (tasks and run.budget.is_spent) and not any(task.done() for task in tasks):
                for worker in workers[len(tasks) :]:
                    placing = {"workers": [worker], "allow_other_workers": True, "pure": False}
                    tasks.append(
                        client.submit(
                            _call, shipped, WorkerChannel(harbour.name, len(tasks)), **placing
                        )
                    )
            harbour.tick()
            overdue = run.budget.elapsed - run.budget.seconds
            grace = _LATEST_FIRST_PLAN if workers and math.isinf(run.incumbent.cost) else _LATEST
            if run.budget.stopped.is_set() or overdue > grace:
                break
            if any(task.status == "error" and not _is_lost(task) for task in tasks):
                break
            time.sleep(_TICK)
    finally:
        harbour.close()
    _conclude(run, tasks)


class _Coordinator:
    """The client's end of the exchange. Its clock stops while an island compiles."""

    def __init__(self, run: Run, client: Client) -> None:
        self._run, self.name = run, f"jaxvrp-{uuid.uuid4().hex}"
        self._reports, self._bulletin, self._best = _channels(self.name, client)
        self._plans: dict[int, Plan] = {}
        self._compiling: dict[int, float] = {}  # by island: when it last said so
        self._pause, self._posted = ExitStack(), math.inf
        self._population: dict[int, Routes] = {}
        self._allowance = run.budget.seconds
        run.migration.list_population = self._census
        self._post(None)

    def tick(self) -> None:
        run, leader = self._run, None
        if run.budget.is_default and not self._compiling:  # no limit was set: starting up is free
            run.budget.seconds = self._allowance + run.budget.elapsed
        for report in map(Report._make, self._reports.get(batch=True)):
            run.proof.raise_bound(report.bound)
            run.budget.reach(report.progress)
            self._compiling[report.island] = time.monotonic() if report.is_compiling else 0
            if report.plan:
                plan = self._plans[report.island] = _parse(report.plan)
                self._population[report.island] = routes_of(run.data.problem, plan.routes)
                if (verdict := run.incumbent.submit(plan)) and verdict.cost <= run.incumbent.cost:
                    leader = verdict
        self._pause.close()
        if time.monotonic() - max(self._compiling.values(), default=0) < _ANSWER:
            self._pause.enter_context(run.budget.paused())
        self._post(leader)

    def close(self) -> None:
        """In a run that must repeat, a tie goes to the last island, and not to the fastest."""
        with suppress(OSError):  # the scheduler may be gone
            self.tick()
            self._bulletin.set([*Broadcast(-1.0, math.inf, [])])
            self._best.delete()
        self._pause.close()
        for _, plan in () if self._is_timed else sorted(self._plans.items()):
            self._run.incumbent.submit(plan, wins_tie=True)

    @property
    def _is_timed(self) -> bool:
        return self._run.budget.seconds < math.inf

    def _census(self) -> list[Routes]:
        """The islands' best plans take the place of as many from a checkpoint."""
        bests = list(self._population.values())
        return [*bests, *self._run.resumed[1 + len(bests) :]]

    def _post(self, leader: Verdict | None) -> None:
        run = self._run
        if leader:
            self._best.set(_dump(leader))
            self._posted = leader.cost
        is_proven = self._is_timed and run.proof.meets(run.incumbent.cost)
        seconds = -1.0 if is_proven else max(run.budget.seconds - run.budget.elapsed, 0.0)
        self._bulletin.set([*Broadcast(seconds, self._posted, [*self._compiling])])


def _conclude(run: Run, tasks: list[distributed.Future]) -> None:
    if not tasks:
        raise StuckError("no worker joined the search for a plan")
    if lost := sum(map(_is_lost, tasks)):
        warnings.warn(f"{lost} of {len(tasks)} islands were lost", InputWarning, stacklevel=1)
    reasons = [task.result() for task in tasks if task.done() and not _is_lost(task)]
    reason = next(filter(None, reasons), None)
    if reason and math.isinf(run.incumbent.cost) and run.proof.bound < math.inf:
        raise StuckError(reason.removesuffix("; there may be one"))


def _call(explore: Callable[[WorkerChannel], Plan | None], port: WorkerChannel) -> str | None:
    """Gives the reason, if there is no plan."""
    if (plan := explore(port)) is None:
        return None
    port.close(plan)
    return plan.reason


def _is_lost(task: distributed.Future) -> bool:
    is_killed = task.status == "error" and isinstance(task.exception(), distributed.KilledWorker)
    return is_killed or task.cancelled()


def _channels(name: str, client: Client) -> tuple:
    """The islands' reports, the bulletin, and the best plan."""
    variables = (distributed.Variable(f"{name}-{part}", client) for part in ("bulletin", "best"))
    return distributed.Queue(f"{name}-reports", client), *variables


def _dump(best: Verdict) -> str:
    return plan_json.dumps(Plan(routes=best.routes, trunk_routes=best.trunk_routes))


def _parse(text: str) -> Plan:
    return plan_json.parse(Text(Path("an island's plan"), text))
