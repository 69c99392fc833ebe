"""This module converts loads and times to the integers that incremental insertion works in.

The unit is a power of ten, so data with few decimals stay exact. Other times are rounded to the
safe side. Other loads get a little slack, or a vehicle could never be filled exactly.
"""

import math
from typing import Any

import numpy as np

from ....instances.dimensions import dimensions_of
from ....instances.features import Feature, time_origin
from ....kernels.model import FixedPoint, FixedPointHours, FixedPointTimes
from ...core.problem_data import ProblemData
from ..fleet_rules import limits_of, profile_matrices, profile_numbers
from ..shapes import max_arcs

_RANGE = 2**30
_NOISE = 1e-6  # in units: the rounding error of scaling a decimal
LOAD_SLACK = 8  # units


def build_fixed_point(data: ProblemData, locations: int, positions: int) -> FixedPoint | None:
    """Convert a problem for plans of `positions`, with its arrays padded to `locations`.

    Return None if a window or a limit is so tight that rounding would put a customer out of reach.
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
    if Feature.MAX_STOPS in data.features:
        demands.append(np.pad(data.is_customer, padding).astype(np.int32))
        capacities.append(np.minimum(limits_of(data, "max_stops"), locations).astype(np.int32))
        units.append(np.float32(1))
    times, hours = None, FixedPointHours(None, None, None, None, None)
    if data.is_timed:
        exact = _exact_times(data)
        times, hours = _in_ticks(data, *exact, padding, positions)
        if (_serves_alone(data, *exact) & ~_serves_alone(data, times, hours)).any():
            return None
    # With times and several types, the evaluation for a fleet also takes fewer launches on a GPU.
    has_several_types = data.is_timed and Feature.VEHICLE_TYPES in data.features
    is_symmetric = data.is_symmetric and np.array_equal(data.durations, data.durations.T)
    return FixedPoint(
        demands=tuple(demands),  # type: ignore[arg-type]
        capacities=tuple(capacities),
        load_units=tuple(units),  # type: ignore[arg-type]
        times=times,
        hours=hours if data.is_scheduled or has_several_types else None,
        is_symmetric=is_symmetric,
    )


def _exact_times(data: ProblemData) -> tuple[Any, Any]:
    """Return `FixedPointTimes` and `FixedPointHours` before rounding, in the problem's unit."""
    problem, features, origin = data.problem, data.features, time_origin(data.problem)
    halves = problem.service_times / 2
    durations = profile_matrices(data, "durations") + halves + halves[:, None]
    times = FixedPointTimes._make([durations, data.earliest + halves, data.latest + halves, 0, 0])
    hours = [
        ({Feature.DRIVING_COSTS, Feature.MAX_DRIVING_TIME}, problem.service_times),
        ({Feature.RELEASE_TIMES}, problem.release_times - origin),
        ({Feature.LATEST_START}, limits_of(data, "latest_start") - origin),
        ({Feature.MAX_DURATION}, data.fleet("max_duration")),
        ({Feature.MAX_DRIVING_TIME}, data.fleet("max_driving_time")),
    ]
    return times, FixedPointHours._make(own if features & rules else None for rules, own in hours)


def _in_ticks(
    data: ProblemData, exact: Any, hours: Any, padding: tuple[int, int], positions: int
) -> tuple[FixedPointTimes, FixedPointHours]:
    """Round the results of `_exact_times`, and pad their arrays by location."""
    durations, earliest, latest = exact[:3]
    worst, opening = durations.max(axis=(0, 2)), earliest.max()
    # No route ends later than one that waits for the last opening, and then takes the worst arcs.
    # Costs need finer ticks than windows, so then only as many count as a feasible route has.
    longest = np.sort(worst)[-max_arcs(data) :].sum() if data.is_scheduled else worst.sum()
    if hours.releases is not None:
        opening = max(opening, hours.releases.max())
    end = min(latest[data.is_depot].max(), opening + longest)
    # Nor need one leave earlier than it takes to reach the first opening by the worst arcs.
    start = max(earliest[data.is_customer].min(initial=end) - longest, 0)
    if hours.latest_start is not None:
        start = min(start, hours.latest_start.min())
    scale = _power_of_ten(_RANGE / positions / ((end - start) or 1))
    start = math.floor(start * scale) / scale  # so that decimals stay exact
    horizon = math.ceil((end - start) * scale) + positions * (end < latest[data.is_depot].max())

    def up(values: np.ndarray) -> np.ndarray:
        return np.ceil(values * scale - _NOISE).clip(0, horizon + 1).astype(np.int32)

    def down(values: np.ndarray) -> np.ndarray:
        return np.floor(values * scale + _NOISE).clip(-1, horizon).astype(np.int32)

    matrices = np.pad(up(durations), [(0, 0), padding, padding])
    opens, closes = np.pad(up(earliest - start), padding), np.pad(down(latest - start), padding)
    roundings = FixedPointHours._make(
        [
            lambda services: np.pad(down(services), padding),
            lambda releases: np.pad(up(releases - start), padding),
            lambda starts: np.maximum(down(starts - start), opens[data.fleet("depot")]),
            *[down] * 2,
        ]
    )
    pairs: Any = zip(roundings, hours, strict=True)
    times = matrices if data.problem.profiles else matrices[0], opens, closes
    return (
        FixedPointTimes._make([*times, np.int32(horizon), np.float32(1 / scale)]),
        FixedPointHours._make(None if own is None else rounded(own) for rounded, own in pairs),
    )


def _serves_alone(data: ProblemData, times: Any, hours: Any) -> np.ndarray:
    """Return, by vehicle type and customer, whether a trip there and back keeps to all times."""
    depots, customers = data.fleet("depot")[:, None], data.problem.customers
    durations = times.durations.reshape(-1, *times.durations.shape[-2:])
    profiles = profile_numbers(data.problem)[:, None]
    there, back = durations[profiles, depots, customers], durations[profiles, customers, depots]
    departure, is_served = times.earliest[depots], np.ones(there.shape, bool)
    if hours.releases is not None:
        departure = np.maximum(departure, hours.releases[customers])
    if hours.latest_start is not None:
        is_served &= departure <= hours.latest_start[:, None]
    if hours.max_duration is not None:
        is_served &= there + back <= hours.max_duration[:, None]
    if hours.max_driving_time is not None:
        is_served &= there + back - hours.services[customers] <= hours.max_driving_time[:, None]
    first = np.maximum(departure + there, times.earliest[customers])
    last = np.minimum(times.latest[depots] - back, times.latest[customers])
    # The halves of a service may round a float64 sum past a time that it meets exactly.
    return is_served & (first - last <= _NOISE**2 * np.abs(first))


def _power_of_ten(limit: float) -> float:
    return 10.0 ** math.floor(math.log10(limit))
