"""`evaluate`: the route kernel, for callers who bring their own routes."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .instances.errors import InputError
from .instances.fields import whole
from .instances.problem import Problem
from .solvers.core.problem_data import ProblemData
from .solvers.core.transforms import with_round_trips

if TYPE_CHECKING:
    from jax import Array
    from jax.typing import ArrayLike

    from .kernels.model import Model

# What is on the device: the model of each problem, and the number of each of its vehicle types.
_SENT: "WeakKeyDictionary[Problem, tuple[Model, list[Array]]]" = WeakKeyDictionary()


class Scores(NamedTuple):
    """A float32 JAX array for each figure, with an entry for each route."""

    distance: "Array"
    excess_load: "Array"
    time_warp: "Array"
    cost: "Array"
    shortfall: "Array"


def evaluate(problem: Problem, routes: "ArrayLike", *, vehicle_type: int = 0) -> Scores:
    """Score many routes at once on the default JAX device. It works inside `jax.jit`.

    `routes` is an integer array (number of routes, most stops) of customers and stations, padded
    at the end with -1. A route that holds anything else scores NaN, and an empty route scores 0.

    `excess_load` is the peak load over the capacity. `time_warp` is the sum of the delays at hard
    windows, where a late vehicle goes on as if it had been on time. `cost` has no penalties, and no
    prizes. The excess in an extra load dimension is added at the ratio of the mean demands. A route
    with a forbidden arc has an infinite distance.

    A vehicle with a battery charges at the stations listed, by the amounts that `check` would
    choose, and the time that this takes counts towards `time_warp`. `shortfall` is the distance
    by which the stretches between charges exceed its range.
    """
    import jax

    from .kernels.route_cost import score_routes
    from .solvers.device.transfer import build_model

    if whole(vehicle_type, "vehicle_type") >= (types := len(problem.vehicle_types)):
        raise InputError(f"vehicle_type must be from 0 to {types - 1}, not {vehicle_type}")
    if problem not in _SENT:
        with jax.ensure_compile_time_eval():  # or a caller's jit would leave tracers in the cache
            kinds = jax.device_put(list(np.arange(types, dtype=np.int32)))
            _SENT[problem] = build_model(ProblemData(with_round_trips(problem))), kinds
    model, kinds = _SENT[problem]
    stops = routes if isinstance(routes, jax.Array) else _as_array(routes, problem.num_locations)
    if stops.ndim != 2 or not np.issubdtype(stops.dtype, np.integer):
        found = f"{stops.dtype} of shape {stops.shape}"
        raise InputError(f"routes must be integers of shape (routes, stops), not {found}")
    return Scores(*score_routes(model, stops, kinds[vehicle_type]))


def _as_array(routes: "ArrayLike", num_locations: int) -> np.ndarray:
    try:
        stops = np.asarray(routes)
    except ValueError:
        raise InputError("routes must be of equal length: pad them at the end with -1") from None
    if np.issubdtype(stops.dtype, np.integer) and stops.itemsize > 4:
        # JAX would wrap these round to int32, and a huge number could become a customer.
        stops = stops.clip(max(np.iinfo(stops.dtype).min, -2), num_locations).astype(np.int32)
    return stops
