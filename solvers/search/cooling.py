"""This module sets the temperatures of annealing, and the parameters that follow them."""

from functools import lru_cache

import numpy as np

from ..core.parameters import AnnealingParameters, LargeScaleParameters
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..host.lns.annealing import AnnealingParams

# Temperatures are in cost scales.
START_TEMPERATURE, HOT_START_TEMPERATURE = 1.5, 3.0
LARGE_SCALE_TEMPERATURE, HOT_LARGE_SCALE_TEMPERATURE = 1.0, 2.0
COLLECT_ROUTES_BELOW = 0.2
# Routes take their shapes near this temperature, so a long annealing cools more slowly there: by
# this factor, within this width on a logarithmic scale.
CRITICAL_TEMPERATURE, SLOWDOWN, WIDTH = 0.2, 3.0, 0.8
# Routes of more customers than this take theirs at a temperature higher in proportion, to a limit.
RISES_FROM, MAX_RISE = 15, 2.5

# In temperatures, for a typical prize. Hot routes are long, and would be closed as not paying.
PRIZE_BONUS = 0.5


def start_temperature(run: Run, parameters: AnnealingParameters) -> float:
    """Return the first temperature of a run's plans, which is lower for those from a checkpoint."""
    if run.resumed:
        return parameters.offspring_temperature
    return new_plan_temperature(run.data, parameters)


def new_plan_temperature(data: ProblemData, parameters: AnnealingParameters) -> float:
    """Return the first temperature of a new plan, unless the user has set it."""
    is_hot = data.suits_long_annealing and data.temperature_scale < 2 * data.cost_scale
    return parameters.start_temperature or (HOT_START_TEMPERATURE if is_hot else START_TEMPERATURE)


def large_scale_temperature(run: Run, parameters: LargeScaleParameters) -> float:
    """Return the first temperature of a large problem, which has few steps for each customer."""
    if run.resumed:
        return parameters.offspring_temperature
    usual = (
        HOT_LARGE_SCALE_TEMPERATURE if run.data.suits_long_annealing else LARGE_SCALE_TEMPERATURE
    )
    return parameters.large_scale_temperature or usual


def params_at(
    policy: AnnealingParams, data: ProblemData, temperatures: tuple[float, float], progress: float
) -> AnnealingParams:
    """Return a policy's parameters at some progress, from 0 to 1, between two temperatures."""
    start, end = temperatures
    if data.suits_long_annealing:
        route_size = len(data.problem.customers) / max(data.min_routes, 1)
        critical = CRITICAL_TEMPERATURE * min(max(route_size / RISES_FROM, 1), MAX_RISE)
        progress = float(np.interp(progress, *_slowed_schedule(start, end, critical)))
    temperature = start * (end / start) ** progress
    scaled = temperature * data.temperature_scale
    return policy._replace(
        temperature=scaled,
        collects_routes=temperature < COLLECT_ROUTES_BELOW,
        prize_weight=1 + PRIZE_BONUS * scaled / max(data.typical_prize, data.cost_scale),
    )


@lru_cache(maxsize=16)
def _slowed_schedule(start: float, end: float, critical: float) -> tuple[np.ndarray, np.ndarray]:
    """Return some shares of the time, and how much of a geometric cooling is done by each."""
    done = np.linspace(0, 1, 33)
    gaps = np.log(start / critical) + np.log(end / start) * (done[1:] + done[:-1]) / 2
    times = np.cumsum(1 + SLOWDOWN * np.exp(-((gaps / WIDTH) ** 2) / 2))
    return np.append(0, times / times[-1]), done
