"""This module stacks the models of several problems into one, with a leading axis for `vmap`.

Each is padded to the largest, and given a form that never binds of any rule that only others have.
"""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from ...instances.errors import InputError
from ...instances.features import Feature
from ...kernels.model import Model, Shortcuts, lns_of

# What stands in for an array that a model lacks, by the name of its field: the value and the axes.
_NEUTRAL: dict[str, tuple[float, str]] = {
    "durations": (0, "locations locations"),
    "earliest": (0, "locations"),
    "latest": (np.inf, "locations"),
    "pickup": (0, "locations"),
    "is_backhaul": (False, "locations"),
    "inbound": (0, "locations"),
    "prizes": (np.inf, "locations"),
    "is_fixed": (False, "items"),
    "cannot_serve": (False, "types locations"),
    "number": (0, "types"),
    "max_distance": (np.inf, "types"),
    "max_duration": (np.inf, "types"),
    "long_arc": (np.inf, ""),
    "has_shift_end": (False, "types"),
    "priority_prizes": (0, "locations"),
}
# Padding is zero, but for these. A padded vehicle type has no vehicles, and starts nowhere.
_PADDED_WITH = {"starts": -1, "is_last": True, "fleet": -1, "prizes": np.inf}
_REPEATED = {"depots", "depot", "cargo_volume", "range", "cargo_spaces", "owners"}
_REPEATED |= {"multiple_windows"}
_RULES = {
    "soft": "soft windows",
    "extras": "load dimensions",
    "volumes": "items",
    "stacking": "boxes",
    "centre": "a centre of gravity",
    "stations": "batteries",
    "battery": "batteries",
    "is_exact": "an exact fleet",
    "is_full": "full recharging",
    "rotate": "rotating items",
    "lifo": "an unloading order",
    "profile": Feature.PROFILES.value,
    "wages": Feature.DURATION_COSTS.value,
    "driving_cost": Feature.DRIVING_COSTS.value,
    "max_driving_time": Feature.MAX_DRIVING_TIME.value,
    "max_stops": Feature.MAX_STOPS.value,
    "latest_start": Feature.LATEST_START.value,
    "releases": Feature.RELEASE_TIMES.value,
    "setups": Feature.SETUP_TIMES.value,
    "multiple_windows": Feature.MULTIPLE_WINDOWS.value,
    "longest_route_cost": Feature.LONGEST_ROUTE.value,
    "permissions": Feature.ALLOWED_VEHICLES.value,
}


def stack_models(models: Sequence[Model]) -> Model:
    """Stack models in host memory, or raise `InputError` naming a rule that they do not share."""
    if stations := [model.stations for model in models if model.stations]:
        count = max(len(own.locations) for own in stations)
        has_shortcuts = any(own.shortcuts for own in stations)
        models = [_with_stations(model, count, has_shortcuts) for model in models]
    sizes = {
        "locations": max(len(model.is_customer) for model in models),
        "types": max(len(model.vehicles.depot) for model in models),
        "items": max(len(model.cargo.sizes) if model.cargo else 0 for model in models),
    }
    return _stack(sizes, "model", _with_shared_annealing(models))


def _with_shared_annealing(models: Sequence[Model]) -> list[Model]:
    """Keep the fast paths of annealing only if every model has them in the same form."""
    parts = [lns_of(model) for model in models]
    fixed = [own.fixed_point for own in parts]
    changes: dict[str, Any] = {"subproblems": min(own.subproblems for own in parts)}
    if len({own and jax.tree.structure((own.times, own.hours)) for own in fixed}) > 1:
        changes["fixed_point"] = None
    orders = np.arange(max(len(own.order_keys) for own in parts))
    keys = (own.order_keys[orders % len(own.order_keys)] for own in parts)
    return [
        replace(model, lns=replace(own, order_keys=rows, **changes))
        for model, own, rows in zip(models, parts, keys, strict=True)
    ]


def _with_stations(model: Model, count: int, has_shortcuts: bool) -> Model:
    """Pad a model's stations to `count` with a depot, and give it shortcuts if others have any."""
    if (stations := model.stations) is None:
        return model
    padding = count - len(stations.locations)
    locations: Any = np.pad(stations.locations, (0, padding), constant_values=int(model.depots[0]))
    if has_shortcuts and stations.shortcuts is None:
        stations = replace(stations, shortcuts=Shortcuts(model.distances, model.durations))
    return replace(model, stations=replace(stations, locations=locations))


def _stack(sizes: dict[str, int], name: str, parts: Sequence[Any]) -> Any:
    """Stack one part of every model. `name` is that of its field, and `sizes` are by axis."""
    stack = partial(_stack, sizes)
    present = [part for part in parts if part is not None]
    if not present:
        return None
    first = present[0]
    if len(present) < len(parts) and name not in {*_NEUTRAL, "windows"}:
        raise _unshared(name, [part is None for part in parts])
    if is_dataclass(first):
        columns = {own: [getattr(part, own.name) for part in parts] for own in fields(first)}
        merged = {
            own.name: (_merge if own.metadata.get("static") else stack)(own.name, column)
            for own, column in columns.items()
        }
        return replace(first, **merged)  # type: ignore[type-var]
    if isinstance(first, dict):
        return {key: stack(key, [part[key] for part in parts]) for key in first}
    if name in _REPEATED:  # it may be a record, whose arrays are then all padded alike
        return jax.tree.map(lambda *arrays: _stack_arrays(name, arrays), *parts)
    if hasattr(first, "_fields"):
        return first._make(
            stack(own, [getattr(part, own, None) for part in parts]) for own in first._fields
        )
    if isinstance(first, tuple):
        if len({len(part) for part in parts}) > 1:
            raise _unshared(name, [len(part) for part in parts])
        return tuple(stack(name, column) for column in zip(*parts, strict=True))
    if len(present) < len(parts):
        value, axes = _NEUTRAL[name]
        neutral = np.full([sizes[axis] for axis in axes.split()], value, first.dtype)
        parts = [neutral if part is None else part for part in parts]
    return _stack_arrays(name, parts)


def _stack_arrays(name: str, arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Stack arrays, each padded to the largest along every axis."""
    shape = tuple(map(max, zip(*{array.shape for array in arrays}, strict=True)))
    stacked = np.full((len(arrays), *shape), _PADDED_WITH.get(name, 0), arrays[0].dtype)
    for index, array in enumerate(arrays):
        if name in _REPEATED and array.shape != shape:
            padding = [(0, size - own) for size, own in zip(shape, array.shape, strict=True)]
            stacked[index] = np.pad(array, padding, "edge")
        else:
            corner: list[Any] = [index, *map(slice, array.shape)]
            stacked[tuple(corner)] = array
    return stacked


def _merge(name: str, values: Sequence[Any]) -> Any:
    """Return the value of a static field that is valid for every model."""
    if name == "is_symmetric":
        return all(values)
    if name == "is_ordered" or not isinstance(values[0], bool):
        return max(values)
    if len(set(values)) > 1:
        raise _unshared(name, values)
    return values[0]


def _unshared(name: str, values: Sequence[Any]) -> InputError:
    """Build the error for a rule in which some problem differs from the first."""
    other = next(index for index, value in enumerate(values) if value != values[0])
    rule = _RULES.get(name, name)
    return InputError(f"problems 0 and {other} differ in {rule}; put them in separate lists")
