"""This module runs benchmarks on a cluster, and summarises and writes the results of runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import fmean
from time import monotonic
from typing import NamedTuple

from .._options import Options
from .._solve import search
from ..instances.formats.output import encoded, write_atomically
from ..instances.formats.plan_csv import as_csv
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..solvers.runtime.dask_client import aborting_on_loss, connect
from .cases import Case


class Trial(NamedTuple):
    """A trial holds the plan and the wall-clock seconds of one run on one case."""

    case: Case
    options: Options
    plan: Plan
    seconds: float

    @property
    def gap(self) -> float | None:
        """Return the gap to the reference in percent, or None if no plan was found."""
        return self.case.gap(self.plan.cost)


class Score(NamedTuple):
    """A score summarises one case over its seeds, with costs from the runs that found a plan."""

    case: Case
    runs: int
    solved: int
    mean_cost: float | None
    best_cost: float | None

    @property
    def mean_gap(self) -> float | None:
        """Return the gap of the mean cost in percent, or None if no run found a plan."""
        return self.case.gap(self.mean_cost)

    @property
    def best_gap(self) -> float | None:
        """Return the gap of the best cost in percent, or None if no run found a plan."""
        return self.case.gap(self.best_cost)


def run_on_cluster(
    runs: Sequence[tuple[Case, Options]], cluster: str
) -> Iterator[tuple[int, Trial]]:
    """Run each search on a Dask cluster, and yield its index and trial as it ends.

    A run takes one of a worker's slots, and so one thread unless its options say otherwise.
    Raises `AbortedError` if the scheduler is lost.
    """
    with connect(cluster, 1) as client, aborting_on_loss(client):
        import distributed

        own = [replace(options, threads=options.threads or 1) for _, options in runs]
        tasks = client.map(_timed_search, [case.problem for case, _ in runs], own, pure=False)
        for task in distributed.as_completed(tasks, loop=client.loop):
            index = tasks.index(task)
            yield index, Trial(*runs[index], *task.result())


def _timed_search(problem: Problem, options: Options) -> tuple[Plan, float]:
    started = monotonic()
    return search(problem, options, started=started), monotonic() - started


def summarise_cases(trials: Sequence[Trial]) -> list[Score]:
    """Return a score for each case, whose trials must be consecutive."""
    scores = []
    for case, own in groupby(trials, lambda trial: trial.case):
        plans = [trial.plan for trial in own]
        costs = [plan.cost for plan in plans if plan.cost is not None]
        mean, best = (fmean(costs), min(costs)) if costs else (None, None)
        scores.append(Score(case, len(plans), len(costs), mean, best))
    return scores


def write_trials(path: Path, trials: Sequence[Trial]) -> None:
    """Write a CSV file with a row for each trial."""
    write_atomically(path, encoded(as_csv(map(_as_row, trials))))


def _as_row(trial: Trial) -> dict[str, object]:
    echelons = trial.plan.trunk_routes, trial.plan.routes
    distance = math.fsum(route.distance or 0 for routes in echelons for route in routes)
    return {
        "instance": trial.case.name,
        "method": trial.options.method,
        "seed": trial.options.seed,
        "rounding": trial.case.problem.round,
        "status": trial.plan.status,
        "cost": trial.plan.cost,
        "reference": trial.case.reference,
        "gap_percent": None if trial.gap is None else round(trial.gap, 4) + 0.0,
        "routes": len(trial.plan.routes),
        "distance": None if trial.plan.cost is None else distance,
        "seconds": round(trial.seconds, 2),
    }
