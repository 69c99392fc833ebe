"""This script compares the packers on tight loads, and then inside the memetic method.

Usage: python benchmarks/packers.py [2L-CVRP FILES]. Without files, it generates a problem.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

import jaxvrp
from jaxvrp.instances.generator import generate_with_items
from jaxvrp.kernels.packing.placement import TOUCHING_PERIMETER
from jaxvrp.kernels.packing.rectangles import Load, PackingHeuristic, pack_loads
from jaxvrp.solvers.core.items import ItemData
from jaxvrp.solvers.device.packing import THETA
from jaxvrp.solvers.host.packing.rectangles import search
from jaxvrp.solvers.host.packing.rectangles.packer import allocate_packer
from jaxvrp.solvers.methods import memetic
from jaxvrp.solvers.search.worker_pool import PACKING, worker_pool

NUM_LOADS, MAX_ITEMS, MIN_FILL = 512, 24, 0.8
ATTEMPTS = 50
SECONDS = 3  # for each run of the memetic method
RULES = "bottom-left", "best area", "best short edge", "best long edge", "touching perimeter"
EFFORT_LEVELS = {
    "stage 1, sorted items": search.MULTIPACK[:1],
    "stages 1 and 2, global best": search.MULTIPACK[:2],
    "stage 3, biased": search.MULTIPACK[2:],
    "MultiPack": search.MULTIPACK,
    "order search": search.ORDER_SEARCH[:4],
}

Packer = Callable[[Load, bool], np.ndarray]  # says which loads of a batch it packed


def tight_loads(item_tables: list[ItemData]) -> Load:
    """Draw random sets of customers whose items nearly fill the floor."""
    rng, floors = np.random.default_rng(0), np.zeros((NUM_LOADS, 2), np.int32)
    sizes, count = np.zeros((NUM_LOADS, MAX_ITEMS, 2), np.int32), 0
    for item_data in islice(cycle(item_tables), 100 * NUM_LOADS):
        customers = rng.permutation(len(item_data.volumes))
        fills = item_data.volumes[customers].cumsum() / item_data.cargo_spaces[0].prod()
        items, _ = item_data.items_of(customers[fills <= 1])
        if fills[fills <= 1].max(initial=0) >= MIN_FILL and len(items) <= MAX_ITEMS:
            floors[count], sizes[count, : len(items)] = (
                item_data.cargo_spaces[0],
                item_data.sizes[items],
            )
            if (count := count + 1) == NUM_LOADS:
                return Load(floors, sizes, None)
    sys.exit(f"these problems have too few loads of up to {MAX_ITEMS} items that fill a floor")


def on_device(
    rule: int, theta: float | None, attempts: int, loads: Load, rotate: bool
) -> np.ndarray:
    """Return which loads the kernel packs.

    It places the largest items first; or, with a `theta`, every item competes for every position.
    """
    everywhere = partial(np.full, NUM_LOADS)
    order = PackingHeuristic(
        everywhere(rule, np.int32), -loads.sizes.prod(axis=2, dtype=np.float32)
    )
    if theta:
        order = order._replace(is_global=everywhere(True), theta=everywhere(theta, np.float32))
    keys = jax.random.split(jax.random.PRNGKey(0), attempts)
    layouts = np.array([pack_loads(loads, order, key, rotate=rotate) for key in keys])
    return ((layouts[..., 2] > 0) == (loads.sizes[..., 0] > 0)).all(axis=2).any(axis=0)


def on_host(levels: np.ndarray, loads: Load, rotate: bool) -> np.ndarray:
    """Return which loads the host packs at the given effort levels."""
    outcomes = []
    for floor, sizes in zip(np.int64(loads.floor), np.int64(loads.sizes), strict=True):
        pieces = search.as_pieces(sizes[sizes[:, 0] > 0], rotate, 0)
        outcomes.append(search.try_levels(allocate_packer(len(pieces)), levels, pieces, floor))
    return np.array(outcomes) == search.PACKED


def compare_on_loads(problems: list[jaxvrp.Problem]) -> None:
    """Print the share of tight loads that each packer packs, and its time for each load."""
    loads = tight_loads([ItemData.of(problem) for problem in problems])
    packers: dict[str, Packer] = {
        **{f"kernel: {name}": partial(on_device, rule, None, 1) for rule, name in enumerate(RULES)},
        "kernel: global best": partial(on_device, TOUCHING_PERIMETER, 1.0, 1),
        "kernel: biased": partial(on_device, TOUCHING_PERIMETER, THETA, ATTEMPTS),
        **{f"host: {name}": partial(on_host, levels) for name, levels in EFFORT_LEVELS.items()},
    }
    print(f"{'loads packed, and time for each':36}{'oriented':>20}{'rotated':>20}")
    for name, packer in packers.items():
        cells = ""
        for rotate in (False, True):
            packer(loads._replace(sizes=loads.sizes.clip(max=1)), rotate)  # compiles
            start = time.perf_counter()
            share = packer(loads, rotate).mean()
            cells += f"{share:10.1%}{(time.perf_counter() - start) / NUM_LOADS * 1e6:7.0f} µs"
        print(f"{name:36}{cells}", flush=True)


def solve_with_levels(problem: jaxvrp.Problem, levels: np.ndarray, **options: Any) -> jaxvrp.Plan:
    """Run the memetic method with other effort levels of the host packer than its own."""
    pool = partial(worker_pool, effort=PACKING._replace(levels=levels))
    with patch.object(memetic, "worker_pool", pool):
        return jaxvrp.solve(problem, method="memetic", **options)


def compare_in_search(paths: list[Path]) -> None:
    """Print the memetic method's cost with each host packer, relative to MultiPack.

    The fleet is unlimited, so that a weak packer costs more rather than finds nothing.
    """
    read = partial(jaxvrp.read, backhaul_every=4, vehicles="any")
    problems = [read(path, rotate=rotate) for rotate in (False, True) for path in paths]
    jaxvrp.solve(problems[0], method="memetic", iterations=1)

    def costs(levels: np.ndarray) -> np.ndarray:
        plans = [solve_with_levels(problem, levels, time=SECONDS) for problem in problems]
        return np.array([plan.cost for plan in plans])

    results = {name: costs(levels) for name, levels in EFFORT_LEVELS.items()}
    print(f"\n{'memetic, cost above MultiPack':36}{'oriented':>10}{'rotated':>10}")
    for name, found in results.items():
        oriented, rotated = (found / results["MultiPack"] - 1).reshape(2, -1).mean(axis=1)
        print(f"{name:36}{oriented:+10.2%}{rotated:+10.2%}")


def main() -> None:
    """Run both comparisons on the files named, or on a generated problem."""
    with tempfile.TemporaryDirectory() as folder:
        sample = Path(folder, "pallets.txt")
        sample.write_text(generate_with_items(50, seed=0))
        paths = [Path(name) for name in sys.argv[1:]] or [sample]
        compare_on_loads([jaxvrp.read(path) for path in paths])
        compare_in_search(paths)


if __name__ == "__main__":
    main()
