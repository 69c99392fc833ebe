from math import inf
from types import SimpleNamespace

import pytest

from jaxvrp.solvers.core.budget import Budget


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("jaxvrp.solvers.core.budget.time", clock)
    return clock


def spend(clock, phase):
    """Takes a second for each turn, and gives the progress before each."""
    turns = []
    for progress in phase:
        turns.append(progress)
        clock.now += 1
    return turns


def test_a_stint_takes_its_share_of_the_iterations(clock):
    budget = Budget(inf, 8, clock.now)
    assert spend(clock, budget.phase(0.5)) == [0, 0.25, 0.5, 0.75]
    assert spend(clock, budget.phase(0.5, stride=2, is_last=True)) == [0, 0.5]
    assert budget.progress == 1


def test_shares_are_of_the_time_left_after_setting_up_and_the_last_takes_the_rest(clock):
    budget = Budget(10, inf, clock.now - 2)
    budget.begin()
    assert spend(clock, budget.phase(0.5)) == [0, 0.25, 0.5, 0.75]
    assert (budget.progress, budget.is_spent) == (0.6, False)
    assert spend(clock, budget.phase(0.1, is_last=True)) == [0, 0.25, 0.5, 0.75]
    assert (budget.progress, budget.is_spent) == (1, True)


@pytest.mark.parametrize(("seconds", "iterations"), [(2, 50), (50, 2)])
def test_the_nearer_limit_counts(clock, seconds, iterations):
    assert spend(clock, Budget(seconds, iterations, clock.now).phase(1)) == [0, 0.5]


def test_a_spent_or_stopped_budget_gives_one_turn(clock):
    late, stopped = Budget(1, inf, clock.now - 5), Budget(inf, 1000, clock.now)
    stopped.stopped.set()
    assert spend(clock, late.phase(1, is_last=True)) == spend(clock, stopped.phase(1)) == [0]


def test_a_pause_is_off_the_clock(clock):
    budget = Budget(10, inf, clock.now - 3)
    with budget.paused():
        clock.now += 60
        assert (budget.elapsed, budget.is_spent) == (3, False)
    clock.now += 1
    assert budget.elapsed == 4
