"""This module holds the colours and Matplotlib settings that all panels share."""

from typing import Any

INK, MUTED, FAINT = "#1f2933", "#66727f", "#dde2e7"
PALETTE = (
    *("#2a6fdb", "#e8710a", "#1a9e5c", "#d6336c", "#7b4fd1", "#0ca6b8"),
    *("#b8960c", "#8c564b", "#e377c2", "#6aa512", "#274690", "#c92a2a"),
)

STYLE: dict[Any, Any] = {
    "axes.edgecolor": FAINT,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "grid.color": FAINT,
    "legend.frameon": False,
    "legend.labelspacing": 0.8,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "text.color": INK,
    "text.parse_math": False,  # a $ in a name is only a $
    "xtick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.color": FAINT,
    "ytick.labelcolor": MUTED,
}
