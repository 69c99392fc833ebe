"""This module composes a picture of the routes, the convergence, and any loads and batteries."""

import io
import warnings
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..instances.checker.plan import Verdict
from ..instances.errors import printable
from ..instances.features import is_electric
from ..instances.formats.output import write_atomically
from ..instances.messages import describe_charging
from ..instances.plan import Plan
from ..instances.problem import Problem
from ..instances.schedule import has_fleet_rules
from .batteries import battery_width, draw_batteries
from .convergence import draw_convergence
from .floors import arrange, draw_floors
from .route_map import draw_map
from .style import INK, MUTED, STYLE
from .verdicts import plan_to_draw


def write_picture(path: Path, problem: Problem, checked: Plan | Verdict, title: str) -> None:
    """Draw a plan, as PNG or SVG according to the path's suffix."""
    picture, plan = io.BytesIO(), plan_to_draw(checked)
    with matplotlib.style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the title may be in any script
        _compose(problem, plan, printable(title)).savefig(picture, format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())


def _compose(problem: Problem, plan: Plan, title: str) -> Figure:
    # Fixed places, because a layout engine would draw everything twice.
    if plan.routes and (problem.items or battery_width(plan.routes)):
        return _compose_with_vehicles(problem, plan, title)
    figure = _page((12, 7.6), title, _describe(problem, plan))
    draw_map(figure.add_axes((0.05, 0.06, 0.58, 0.82)), problem, plan)
    draw_convergence(figure.add_axes((0.715, 0.42, 0.26, 0.42)), plan)
    figure.legend(loc="upper left", bbox_to_anchor=(0.665, 0.33))
    return figure


def _compose_with_vehicles(problem: Problem, plan: Plan, title: str) -> Figure:
    """Compose a page that grows with the fleet, with loads and batteries beside the map."""
    grid = arrange(problem, plan.routes) if problem.items else None
    floors_width, floors_height = grid.extent if grid else (0, 0)
    height = max(floors_height + 1.6, 9.9)
    side = height - 3.9  # of the map
    batteries_width = battery_width(plan.routes)
    size = side + 1.2 + max(floors_width + batteries_width, 4.5), height
    figure = _page(size, title, _describe(problem, plan))

    def panel(left: float, bottom: float, *extent: float) -> Axes:
        return figure.add_axes(tuple(np.divide([left, bottom, *extent], [*size, *size])))

    colours = draw_map(panel(0.6, 2.9, side, side), problem, plan)
    draw_convergence(panel(0.9, 0.6, side - 2.8, 1.55), plan)
    inches = figure.dpi_scale_trans
    spacing = 0.45 if problem.trucks or has_fleet_rules(problem) else None  # for more entries
    figure.legend(
        loc="upper left",
        bbox_to_anchor=(side - 1.6, 2.4),
        bbox_transform=inches,
        labelspacing=spacing,
    )
    left, top = side + 1.05, height - 1.3
    if grid:
        floors = panel(left, top - floors_height, floors_width, floors_height)
        draw_floors(floors, grid, problem, plan.routes, colours)
    if batteries_width:
        draw_batteries(panel, (left + floors_width, top), problem, plan.routes, colours)
    return figure


def _page(size: tuple[float, float], title: str, subtitle: str) -> Figure:
    figure, (width, height) = Figure(figsize=size), size
    figure.text(0.6 / width, 1 - 0.42 / height, title, size=17, weight="bold", color=INK)
    figure.text(0.6 / width, 1 - 0.68 / height, subtitle, size=11, color=MUTED)
    return figure


def _describe(problem: Problem, plan: Plan) -> str:
    facts = [plan.status, f"customers {len(problem.customers)}"]
    if plan.cost is not None:
        facts += [f"trunk routes {len(plan.trunk_routes)}"] if problem.trucks else []
        facts += [f"routes {len(plan.routes)}", f"cost {plan.cost:.8g}"]
    facts += [f"rounding {problem.round}", *([problem.loading.describe()] if problem.items else [])]
    facts += [describe_charging(problem)] if is_electric(problem) else []
    return "   ·   ".join(facts)
