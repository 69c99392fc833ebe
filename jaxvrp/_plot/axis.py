"""This module chooses the ticks of an axis of time or distance."""

import math

import numpy as np

from ..instances.clock import FIRST_DATE, LAST_DATE, SECONDS, local_time
from ..instances.problem import Problem
from ..instances.schedule import has_times

_TICKS = 10
_CLOCK_STEPS = 60 * np.array([1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440])  # seconds


def ticks_between(problem: Problem, low: float, high: float) -> list[float]:
    """Return round values in a span, which are round on the local clock if times have a unit."""
    min_step, offset = ((high - low) or 1) / _TICKS, 0.0
    steps = 10.0 ** math.floor(math.log10(min_step)) * np.array([1, 2, 5, 10])
    seconds = SECONDS[problem.time_unit] if problem.time_unit and has_times(problem) else 0
    if seconds and min_step * seconds <= _CLOCK_STEPS[-1]:
        steps = _CLOCK_STEPS / seconds
        if FIRST_DATE <= low * seconds < LAST_DATE:
            shift = local_time(low * seconds, problem.time_zone).utcoffset()
            offset = shift.total_seconds() / seconds if shift else 0.0
    step = float(steps[steps >= min_step * (1 - 1e-9)][0])
    first, last = math.ceil((low + offset) / step), math.floor((high + offset) / step)
    return [step * count - offset for count in range(first, last + 1)]
