"""This module draws the best cost over time."""

import numpy as np
from matplotlib.axes import Axes

from ..instances.plan import Plan
from .style import MUTED, PALETTE


def draw_convergence(axes: Axes, plan: Plan) -> None:
    """Draw the plan's history as a step curve of cost against seconds."""
    axes.set_title("Best cost so far")
    if not plan.history:
        axes.text(0.5, 0.5, "nothing to show", color=MUTED, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    seconds, costs = np.transpose(plan.history)
    axes.step(seconds, costs, where="post", color=PALETTE[0], linewidth=1.8)
    axes.plot(seconds[-1], costs[-1], "o", color=PALETTE[0])
    axes.set_xlabel("seconds")
    axes.locator_params(nbins=5)
    axes.grid(axis="y")
    axes.spines[["top", "right"]].set_visible(False)
