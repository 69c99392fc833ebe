"""This module measures how long the host and each device take to come near a reference cost.

The search never sees the reference. It runs for its whole time, and its history is read afterwards.
"""

import warnings
from dataclasses import replace
from time import monotonic

from ..._options import Device, Options
from ..._solve import search
from ...instances.errors import InputWarning
from ...solvers.device.devices import find_devices
from ..cases import Case
from .record import Target


def searches(seconds: float) -> list[Options]:
    """List the host's search, `auto` on the CPU, and then `population` on each kind of device."""
    best: Device = find_devices(None)[0].platform
    platforms: list[Device] = ["cpu"] if best == "cpu" else ["cpu", best]
    host = Options(time=seconds, device="cpu")
    return [host, *(replace(host, method="population", device=own) for own in platforms)]


def measure(case: Case, options: Options, gap: float) -> Target:
    """Solve a case, and find when the search came within `gap` percent of the reference.

    A short search comes first, so that loading and compiling are not timed.
    """
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        plan = search(case.problem, replace(options, time=None, iterations=1), started=monotonic())
    if not plan.interrupted:
        plan = search(case.problem, options, started=monotonic())
    if plan.interrupted:
        raise KeyboardInterrupt
    goal = case.reference * (1 + gap / 100) * (1 + 1e-12)
    seconds = next((moment for moment, cost in plan.history if cost <= goal), None)
    assert options.time is not None
    version = f"{options.method} {options.device}"
    return Target(case.name, version, gap, options.time, seconds, case.gap(plan.cost))
