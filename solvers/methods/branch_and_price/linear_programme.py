"""What the two masters share: HiGHS, and a bound that does not rest on its tolerances."""

import math

import highspy
import numpy as np

from ...core.budget import Budget


class OutOfTimeError(Exception):
    """The run's limit has come, or Ctrl-C."""


class HaltError(Exception):
    """The proof cannot go on. What it has shown so far stands."""


class OutOfMemoryError(HaltError):
    def __init__(self, what: str) -> None:
        super().__init__(f"its {what} would take too much memory")


class SolverError(HaltError):
    def __init__(self, highs: highspy.Highs) -> None:
        super().__init__(f"HiGHS ended with: {highs.modelStatusToString(highs.getModelStatus())}")


def check_clock(budget: Budget) -> None:
    if budget.is_spent:
        raise OutOfTimeError


def add_columns(highs: highspy.Highs, costs: np.ndarray, entries: np.ndarray) -> None:
    """`entries` is dense, by column and row."""
    columns, rows = np.nonzero(entries)
    starts, limits = np.searchsorted(columns, np.arange(len(costs))), np.full(len(costs), np.inf)
    values = entries[columns, rows].astype(float)
    highs.addCols(len(costs), costs, np.zeros(len(costs)), limits, len(rows), starts, rows, values)


def run(highs: highspy.Highs, budget: Budget) -> None:
    if math.isfinite(left := budget.seconds - budget.elapsed):
        highs.setOptionValue("time_limit", highs.getRunTime() + max(left, 0))
    highs.run()


def solve(
    highs: highspy.Highs, budget: Budget, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and duals whose signs suit the rows' least and most."""
    for _ in range(2):
        run(highs, budget)
        check_clock(budget)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            break
        failure = SolverError(highs)
        highs.clearSolver()
    else:
        raise failure
    solution, (least, most) = highs.getSolution(), limits.T
    duals = np.clip(
        solution.row_dual, np.where(most < np.inf, -np.inf, 0), np.where(least > 0, np.inf, 0)
    )
    return np.array(solution.col_value), duals


def dual_value(duals: np.ndarray, limits: np.ndarray) -> float:
    """Any plan costs at least this, plus the reduced costs of its routes."""
    used = np.flatnonzero(duals)
    return math.fsum(duals[used] * limits[used, (duals[used] < 0).astype(int)])
