"""This module turns what a caller passes for a field into a checked value.

Each function raises a `FieldError` that names the field.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import FieldError, figure
from .limits import MAX_MATRIX_ROWS, too_many

# Sums and squares of values up to this size stay finite in the kernels' float32.
LARGEST = 1e18


Key = TypeVar("Key")


class ByKey(Mapping[Key, Any]):
    """This mapping cannot be changed, so that an object which holds it can be hashed."""

    def __init__(self, pairs: Iterable[tuple[Key, Any]] = ()) -> None:
        self._values = dict(pairs)

    def __getitem__(self, key: Key) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


class ByName(ByKey[str]):
    """This mapping holds a value for each load dimension, by its name."""


NOTHING = ByName()


def named(values: Mapping[str, Any], field: str) -> list[tuple[str, Any]]:
    """Return the pairs of a mapping whose keys must be names of load dimensions."""
    if not (isinstance(values, Mapping) and all(isinstance(key, str) and key for key in values)):
        raise FieldError(f"{field} must be a dict by the name of each load dimension", field)
    return list(values.items())


def is_list(values: object) -> TypeGuard[Iterable[Any]]:
    """Return whether a value can be gone through, and is not a text or an array of no dimension."""
    is_single = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    return isinstance(values, Iterable) and not is_single


def _as_float(value: Real) -> float:
    """Return a number as a float, which is infinite for an integer that is too large for one."""
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def amount(value: float, field: str, *, unlimited: bool = False) -> float:
    """Return a checked number that is zero or more.

    A number over `LARGEST` is allowed only if `unlimited`, and then becomes infinity.
    """
    label = field.replace("_", " ")
    if not isinstance(value, Real) or not _as_float(value) >= 0:
        raise FieldError(f"{label} must be a number, zero or more, not {value!r}", field)
    if _as_float(value) > LARGEST:
        if unlimited:
            return math.inf
        raise FieldError(f"{label} must be at most {LARGEST:g}, not {value!r}", field)
    return float(str(value) if isinstance(value, np.float32) else value)  # see `_as_typed`


def time(value: float, field: str) -> float:
    """Return a checked point in time, which may be negative."""
    if not isinstance(value, Real) or not abs(_as_float(value)) <= LARGEST:
        raise FieldError(f"{field.replace('_', ' ')} must be a time, not {value!r}", field)
    return float(value)


def whole(value: int, field: str, least: int = 0) -> int:
    """Return a checked integer that is `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise FieldError(f"{field} must be a whole number, {least} or more, not {value!r}", field)
    return int(value)


def floats(values: ArrayLike, field: str) -> np.ndarray:
    """Return a float64 copy of a rectangular array of numbers."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise FieldError(f"{field} must be a regular array of numbers: {error}", field) from None


def _as_typed(values: Any) -> Any:
    """Return float32 values as the shortest decimals that give them, and others as they are.

    In float32, 0.1 is a little more, so ten such loads would overfill a capacity of 1.
    """
    if isinstance(values, list | tuple):
        return [float(str(own)) if isinstance(own, np.float32) else own for own in values]
    is_short = getattr(values, "dtype", None) in (np.float32, np.float16)
    return np.asarray(values).astype(str).astype(np.float64) if is_short else values


def table(
    values: ArrayLike,
    field: str,
    shape: tuple[int, ...],
    *,
    signed: bool = False,
    unlimited: bool = False,
) -> np.ndarray:
    """Return a checked, read-only float64 copy of an array with one row per location.

    `signed` allows negative entries, and `unlimited` allows infinite ones.
    """
    array = floats(_as_typed(values) if len(shape) == 1 else values, field)
    if unlimited and not signed:
        array[array > LARGEST] = np.inf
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


def matrix(values: ArrayLike, field: str, size: int) -> np.ndarray:
    """Return a checked square matrix, in which entries too large to add up are infinite."""
    if cause := too_many(size, MAX_MATRIX_ROWS, f"rows of {field}"):
        raise FieldError(cause, field)
    return table(values, field, (size, size), unlimited=True)


def arcs(values: Iterable[Iterable[int]], field: str, size: int) -> tuple[tuple[int, int], ...]:
    """Return checked (from, to) pairs of different locations, sorted and without repeats."""
    try:
        pairs = [(origin, destination) for origin, destination in values]
    except (TypeError, ValueError):
        raise FieldError(f"{field} must be a list of (from, to) locations", field) from None
    for row, pair in enumerate(pairs):
        try:
            if len(locations(pair, field, size)) == 1:
                raise FieldError(f"{field}: the arc from location {pair[0]} leads to itself")
        except FieldError as error:
            raise FieldError(str(error), field, row) from None
    return tuple(sorted({(int(origin), int(destination)) for origin, destination in pairs}))


def locations(values: Iterable[int], field: str, size: int) -> tuple[int, ...]:
    """Return checked locations below `size`, sorted and without repeats."""
    if not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise FieldError(f"{field} must be a list of locations, not {values!r}", field)
    found = sorted({whole(value, field) for value in values})
    if found and found[-1] >= size:
        raise FieldError(f"{field}: location {found[-1]} is not among 0 to {size - 1}", field)
    return tuple(found)


def by_location(given: Mapping[int, Any] | None, field: str, size: int) -> list[tuple[int, Any]]:
    """Return the pairs of a mapping whose keys must be locations below `size`, in their order."""
    if not isinstance(given, Mapping | None):
        raise FieldError(f"{field} must be a dict by location", field)
    return (
        [(location, given[location]) for location in locations(given, field, size)] if given else []
    )


def optional_column(
    values: ArrayLike | None, field: str, size: int, *, signed: bool = False
) -> np.ndarray:
    """Return a checked number for each location, with minus infinity where None is given."""
    column = np.full(size, -np.inf) if values is None else floats(values, field)
    is_missing = np.isnan(column) | (column == -np.inf)
    table(np.where(is_missing, 0, column), field, (size,), signed=signed)
    column[is_missing] = -np.inf
    column.flags.writeable = False
    return column


def indices(values: ArrayLike | None, field: str, size: int) -> np.ndarray | None:
    """Return a checked, read-only whole number of 0 or more for each location, or None."""
    if values is None:
        return None
    column = table(values, field, (size,))
    for location in np.flatnonzero(column % 1).tolist():
        cause = f"{field} of location {location}: {figure(column[location])} is not a whole number"
        raise FieldError(cause, field, location)
    column = column.astype(np.int64)
    column.flags.writeable = False
    return column
