"""This module adds a fleet's rules to the kernels' model, and names those that kernels lack."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from ...instances.errors import InputError
from ...instances.features import SCHEDULED, Feature, Features, names_of, time_origin
from ...instances.problem import Problem
from ...instances.requests import NO_PARTNER
from ...instances.skills import cannot_serve
from ...kernels.model import Groups, Model, Permissions, Profiles, Setups, Shipments, Wages, Windows
from ..core.priorities import dearest_route
from ..core.problem_data import ProblemData

# A row cannot state a reload, and the best places for breaks take a search.
UNSCORED = frozenset({Feature.RELOADS, Feature.BREAKS})

# The kernels cannot score a key together with any of its features.
_CONFLICTS = {
    # The charge scan has one matrix, a fixed departure, and only a bound on a route's duration.
    Feature.BATTERIES: SCHEDULED - {Feature.MAX_STOPS, Feature.SHIPMENTS},
    # The first window that is open gives the earliest end, but not the cheapest or the shortest.
    Feature.MULTIPLE_WINDOWS: frozenset(
        {Feature.SOFT_WINDOWS, Feature.MAX_DURATION, Feature.DURATION_COSTS, Feature.LONGEST_ROUTE}
    ),
}


def refuse_unscored(features: Features, refusal: str, advice: str) -> None:
    """Raise `InputError` if no kernel scores these features. Their names follow `refusal`."""
    if rules := " or ".join(names_of(features & UNSCORED)):
        raise InputError(f"{refusal} {rules}; {advice}")
    for feature, others in _CONFLICTS.items():
        if feature in features and (rules := " or ".join(names_of(features & others))):
            raise InputError(f"{refusal} {feature.value} together with {rules}; {advice}")


def profile_numbers(problem: Problem) -> np.ndarray:
    """Return the index of each vehicle type's matrices, in a reformulated problem."""
    names: list[str | None] = list(problem.profiles)
    return np.array([names.index(v.profile) if names else 0 for v in problem.vehicle_types])


def profile_matrices(data: ProblemData, name: str) -> np.ndarray:
    """Return the "distances" or the "durations" of each profile, or the problem's as the only."""
    if not (profiles := data.problem.profiles):
        return getattr(data, name)[None]
    matrices = np.array([getattr(profile, name) for profile in profiles.values()])
    diagonal = np.arange(data.problem.num_locations)
    matrices[:, diagonal, diagonal] = 0
    return matrices


def limits_of(data: ProblemData, field: str) -> np.ndarray:
    """Return a limit of every vehicle type, with infinity for None."""
    return np.array([math.inf if own is None else own for own in data.fleet(field)], float)


def dearest_trip(data: ProblemData) -> float:
    """Estimate from above what a route for one customer costs under a fleet's rules, or give 0."""
    types = data.problem.vehicle_types if data.is_scheduled else ()
    return max((dearest_route(data.problem, vehicle) for vehicle in types), default=0.0)


def with_fleet_rules(
    model: Model, data: ProblemData, zero: float, device: jax.Device | None
) -> Model:
    """Add the rules of a reformulated problem to its model, whose times count from `zero`."""
    if not (data.is_scheduled or data.problem.groups):
        return model
    size, origin = len(model.is_customer), time_origin(data.problem) + zero
    fields = _roads(data, size) | _stop_times(data, size, origin) | _requests(data, size)
    vehicles = model.vehicles._replace(**_send(_vehicle_fields(data, origin), device))
    return replace(model, vehicles=vehicles, **_send(fields, device))


def with_stated_rules(model: Model, problem: Problem, device: jax.Device | None = None) -> Model:
    """Let a model name the shifts and allowed vehicles of `problem`, which were restated."""
    types, size = problem.vehicle_types, len(model.is_customer)
    if any(vehicle.shift_end is not None for vehicle in types) and model.windows is not None:
        closings = problem.time_windows[[vehicle.terminus for vehicle in types], 1]
        ends = np.array([math.nan if v.shift_end is None else v.shift_end for v in types])
        vehicles = model.vehicles._replace(has_shift_end=_send(ends <= closings, device))
        model = replace(model, vehicles=vehicles)
    if not problem.allowed_vehicles:
        return model
    lacks_skill, is_barred = np.zeros((2, len(types), size), bool)
    if problem.skills:
        found = cannot_serve(problem.skills, (vehicle.skills for vehicle in types))
        lacks_skill[:, : problem.num_locations] = found
    for location, allowed in problem.allowed_vehicles.items():
        is_barred[:, location] = ~np.isin(range(len(types)), allowed)
    return replace(model, permissions=_send(Permissions._make([lacks_skill, is_barred]), device))


def _vehicle_fields(data: ProblemData, origin: float) -> dict[str, Any]:
    """Return the fields of `Vehicles` for the rules that a problem has."""
    wages = Wages._make(map(data.fleet, ("duration_cost", "overtime_after", "overtime_cost")))
    fields = {
        Feature.PROFILES: ("profile", profile_numbers(data.problem)),
        Feature.DURATION_COSTS: ("wages", wages),
        Feature.DRIVING_COSTS: ("driving_cost", data.fleet("driving_cost")),
        Feature.MAX_DRIVING_TIME: ("max_driving_time", data.fleet("max_driving_time")),
        Feature.MAX_STOPS: ("max_stops", limits_of(data, "max_stops")),
        Feature.LATEST_START: ("latest_start", limits_of(data, "latest_start") - origin),
    }
    return dict(own for feature, own in fields.items() if feature in data.features)


def _roads(data: ProblemData, size: int) -> dict[str, Any]:
    """Return the matrices of profiles and of driving times, padded to `size` locations."""

    def padded(matrices: np.ndarray) -> np.ndarray:
        padding = 0, size - data.problem.num_locations
        return np.pad(matrices.astype("f4"), [(0, 0), padding, padding])

    fields: dict[str, Any] = {}
    if data.problem.profiles:
        distances, durations = (profile_matrices(data, name) for name in Profiles._fields)
        durations += data.problem.service_times[:, None]
        timed = padded(durations) if data.is_timed else None
        fields["profiles"] = Profiles._make([padded(distances), timed])
    if data.features & {Feature.DRIVING_COSTS, Feature.MAX_DRIVING_TIME}:
        fields["driving_times"] = padded(profile_matrices(data, "durations"))
    return fields


def _stop_times(data: ProblemData, size: int, origin: float) -> dict[str, Any]:
    """Return the fields for release times, setups, multiple windows and the longest route."""
    problem, padding = data.problem, (0, size - data.problem.num_locations)
    fields: dict[str, Any] = {}
    if Feature.RELEASE_TIMES in data.features:
        releases = np.maximum(problem.release_times, time_origin(problem))
        fields["releases"] = np.pad(releases - origin, padding)
    if Feature.SETUP_TIMES in data.features:
        addresses = np.unique(problem._address_numbers, return_inverse=True)[1]
        fields["setups"] = Setups._make(_padded([problem.setup_times, addresses], size))
    if problem.multiple_windows:
        most = max(map(len, problem.multiple_windows.values()))
        table = np.repeat(problem.time_windows[:, None], most, axis=1)
        for location, windows in problem.multiple_windows.items():
            table[location] = sorted([*windows, *[max(windows)] * (most - len(windows))])
        table = np.pad(table - origin, [padding, (0, 0), (0, 0)])
        fields["multiple_windows"] = Windows._make(np.moveaxis(table, -1, 0))
    if problem.longest_route_cost:
        fields["longest_route_cost"] = problem.longest_route_cost
    return fields


def _requests(data: ProblemData, size: int) -> dict[str, Any]:
    """Return the fields for shipments and groups."""
    problem, requests = data.problem, data.requests
    everywhere = np.arange(problem.num_locations)
    fields: dict[str, Any] = {}
    if problem.shipments or problem.groups:
        (fields["leaders"],) = _padded([requests.leader], size)
    if problem.shipments:
        is_paired = requests.partner != NO_PARTNER
        partner = np.where(is_paired, requests.partner, everywhere)
        fields["shipments"] = Shipments._make(
            _padded([partner, is_paired & requests.is_first], size)
        )
    if problem.groups:
        members = np.concatenate(problem.groups)
        leaders = requests.leader[members]
        chosen = members, requests.related(members), leaders[np.isinf(problem.prizes[leaders])]
        fields["groups"] = Groups._make(np.isin(np.arange(size), own) for own in chosen)
    return fields


def _padded(columns: Iterable[np.ndarray], size: int) -> list[np.ndarray]:
    return [np.pad(column, (0, size - len(column))) for column in columns]


def _send(tree: Any, device: jax.Device | None) -> Any:
    """Put a pytree on a device, in 32-bit types."""

    def narrow(values: Any) -> np.ndarray:
        kind = (values := np.asarray(values)).dtype.kind
        return values if kind == "b" else values.astype(f"{kind}4", copy=False)

    return jax.device_put(jax.tree.map(narrow, tree), device)
