"""This module checks lists of time windows, which breaks and customers may have."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from . import fields
from .errors import FieldError, figure

Window = tuple[float, float]
Windows = tuple[Window, ...]
WindowsLike = Iterable[Iterable[float]]


def as_windows(given: WindowsLike, field: str, location: int | None = None) -> Windows:
    """Return one or more checked (earliest, latest) pairs, sorted by time."""
    whose = field if location is None else f"{field} of location {location}"
    listed: Any = list(given) if fields.is_list(given) else given
    rows = fields.floats(listed, field)
    rows = rows[None] if rows.shape == (2,) else rows
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows) or np.isnan(rows).any():
        raise FieldError(f"{whose} must be a list of (earliest, latest) pairs", field, location)
    windows = tuple(sorted((earliest, latest) for earliest, latest in rows.tolist()))
    for earliest, latest in windows:
        if abs(earliest) > fields.LARGEST or earliest > latest:
            cause = "ends before it starts" if earliest > latest else "needs a finite start"
            span = f"{figure(earliest)} to {figure(latest)}"
            raise FieldError(f"{whose}: the window {span} {cause}", field, location)
    return windows


def first_overlap(windows: Windows) -> tuple[Window, Window] | None:
    """Return the first two of some sorted windows that share more than an end, or None."""
    return next(((one, two) for one, two in pairwise(windows) if two[0] < one[1]), None)


def split_windows(
    time_windows: np.ndarray, given: Mapping[int, WindowsLike] | None
) -> tuple[np.ndarray, fields.ByKey]:
    """Return each location's span of windows, and the windows of those that have several."""
    spans, several = time_windows.copy(), {}
    for location, own in fields.by_location(given, "multiple_windows", len(spans)):
        windows = as_windows(own, "multiple_windows", location)
        span = windows[0][0], max(latest for _, latest in windows)
        if tuple(spans[location]) not in ((0, math.inf), span):
            cause = f"location {location} has multiple_windows, and another window in time_windows"
            raise FieldError(cause, "multiple_windows", location)
        spans[location] = span
        if len(windows) > 1:
            several[location] = windows
    spans.flags.writeable = False
    return spans, fields.ByKey(several.items())
