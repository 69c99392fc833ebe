from concurrent.futures import Future
from types import SimpleNamespace

import numpy as np
import pytest

from jaxvrp import Loading, Problem, VehicleType, check, solve
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.host.packing.rectangles.search import ORDER_SEARCH
from jaxvrp.solvers.rules import device_loading
from jaxvrp.solvers.rules.device_loading import DevicePacker
from jaxvrp.solvers.rules.loading import Load, LoadingRule, PackingParams
from jaxvrp.solvers.search import evolution
from tests.problems import random_problem
from tests.solvers.support import new_pool, new_run

pytestmark = [pytest.mark.family("floors"), pytest.mark.slow]


def test_what_the_device_packs_the_host_trusts_in_both_directions():
    problem = Problem(
        coordinates=np.eye(4, 2),
        items={1: [(6, 2)], 2: [(4, 3), (2, 1)], 3: [(4, 2)]},
        loading=Loading(lifo=True),
        vehicle_types=[VehicleType(count=1, cargo_space=(10, 5))],
    )
    workers, data = (
        new_pool(problem, PackingParams(ORDER_SEARCH, effort_scale=0)),
        ProblemData(problem),
    )

    def unpacked(stops):
        workers.worker.load(Routes.of([stops], [0]), problem.customers, data.counts, data.penalties)
        return workers.rules.loading.unpacked_loads(workers.worker)

    loads = unpacked([3, 1, 2])
    assert DevicePacker(new_run(problem), workers.rules.loading).retry(loads) == {((3, 1, 2), 0)}
    for stops in ([3, 1, 2], [2, 1, 3]):
        assert not unpacked(stops)
        assert check(problem, workers.rules.write_out(Routes.of([stops], [0]))).violations == ()
    assert unpacked([1, 3, 2])


def finished(task):
    future = Future()
    future.set_result(task())
    return future


@pytest.mark.parametrize("is_faster", [False, True])
def test_auto_packs_on_an_accelerator_only_if_it_measures_faster(monkeypatch, is_faster):
    retry, retried = DevicePacker.retry, []
    # The device takes a second, and one of the host's two threads takes 2.1 or 1.9.
    clock = SimpleNamespace(perf_counter=iter([0, 1, 3.1 if is_faster else 2.9]).__next__)
    monkeypatch.setattr(device_loading, "time", clock)
    monkeypatch.setattr(device_loading, "is_worth_timing", lambda run: True)
    monkeypatch.setattr(evolution, "may_be_accelerator", lambda device: True)
    monkeypatch.setattr(evolution, "in_background", finished)
    monkeypatch.setattr(DevicePacker, "retry", lambda *given: retried.append(retry(*given)))
    monkeypatch.setattr(LoadingRule, "unpacked_loads", lambda *_: [Load((1, 2, 3), 0)])
    problem = random_problem("floor", 0)
    plan = solve(problem, time=600, iterations=10, population=2, threads=2, seed=1)
    assert plan.status == "feasible"
    assert bool(retried) == is_faster


def test_a_device_packer_that_fails_is_reported_and_the_host_goes_on(monkeypatch):
    failed = Future()
    failed.set_exception(RuntimeError("no driver"))
    monkeypatch.setattr(evolution, "_start_device_packer", lambda annealer: failed)
    with pytest.warns(RuntimeWarning, match="packed alone: no driver") as caught:
        plan = solve(random_problem("floor", 0), iterations=10, population=2, threads=2, seed=1)
    assert plan.status == "feasible"
    assert len(caught) == 1
