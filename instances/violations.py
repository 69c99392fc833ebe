"""This module words a violation for users, with by how much it passes its limit."""

from .checker.route_rules import Violation
from .errors import printable, rounded
from .problem import Problem
from .workload import describe_duration

_TIMED_RULES = ("time window", "shift", "break", "duration", "driving time")


def describe_violation(problem: Problem, violation: Violation) -> str:
    """Return a violation on one line, with by how much it passes its limit."""
    if (excess := violation.excess) is None:
        return printable(str(violation))
    amount = (
        describe_duration(problem, excess) if violation.rule in _TIMED_RULES else rounded(excess)
    )
    word = "late" if violation.rule in _TIMED_RULES[:3] else "over"
    return printable(f"{violation} ({amount} {word})")
