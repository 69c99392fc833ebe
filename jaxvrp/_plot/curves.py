"""This module draws throughput against batch size."""

import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from ..instances.formats.output import write_atomically
from .style import MUTED, PALETTE, STYLE

# Each point is a batch, and its median, lowest and highest rate.
Curve = Sequence[tuple[float, float, float, float]]
_COLUMNS = 3


def write_curves(path: Path, panels: Mapping[str, Mapping[str, Curve]], caption: str) -> None:
    """Write a picture with a log-log panel for each title, and in it a curve for each name."""
    names = list(dict.fromkeys(name for curves in panels.values() for name in curves))
    columns, rows = min(len(panels), _COLUMNS) or 1, math.ceil(len(panels) / _COLUMNS) or 1
    with matplotlib.style.context(STYLE, after_reset=True):
        figure = Figure((max(4.2 * columns, 8), 3.3 * rows + 1), layout="constrained")
        handles = {}
        for number, (title, curves) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(
                rows, columns, number, title=title, xlabel="batch", ylabel="rows a second"
            )
            for name, curve in curves.items():
                batches, rates, low, high = np.transpose(curve)
                colour = PALETTE[names.index(name) % len(PALETTE)]
                (handles[name],) = axes.loglog(batches, rates, "o-", color=colour, markersize=4)
                axes.fill_between(batches, low, high, color=colour, alpha=0.2, lw=0)
            for axis in (axes.xaxis, axes.yaxis):  # the usual labels are markup
                axis.set_major_formatter(EngFormatter(sep=""))
                axis.set_minor_formatter(NullFormatter())
            axes.grid()
        figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=6)
        figure.suptitle(caption, size=10, color=MUTED)
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())
