"""The script reaches into private code, and must keep up with it."""

import numpy as np
import pytest

from benchmarks.packers import EFFORT_LEVELS, on_host, solve_with_levels
from jaxvrp.kernels.packing.rectangles import Load
from jaxvrp.solvers.search import worker_pool
from tests.problems import random_problem

pytestmark = pytest.mark.family("floors")


def test_the_benchmark_sees_which_loads_need_turning():
    loads = Load(np.array([(5, 3)] * 2), np.array([[(4, 3), (3, 1)], [(4, 3), (0, 0)]]), None)
    assert on_host(EFFORT_LEVELS["MultiPack"], loads, rotate=False).tolist() == [False, True]
    assert on_host(EFFORT_LEVELS["MultiPack"], loads, rotate=True).tolist() == [True, True]


@pytest.mark.slow
def test_the_benchmark_gives_its_levels_to_the_memetic_method(monkeypatch):
    levels, seen, rule_set = EFFORT_LEVELS["order search"], [], worker_pool.RuleSet

    def recording(run, effort, charging):
        seen.append(effort.levels)
        return rule_set(run, effort, charging)

    monkeypatch.setattr(worker_pool, "RuleSet", recording)
    assert solve_with_levels(random_problem("floor", 0, 7), levels, iterations=1, threads=2).routes
    assert [own is levels for own in seen] == [True]
