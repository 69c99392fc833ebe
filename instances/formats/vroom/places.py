"""This module reads where VROOM's tasks and vehicles are, and how long they travel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import figure
from ...profiles import Profile
from ..json.document import JsonPath, shown
from ..osrm.server import DEFAULT_PROFILE, WITH_FACTOR
from .keys import Input, Keys
from .naming import BY_COSTS


class Place(NamedTuple):
    """A place is a row of the matrices, a point, or both."""

    row: int | None
    point: tuple[float, float] | None


class Roads:
    """Roads are the file's matrices, from which each vehicle gets those of its profile."""

    def __init__(self, document: Input, parts: Keys, names_profiles: bool = False) -> None:
        self._document = document
        self._names_profiles = names_profiles  # by which each vehicle's server is found later
        self.matrices: dict[str, dict[str, np.ndarray]] = parts.get("matrices", {})
        paths: dict[JsonPath, np.ndarray] = {
            ("matrices", name, key): matrix
            for name, own in self.matrices.items()
            for key, matrix in own.items()
        }
        if "matrix" in parts:
            if self.matrices:
                raise document.error(("matrix",), 'is the old form of "matrices"; give only one')
            self.matrices = {DEFAULT_PROFILE: {"durations": parts["matrix"]}}
            paths = {("matrix",): parts["matrix"]}
        for json_path, matrix in paths.items():
            for row, column in np.argwhere(~(matrix >= 0))[:1].tolist():
                cause = f"must be zero or more, not {figure(matrix[row, column])}"
                raise document.error((*json_path, row, column), cause)
        used = {vehicle.get("profile", DEFAULT_PROFILE) for vehicle in parts["vehicles"]}
        tables = [own for name, own in self.matrices.items() if name in used]
        self._used = [matrix for own in tables for matrix in own.values()]
        self._size = min(map(len, self._used), default=0)
        self._has_only_times = all(own.keys() == {"durations"} for own in tables)
        self.has_distances = all(map(_is_measured, tables))
        self._kinds: dict[str, tuple[str, float]] = {}  # the profile and its factor for times

    def place(self, keys: Keys, point_key: str, json_path: JsonPath) -> Place | None:
        """Return the place that a key such as "start" and its index give, or None if neither."""
        row_key = f"{point_key}_index"
        row, point = keys.get(row_key), keys.get(point_key)
        if row is None and point is None:
            return None
        if not self.matrices:
            if row is not None:
                raise self._document.error((*json_path, row_key), 'needs "matrices"')
            if not _is_on_earth(point):
                cause = f"must be [longitude, latitude], not {shown(point)}"
                raise self._document.error((*json_path, point_key), cause)
        elif row is None:
            raise self._document.error(json_path, f'needs "{row_key}", since there are matrices')
        elif row >= self._size:
            cause = f"is {shown(row)}, outside the matrices, which have {self._size} rows"
            raise self._document.error((*json_path, row_key), cause)
        return Place(row, point)

    def of_vehicle(self, keys: Keys, json_path: JsonPath) -> dict[str, np.ndarray]:
        """Return the matrices of a vehicle's profile, or none if the file has none at all."""
        name = keys.get("profile", DEFAULT_PROFILE)
        if self.matrices and name not in self.matrices:
            known = ", ".join(map(shown, self.matrices))
            cause = f"has the profile {shown(name)}, but there are matrices only for {known}"
            raise self._document.error(json_path, cause)
        return self.matrices.get(name, {})

    def kind(self, keys: Keys) -> str:
        """Return a name for a vehicle's profile at its speed, and note that it is needed."""
        profile, speed_factor = keys.get("profile", DEFAULT_PROFILE), keys.get("speed_factor", 1)
        factor = int(100 / speed_factor + 0.5) / 100  # VROOM keeps two decimals
        name = profile if factor == 1 else f"{profile}{WITH_FACTOR}{figure(factor)}"
        name += "" if self._has_only_times or _is_measured(self.matrices[profile]) else BY_COSTS
        while self._kinds.setdefault(name, (profile, factor)) != (profile, factor):
            name = f"another {name}"
        return name

    def profile_of(self, kind: str) -> str | None:
        """Return the profile for a kind of vehicle, or None if it has the problem's matrices."""
        is_common = kind == next(iter(self._kinds)) and not kind.endswith(BY_COSTS)
        return None if is_common and (kind == DEFAULT_PROFILE or not self._names_profiles) else kind

    def fields(self, places: Sequence[Place]) -> dict[str, Any]:
        """Return the problem's fields for coordinates and matrices, given each location's place."""
        given = self._coordinates(places)
        if not self.matrices:
            return given
        rows = np.array([place.row for place in places])
        shared = np.flatnonzero(np.bincount(rows) > 1)
        # The model ignores a diagonal, so a location needs its own row where that is not 0.
        is_expanded = any(matrix[shared, shared].any() for matrix in self._used)
        cells = np.ix_(rows, rows) if is_expanded else np.s_[: self._size, : self._size]
        profiles = {}
        for number, (name, (profile, factor)) in enumerate(self._kinds.items()):
            own = {key: matrix[cells] for key, matrix in self.matrices[profile].items()}
            durations = own["durations"] if factor == 1 else own["durations"] * factor
            # Without distances, the travel times stand for them.
            matrices = {"distances": own.get("costs", own.get("distances", durations))}
            matrices |= {} if self._has_only_times else {"durations": durations}
            if number == 0:
                given |= matrices
            if self.profile_of(name) is not None:
                profiles[name] = Profile(**matrices)
            if own.keys() >= {"costs", "distances"}:
                profiles[name.removesuffix(BY_COSTS)] = Profile(distances=own["distances"])
        return given | {"profiles": profiles, "addresses" if is_expanded else "matrix_rows": rows}

    def _coordinates(self, places: Sequence[Place]) -> dict[str, Any]:
        """Return the fields for coordinates, which all locations or none must have."""
        known = {place.row: place.point for place in places if place.point}
        points = [place.point or known.get(place.row) for place in places]
        if all(points):
            return {"coordinates": points, "geographic": all(map(_is_on_earth, points))}
        if known:
            cause = f"index {places[points.index(None)].row} has no coordinates"
            self._document.line(()).warn(f"{cause}, so plans give those of no place")
        return {}


def _is_measured(matrices: dict[str, np.ndarray]) -> bool:
    """Return whether a profile's distances are the ones that the search sees."""
    return "distances" in matrices and "costs" not in matrices


def _is_on_earth(point: Any) -> bool:
    return abs(point[0]) <= 180 and abs(point[1]) <= 90
