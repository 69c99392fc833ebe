"""The script reaches into private code, and must keep up with it."""

import numpy as np

from benchmarks.packers import EFFORT_LEVELS, on_host
from jaxvrp.kernels.packing.rectangles import Load


def test_the_benchmark_sees_which_loads_need_turning():
    loads = Load(np.array([(5, 3)] * 2), np.array([[(4, 3), (3, 1)], [(4, 3), (0, 0)]]), None)
    assert on_host(EFFORT_LEVELS["MultiPack"], loads, rotate=False).tolist() == [False, True]
    assert on_host(EFFORT_LEVELS["MultiPack"], loads, rotate=True).tolist() == [True, True]
