"""The results of benchmark runs: a row for each run, and a score for each problem."""

import math
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from .._solve import Options
from ..instances.formats.output import encoded, write_atomically
from ..instances.formats.plan_csv import as_csv
from ..instances.plan import Plan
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
