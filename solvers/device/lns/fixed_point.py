"""This module converts loads and times to the integers that incremental insertion works in.

The unit is a power of ten, so data with few decimals stay exact. Other times are rounded to the
safe side. Other loads get a little slack, or a vehicle could never be filled exactly.
"""

import math

import numpy as np

from ....instances.dimensions import dimensions_of
from ....kernels.model import FixedPoint, FixedPointTimes
from ...core.problem_data import ProblemData

_RANGE = 2**30
_NOISE = 1e-6  # in units: the rounding error of scaling a decimal
LOAD_SLACK = 8  # units


def build_fixed_point(data: ProblemData, locations: int, positions: int) -> FixedPoint | None:
    """Convert a problem for plans of `positions`, with its arrays padded to `locations`.

    Return None if a window is so tight that rounding would put its customer out of reach.
    """
    padding = 0, locations - data.problem.num_locations
    demands, capacities, units = [], [], []
    for dimension in (dimensions_of(data.problem)[0], *data.extra_dimensions):
        total = dimension.demands.sum() or 1.0
        scale = _power_of_ten(_RANGE / total)
        amounts = dimension.demands * scale
        is_exact = np.abs(amounts - amounts.round()).max() < _NOISE
        limits = np.minimum(dimension.capacities, total) * scale
        demands.append(np.pad(amounts.round(), padding).astype(np.int32))
        capacities.append((np.floor(limits + _NOISE) + LOAD_SLACK * (not is_exact)).astype("i4"))
        units.append(np.float32(1 / scale))
    times = _times(data, padding, positions) if data.is_timed else None
    if times is not None and _loses_a_customer(data, times):
        return None
    is_symmetric = data.is_symmetric and np.array_equal(data.durations, data.durations.T)
    return FixedPoint(
        demands=tuple(demands),  # type: ignore[arg-type]
        capacities=tuple(capacities),
        load_units=tuple(units),  # type: ignore[arg-type]
        times=times,
        is_symmetric=is_symmetric,
    )


def _times(data: ProblemData, padding: tuple[int, int], positions: int) -> FixedPointTimes:
    halves = data.problem.service_times / 2
    durations = data.durations + halves + halves[:, None]
    earliest, latest = data.earliest + halves, data.latest + halves
    # No route ends later than one that waits for the last opening, and then takes the worst arcs.
    longest = durations.max(axis=1).sum()
    end = min(latest[data.is_depot].max(), earliest.max() + longest)
    # Nor need one leave earlier than it takes to reach the first opening by the worst arcs.
    start = max(earliest[data.is_customer].min(initial=end) - longest, 0)
    scale = _power_of_ten(_RANGE / positions / ((end - start) or 1))
    start = math.floor(start * scale) / scale  # so that decimals stay exact
    horizon = math.ceil((end - start) * scale) + positions * (end < latest[data.is_depot].max())

    def ticks(values: np.ndarray, lowest: int = 0, highest: int = horizon) -> np.ndarray:
        return np.pad(values.clip(lowest, highest), padding).astype(np.int32)

    return FixedPointTimes._make(
        [
            ticks(np.ceil(durations * scale - _NOISE), highest=horizon + 1),
            ticks(np.ceil((earliest - start) * scale - _NOISE), highest=horizon + 1),
            ticks(np.floor((latest - start) * scale + _NOISE), lowest=-1),
            np.int32(horizon),
            np.float32(1 / scale),
        ]
    )


def _loses_a_customer(data: ProblemData, times: FixedPointTimes) -> bool:
    """Return whether a trip to one customer and back is on time, but not once it is rounded."""
    depots, customers = data.fleet("depot")[:, None], data.problem.customers

    def is_on_time(durations: np.ndarray, earliest: np.ndarray, latest: np.ndarray) -> np.ndarray:
        first = np.maximum(earliest[depots] + durations[depots, customers], earliest[customers])
        return first <= np.minimum(latest[depots] - durations[customers, depots], latest[customers])

    exact = data.durations + data.problem.service_times[:, None], data.earliest, data.latest
    return bool((is_on_time(*exact) & ~is_on_time(*map(np.asarray, times[:3]))).any())


def _power_of_ten(limit: float) -> float:
    return 10.0 ** math.floor(math.log10(limit))
