"""This module finds out how many cores the process may use."""

import math
import os

from ..core.cgroups import list_groups, read_numbers


def count_cores() -> int:
    """Count the cores that this process may run on, within any container's CPU quota."""
    if hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *list_quotas()])
    return os.cpu_count() or 1


def list_quotas() -> list[int]:
    """List the CPU quotas that apply to this process, each rounded up to whole cores."""
    quotas = []
    for group in list_groups("cpu"):
        files = (group / name for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
        match read_numbers(*files):
            case [quota, period] if quota and period:
                quotas.append(math.ceil(quota / period))
    return quotas
