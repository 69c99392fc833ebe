"""This module times the workloads, and checks that their versions agree."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import jax
import numpy as np

from ...solvers.device.devices import find_devices
from .record import Timing
from .setting import Inputs

BATCHES = (1, 16, 256, 4096, 65_536)
SECONDS, MIN_CALLS = 0.3, 5  # for each figure
SLOWEST = 2.5  # seconds. A batch that would take longer for one call is left out.
_ODD_ROWS = 0.01  # may differ, where float32 rounding has tipped a random choice


class MismatchError(Exception):
    """Two versions of a workload disagree, so their times cannot be compared."""


def load_workload(name: str) -> ModuleType:
    """Import the module of a workload."""
    return import_module(f".{name.replace('-', '_')}", __package__)


def measure(workloads: Iterable[str], largest: int) -> Iterator[Timing]:
    """Time each version of each workload, on batches of growing size up to `largest`.

    The kernel runs on the CPU and on every other device present.
    """
    devices = list(dict.fromkeys([find_devices("cpu")[0], *find_devices(None)]))
    for name in workloads:
        workload = load_workload(name)
        versions: dict[str, Callable[[Inputs], Callable[[], Any]]] = {
            **{
                f"jax {d.platform}:{d.id}": partial(_on_device, jax.jit(workload.kernel), d)
                for d in devices
            },
            "numpy": partial(_on_host, workload.with_numpy),
            "numba": partial(_on_host, workload.with_numba),
        }
        row_seconds = dict.fromkeys(versions, 0.0)  # in the last batch
        for batch in sorted({*(size for size in BATCHES if size < largest), largest}):
            if not (
                left := [v for v in versions if batch <= 256 or row_seconds[v] * batch < SLOWEST]
            ):
                break
            inputs = workload.inputs(batch)
            for timing in _compare(name, batch, {v: partial(versions[v], inputs) for v in left}):
                row_seconds[timing.version] = timing.median / batch
                yield timing


def _on_device(kernel: Any, device: jax.Device, inputs: Inputs) -> Callable[[], Any]:
    """Compile a kernel for a device, and return a call that waits for its result."""
    arguments = jax.device_put(inputs.kernel, device)
    compiled = kernel.lower(*arguments).compile()
    return lambda: jax.block_until_ready(compiled(*arguments))


def _on_host(function: Any, inputs: Inputs) -> Callable[[], Any]:
    """Compile a baseline if it is Numba's, and return a call of it."""
    if hasattr(function, "compile"):
        function.compile(tuple(map(function.typeof_pyval, inputs.plain)))
    return partial(function, *inputs.plain)


def _compare(
    name: str, batch: int, versions: dict[str, Callable[[], Callable]]
) -> Iterator[Timing]:
    """Time the versions of a workload on one batch, leaving out any that runs out of memory.

    The first call of each warms it up, and its result is checked against the first version's.
    """
    expected = None
    for version, prepare in versions.items():
        try:
            start = time.perf_counter()
            call, compiling = prepare(), time.perf_counter() - start
            results = [np.asarray(result) for result in call()]
        except (MemoryError, jax.errors.JaxRuntimeError) as error:
            if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
                continue
            raise
        if (share := _differing(results, expected := expected or results)) > max(
            _ODD_ROWS, 1.5 / batch * (batch > 1)
        ):
            raise MismatchError(
                f"{name}: {version} gives other results for {share:.0%} of {batch} rows"
            )
        seconds = _repeat(call)
        low, median, high = np.quantile(seconds, [0.25, 0.5, 0.75]).tolist()
        yield Timing(
            name, version, batch, len(seconds), median, low, high, compiling * (version != "numpy")
        )


def _differing(results: list[np.ndarray], expected: list[np.ndarray]) -> float:
    """Return the share of the rows in which any result differs."""
    pairs = zip(results, expected, strict=True)
    is_equal = [np.isclose(a, b, 1e-5, 1e-7).reshape(len(a), -1).all(axis=1) for a, b in pairs]
    return float(1 - np.all(is_equal, axis=0).mean())


def _repeat(call: Callable[[], Any]) -> list[float]:
    """Time repeated calls, for at least `SECONDS` and `MIN_CALLS`."""
    seconds: list[float] = []
    deadline = time.perf_counter() + SECONDS
    while len(seconds) < MIN_CALLS or time.perf_counter() < deadline:
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return seconds
