"""Label random problems with good plans, as training data for neural routing.

    python examples/label_problems.py --count 1000 --customers 100 --time 60

It writes `problems.npz`, with the arrays that RL4CO uses, and `labels.npz`, with a row of locations
and a cost for each problem.
"""

import argparse

import numpy as np

import jaxvrp

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--count", type=int, default=1000)
parser.add_argument("--customers", type=int, default=100)
parser.add_argument("--time", type=float, default=60, help="seconds for all problems together")
arguments = parser.parse_args()
count, customers = arguments.count, arguments.customers

rng = np.random.default_rng(0)
np.savez(
    "problems.npz",
    depot=rng.random((count, 2)),
    locs=rng.random((count, customers, 2)),
    demand=rng.integers(1, 10, (count, customers)),
    capacity=np.full(count, 50),
)

problems = jaxvrp.read_batch("problems.npz")
plans = jaxvrp.solve_batch(problems, time=arguments.time, progress=True)
jaxvrp.write_plans("labels.npz", problems, plans)

labels = np.load("labels.npz")
print(f"{np.isfinite(labels['costs']).sum()} labels, mean cost {np.nanmean(labels['costs']):.3f}")
print("The first:", *labels["plans"][0])
