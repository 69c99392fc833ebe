"""This script measures what the command costs in compiling, starting and memory, on Linux."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from jaxvrp.instances.generator import generate_electric

COMMAND = [sys.executable, "-m", "jaxvrp"]


def write_problem(path: Path, customers: int) -> str:
    """Write a random capacitated problem in VRPLIB format, and return its path."""
    rng = np.random.default_rng(0)
    points, demands = rng.integers(1000, size=(customers + 1, 2)), rng.integers(1, 30, customers)
    lines = [
        *(f"DIMENSION: {customers + 1}", "EDGE_WEIGHT_TYPE: EUC_2D", "CAPACITY: 200"),
        "NODE_COORD_SECTION",
        *(f"{node} {x} {y}" for node, (x, y) in enumerate(points, 1)),
        "DEMAND_SECTION",
        *(f"{node} {demand}" for node, demand in enumerate([0, *demands], 1)),
        *("DEPOT_SECTION", "1", "-1", "EOF"),
    ]
    path.write_text("\n".join(lines))
    return str(path)


def measure(label: str, caches: str, *arguments: str) -> None:
    """Run the command with its caches in the folder `caches`, and print its time and memory.

    The memory is the peak of its largest process.
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": caches, "JAX_COMPILATION_CACHE_DIR": caches}
    start = time.perf_counter()
    process = subprocess.Popen([*COMMAND, *arguments], env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    print(f"{label:56}{time.perf_counter() - start:6.1f} s{usage.ru_maxrss / 1024:6.0f} MiB")


def main() -> None:
    """Measure each case, starting from empty caches."""
    with tempfile.TemporaryDirectory() as folder:
        solve = "solve", write_problem(Path(folder, "problem.vrp"), 1000)
        once = *solve, "--iterations=1"
        measure("--help", folder, "--help")
        measure("1000 customers, one iteration, nothing compiled", folder, *once)
        measure("the same again", folder, *once)
        measure(
            "the same with nothing compiled, on one thread", f"{folder}/1", *once, "--threads=1"
        )
        measure("the same with a fleet's rules, compiling", folder, *once, "--longest-route-cost=1")
        measure("compile, from nothing", f"{folder}/ahead", "compile")
        for method in ("auto", "memetic", "population"):
            label = f"1000 customers, 20 s, first run of {method}"
            measure(label, folder, *solve, "--time=20", f"--method={method}")
        small = "solve", write_problem(Path(folder, "small.vrp"), 100), "--iterations=1"
        for method in ("auto", "memetic", "population", "aco", "water-drops"):
            for run in ("first", "second"):
                label = f"100 customers, one iteration, {run} run of {method}"
                measure(label, folder, *small, f"--method={method}")
        Path(electric := f"{folder}/electric.txt").write_text(generate_electric(1000, 100, seed=1))
        measure(
            "1000 customers, 100 stations, compiling", folder, "solve", electric, "--iterations=1"
        )
        measure("the same for 60 s", folder, "solve", electric, "--time=60")


if __name__ == "__main__":
    main()
