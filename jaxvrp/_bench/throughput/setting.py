"""This module builds the workloads' shared problem, in whole numbers so that sums are exact."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...instances.battery import Battery
from ...instances.penalties import BATTERY, LOAD, NUM_PENALTIES, TIME
from ...instances.problem import Problem
from ...instances.vehicles import VehicleType
from ...kernels.model import Model
from ...solvers.core.problem_data import ProblemData
from ...solvers.device.model import build_model

CUSTOMERS, STATIONS, CAPACITY, RANGE = 100, 16, 160, 250
PENALTIES = np.ones(NUM_PENALTIES, np.float32)
PENALTIES[[LOAD, TIME, BATTERY]] = 20, 2, 8


class Inputs(NamedTuple):
    """Inputs are the arguments of one workload, for one size of batch."""

    kernel: tuple[Any, ...]  # for `kernel`
    plain: tuple[Any, ...]  # for the baselines, `with_numpy` and `with_numba`


class Sites(NamedTuple):
    """Sites hold the problem as plain arrays, for the baselines. Location 0 is the depot."""

    distances: np.ndarray  # f32[locations, locations]: also the driving times
    demands: np.ndarray  # f32[locations]
    services: np.ndarray  # f32[locations]: the service times
    earliest: np.ndarray  # f32[locations]
    latest: np.ndarray  # f32[locations]


class Setting(NamedTuple):
    """A setting holds one problem in three forms: for the host, the kernels and the baselines."""

    data: ProblemData
    model: Model
    sites: Sites


@cache
def setting(*, windows: bool = False, stations: bool = False, vehicles: int = 12) -> Setting:
    """Build the seeded problem, with time windows or charging stations if asked."""
    rng, size = np.random.default_rng(0), 1 + CUSTOMERS + STATIONS * stations
    is_customer = (np.arange(size) > 0) & (np.arange(size) <= CUSTOMERS)
    opening, battery = rng.integers(800, size=size) * is_customer, Battery(capacity=RANGE)
    hours = np.column_stack([opening, opening + np.where(is_customer, 200, 1500)])
    problem = Problem(
        coordinates=np.transpose(np.divmod(rng.choice(100**2, size, replace=False), 100)),
        demands=rng.integers(1, 30, size) * is_customer,
        service_times=10 * is_customer * windows,
        time_windows=hours if windows else None,
        stations=range(CUSTOMERS + 1, size),
        vehicle_types=[
            VehicleType(count=vehicles, capacity=CAPACITY, battery=battery if stations else None)
        ],
        round="nearest",
    )
    data = ProblemData(problem)
    columns = data.distances, problem.demands, problem.service_times, *problem.time_windows.T
    return Setting(data, build_model(data), Sites(*(own.astype("f4") for own in columns)))


def random_tours(batch: int, stops: int) -> np.ndarray:
    """Draw rows of distinct customers, as i32[batch, stops]."""
    everyone = np.tile(np.arange(1, CUSTOMERS + 1, dtype=np.int32), (batch, 1))
    return np.ascontiguousarray(np.random.default_rng(1).permuted(everyone, axis=1)[:, :stops])
