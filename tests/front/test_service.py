"""`solve` inside a service: callbacks, stopping, logging, threads, and margins."""

import logging
import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Battery, InputError, Problem, VehicleType, check, solve
from jaxvrp._cli.app import run
from jaxvrp.solvers.methods.registry import METHODS

pytestmark = pytest.mark.family("plain")

PATIENCE = 60  # seconds after which a wait that is never ended gives up
SQUARE = Problem(coordinates=[(0, 0), (0, 3), (4, 3), (4, 0)])
CROSSED, ROUND = [[1], [2], [3]], [[1, 2, 3]]


def towns(seed):
    points = np.random.default_rng(seed).uniform(0, 100, (30, 2))
    fleet = [VehicleType(capacity=6)]
    return Problem(coordinates=points, demands=[0] + [1] * 29, vehicle_types=fleet)


@pytest.fixture
def searching(monkeypatch):
    """Return a function that puts a search of the test's own in the place of `auto`."""

    def install(search):
        method = METHODS["auto"]._replace(load=lambda: lambda run, _: search(run))
        monkeypatch.setitem(METHODS, "auto", method)

    return install


def test_the_callback_gets_each_better_plan_once_on_the_calling_thread(searching):
    calls, heard = [], threading.Semaphore(0)

    def search(run):
        for routes in (CROSSED, [[1, 2], [3]]):
            run.incumbent.submit(routes)
            heard.acquire(timeout=PATIENCE)
        run.incumbent.submit(ROUND)

    def callback(plan):
        calls.append((plan.cost, bool(check(SQUARE, plan)), threading.get_ident()))
        heard.release()

    searching(search)
    assert solve(SQUARE, iterations=1, callback=callback).cost == 14
    assert calls == [(cost, True, threading.get_ident()) for cost in (24, 20, 14)]


def test_an_error_in_the_callback_ends_the_search_and_reaches_the_caller(searching):
    ended = threading.Event()
    searching(lambda run: run.budget.stopped.wait(PATIENCE) and ended.set())
    with pytest.raises(ZeroDivisionError):
        solve(SQUARE, iterations=1, initial=CROSSED, callback=lambda _: 1 / 0)
    assert ended.wait(PATIENCE)


def test_a_problem_that_needs_no_search_is_reported_if_it_has_a_plan():
    calls = []
    solve(Problem(coordinates=[(0, 0)]), callback=calls.append)
    solve(replace(SQUARE, max_vehicles=0), callback=calls.append)
    assert [plan.cost for plan in calls] == [0]


@pytest.mark.parametrize("initial", [None, CROSSED])
@pytest.mark.parametrize("is_batch", [False, True])
def test_stop_does_not_wait_for_the_compiler(searching, initial, is_batch):
    stop, compiled, ended = threading.Event(), threading.Event(), []

    def search(run):
        with run.budget.paused():
            stop.set()
            ended.append(compiled.wait(PATIENCE))

    searching(search)
    if is_batch:
        (plan,) = jaxvrp.solve_batch([SQUARE], iterations=1, initial=[initial], stop=stop)
    else:
        plan = solve(SQUARE, iterations=1, initial=initial, stop=stop)
    assert (plan.interrupted, plan.cost, ended) == (True, initial and 24, [])
    compiled.set()


def test_a_callback_can_stop_a_search_that_has_no_end():
    stop, problem, costs = threading.Event(), towns(0), []

    def callback(plan):
        costs.append(plan.cost)
        stop.set()

    plan = solve(problem, time=1e6, threads=1, callback=callback, stop=stop)
    assert plan.interrupted
    assert check(problem, plan).cost == costs[-1]


@pytest.mark.parametrize("name", ["callback", "stop"])
def test_a_callback_or_an_event_of_the_wrong_kind_is_refused(name):
    with pytest.raises(InputError, match=f"{name} must be"):
        solve(SQUARE, **{name: True})


def test_threads_that_solve_at_once_get_the_plans_that_each_would_get_alone():
    def routes(seed, **watching):
        return solve(towns(seed), iterations=10, seed=seed, threads=1, **watching).routes

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda seed: routes(seed, callback=repr), range(3)))
    assert together == [*map(routes, range(3))]


def test_the_log_is_silent_until_it_is_asked_for(caplog, capsys):
    logger = logging.getLogger("jaxvrp")
    solve(SQUARE, iterations=1, threads=1)
    assert not (caplog.records)
    assert not (logger.handlers)
    assert not (logger.level)
    assert not (any(capsys.readouterr()))
    with caplog.at_level(logging.INFO, "jaxvrp"):
        solve(SQUARE, iterations=1, threads=1)
    assert caplog.messages[0].startswith("the search starts: method auto, customers 3")
    assert caplog.messages[-1] == "the search ended: feasible, cost 14"


def test_the_command_logs_and_takes_a_margin(tmp_path, capsys):
    rows = "name,x,y,window", "yard,0,0,8:00-18:00", "mill,0,3,9:00-10:00", "farm,4,3,9:00-9:05"
    (path := tmp_path / "s.csv").write_text("\n".join(rows))
    flags = "--speed 30 --window-margin 10min --iterations 1 --threads 1 --verbose"
    assert run(["solve", str(path), *flags.split()], 0) == 0
    out, err = capsys.readouterr()
    assert "a margin of 10 min before each closes, but for 1 narrower window" in out
    assert "auto: construction" in err
    assert not logging.getLogger("jaxvrp").handlers


# Either way round, one route reaches the middle stop at 7 or later.
TIGHT = replace(SQUARE, time_windows=[(0, 99), (0, 6), (0, 8), (0, 7)], window_margin=2)


@pytest.mark.parametrize("method", ["auto", pytest.param("memetic", marks=pytest.mark.slow)])
def test_a_search_keeps_the_margin(method):
    assert check(replace(TIGHT, window_margin=0), [[1, 2], [3]])
    plan = solve(TIGHT, method=method, iterations=3, threads=1)
    assert sorted(route.locations for route in plan.routes) == CROSSED


@pytest.mark.slow
@pytest.mark.family("batteries")
def test_a_search_keeps_the_reserve():
    van = VehicleType(battery=Battery(capacity=100))
    problem = Problem(coordinates=[(0, 0), (30, 5), (45, 0)], stations=[1], vehicle_types=[van])
    assert solve(problem, iterations=3, threads=1).cost == 90
    (route,) = solve(replace(problem, battery_reserve=0.15), iterations=3, threads=1).routes
    assert route.cost == pytest.approx(45 + math.hypot(30, 5) + math.hypot(15, 5))
    assert route.battery == pytest.approx(15)


@pytest.mark.slow
def test_threads_may_load_different_methods_at_once():
    """Only a new process has imports to do. Each method is loaded, and then not run."""
    script = """
import jaxvrp
from concurrent.futures import ThreadPoolExecutor
from jaxvrp.solvers.methods.registry import METHODS

def loading(method):
    search = lambda run, _: run.incumbent.submit([[1]])
    return method._replace(load=lambda: method.load() and search)

METHODS.update({name: loading(method) for name, method in METHODS.items()})
problem = jaxvrp.Problem(coordinates=[(0, 0), (3, 4)])
with ThreadPoolExecutor(len(METHODS)) as pool:
    plans = pool.map(lambda own: jaxvrp.solve(problem, method=own, iterations=1), METHODS)
    print(*{plan.cost for plan in plans})
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "10.0\n", done.stderr
