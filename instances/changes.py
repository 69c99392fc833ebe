"""This module words how a plan differs from the one that it started from."""

from collections.abc import Sequence

from .errors import printable
from .identity import identity
from .matching import describe_stop
from .messages import moment
from .plan import Plan, Stop
from .problem import Problem

_MAX_NAMES = 8


def describe_changes(problem: Problem, plan: Plan) -> dict[str, str]:
    """Return labelled lines on a plan's changes, or none if it had no initial plan."""
    if not (changes := plan.changes):
        return {}

    def called(locations: Sequence[int]) -> list[str]:
        return [describe_stop(Stop(**identity(problem, own))) for own in locations]

    lines = {}
    if changes.now is not None:
        progress = [
            s.progress
            for route in plan.routes
            for s in route.stops
            if s.location not in problem.depots
        ]
        counts = (f"{progress.count(own)} {own}" for own in ("done", "under way", "on board"))
        stops = f", with stops: {', '.join(counts)}" if plan.routes else ""
        lines["Re-planned"] = f"at {moment(problem, changes.now)}{stops}"
    for title, names in (
        ("Cancelled", [*map(describe_stop, changes.cancelled)]),
        ("New", called(changes.new)),
        ("Missing", changes.missing_vehicles),
        ("Moved", called(changes.moved)),
    ):
        if names:
            noun = ("vehicle" if title == "Missing" else "order") + "s" * (len(names) > 1)
            listed = ", ".join([*names[:_MAX_NAMES], *["..."] * (len(names) > _MAX_NAMES)])
            where = " to another vehicle" * (title == "Moved")
            lines[title] = f"{len(names)} {noun}{where}: {listed}"
    return {title: printable(line) for title, line in lines.items()}
