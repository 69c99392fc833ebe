"""This module works out how many plans a device can store, and can work on at a time."""

import math
import os
from contextlib import suppress
from typing import NamedTuple

import jax

from ....instances.errors import InputError
from ....instances.penalties import NUM_PENALTIES
from ....kernels.model import Model
from ...core.cgroups import list_groups, read_numbers

# Positions in an island: what stays in a CPU's cache, and a guess at what fills an accelerator.
CPU_ISLAND, ACCELERATOR_ISLAND = 2**12, 2**22
KEPT_SHARE, WORKING_SHARE = 0.5, 0.4  # of the free memory
_GROUP_LIMITS = "memory.max", "memory.limit_in_bytes"  # in versions 2 and 1 of control groups


class Islands(NamedTuple):
    """This is the number of islands in a population, and the size of each."""

    number: int
    size: int  # on each device


def free_bytes(devices: list[jax.Device]) -> float:
    """Return the bytes available on each device. CPU devices share the machine's memory."""
    stats = [device.memory_stats() or {} for device in devices]
    if all("bytes_limit" in own for own in stats):
        return min(own["bytes_limit"] - own.get("bytes_in_use", 0) for own in stats)
    limit = math.inf
    with suppress(AttributeError, OSError, ValueError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    files = (group / name for group in list_groups("memory") for name in _GROUP_LIMITS)
    return min([limit, *read_numbers(*files)]) / len(devices)


def check_room(model: Model, width: int, total: int, devices: list[jax.Device]) -> None:
    """Raise `InputError` if `total` plans of `width` positions do not fit the devices.

    During a round, there are two copies of each plan.
    """
    words = width * (2 + (len(model.vehicles.depot) > 1) + 2 * (model.stations is not None))
    words += 2 + 2 * NUM_PENALTIES + (2 * model.cargo.sizes.size if model.cargo else 0)
    if total > (most := KEPT_SHARE * free_bytes(devices) * len(devices) / (2 * 4 * words)):
        memory = f"the memory of the {devices[0].platform}"
        raise InputError(f"a population of {total:,} does not fit {memory}; {int(most):,} would")


def lay_out(total: int, largest: int, threads: int, shards: int) -> Islands:
    """Divide `total` plans into islands of equal size, so that they share compiled code.

    An island has at most `largest` plans on each of `shards` devices.
    """
    each = math.ceil(total / shards)
    size = math.ceil(each / max(threads, math.ceil(each / largest)))
    return Islands(math.ceil(each / size), size)


def shrunk(size: int, needed: float, devices: list[jax.Device], threads: int) -> int:
    """Return the island size that fits the memory, if a round for `size` takes `needed` bytes."""
    if (fitting := size * WORKING_SHARE * free_bytes(devices) / max(threads * needed, 1)) < 1:
        memory = f"the memory of the {devices[0].platform}"
        raise InputError(f"method population cannot fit even one plan in {memory}")
    return int(min(size, fitting))
