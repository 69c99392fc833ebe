"""This module holds the results of the throughput benchmark, and reads and writes their JSON."""

import json
import platform
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ...instances.formats.decoding import read_text
from ...instances.formats.json.document import load
from ...instances.formats.json.shapes import (
    AMOUNT,
    TEXT,
    WHOLE,
    ByName,
    ListOf,
    Record,
    Scalar,
    is_number,
)
from ...solvers.runtime.cores import count_cores

FORMAT = 1


class Timing(NamedTuple):
    """A timing gives the seconds that one version of a workload takes for one batch.

    The names of the fields are keys of the stored JSON.
    """

    workload: str
    version: str  # "numpy", "numba", or "jax" and a device
    batch: int  # the rows in one call
    calls: int  # how many were timed
    median: float  # seconds for a call
    low: float  # the lower quartile
    high: float  # the upper quartile
    compiling: float  # seconds, spent once before the calls

    @property
    def rate(self) -> float:
        """Return the rows done in a second, at the median time."""
        return self.batch / self.median


class Target(NamedTuple):
    """A target gives the time that one search took to come within a gap of a reference cost."""

    problem: str
    version: str  # a method and a kind of device
    gap: float  # in percent
    limit: float  # the seconds that the search had
    seconds: float | None = None  # None if it never came so near
    final_gap: float | None = None  # in percent; None if it found no plan


class Cost(NamedTuple):
    """A cost counts what one call asks of a GPU. It comes from compiled code, and is no speed."""

    workload: str
    gpu: str
    batch: int
    launches: float
    waits: float  # for the host
    written: float  # bytes for each row of the batch


class Throughput(NamedTuple):
    """A throughput record holds a run's results, and the hardware and versions that gave them."""

    hardware: dict[str, str]
    versions: dict[str, str]
    timings: tuple[Timing, ...] = ()
    targets: tuple[Target, ...] = ()
    costs: tuple[Cost, ...] = ()

    @property
    def machine(self) -> str:
        """Describe the hardware in one line."""
        return ", ".join(f"{part}: {name}" for part, name in self.hardware.items())


_POSITIVE = Scalar("a number above 0", lambda value: is_number(value) and value > 0, {})
_TIMING = Record(
    {"workload": TEXT, "version": TEXT, "calls": WHOLE, "compiling": AMOUNT}
    | dict.fromkeys(["batch", "median", "low", "high"], _POSITIVE),
    Timing._fields,
    Timing,
)
_NUMBER = Scalar("a number", is_number, {})
_TARGET = Record(
    {"problem": TEXT, "version": TEXT, "final_gap": _NUMBER}
    | dict.fromkeys(["gap", "limit", "seconds"], AMOUNT),
    ("problem", "version", "gap", "limit"),
    Target,
)
_COST = Record(
    {"workload": TEXT, "gpu": TEXT, "batch": WHOLE}
    | dict.fromkeys(["launches", "waits", "written"], AMOUNT),
    Cost._fields,
    Cost,
)
_RUN = Record(
    {
        "format": WHOLE,
        "hardware": ByName(TEXT),
        "versions": ByName(TEXT),
        "timings": ListOf(_TIMING),
        "targets": ListOf(_TARGET),
        "costs": ListOf(_COST),
    },
    ("format", "hardware", "versions", "timings"),
)


def on_this_machine() -> Throughput:
    """Make an empty record with this machine's hardware and package versions."""
    import jax

    hardware = {"cpu": f"{count_cores()} x {_processor()}"}
    hardware |= {
        f"{d.platform}:{d.id}": d.device_kind for d in jax.local_devices() if d.platform != "cpu"
    }
    versions = {"python": platform.python_version(), "system": platform.system()}
    versions |= {name: version(name) for name in ("jaxvrp", "jax", "jaxlib", "numpy", "numba")}
    return Throughput(hardware, versions)


def dumps(run: Throughput) -> str:
    """Return a record as JSON text. Targets and costs are listed only if it has any."""
    document: dict[str, Any] = {
        "format": FORMAT,
        "hardware": run.hardware,
        "versions": run.versions,
    }
    for key in "timings", "targets", "costs":
        if (rows := getattr(run, key)) or key == "timings":
            document[key] = [row._asdict() for row in rows]
    return json.dumps(document, indent=1) + "\n"


def read_run(path: Path) -> Throughput:
    """Read a record from a JSON file, and check its format."""
    document = load(read_text(path))
    document.check_format("benchmark", FORMAT)
    parts = _RUN.read(document, document.value, ())
    return Throughput(**{key: parts[key] for key in Throughput._fields if key in parts})


def _processor() -> str:
    """Return the name of the CPU's model, or failing that of its architecture."""
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return (
            next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
        )
    return platform.processor() or platform.machine()
