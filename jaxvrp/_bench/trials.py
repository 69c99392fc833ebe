"""The results of benchmark runs: a row for each run, and a score for each problem."""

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
from ..solvers.runtime.dask_client import connect
from .cases import Case


class Trial(NamedTuple):
    case: Case
    options: Options
    plan: Plan
    seconds: float

    @property
    def gap(self) -> float | None:
        return self.case.gap(self.plan.cost)


class Score(NamedTuple):
    """One problem over all its seeds. Costs are of the runs that found a plan, if any did."""

    case: Case
    runs: int
    solved: int
    mean_cost: float | None
    best_cost: float | None

    @property
    def mean_gap(self) -> float | None:
        return self.case.gap(self.mean_cost)

    @property
    def best_gap(self) -> float | None:
        return self.case.gap(self.best_cost)


def run_on_cluster(
    runs: Sequence[tuple[Case, Options]], cluster: str
) -> Iterator[tuple[int, Trial]]:
    """Each run with its index, as it ends. It takes one of a worker's slots, and so one thread."""
    with connect(cluster, 1) as client:
        import distributed

        own = [replace(options, threads=options.threads or 1) for _, options in runs]
        tasks = client.map(_timed_search, [case.problem for case, _ in runs], own, pure=False)
        for task in distributed.as_completed(tasks, loop=client.loop):
            index = tasks.index(task)
            yield index, Trial(*runs[index], *task.result())


def _timed_search(problem: Problem, options: Options) -> tuple[Plan, float]:
    started = monotonic()
    return search(problem, options, started=started), monotonic() - started


def score_cases(trials: Sequence[Trial]) -> list[Score]:
    scores = []
    for case, own in groupby(trials, lambda trial: trial.case):
        plans = [trial.plan for trial in own]
        costs = [plan.cost for plan in plans if plan.cost is not None]
        mean, best = (fmean(costs), min(costs)) if costs else (None, None)
        scores.append(Score(case, len(plans), len(costs), mean, best))
    return scores


def write_trials(path: Path, trials: Sequence[Trial]) -> None:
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
