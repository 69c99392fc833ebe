"""This module applies a problem's margin on windows and its battery reserve.

Each is restated as a tighter rule: a window that closes earlier, or a smaller battery. The searches
and the checker work with those, and outputs show the stated windows and the true levels.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

from .battery import Battery
from .clock import SECONDS
from .errors import figure
from .fields import ByKey
from .problem import Problem
from .windows import Window, Windows

_ROUNDING = 1e-9  # of the margin, so that a window of just its width has room for it
_TIGHTENED: WeakKeyDictionary[Problem, Problem] = WeakKeyDictionary()


def with_margins(problem: Problem) -> Problem:
    """Return a problem with the same feasible plans and costs, and with no margin or reserve.

    It shares the matrices of the given problem, and is that problem if it has neither.
    """
    if not (problem.window_margin or problem.battery_reserve):
        return problem
    if problem not in _TIGHTENED:
        _TIGHTENED[problem] = _tightened(problem)
    return _TIGHTENED[problem]


def _tightened(problem: Problem) -> Problem:
    spans, several = problem.time_windows.copy(), {}
    for customer in problem.customers.tolist():
        windows = tuple(_narrowed(problem, own) for own in _windows_of(problem, customer))
        spans[customer, 1] = max(latest for _, latest in windows)
        if len(windows) > 1:
            several[customer] = windows
    spans.flags.writeable = False
    fleet = tuple(
        replace(own, battery=above_reserve(problem, own.battery)) if own.battery else own
        for own in problem.vehicle_types
    )
    view = copy.copy(problem)
    vars(view).pop("_views", None)
    vars(view).update(time_windows=spans, multiple_windows=ByKey(several.items()))
    vars(view).update(vehicle_types=fleet, window_margin=0.0, battery_reserve=0.0)
    return view


def above_reserve(problem: Problem, battery: Battery) -> Battery:
    """Return the part of a battery that a route may use."""
    if not problem.battery_reserve:
        return battery
    return replace(battery, capacity=battery.capacity - problem.battery_reserve * battery.capacity)


def is_narrow(problem: Problem, window: Window) -> bool:
    """Return whether a stated window is narrower than the margin, and so is kept whole."""
    return window[1] - window[0] < problem.window_margin * (1 - _ROUNDING)


def _narrowed(problem: Problem, window: Window) -> Window:
    earliest, latest = window
    if is_narrow(problem, window):
        return window
    return earliest, max(latest - problem.window_margin, earliest)


def _windows_of(problem: Problem, location: int) -> Windows:
    earliest, latest = problem.time_windows[location].tolist()
    return problem.multiple_windows.get(location, ((earliest, latest),))


def stated_window(problem: Problem, location: int, used: Sequence[float]) -> Window:
    """Return the window that a location states, given the same one less the margin."""

    def miss(window: Window) -> tuple[float, float]:
        earliest, latest = _narrowed(problem, window)
        return abs(earliest - used[0]), 0 if latest == used[1] else abs(latest - used[1])

    return min(_windows_of(problem, location), key=miss)


def count_narrow(problem: Problem) -> int:
    """Return how many of the customers' windows are narrower than the margin."""
    windows = (own for at in problem.customers.tolist() for own in _windows_of(problem, at))
    return sum(is_narrow(problem, window) for window in windows)


def describe_margin(problem: Problem) -> str:
    """Return the margin with any unit, such as "margin of 10 min"."""
    if not problem.time_unit:
        return f"margin of {figure(problem.window_margin)}"
    seconds = round(problem.window_margin * SECONDS[problem.time_unit], 6)
    length = f"{figure(seconds)} s" if seconds % 60 else f"{figure(seconds / 60)} min"
    return f"margin of {length}"


def describe_reserve(problem: Problem) -> str:
    """Return the reserve in per cent, such as "reserve of 15 %"."""
    return f"reserve of {figure(100 * problem.battery_reserve)} %"


def noting_margins(problem: Problem, reason: str) -> str:
    """Add to a reason that was found for `with_margins(problem)` what its figures leave out."""
    rule = reason.partition(":")[0]
    if problem.window_margin and rule in ("time window", "group"):
        reason += f" (with windows closed early by the {describe_margin(problem)})"
    if problem.battery_reserve and rule in ("battery", "group"):
        reason += f" (with batteries less their {describe_reserve(problem)})"
    return reason
