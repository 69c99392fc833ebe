"""This module reads the `.npz` sets of neural routing, as RL4CO and RouteFinder write them.

Each array has a row for each problem. The depots are an array of their own, or the first locations.
"""

import math
import warnings
from pathlib import Path

import numpy as np

from ...errors import InputError, InputWarning
from ...problem import Problem
from ...vehicles import OPEN, VehicleType
from ..text import excerpt

# The names that each array goes by.
NAMES = {
    "locations": ("locs", "loc", "locations", "coords", "coordinates", "node_xy"),
    "depot": ("depot", "depots", "depot_xy"),
    "demands": ("demand", "demands", "demand_linehaul", "node_demand"),
    "pickups": ("demand_backhaul",),
    "capacity": ("capacity", "capacities", "vehicle_capacity"),
    "whole_capacity": ("capacity_original",),
    "backhaul_class": ("backhaul_class",),
    "time_windows": ("time_windows",),
    "service_times": ("service_time", "service_times", "durations"),
    "max_distance": ("distance_limit",),
    "is_open": ("open_route",),
    "speed": ("speed",),
    "num_depots": ("num_depots",),
}
MAX_DENOMINATOR = 2000  # the largest capacity that is recovered from shares of it
_PRECISION = 3e-7  # relative: a few roundings in float32


class NeuralSet:
    """A neural set holds the arrays of a file in float64, with the depots first in every row.

    `capacity` replaces the file's own, in the unit of its demands.
    """

    def __init__(self, path: Path, arrays: dict[str, np.ndarray], capacity: float | None) -> None:
        self._path, self._arrays = path, arrays
        self._keys = self._find_keys()
        self._coordinates, self._depots = self._read_coordinates()
        self._count, self._size = self._coordinates.shape[:2]
        self._loads = np.stack([self._by_location(name) for name in ("demands", "pickups")], 1)
        self._capacities = self._read_capacities(capacity)
        self._make_loads_whole()
        self._services = self._by_location("service_times")
        self._windows = self._by_location("time_windows", (0, math.inf))
        self._speeds = self._by_problem("speed", 1)
        self._is_open = self._by_problem("is_open", 0)
        self._max_distances = self._by_problem("max_distance", math.inf)
        classes = self._by_problem("backhaul_class", 1)
        if not np.isin(classes, (1, 2)).all():
            raise self._error("backhaul_class", "must be 1, for backhauls last, or 2, for mixed")
        self._has_backhauls = (classes == 1) & self._loads[:, 1].any(axis=1)
        if self._has_backhauls.any():
            self._warn("no route may serve only backhauls, which RouteFinder's rules allow")

    def problems(self) -> list[Problem]:
        """Build every problem. An error gives the index of the first that is not valid."""
        problems = []
        for index in range(self._count):
            try:
                problems.append(self._problem(index))
            except InputError as error:
                raise InputError(f"{self._path}, problem {index}: {error}") from None
        return problems

    def _problem(self, index: int) -> Problem:
        demands, pickups = self._loads[index]
        fleet = [
            VehicleType(
                depot=depot,
                count=None if "demands" in self._keys else 1,
                capacity=self._capacities[index],
                max_distance=self._max_distances[index],
                end=OPEN if self._is_open[index] else None,
            )
            for depot in range(self._depots)
        ]
        return Problem(
            coordinates=self._coordinates[index],
            demands=demands,
            pickups=pickups,
            backhauls=np.flatnonzero(pickups) if self._has_backhauls[index] else (),
            time_windows=self._windows[index],
            service_times=self._services[index],
            speed=None if self._speeds[index] == 1 else self._speeds[index],
            vehicle_types=fleet,
        )

    def _find_keys(self) -> dict[str, str]:
        """Return the file's key for each array that it has, and warn of the other keys."""
        keys: dict[str, str] = {}
        for name, known in NAMES.items():
            if len(found := [key for key in self._arrays if key.lower() in known]) > 1:
                raise InputError(f"{self._path}: {' and '.join(found)} are the same array twice")
            if found:
                keys[name] = found[0]
        unknown = ", ".join(map(excerpt, sorted(self._arrays.keys() - keys.values())))
        # Bare locations are travelling salesman problems.
        is_bare = not unknown and keys.keys() <= {"locations", "depot"}
        for name in ("locations",) if is_bare else ("locations", "demands"):
            if name not in keys:
                has = ", ".join(map(excerpt, self._arrays)) or "none"
                cause = f"no array of {name}, such as {NAMES[name][0]!r}; the arrays are {has}"
                raise InputError(f"{self._path}: {cause}")
        if unknown:
            self._warn(f"not understood, and ignored: {unknown}")
        return keys

    def _read_coordinates(self) -> tuple[np.ndarray, int]:
        """Return the coordinates, of shape (problems, locations, 2), and the number of depots."""
        points = self._numbers("locations")
        if points.ndim != 3 or points.shape[2] != 2 or not points.size:
            raise self._wrong_shape("locations", "(problems, locations, 2)")
        if "depot" in self._keys:
            depots = self._numbers("depot")
            depots = depots[:, None] if depots.ndim == 2 else depots
            if depots.ndim != 3 or depots.shape[::2] != points.shape[::2] or not depots.size:
                raise self._wrong_shape("depot", f"({len(points)}, 2)")
            return np.concatenate([depots, points], axis=1), depots.shape[1]
        counts = np.unique(self._numbers("num_depots")) if "num_depots" in self._keys else [1]
        if len(counts) != 1 or counts[0] not in range(1, points.shape[1] + 1):
            raise self._error("num_depots", "must be the same whole number for every problem")
        return points, int(counts[0])

    def _read_capacities(self, given: float | None) -> np.ndarray:
        """Return each problem's capacity in the unit of its demands, which may be shares of it."""
        if given is not None:
            return np.full(self._count, given, float)
        loads = self._loads
        are_shares = loads.max() <= 1 and (loads % 1).any()
        if "demands" in self._keys and "capacity" not in self._keys and not are_shares:
            raise InputError(f"{self._path}: no array 'capacity'; give one with --capacity")
        capacities = self._by_problem("capacity", 1 if are_shares else math.inf)
        is_stated_whole = (capacities > 1).all() and np.isfinite(capacities).all()
        if are_shares and is_stated_whole and _are_whole(loads * capacities[:, None, None]):
            self._warn("the demands are read as shares of the capacity; --capacity overrides that")
            self._loads = np.round(loads * capacities[:, None, None])
        return capacities

    def _make_loads_whole(self) -> None:
        """Turn shares of a capacity of 1 back into whole numbers, where they once were.

        In float32, the shares of a full load may add up to just over 1.
        """
        stated, last = self._by_problem("whole_capacity", 1), 1.0
        for index in np.flatnonzero(self._capacities == 1):
            loads = self._loads[index]
            known = (own for own in (stated[index], last) if own >= 1 and _are_whole(loads * own))
            if scale := next(known, None) or _common_denominator(loads):
                self._loads[index], self._capacities[index] = np.round(loads * scale), scale
                last = scale

    def _by_location(self, name: str, default: float | tuple[float, float] = 0) -> np.ndarray:
        """Return an array with an entry for each location, of which the depots' may be missing."""
        full = np.full((self._count, self._size, *np.shape(default)), default, float)
        if name in self._keys:
            values = self._numbers(name)
            if values.shape == full.shape:
                return values
            if values.shape != (customers := full[:, self._depots :]).shape:
                raise self._wrong_shape(name, f"{customers.shape}, or {full.shape} with the depot")
            customers[:] = values
        return full

    def _by_problem(self, name: str, default: float) -> np.ndarray:
        """Return an array with an entry for each problem. One number stands for all."""
        values = self._numbers(name) if name in self._keys else np.array(default, float)
        if values.shape not in ((), (1,), (self._count,), (self._count, 1)):
            raise self._wrong_shape(name, f"({self._count},)")
        return np.resize(values, self._count)

    def _numbers(self, name: str) -> np.ndarray:
        if (array := self._arrays[self._keys[name]]).dtype.kind not in "biuf":
            raise self._error(name, f"must hold numbers, not {array.dtype}")
        return array.astype(float)

    def _wrong_shape(self, name: str, wanted: str) -> InputError:
        shape = self._arrays[self._keys[name]].shape
        return self._error(name, f"has shape {shape}, and must have {wanted}")

    def _error(self, name: str, cause: str) -> InputError:
        return InputError(f"{self._path}: array {self._keys[name]!r} {cause}")

    def _warn(self, cause: str) -> None:
        warnings.warn(f"{self._path}: {cause}", InputWarning, stacklevel=2)


def _are_whole(values: np.ndarray) -> bool:
    return bool(np.isclose(values, values.round(), rtol=_PRECISION, atol=0).all())


def _common_denominator(shares: np.ndarray) -> float | None:
    """Return the least whole number that makes all the shares whole, or None if there is none."""
    scales = np.arange(1.0, MAX_DENOMINATOR + 1)
    for share in np.unique(shares):
        scaled = scales * share
        if not len(scales := scales[np.isclose(scaled, scaled.round(), rtol=_PRECISION, atol=0)]):
            return None
    return float(scales[0])
