"""Lanes share a time limit, on a clock that the tests move by hand."""

import pytest

from jaxvrp.solvers.core.budget import Budget
from jaxvrp.solvers.runtime.lanes import GRACE, Job, divide, run_lane


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("jaxvrp.solvers.core.budget.time.monotonic", lambda: now[0])
    return now


def spend(clock, weights, seconds, overrun):
    """Run a lane whose jobs overrun their budgets, and return the seconds that each one took."""
    taken = []

    def run(budget, _):
        taken.append(max(budget.seconds - clock[0], 0) + overrun)
        clock[0] += taken[-1]

    run_lane([Job(weight, run) for weight in weights], Budget(seconds, 1, 0), 1)
    return taken


def test_time_is_shared_by_weight(clock):
    assert spend(clock, [30, 20, 10], 60, 0) == pytest.approx([30, 20, 10], abs=0.01)


def test_overruns_are_foreseen_so_that_the_last_jobs_get_their_share(clock):
    taken = spend(clock, [100] * 500, 50, 0.04)
    assert sum(taken) == pytest.approx(50, abs=0.001)
    assert min(taken) > 0.099


def test_jobs_beyond_the_limit_are_left_out(clock):
    assert 5 < sum(spend(clock, [100] * 500, 5, 0.04)) < 5 + GRACE + 0.05


def test_lanes_are_balanced():
    lanes = divide([Job(weight, None) for weight in (1, 5, 2, 4, 3, 1)], 2)
    assert [sum(job.weight for job in lane) for lane in lanes] == [8, 8]
    assert len(divide([Job(1, None)], 4)) == 1
