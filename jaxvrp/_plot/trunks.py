"""This module draws the first echelon: the trucks' legs, and the satellites that they supply."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..instances.plan import Plan, TrunkRoute
from ..instances.problem import Problem
from .style import INK, MUTED

_MAX_WITH_AMOUNTS = 30  # stops
_MAX_LISTED = 3
_BOW, _WIDEST_BOW = 0.14, 0.9  # of a leg's length
_LINE: dict[str, Any] = {"color": INK, "alpha": 0.45, "linewidth": 3.2}
_STEPS = np.linspace(0, 1, 21)[:, None]


def draw_trunk_routes(
    axes: Axes, points: np.ndarray, depot: int, routes: Sequence[TrunkRoute]
) -> None:
    """Draw legs that bow to the right, further for each truck, so that none hides another."""
    has_amounts = sum(len(route.stops) for route in routes) <= _MAX_WITH_AMOUNTS
    brought: dict[tuple[int, int], list[float]] = defaultdict(list)
    for route in routes:
        legs = pairwise([depot, *route.locations, depot])
        for leg, amount in zip(legs, [*route.amounts, 0], strict=True):
            brought[leg].append(amount)
    curves = []
    for (start, end), amounts in brought.items():
        depths = np.linspace(0, min(_BOW * len(amounts), _WIDEST_BOW), len(amounts) + 1)[1:]
        curves += (own := [_bow(points[start], points[end], depth) for depth in depths])
        if has_amounts and end != depot:
            _write_amounts(axes, np.mean(own, axis=0)[len(_STEPS) // 2], amounts)
    axes.add_collection(LineCollection(curves, zorder=1.5, **_LINE))
    axes.plot([], [], label="truck, and what it brings" if has_amounts else "truck", **_LINE)


def draw_satellites(axes: Axes, problem: Problem, points: np.ndarray, plan: Plan) -> None:
    """Draw the numbered satellites, filled if a route starts there."""
    used = {route.depot for route in plan.routes}
    for name, satellites, fill, rim, ink in (
        ("satellite", [s for s in problem.satellites if s not in used], "white", MUTED, MUTED),
        ("satellite in use", [s for s in problem.satellites if s in used], INK, "white", "white"),
    ):
        if satellites:
            x, y = points[satellites].T
            axes.scatter(x, y, 240, fill, marker="h", ec=rim, zorder=4)
            axes.plot([], [], "h", color=fill, mec=INK, markersize=10, label=name)
        for satellite in satellites:
            x, y = points[satellite]
            axes.text(x, y, str(satellite), size=8, color=ink, ha="center", va="center", zorder=5)


def _bow(start: np.ndarray, end: np.ndarray, depth: float) -> np.ndarray:
    """Return points on a parabola from `start` to `end` that bends to the right."""
    x, y = end - start
    return start + _STEPS * [x, y] + 2 * depth * _STEPS * (1 - _STEPS) * [y, -x]


def _write_amounts(axes: Axes, point: np.ndarray, amounts: list[float]) -> None:
    """Write one label for all the trucks on a leg, since theirs would cover each other."""
    text = " + ".join(f"{amount:g}" for amount in amounts)
    if len(amounts) > _MAX_LISTED:
        text = f"{sum(amounts):g} in {len(amounts)} trucks"
    x, y = point
    badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": MUTED, "lw": 0.6}
    axes.text(x, y, text, size=8, ha="center", va="center", bbox=badge, zorder=3.8)
