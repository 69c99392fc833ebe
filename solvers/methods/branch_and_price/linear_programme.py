"""This module runs HiGHS for both master problems, with a bound that is free of its tolerances."""

import math

import highspy
import numpy as np

from ...core.budget import Budget


class OutOfTimeError(Exception):
    """This error says that the run's limit has come, or that Ctrl-C was pressed."""


class HaltError(Exception):
    """This error says that the proof cannot go on; what it has shown so far stands."""


class OutOfMemoryError(HaltError):
    """This error says that labels, rows or columns have outgrown their limit."""

    def __init__(self, what: str) -> None:
        super().__init__(f"its {what} would take too much memory")


class SolverError(HaltError):
    """This error says that HiGHS ended with an unexpected status."""

    def __init__(self, highs: highspy.Highs) -> None:
        super().__init__(f"HiGHS ended with: {highs.modelStatusToString(highs.getModelStatus())}")


def check_clock(budget: Budget) -> None:
    """Raise `OutOfTimeError` if the budget is spent."""
    if budget.is_spent:
        raise OutOfTimeError


def add_columns(highs: highspy.Highs, costs: np.ndarray, entries: np.ndarray) -> None:
    """Add non-negative columns, whose dense `entries` are by column and row."""
    columns, rows = np.nonzero(entries)
    starts = np.searchsorted(columns, np.arange(len(costs)))
    limits = np.full(len(costs), np.inf)
    values = entries[columns, rows].astype(float)
    highs.addCols(len(costs), costs, np.zeros(len(costs)), limits, len(rows), starts, rows, values)


def run(highs: highspy.Highs, budget: Budget) -> None:
    """Run HiGHS for at most the time that is left in the budget."""
    if math.isfinite(left := budget.seconds - budget.elapsed):
        highs.setOptionValue("time_limit", highs.getRunTime() + max(left, 0))
    highs.run()


def solve(
    highs: highspy.Highs, budget: Budget, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve a linear programme, and return the columns' values and the rows' duals.

    `limits` holds each row's lower and upper limit, and the duals are clipped to the signs that
    those allow. After a failure, HiGHS tries once more from scratch.
    """
    for _ in range(2):
        run(highs, budget)
        check_clock(budget)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            break
        failure = SolverError(highs)
        highs.clearSolver()
    else:
        raise failure
    solution = highs.getSolution()
    lower, upper = limits.T
    duals = np.clip(
        solution.row_dual, np.where(upper < np.inf, -np.inf, 0), np.where(lower > 0, np.inf, 0)
    )
    return np.array(solution.col_value), duals


def dual_value(duals: np.ndarray, limits: np.ndarray) -> float:
    """Return the dual objective; a plan costs at least this plus its routes' reduced costs."""
    used = np.flatnonzero(duals)
    return math.fsum(duals[used] * limits[used, (duals[used] < 0).astype(int)])
