"""This package measures the speed of each kernel, beside the same work in NumPy and in Numba.

Each workload is a module with `inputs`, `kernel`, `with_numpy` and `with_numba`. NumPy works across
the batch on one core, and Numba takes a row at a time on every core. All three work in float32, and
return a sequence of results that each have a row for each member of the batch.
"""

from typing import Literal

Workload = Literal["route-cost", "fitness", "psi", "transitions", "placements", "step"]
