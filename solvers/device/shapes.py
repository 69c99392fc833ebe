"""This module chooses the padded sizes of arrays, so that similar problems share compiled code."""

import math

import numpy as np

from ..core.items import ItemData
from ..core.problem_data import ProblemData
from .fleet_rules import limits_of


def bucket(size: int) -> int:
    """Return `size` padded to one of eight sizes in each doubling.

    Problems of similar size then share compiled code.
    """
    stride = max(16, 2 ** (size.bit_length() - 4))
    return stride * math.ceil(size / stride)


def load_bucket(items: int) -> int:
    """Return the padded size of a load, in finer steps than `bucket`, since packing is costly."""
    return 8 * max(1, math.ceil(items / 8)) if items <= 48 else bucket(items)


def max_items(item_data: ItemData, amounts: np.ndarray, limit: float) -> int:
    """Return a bound on the items of any customers whose `amounts` total at most `limit`."""
    counts = np.diff(item_data.firsts)
    by_item = np.repeat(amounts / counts.clip(1), counts)
    return int((np.sort(by_item).cumsum() <= limit * (1 + 1e-9)).sum())


def max_arcs(data: ProblemData) -> int:
    """Return a padded bound on the arcs of a route within its capacity, hours and stops."""
    problem, capacity = data.problem, data.fleet("capacity").max()
    hours = (data.latest - data.earliest)[data.is_depot].max()
    limits = (
        (problem.demands, capacity),
        (problem.pickups, capacity),
        (problem.service_times, hours),
        (data.is_customer, limits_of(data, "max_stops").max()),
    )
    sums = ((np.sort(amounts[problem.customers]).cumsum(), limit) for amounts, limit in limits)
    return load_bucket(1 + min(int((total <= limit * (1 + 1e-9)).sum()) for total, limit in sums))


def width_for(customers: int, vehicles: int) -> int:
    """Return the padded number of positions in an encoded plan."""
    return bucket(customers + 2 * vehicles + 1)
