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

from ..instances.checker import Verdict
from ..instances.errors import InputWarning
from ..instances.formats import plan_json
from ..instances.formats.decoding import Text
from ..instances.plan import Plan
from .cluster import Client
from .routes import Routes
from .run import Run, StuckError
from .starts import routes_of

EXCHANGES, PERIODS = 20, (0.5, 30.0)  # in a timed run; the least and most seconds between two
_TICK = 0.1
_HOMEWARD = 0.5  # seconds, by which islands end early
_ANSWER = 10  # seconds, for the scheduler


class Report(NamedTuple):
    island: int
    plan: str | None  # if it is new
    bound: float
    is_compiling: bool
    progress: float


class Bulletin(NamedTuple):
    seconds_left: float  # negative once the islands are to stop
    cost: float


class Port:
    """An island's end of the exchange. It is made on the client, and opened on a worker."""

    def __init__(self, name: str, island: int) -> None:
        self.name, self.island = name, island
        self._next_look = self._next_exchange = 0.0
        self._sent = math.inf

    def open(self) -> tuple[float, Plan | None, int]:
        """The seconds that are left, the best plan so far, and the worker's threads."""
        self._reports, self._bulletin, self._best = _channels(self.name, distributed.get_client())
        seconds, cost = self._bulletin.get(_ANSWER)
        start = _parse(self._best.get(_ANSWER)) if cost < math.inf else None
        return seconds - _HOMEWARD, start, distributed.get_worker().state.nthreads

    def attend(self, run: Run) -> None:
        budget, now = run.budget, time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + 3 * _TICK
        bulletin, news = Bulletin(*self._bulletin.get(_ANSWER)), None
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

    def _exchange(self, run: Run, bulletin: Bulletin) -> str | None:
        """Take a better plan in, or give this island's best if it is new."""
        if run.incumbent.is_beaten_by(bulletin.cost) and run.budget.seconds < math.inf:
            if verdict := run.incumbent.submit(_parse(self._best.get(_ANSWER))):
                run.exchange.send(verdict.routes)
        elif run.incumbent.cost < self._sent and (best := run.incumbent.peek()):
            self._sent = run.incumbent.cost
            return _dump(best)
        return None


def search(run: Run, client: Client, explore: Callable[[Port], Plan | None]) -> None:
    """`explore` is what an island runs. A worker that joins later gets one too."""
    harbour, tasks = _Harbour(run, client), list[distributed.Future]()
    # Sent once, and not with each task, since it holds the problem.
    shipped = client.submit(lambda own: own, explore, pure=False)
    try:
        while not (tasks and all(task.done() for task in tasks)):
            if not run.budget.is_spent and not any(task.done() for task in tasks):
                for worker in list(client.nthreads())[len(tasks) :]:
                    placing = {"workers": [worker], "allow_other_workers": True, "pure": False}
                    tasks.append(
                        client.submit(_call, shipped, Port(harbour.name, len(tasks)), **placing)
                    )
            harbour.attend()
            if run.budget.stopped.is_set() or run.budget.elapsed > run.budget.seconds + 1:
                break
            if any(task.status == "error" and not _is_lost(task) for task in tasks):
                break
            time.sleep(_TICK)
    finally:
        harbour.close()
    _conclude(run, tasks)


class _Harbour:
    """The client's end of the exchange. Its clock stops while an island compiles."""

    def __init__(self, run: Run, client: Client) -> None:
        self._run, self.name = run, f"jaxvrp-{uuid.uuid4().hex}"
        self._reports, self._bulletin, self._best = _channels(self.name, client)
        self._plans: dict[int, Plan] = {}
        self._compiling: dict[int, float] = {}  # by island: when it last said so
        self._pause, self._posted = ExitStack(), math.inf
        self._population: dict[int, Routes] = {}
        run.exchange.census = lambda: list(self._population.values())
        self._post(run.incumbent.peek())

    def attend(self) -> None:
        run, is_timed = self._run, self._run.budget.seconds < math.inf
        leader = None
        for report in map(Report._make, self._reports.get(batch=True)):
            run.proof.raise_bound(report.bound)
            run.budget.reach(report.progress)
            self._compiling[report.island] = time.monotonic() if report.is_compiling else 0
            if report.plan:
                plan = self._plans[report.island] = _parse(report.plan)
                self._population[report.island] = routes_of(run.tables.problem, plan.routes)
                verdict = run.incumbent.submit(plan) if is_timed else None
                if verdict and verdict.cost <= run.incumbent.cost:
                    leader = verdict
        self._pause.close()
        if time.monotonic() - max(self._compiling.values(), default=0) < _ANSWER:
            self._pause.enter_context(run.budget.paused())
        self._post(leader)

    def close(self) -> None:
        """A run that must repeat takes its plans only now, in an order that does not vary."""
        with suppress(OSError):  # the scheduler may be gone
            self.attend()
            self._bulletin.set([-1.0, math.inf])
            self._best.delete()
        self._pause.close()
        for _, plan in sorted(self._plans.items()) if self._run.budget.seconds == math.inf else ():
            self._run.incumbent.submit(plan)

    def _post(self, leader: Verdict | None) -> None:
        budget = self._run.budget
        if leader:
            self._best.set(_dump(leader))
            self._posted = leader.cost
        is_proven = self._run.proof.bound >= self._run.incumbent.cost * (1 - 1e-13)
        self._bulletin.set([-1.0 if is_proven else budget.seconds - budget.elapsed, self._posted])


def _conclude(run: Run, tasks: list[distributed.Future]) -> None:
    if not tasks:
        raise StuckError("the cluster has no worker")
    if lost := sum(map(_is_lost, tasks)):
        warnings.warn(f"{lost} of {len(tasks)} islands were lost", InputWarning, stacklevel=1)
    reasons = [task.result() for task in tasks if task.done() and not _is_lost(task)]
    reason = next(filter(None, reasons), None)
    if reason and math.isinf(run.incumbent.cost) and run.proof.bound < math.inf:
        raise StuckError(reason.removesuffix("; there may be one"))


def _call(explore: Callable[[Port], Plan | None], port: Port) -> str | None:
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
