"""This module defines the breaks that a driver must take, and those that a plan has."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from . import fields
from .windows import as_windows

ANY_TIME = ((0.0, math.inf),)


@dataclass(frozen=True, kw_only=True)
class Break:
    """A break is a rest that every vehicle of a type takes if it is used, at a stop or on the road.

    It does not overlap service, charging or reloading.

    Parameters
    ----------
    duration
        Its length, in the problem's unit of time.
    windows
        A list of (earliest, latest) times, in one of which it must start. Default: any time from 0.
    name
        A name for plans and messages.

    Raises
    ------
    InputError
        If the duration is negative, or a window ends before it starts.
    """

    duration: float
    windows: Sequence[tuple[float, float]] = ANY_TIME
    name: str | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        values["duration"] = fields.amount(self.duration, "break_duration")
        values["windows"] = as_windows(self.windows, "windows")
        values["name"] = None if self.name is None else str(self.name)


@dataclass(frozen=True, kw_only=True)
class RouteBreak:
    """A route break says when and where on its route a driver takes a `Break`.

    Parameters
    ----------
    after
        The number of the route's stops that come before it. It is taken at the last of them, on
        the way to the next, or there before service.
    start, duration
        When it begins and how long it lasts, in the problem's unit of time.
    name
        The break's name, if it has one.
    """

    after: int
    start: float
    duration: float
    name: str | None = None
