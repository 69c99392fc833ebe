"""The page: a title, the route map and the convergence of the search."""

import io
import warnings
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from ..instances.formats.output import write_atomically
from ..instances.plan import Plan
from ..instances.problem import Problem
from .convergence import draw_convergence
from .route_map import draw_map
from .style import INK, MUTED, STYLE


def write_picture(path: Path, problem: Problem, plan: Plan, title: str) -> None:
    """Draw a plan, as PNG or SVG according to the name."""
    picture = io.BytesIO()
    with matplotlib.style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the title may be in any script
        _compose(problem, plan, title).savefig(picture, format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())


def _compose(problem: Problem, plan: Plan, title: str) -> Figure:
    # Fixed places, because a layout engine would draw everything twice.
    figure = Figure(figsize=(12, 7.6))
    figure.text(0.05, 0.945, title, size=17, weight="bold", color=INK)
    figure.text(0.05, 0.91, _describe(problem, plan), size=11, color=MUTED)
    draw_map(figure.add_axes((0.05, 0.06, 0.58, 0.82)), problem, plan)
    draw_convergence(figure.add_axes((0.715, 0.42, 0.26, 0.42)), plan)
    figure.legend(loc="upper left", bbox_to_anchor=(0.665, 0.3))
    return figure


def _describe(problem: Problem, plan: Plan) -> str:
    facts = [plan.status, f"customers {len(problem.customers)}"]
    if plan.cost is not None:
        facts += [f"routes {len(plan.routes)}", f"cost {plan.cost:.8g}"]
    return "   ·   ".join([*facts, f"rounding {problem.round}"])
