"""A profile gives some vehicle types matrices of their own, as for bicycles beside vans."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from . import fields
from .errors import FieldError


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """A profile holds the distances and travel times of one kind of vehicle.

    A matrix that it lacks is the problem's. Its matrices have the shape of the problem's own.

    Parameters
    ----------
    distances, durations
        Square matrices, from row to column. An entry that is infinite, or over 1e18, forbids its
        arc to the vehicles of this profile. Each is kept as a read-only float64 copy.

    Raises
    ------
    InputError
        If there is no matrix, or one is not square or has a negative entry.
    """

    distances: np.ndarray | None = None
    durations: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not self._matrices:
            raise FieldError("a profile needs distances or durations", "profiles")
        for name, given in self._matrices.items():
            rows = fields.floats(given, name)
            vars(self)[name] = fields.matrix(rows, name, len(np.atleast_1d(rows)))

    @property
    def _matrices(self) -> dict[str, np.ndarray]:
        return {name: matrix for name, matrix in vars(self).items() if matrix is not None}


def as_profiles(given: Mapping[str, Profile] | None, rows: int) -> fields.ByKey:
    """Return checked profiles by name, whose matrices must have a number of rows."""
    given = {} if given is None else given
    is_named = isinstance(given, Mapping) and all(isinstance(name, str) for name in given)
    if not (is_named and all(isinstance(own, Profile) for own in given.values())):
        raise FieldError("profiles must be a dict of Profile by name", "profiles")
    for name, profile in given.items():
        for field, matrix in profile._matrices.items():
            if len(matrix) != rows:
                cause = f"the {field} of profile {name!r} have {len(matrix)} rows, and need {rows}"
                raise FieldError(cause, "profiles")
    return fields.ByKey(given.items())
