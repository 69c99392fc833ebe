"""This module runs an island model on Dask: each worker searches, and the best plans migrate.

An island is one task, which runs for the whole time and reports through the scheduler. Plans travel
as JSON, and are checked again on arrival. If a worker is lost, Dask runs its task elsewhere, from
the best plan so far and for the time that is left. If the scheduler is lost, the search ends with
the best plan that has arrived.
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
from distributed.comm import CommClosedError

from ...instances.checker.plan import Verdict
from ...instances.errors import InputWarning
from ...instances.formats.decoding import Text
from ...instances.formats.json import plan_json
from ...instances.plan import Plan
from ..core.routes import Routes
from ..core.run import Run, StuckError
from ..core.warm_start import routes_of
from .dask_client import Client, aborting_on_loss, find_unusable_workers

EXCHANGES = 20  # in a timed run
PERIODS = 0.5, 30.0  # the least and the most seconds between two exchanges
_TICK = 0.1
_RETURN_MARGIN = 0.5  # seconds, by which islands end early
_TIMEOUT = 10  # seconds, for the scheduler
_SILENCE = 30  # seconds without an answer, after which the scheduler counts as lost
_GRACE = 1  # seconds past the limit, for which islands are waited for
_FIRST_PLAN_GRACE = 60  # the same while there is no plan


class Report(NamedTuple):
    """A report tells the coordinator of one island's progress, and of any new best plan."""

    island: int
    plan: str | None  # if it is new
    bound: float
    is_compiling: bool
    progress: float


class Broadcast(NamedTuple):
    """A broadcast tells every island the time that is left and the best cost so far."""

    seconds_left: float  # negative once the islands are to stop
    cost: float  # by the measure of `Incumbent.cost`, which counts priorities
    known_islands: list[int]  # the islands that have reported


class WorkerChannel:
    """A worker channel is an island's end of the exchange with the coordinator.

    It is made on the client, and opened on a worker.
    """

    def __init__(self, name: str, island: int) -> None:
        self.name, self.island = name, island
        self._next_poll = self._next_exchange = 0.0
        self._sent_cost = math.inf

    def open(self) -> tuple[float, Plan | None, int]:
        """Connect, and return the seconds left, any starting plan, and the worker's threads."""
        self._reports, self._broadcast, self._best = _channels(self.name, distributed.get_client())
        seconds, cost, known_islands = self._broadcast.get(_TIMEOUT)
        # In a run that must repeat, only an island that was lost starts from another's plan.
        is_due = cost < math.inf and (seconds < math.inf or self.island in known_islands)
        start = _parse(self._best.get(_TIMEOUT)) if is_due else None
        return seconds - _RETURN_MARGIN, start, distributed.get_worker().state.nthreads

    def tick(self, run: Run) -> None:
        """Report progress and exchange plans, when each is due.

        Raises `KeyboardInterrupt` once the coordinator has told the islands to stop.
        """
        budget, now = run.budget, time.monotonic()
        if now < self._next_poll:
            return
        self._next_poll = now + 3 * _TICK
        broadcast = Broadcast(*self._broadcast.get(_TIMEOUT))
        new_plan = None
        if broadcast.seconds_left < 0:
            raise KeyboardInterrupt
        if now >= self._next_exchange and min(run.incumbent.cost, broadcast.cost) < math.inf:
            period = min(max(budget.seconds / EXCHANGES, PERIODS[0]), PERIODS[1])
            self._next_exchange = now + (period if budget.seconds < math.inf else 10 * PERIODS[0])
            new_plan = self._exchange(run, broadcast)
        bound, is_compiling = float(run.proof.bound), budget.paused_at is not None
        self._reports.put([*Report(self.island, new_plan, bound, is_compiling, budget.progress)])

    def close(self, plan: Plan) -> None:
        """Report the island's final plan and bound."""
        bound = math.inf if plan.status == "infeasible" else plan.lower_bound or -math.inf
        new_plan = None if plan.cost is None else plan_json.dumps(plan)
        self._reports.put([*Report(self.island, new_plan, bound, False, 1.0)])

    def _exchange(self, run: Run, broadcast: Broadcast) -> str | None:
        """Take a better plan in, or return this island's best as JSON if it is new."""
        if run.incumbent.is_beaten_by(broadcast.cost) and run.budget.seconds < math.inf:
            if verdict := run.incumbent.submit(_parse(self._best.get(_TIMEOUT))):
                run.migration.send(verdict.routes)
        elif run.incumbent.cost < self._sent_cost and (best := run.incumbent.peek()):
            self._sent_cost = run.incumbent.cost
            return _dump(best)
        return None


def search(run: Run, client: Client, run_island: Callable[[WorkerChannel], Plan | None]) -> None:
    """Call `run_island` on each worker, even one that joins later, and collect plans in `run`.

    Raises `AbortedError` if the scheduler is lost.
    """
    with aborting_on_loss(client):
        _conclude(run, _coordinate(run, client, run_island))


def _coordinate(
    run: Run, client: Client, run_island: Callable[[WorkerChannel], Plan | None]
) -> list[distributed.Future]:
    """Start the islands and exchange their plans until the search ends, and return their tasks."""
    coordinator = _Coordinator(run, client)
    tasks: list[distributed.Future] = []
    # The workers that are there now have been checked on connecting.
    is_usable = dict.fromkeys(client.nthreads(callback_timeout=_SILENCE), True)
    if not is_usable:
        warnings.warn("the cluster has no worker yet; waiting for one", InputWarning, stacklevel=1)
    shipped = None
    try:
        while not (tasks and all(task.done() for task in tasks)):
            workers = _list_workers(client, is_usable)
            if not (tasks and run.budget.is_spent) and not any(task.done() for task in tasks):
                for worker in workers[len(tasks) :]:
                    placement = {"workers": [worker], "allow_other_workers": True, "pure": False}
                    if shipped is None:  # sent once, and not with each task: it holds the problem
                        shipped = client.submit(lambda own: own, run_island, **placement)
                    channel = WorkerChannel(coordinator.name, len(tasks))
                    tasks.append(client.submit(_call, shipped, channel, **placement))
            coordinator.tick()
            overdue = run.budget.elapsed - run.budget.seconds
            grace = _FIRST_PLAN_GRACE if workers and math.isinf(run.incumbent.cost) else _GRACE
            if run.budget.stopped.is_set() or overdue > grace:
                break
            if any(task.status == "error" and not _is_lost(task) for task in tasks):
                break
            time.sleep(_TICK)
        _check_connection(client)
        coordinator.stop_islands()
    except Exception as error:
        if not isinstance(error, OSError):
            coordinator.stop_islands()
        raise
    finally:
        coordinator.close()
    return tasks


def _list_workers(client: Client, is_usable: dict[str, bool]) -> list[str]:
    """List the workers that have this release, and record and warn of new ones that do not."""
    _check_connection(client)
    workers = list(client.nthreads(callback_timeout=_SILENCE))
    if new := [worker for worker in workers if worker not in is_usable]:
        causes = find_unusable_workers(client, new)
        is_usable.update({worker: worker not in causes for worker in new})
        for cause in causes.values():
            warnings.warn(f"{cause}, so that worker is not used", InputWarning, stacklevel=1)
    return [worker for worker in workers if is_usable[worker]]


def _check_connection(client: Client) -> None:
    """Raise `CommClosedError` if the client has lost its scheduler, and not wait for its return."""
    if client.status != "running":
        raise CommClosedError(f"the client is {client.status}")


class _Coordinator:
    """The coordinator is the client's end of the exchange.

    Its clock stops while an island compiles.
    """

    def __init__(self, run: Run, client: Client) -> None:
        self._run = run
        self._client = client
        self.name = f"jaxvrp-{uuid.uuid4().hex}"
        self._reports, self._broadcast, self._best = _channels(self.name, client)
        self._plans: dict[int, Plan] = {}
        self._compiling: dict[int, float] = {}  # by island: when it last said so
        self._pause = ExitStack()
        self._published_cost = math.inf
        self._population: dict[int, Routes] = {}
        self._allowance = run.budget.seconds
        run.migration.list_population = self._list_population
        self._publish(None)

    def tick(self) -> None:
        """Read the islands' reports, and broadcast the best plan and the time that is left."""
        run = self._run
        best = None
        if run.budget.is_default and not self._compiling:  # no limit was set: starting up is free
            run.budget.seconds = self._allowance + run.budget.elapsed
        for report in map(Report._make, self._reports.get(batch=True, callback_timeout=_SILENCE)):
            run.proof.raise_bound(report.bound)
            run.budget.reach(report.progress)
            self._compiling[report.island] = time.monotonic() if report.is_compiling else 0
            if report.plan:
                plan = self._plans[report.island] = _parse(report.plan)
                self._population[report.island] = routes_of(run.data.problem, plan.routes)
                verdict = run.incumbent.submit(plan)
                if verdict and run.incumbent.objective(verdict) <= run.incumbent.cost:
                    best = verdict
        self._pause.close()
        if time.monotonic() - max(self._compiling.values(), default=0) < _TIMEOUT:
            self._pause.enter_context(run.budget.paused())
        self._publish(best)

    def stop_islands(self) -> None:
        """Read the last reports, and tell the islands to stop."""
        with suppress(OSError):  # the scheduler may be gone
            _check_connection(self._client)
            self.tick()
            self._broadcast.set([*Broadcast(-1.0, math.inf, [])], callback_timeout=_SILENCE)
            self._best.delete()

    def close(self) -> None:
        """Start the clock again, and settle which plan is the best.

        In a run that must repeat, a tie goes to the last island, and not to the fastest.
        """
        self._pause.close()
        if not self._is_timed:
            for _, plan in sorted(self._plans.items()):
                self._run.incumbent.submit(plan, wins_tie=True)

    @property
    def _is_timed(self) -> bool:
        return self._run.budget.seconds < math.inf

    def _list_population(self) -> list[Routes]:
        """List the islands' best plans, in place of as many plans from a checkpoint."""
        bests = list(self._population.values())
        return [*bests, *self._run.resumed[1 + len(bests) :]]

    def _publish(self, best: Verdict | None) -> None:
        """Broadcast the state of the run, and `best` if there is a new best plan."""
        run = self._run
        if best:
            self._best.set(_dump(best), callback_timeout=_SILENCE)
            self._published_cost = run.incumbent.objective(best)
        is_proven = self._is_timed and run.proof.meets(run.incumbent.cost)
        seconds = -1.0 if is_proven else max(run.budget.seconds - run.budget.elapsed, 0.0)
        broadcast = Broadcast(seconds, self._published_cost, [*self._compiling])
        self._broadcast.set([*broadcast], callback_timeout=_SILENCE)


def _conclude(run: Run, tasks: list[distributed.Future]) -> None:
    """Warn of lost islands, and raise an island's error, or `StuckError` if they gave up."""
    if not tasks:
        raise StuckError("no worker joined the search for a plan")
    if lost := sum(map(_is_lost, tasks)):
        warnings.warn(f"{lost} of {len(tasks)} islands were lost", InputWarning, stacklevel=1)
    reasons = [task.result() for task in tasks if task.done() and not _is_lost(task)]
    reason = next(filter(None, reasons), None)
    if reason and math.isinf(run.incumbent.cost) and run.proof.bound < math.inf:
        raise StuckError(reason.removesuffix("; there may be one"))


def _call(run_island: Callable[[WorkerChannel], Plan | None], channel: WorkerChannel) -> str | None:
    """Run an island and report its plan. Return the reason if it found none."""
    if (plan := run_island(channel)) is None:
        return None
    channel.close(plan)
    return plan.reason


def _is_lost(task: distributed.Future) -> bool:
    """Return whether a task was cancelled or its worker was killed."""
    is_killed = task.status == "error" and isinstance(task.exception(), distributed.KilledWorker)
    return is_killed or task.cancelled()


def _channels(name: str, client: Client) -> tuple:
    """Return the queue of reports, and the variables for the broadcast and the best plan."""
    variables = (distributed.Variable(f"{name}-{part}", client) for part in ("broadcast", "best"))
    return distributed.Queue(f"{name}-reports", client), *variables


def _dump(best: Verdict) -> str:
    return plan_json.dumps(Plan(routes=best.routes, trunk_routes=best.trunk_routes))


def _parse(text: str) -> Plan:
    return plan_json.parse(Text(Path("an island's plan"), text))
