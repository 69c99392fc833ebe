"""This module checks the arguments of the public kernels.

Of an array on the device, only the shape and the type are read. So the checks work under `jit`, and
never wait for the device's results.
"""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...instances.errors import InputError
from ...instances.fields import whole
from ...instances.rows import PADDING
from ..model import Model
from ..ops import Tree
from ..prefixes import RULES
from ..rows import row_data

_LARGEST = 2**31 - 1


def check_model(model: Model) -> None:
    """Raise `InputError` unless `model` is that of one problem, from `to_device`."""
    if not isinstance(model, Model) or model.rows is None:
        found = type(model).__name__
        raise InputError(f"model must be the result of jaxvrp.to_device(problem), not a {found}")
    if model.distances.ndim != 2:
        raise InputError(f"model holds {len(model.distances)} problems: call this under jax.vmap")


def check_rules(kernel: str, lacking: str) -> None:
    """Raise `InputError` if `lacking` names any rules of a problem that a kernel does not know."""
    if lacking:
        raise InputError(f"{kernel} does not take a problem with {lacking}; use jaxvrp.solve")


def as_array(value: Any, name: str, kind: str, axes: str, *, is_single: bool = False) -> Array:
    """Convert an argument to int32 or float32, as `kind` is "integers" or "numbers".

    `axes` names its axes, parted by commas. With `is_single`, the first may also be absent.
    """
    array = value if isinstance(value, Array) else _from_host(value, name)
    allowed: list[Any] = [jnp.integer] if kind == "integers" else [jnp.integer, jnp.floating]
    rank = axes.count(",") + 1 if axes else 0
    is_typed = any(jnp.issubdtype(array.dtype, own) for own in allowed)
    is_typed |= not array.size  # NumPy takes an empty list for floats
    if not is_typed or array.ndim not in (rank, rank - is_single):
        found = f"{array.dtype} of shape {array.shape}"
        wanted = f"{kind} of shape ({axes})" if axes else "one number"
        raise InputError(f"{name} must be {wanted}, not {found}")
    if kind != "integers":
        return array.astype(np.float32)
    if array.size and not np.can_cast(array.dtype, np.int32):  # a huge number must not wrap round
        array = array.clip(max(np.iinfo(array.dtype).min, -2), _LARGEST)
    return array.astype(np.int32)


def _from_host(value: Any, name: str) -> Any:
    """Convert anything but a JAX array to an array. A list may hold traced values."""
    try:
        is_traced = isinstance(value, list | tuple) and any(
            isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)
        )
        return jnp.asarray(value) if is_traced else np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be of equal length: pad them at the end with -1") from None


def as_key(key: Any) -> Array:
    """Return one JAX random key, typed or raw, or raise `InputError`."""
    dtype, shape = getattr(key, "dtype", None), getattr(key, "shape", None)
    is_typed = isinstance(key, Array) and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)
    if not ((is_typed and shape == ()) or (dtype == np.uint32 and shape in ((2,), (4,)))):
        found = type(key).__name__ if dtype is None else f"{dtype} of shape {shape}"
        raise InputError(f"key must be one random key, such as jax.random.key(0), not {found}")
    return key


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return a static whole number of at least `least`, or raise `InputError`."""
    if isinstance(value, jax.core.Tracer):
        raise InputError(f"{name} sets a shape, so it must be static under jit")
    if (count := whole(value, name)) < least:
        raise InputError(f"{name} must be at least {least}, not {count}")
    return count


def as_vehicle_types(model: Model, value: Any, routes: tuple[int, ...]) -> Array | None:
    """Return None, or one vehicle type for all routes, or one for each. `routes` is their shape.

    Types on the device are not read, so a kernel must bear any value.
    """
    if value is None:
        return None
    types = as_array(value, "vehicle_type", "integers", "routes", is_single=True)
    if types.shape not in ((), routes):
        raise InputError(f"vehicle_type must be one number or one a route, not shape {types.shape}")
    count = len(row_data(model).starts)
    if not isinstance(types, Array) and (wrong := types[(types < 0) | (types >= count)]).size:
        raise InputError(f"vehicle_type must be from 0 to {count - 1}, not {wrong[0]}")
    return types


def as_penalties(penalties: Any) -> dict[str, Array]:
    """Return penalties as scalars by the names of rules, or raise `InputError`."""
    if not isinstance(penalties, Mapping | None):
        raise InputError(f"penalties must be a dictionary by rule, not {type(penalties).__name__}")
    if unknown := [name for name in penalties or () if name not in RULES]:
        raise InputError(f"penalties has {unknown[0]!r}, but the rules are: {', '.join(RULES)}")
    named = (penalties or {}).items()
    return {name: _as_penalty(own, f"the penalty for {name}") for name, own in named}


def _as_penalty(value: Any, name: str) -> Array:
    """Return one penalty. An infinite one would turn a violation of 0 into NaN."""
    penalty = as_array(value, name, "numbers", "")
    if not isinstance(penalty, Array) and not 0 <= penalty < np.inf:
        raise InputError(f"{name} must be finite and at least 0, not {penalty}")
    return penalty


def check_locations(model: Model, entries: Array, name: str) -> None:
    """Raise `InputError` if entries in host memory are neither locations nor padding."""
    count = row_data(model).num_locations
    if isinstance(entries, Array) or isinstance(count, jax.core.Tracer):
        return
    if ((entries < PADDING) | (entries >= int(count))).any():
        raise InputError(f"{name} must hold locations from 0 to {int(count) - 1}, and -1 to pad")


def over_rows(function: Callable[..., Tree], rows: Array, *others: Array | None) -> Tree:
    """Apply a function to one row, or to each of many. An argument that is a scalar is shared."""
    if rows.ndim == 1:
        return function(rows, *others)
    axes = [0 if own is not None and own.ndim else None for own in others]
    return jax.vmap(function, (0, *axes))(rows, *others)
