"""`auto` with a device beside the host. `device_share` puts the CPU in an accelerator's place."""

import subprocess
import sys
import threading

import pytest

import jaxvrp
from jaxvrp.solvers.core.parameters import AcceleratorParameters
from jaxvrp.solvers.device.lns.population import DevicePopulation
from jaxvrp.solvers.search import accelerator, device_search
from jaxvrp.solvers.search.accelerator import MIN_SHARE, Accelerator
from jaxvrp.solvers.search.annealing import Annealer
from tests.problems import random_problem
from tests.solvers.support import new_run

pytestmark = [pytest.mark.family("plain"), pytest.mark.slow]

PROBLEM = random_problem("capacity", 0, 130)
SHARED = {"device_share": 0.5}


def test_plans_go_both_ways_and_a_run_repeats(monkeypatch):
    adopted, starts = [], []
    take, start = Annealer.device_plans, DevicePopulation.start
    monkeypatch.setattr(Annealer, "device_plans", lambda *a: adopted.extend(f := take(*a)) or f)
    monkeypatch.setattr(DevicePopulation, "start", lambda *a: starts.extend(a[1]) or start(*a))
    # A host that removes one customer at a time leaves the device something to find.
    weak = {"mean_removed": 1, "max_string_length": 1, "set_partitioning": False}
    options = {"iterations": 40, "population": 4, "threads": 2}
    plan, again = (
        jaxvrp.solve(PROBLEM, parameters=weak | {"device_share": 1}, **options) for _ in range(2)
    )
    assert adopted
    assert all(jaxvrp.check(PROBLEM, own.to_plan_routes()) for own in starts)
    assert plan.routes == again.routes
    assert plan.cost < jaxvrp.solve(PROBLEM, parameters=weak, **options | {"threads": 1}).cost


def test_the_host_does_not_wait_for_a_device_that_is_still_compiling(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(DevicePopulation, "warm_up", lambda _: release.wait())
    try:
        assert jaxvrp.solve(PROBLEM, time=1, parameters=SHARED).status == "feasible"
    finally:
        release.set()


def test_a_device_that_fails_is_reported_and_the_host_goes_on(monkeypatch):
    def fail(*_):
        raise MemoryError("out of device memory")

    monkeypatch.setattr(device_search, "search_beside_host", fail)
    with pytest.warns(RuntimeWarning, match="searched alone: out of device memory"):
        assert jaxvrp.solve(PROBLEM, time=1, parameters=SHARED).status == "feasible"


def test_the_share_follows_the_side_that_gains():
    own = Accelerator(new_run(PROBLEM), AcceleratorParameters())
    assert own.share == 0.5
    own.record_gains(100, [97], [99, 101])
    assert own.share == pytest.approx(3 / 3.5)
    for _ in range(30):
        own.record_gains(100, [100], [98])
    assert own.share == MIN_SHARE


def test_a_forced_share_warns_of_a_rule_that_keeps_the_device_out():
    run = new_run(random_problem("floor", 0))
    warns = pytest.warns(jaxvrp.InputWarning, match="no effect with rectangles")
    with warns, accelerator.accelerated(run, AcceleratorParameters(**SHARED)) as (host, device):
        assert (host, device) == (run, None)


def test_a_named_device_decides_whether_there_may_be_an_accelerator():
    assert accelerator.may_be_accelerator("gpu")
    assert not accelerator.may_be_accelerator("cpu")


def test_the_genetic_search_on_a_cpu_never_loads_jax():
    program = """
import sys, jaxvrp
problem = jaxvrp.Problem(coordinates=[(x % 4, x // 4) for x in range(12)])
jaxvrp.solve(problem, iterations=20, population=4, device="cpu")
sys.exit("jax" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
