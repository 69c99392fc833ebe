import threading

import pytest

from jaxvrp.solvers.runtime.supervisor import supervise
from tests.problems import planted_problem
from tests.solvers.support import new_run

PROBLEM, PLAN = planted_problem("capacity", 0)
PATIENCE = 60  # seconds after which a search that was never released gives up


def test_a_search_that_ends_by_itself_is_not_interrupted():
    run = new_run(PROBLEM)
    assert not supervise(lambda: run.incumbent.submit(PLAN.to_plan_routes()), run, lambda _: None)
    assert run.incumbent.best()


def test_an_error_in_the_search_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        supervise(lambda: 1 / 0, new_run(PROBLEM), lambda _: None)


def test_an_error_in_the_watcher_stops_the_search():
    run = new_run(PROBLEM)
    with pytest.raises(ZeroDivisionError):
        supervise(lambda: run.budget.stopped.wait(PATIENCE), run, lambda _: 1 / 0)
    assert run.budget.is_spent


def test_ctrl_c_stops_the_search_and_keeps_the_best_plan():
    run, seen = new_run(PROBLEM), []
    cost = run.incumbent.submit(PLAN.to_plan_routes()).cost

    def interrupt(progress):
        seen.append(progress.cost)
        raise KeyboardInterrupt

    assert supervise(lambda: run.budget.stopped.wait(PATIENCE), run, interrupt)
    assert run.budget.is_spent
    assert seen == [cost] == [run.incumbent.best().cost]


def test_a_stuck_search_is_left_behind_once_time_is_up_and_there_is_a_plan():
    run, release, ended = new_run(PROBLEM, seconds=1e-9), threading.Event(), []
    run.incumbent.submit(PLAN.to_plan_routes())
    is_interrupted = supervise(lambda: ended.append(release.wait(PATIENCE)), run, lambda _: None)
    assert (is_interrupted, ended) == (False, [])
    release.set()
