"""This module offers the route-cost kernel to callers who bring their own routes."""

from collections.abc import Iterable
from functools import cache, cached_property, reduce
from operator import and_
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .instances.errors import InputError
from .instances.features import features_of
from .instances.fields import whole
from .instances.problem import Problem
from .solvers.core.imports import IMPORT_LOCK
from .solvers.core.problem_data import ProblemData
from .solvers.core.transforms import (
    with_explicit_profiles,
    with_round_trips,
    with_skills_for_allowed_vehicles,
)

if TYPE_CHECKING:
    from jax import Array
    from jax.typing import ArrayLike

    from .kernels.model import Model

# What is on the device: the model of each problem, and the number of each of its vehicle types.
_SENT: "WeakKeyDictionary[Problem, tuple[Model, list[Array]]]" = WeakKeyDictionary()


class _Fields(NamedTuple):
    """These are the fields that `Scores` unpacks to."""

    distance: "Array"
    excess_load: "Array"
    time_warp: "Array"
    cost: "Array"
    shortfall: "Array"


class Scores(_Fields):
    """Scores are what `evaluate` returns: float32 JAX arrays of shape (routes,).

    They unpack to the first five attributes. Only `feasible` and `violations` cover every rule.

    Attributes
    ----------
    distance
        The length of each route, in the problem's unit of distance. It is infinite for a route with
        a forbidden arc.
    excess_load
        The peak load over the capacity, in the unit of the demands. The excess in an extra load
        dimension is added at the ratio of the mean demands.
    time_warp
        The sum of the delays at hard windows and at the end of a shift, in the problem's unit of
        time. A late vehicle goes on as if it had been on time. Charging takes time too.
    cost
        The costs of the vehicle, its distance, its time and missing soft windows. It has no
        penalties, no prizes and no cost for the longest route. It is infinite if the vehicle lacks
        a skill that a stop needs, or is not allowed there.
    shortfall
        The distance by which the stretches between charges exceed the battery's range.
    """

    @cached_property
    def violations(self) -> "dict[str, Array]":
        """Return how far each route breaks each rule, by name, as `kernels.route_cost` does."""
        # `evaluate` sets this. Scores that a caller builds have only their fields to go by.
        rules = "capacity", "time window", "battery"
        return dict(zip(rules, (self.excess_load, self.time_warp, self.shortfall), strict=True))

    @property
    def feasible(self) -> "Array":
        """Return whether each route satisfies every rule. Items count by area or volume alone."""
        return reduce(and_, (amounts == 0 for amounts in self.violations.values()))

    def _replace(self, **changes: "Array") -> "Scores":
        return _as_scores(super()._replace(**changes), self.violations)


def evaluate(problem: Problem, routes: "ArrayLike", *, vehicle_type: int = 0) -> Scores:
    """Score many routes at once on the default JAX device.

    It works inside `jax.jit`. A vehicle with a battery charges at the stations listed, by the
    amounts that `check` would choose.

    Parameters
    ----------
    problem
        The problem. Its data is sent to the device once, and cached while the problem lives.
    routes
        Integers of shape (routes, stops): customers and stations, without the depot, padded at the
        end with -1.
    vehicle_type
        The index in `problem.vehicle_types` of the vehicle that drives every route.

    Returns
    -------
    Scores
        Arrays of shape (routes,). An empty route scores 0, and one that holds anything but
        customers, stations and final padding scores NaN.

    Raises
    ------
    InputError
        If `routes` is not a rectangular array of integers, there is no such vehicle type, or the
        problem has a rule that the kernels cannot score, such as breaks. The message names it.
    """
    with IMPORT_LOCK:
        import jax

        from .kernels.prefixes import USUAL_RULES
        from .kernels.route_cost import score_routes

    if not isinstance(problem, Problem):
        hint = "; a model from to_device goes to kernels.route_cost"
        raise InputError(f"evaluate takes a Problem, not {type(problem).__name__}{hint}")
    if whole(vehicle_type, "vehicle_type") >= (types := len(problem.vehicle_types)):
        raise InputError(f"vehicle_type must be from 0 to {types - 1}, not {vehicle_type}")
    if problem not in _SENT:
        with jax.ensure_compile_time_eval():  # or a caller's jit would leave tracers in the cache
            type_indices = jax.device_put(list(np.arange(types, dtype=np.int32)))
            _SENT[problem] = _model_of(problem), type_indices
    model, type_indices = _SENT[problem]
    stops = routes if isinstance(routes, jax.Array) else _as_array(routes, problem.num_locations)
    if stops.ndim != 2 or not np.issubdtype(stops.dtype, np.integer):
        found = f"{stops.dtype} of shape {stops.shape}"
        raise InputError(f"routes must be integers of shape (routes, stops), not {found}")
    *fields, violations = score_routes(model, stops, type_indices[vehicle_type])
    _register_scores()
    zeros = violations["fleet"]  # which the rules that the problem lacks can share
    return _as_scores(fields, dict.fromkeys(USUAL_RULES, zeros) | violations)


def _model_of(problem: Problem) -> "Model":
    """Build a model in which forbidden arcs stay infinite, or raise `InputError` naming a rule."""
    with IMPORT_LOCK:
        from .solvers.device.fleet_rules import refuse_unscored, with_stated_rules
        from .solvers.device.model import build_model

    refuse_unscored(features_of(problem), "evaluate cannot score", "use jaxvrp.check")
    restated = with_round_trips(with_explicit_profiles(with_skills_for_allowed_vehicles(problem)))
    return with_stated_rules(build_model(ProblemData(restated)), problem)


def _as_scores(fields: "Iterable[Array]", violations: "dict[str, Array]") -> Scores:
    scores = Scores(*fields)
    scores.violations = violations
    return scores


@cache
def _register_scores() -> None:
    """Make the violations a part of the pytree, or a caller's `jit` would drop them."""
    import jax

    def flatten(scores: Scores) -> tuple[tuple[Any, ...], None]:
        return (tuple(scores), scores.violations), None

    jax.tree_util.register_pytree_node(Scores, flatten, lambda _, parts: _as_scores(*parts))


def _as_array(routes: "ArrayLike", num_locations: int) -> np.ndarray:
    """Convert routes to an array that JAX can take without changing their meaning."""
    try:
        stops = np.asarray(routes)
    except ValueError:
        raise InputError("routes must be of equal length: pad them at the end with -1") from None
    if np.issubdtype(stops.dtype, np.integer) and stops.itemsize > 4:
        # JAX would wrap these round to int32, and a huge number could become a customer.
        stops = stops.clip(max(np.iinfo(stops.dtype).min, -2), num_locations).astype(np.int32)
    return stops
