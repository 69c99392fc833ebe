"""This module finds out how much memory is left, and recognises that it has run out."""

import math
import re
from pathlib import Path

from ...instances.errors import InputError
from ...instances.problem import Problem
from ..core.cgroups import list_groups, read_numbers, read_text

RESERVE = 2**25  # bytes, with which a search is ended so that its plan can still be written
_PROC = Path("/proc")
# The limit and the usage of a control group, in versions 2 and 1.
_GROUP_FILES = ("memory.max", "memory.current"), ("memory.limit_in_bytes", "memory.usage_in_bytes")
# How XLA, C++, Python's threads and the loader of libraries say that they got no memory.
_EXHAUSTED = re.compile(
    "RESOURCE_EXHAUSTED|out of memory|bad_alloc|cannot allocate memory|can't start new thread"
    "|failed to map segment",
    re.IGNORECASE,
)


def available_bytes() -> float:
    """Return what this process can still take before the system kills it, or infinity if unknown.

    Swap and cached files count as available, so that the answer is not too low.
    """
    machine = _read_counters(_PROC / "meminfo")
    swap = 1024 * machine.get("SwapFree", 0)
    available = 1024 * machine.get("MemAvailable", math.inf)
    for group in list_groups("memory"):
        for names in _GROUP_FILES:
            match read_numbers(*(group / name for name in names)):
                case [limit, usage] if limit - usage < available:
                    counters = _read_counters(group / "memory.stat")
                    cached = sum(
                        counters.get(f"total_{name}", counters.get(name, 0))
                        for name in ("active_file", "inactive_file")
                    )
                    available = min(available, limit - usage + cached)
    return available + swap


def check_room_for_matrices(problem: Problem) -> None:
    """Raise `InputError` if the matrices that a search builds cannot fit in memory."""
    size = problem.num_locations
    matrices = 2 if problem.durations is not None or problem.speed else 1
    if len(own := {(vehicle.profile, vehicle.speed) for vehicle in problem.vehicle_types}) > 1:
        matrices += 2 * len(own) * 2  # as given, and as the scheduler lays them out
    needed = 8 * size**2 * (matrices + 1)  # a matrix is held twice while it is put together
    if needed > RESERVE and needed > (left := min(available_bytes(), _address_space_left())):
        cause = f"the matrices of {size:,} locations need {needed / 1e6:,.0f} MB of memory"
        raise InputError(f"{cause}, and only {max(left, 0) / 1e6:,.0f} MB are available")


def is_out_of_memory(error: BaseException) -> bool:
    """Return whether an error means that the host or a device has run out of memory."""
    if isinstance(error, RuntimeError | OSError | ImportError):
        return bool(_EXHAUSTED.search(str(error)))
    return isinstance(error, MemoryError)


def _address_space_left() -> float:
    """Return the bytes left under `ulimit -v`, or infinity if there is no such limit."""
    limit = re.search(r"Max address space +(\d+)", read_text(_PROC / "self" / "limits"))
    if not limit:
        return math.inf
    return int(limit[1]) - 1024 * _read_counters(_PROC / "self" / "status").get("VmSize", 0)


def _read_counters(path: Path) -> dict[str, float]:
    """Read a system file that has a name and a number on each line."""
    pairs = re.findall(r"^(\w+):?[ \t]+(\d+)", read_text(path), re.MULTILINE)
    return {name: int(value) for name, value in pairs}
