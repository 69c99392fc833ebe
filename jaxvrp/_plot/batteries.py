"""This module draws each route's battery level over time, in its own lane. Sizes are in inches."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from ..instances.clock import TimeUnit, clock_time
from ..instances.plan import Route
from ..instances.problem import Problem
from ..instances.schedule import has_fleet_rules
from .axis import ticks_between
from .geometry import charge_curve
from .style import FAINT, INK, MUTED

_MAX_VEHICLES = 100
_MAX_LANES = 25  # in a column
_TALLEST_LANE = 1.3
_FULL = 0.82  # of a lane's height
_ONE_COLUMN, _COLUMN = 5.6, 3.6
_LEFT, _RIGHT, _BOTTOM = 0.4, 0.15, 0.6

Panel = Callable[[float, float, float, float], Axes]


def battery_width(routes: Sequence[Route]) -> float:
    """Return the width that the lanes need, which is 0 if no route has a battery."""
    columns = len(_columns(routes))
    return _ONE_COLUMN if columns == 1 else columns * _COLUMN


def draw_batteries(
    panel: Panel,
    corner: tuple[float, float],
    problem: Problem,
    routes: Sequence[Route],
    colours: Sequence[str],
) -> None:
    """Draw the lanes in columns, from `corner` at the top left.

    `panel` makes axes from a left, bottom, width and height.
    """
    left, top = corner
    columns = _columns(routes)
    width = battery_width(routes) / len(columns)
    lane = min((top - _BOTTOM) / len(columns[0]), _TALLEST_LANE)
    curves = {index: charge_curve(problem, routes[index]) for own in columns for index in own}
    times = np.concatenate([curve[:, 0] for curve in curves.values()])
    span = times.min(), times.max() if np.ptp(times) else times.max() + 1
    total = sum(route.battery is not None for route in routes)
    shown = f", the first {len(curves)} of {total}" if total > len(curves) else ""
    for column, own in enumerate(columns):
        height = lane * len(own)
        axes = panel(left + column * width + _LEFT, top - height, width - _LEFT - _RIGHT, height)
        _draw_lanes(axes, [curves[i] for i in own], [colours[i] for i in own], span)
        _draw_breaks(axes, [routes[i] for i in own])
        if problem.time_unit and has_fleet_rules(problem):
            _show_clock(axes, problem, problem.time_unit, span)
        axes.set_yticks(_FULL / 2 - np.arange(len(own)), [str(index + 1) for index in own])
        if not column:
            axes.set_title(f"Battery of each route, from empty to full{shown}")


def _columns(routes: Sequence[Route]) -> list[list[int]]:
    """Split the indices of the routes with a battery into columns of nearly equal length."""
    electric = [i for i, route in enumerate(routes) if route.battery is not None][:_MAX_VEHICLES]
    count = math.ceil(len(electric) / _MAX_LANES)
    return [part.tolist() for part in np.array_split(electric, count)] if count else []


def _show_clock(axes: Axes, problem: Problem, unit: TimeUnit, span: tuple[float, float]) -> None:
    """Label the time axis with clock times, in which shifts and breaks are given."""
    ticks = ticks_between(problem, *span)[::2]
    axes.set_xticks(ticks, [clock_time(tick, unit, zone=problem.time_zone) for tick in ticks])


def _draw_breaks(axes: Axes, routes: Sequence[Route]) -> None:
    """Hatch the time of each break in its route's lane."""
    rests = [(-lane, own.duration, own.start) for lane, r in enumerate(routes) for own in r.breaks]
    if rests:
        lanes, durations, starts = zip(*rests, strict=True)
        axes.barh(
            lanes, durations, _FULL, starts, align="edge", fc="none", ec=MUTED, lw=0, hatch="///"
        )
        axes.set_xlabel(f"{axes.get_xlabel()}, and breaks are hatched")


def _draw_lanes(
    axes: Axes, curves: list[np.ndarray], colours: list[str], span: tuple[float, float]
) -> None:
    lines = [curve * [1, _FULL] - [0, lane] for lane, curve in enumerate(curves)]
    areas = [[(own[0, 0], -lane), *own, (own[-1, 0], -lane)] for lane, own in enumerate(lines)]
    rises = [own[at : at + 2] for own in lines for at in np.flatnonzero(np.diff(own[:, 1]) > 0)]
    lanes = -np.arange(len(curves))
    axes.barh(lanes, span[1] - span[0], _FULL, span[0], align="edge", color=FAINT, alpha=0.35)
    axes.add_collection(PolyCollection(areas, fc=colours, alpha=0.3, lw=0))
    axes.add_collection(LineCollection(lines, colors=colours, lw=1.2))
    axes.add_collection(LineCollection(rises, colors=INK, lw=1.8))
    axes.set(xlim=span, ylim=(lanes[-1] - 0.03, 0.9), xlabel="time; charging is in black")
    axes.locator_params(axis="x", nbins=5)
    axes.tick_params(axis="y", length=0, labelsize=9)
    axes.spines[["top", "right", "left"]].set_visible(False)
