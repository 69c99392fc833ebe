"""Turns what a caller passes for a field into a checked value."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from .errors import FieldError, figure

# Sums and squares of values up to this size stay finite in the kernels' float32.
LARGEST = 1e18


def amount(value: float, field: str, *, unlimited: bool = False) -> float:
    """A number that is zero or more. Infinity is allowed only where it means "no limit"."""
    label = field.replace("_", " ")
    if not isinstance(value, Real) or not float(value) >= 0:
        raise FieldError(f"{label} must be a number, zero or more, not {value!r}", field)
    if float(value) > LARGEST:
        if unlimited:
            return math.inf
        raise FieldError(f"{label} must be at most {LARGEST:g}, not {value!r}", field)
    return float(value)


def whole(value: int, field: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FieldError(f"{field} must be a whole number, {least} or more, not {value!r}", field)
    return int(value)


def floats(values: ArrayLike, field: str) -> np.ndarray:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise FieldError(f"{field} must be a regular array of numbers: {error}", field) from None


def table(
    values: ArrayLike,
    field: str,
    shape: tuple[int, ...],
    *,
    signed: bool = False,
    unlimited: bool = False,
) -> np.ndarray:
    """A read-only float64 copy with one row per location."""
    array = floats(values, field)
    if array.shape != shape:
        raise FieldError(f"{field} has shape {array.shape}, but the locations need {shape}", field)
    faults = {
        "not a number": np.isnan(array),
        f"over the limit of {LARGEST:g}": not unlimited and np.abs(array) > LARGEST,
        "negative": not signed and array < 0,
    }
    for cause, is_faulty in faults.items():
        if np.any(is_faulty):
            where = tuple(np.argwhere(is_faulty)[0])
            message = f"{field} of location {where[0]}: {figure(array[where])} is {cause}"
            raise FieldError(message, field, int(where[0]))
    array.flags.writeable = False
    return array


def locations(values: Iterable[int], field: str, size: int) -> tuple[int, ...]:
    if not isinstance(values, Iterable):
        raise FieldError(f"{field} must be a list of locations, not {values!r}", field)
    found = sorted({whole(value, field) for value in values})
    if found and found[-1] >= size:
        raise FieldError(f"{field}: location {found[-1]} is not among 0 to {size - 1}", field)
    return tuple(found)
