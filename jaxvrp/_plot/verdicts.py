"""This module turns the checker's verdict into a plan to draw, whatever rules it breaks."""

import math

from ..instances.checker.plan import Verdict
from ..instances.plan import Plan


def plan_to_draw(checked: Plan | Verdict) -> Plan:
    """Return a plan as it is, or the routes of a verdict as a plan."""
    if isinstance(checked, Plan):
        return checked
    return Plan(
        status="feasible" if checked else "broken",
        cost=checked.cost if math.isfinite(checked.cost) else None,
        routes=checked.routes,
        trunk_routes=checked.trunk_routes,
        skipped=checked.skipped,
    )
