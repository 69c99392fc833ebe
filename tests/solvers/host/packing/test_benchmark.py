"""The script reaches into private code, and must keep up with it."""

import numpy as np

from benchmarks.packers import LADDERS, on_host
from jaxvrp.kernels.packing.rectangles import Load


def test_the_benchmark_sees_which_loads_need_turning():
    loads = Load(np.array([(5, 3)] * 2), np.array([[(4, 3), (3, 1)], [(4, 3), (0, 0)]]), None)
    assert on_host(LADDERS["MultiPack"], loads, turn=False).tolist() == [False, True]
    assert on_host(LADDERS["MultiPack"], loads, turn=True).tolist() == [True, True]
