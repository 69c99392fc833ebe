"""This module questions zeros in a matrix, which exports often write where they found no road."""

import warnings

import numpy as np

from ....errors import InputWarning, rounded
from ....problem import great_circle
from ...text import excerpt
from ..stops import Stops

_FAR = 1.0  # kilometres. A shorter arc may have been rounded to 0.
_FAR_SHARE = 0.05  # of the extent of all places, where the unit is not known
_DIFFERENT_SHARE = 0.5  # of a typical arc, where there are no coordinates
_SAMPLE = 64  # places, by which two others are compared


def warn_of_zeros(matrix: np.ndarray, source: str, stops: Stops) -> bool:
    """Warn if a matrix from `source` has 0 between places far apart, and return whether it has."""
    lengths = matrix[:: max(len(matrix) // _SAMPLE, 1)]
    lengths = lengths[(lengths > 0) & np.isfinite(lengths)]
    typical = float(np.median(lengths)) if len(lengths) else 0.0
    count, first = 0, None
    for start in np.flatnonzero((matrix == 0).sum(axis=1) > (matrix.diagonal() == 0)).tolist():
        ends = np.flatnonzero(matrix[start] == 0)
        ends = ends[(ends != start) & _are_far(start, ends, matrix, typical, stops)]
        count += len(ends)
        first = first or next(((start, end) for end in ends.tolist()), None)
    if first:
        names = [excerpt(stops.names[own]) for own in first]
        where = f"the arc from {names[0]} to {names[1]} is 0, though {_evidence(first, stops)}"
        advice = f"such zeros ({count:,} in all) make a trip free; write inf to forbid an arc"
        warnings.warn(f"{source}: {where}; {advice}", InputWarning, stacklevel=2)
    return bool(first)


def _are_far(
    start: int, ends: np.ndarray, matrix: np.ndarray, typical: float, stops: Stops
) -> np.ndarray:
    """Return which of `ends` are far from `start`, by their coordinates or else by other arcs."""
    if (places := stops.coordinates) is not None:
        if stops.is_geographic:
            return great_circle(places[start], places[ends]) > _FAR
        extent = np.hypot(*np.ptp(places, axis=0))
        return np.hypot(*(places[ends] - places[start]).T) > _FAR_SHARE * extent
    # Places that are together are about equally far from every other.
    others = np.arange(0, len(matrix), max(len(matrix) // _SAMPLE, 1))
    own, theirs = matrix[start, others], matrix[np.ix_(ends, others)]
    is_known = (
        np.isfinite(own) & np.isfinite(theirs) & (others != start) & (others != ends[:, None])
    )
    gaps = np.abs(np.subtract(theirs, own, out=np.zeros(theirs.shape), where=is_known))
    return gaps.max(axis=1) > _DIFFERENT_SHARE * typical


def _evidence(arc: tuple[int, int], stops: Stops) -> str:
    if stops.coordinates is None:
        return "their other arcs show them to be far apart"
    if not stops.is_geographic:
        return "their coordinates are far apart"
    return f"they are {rounded(float(great_circle(*stops.coordinates[[*arc]])))} km apart"
