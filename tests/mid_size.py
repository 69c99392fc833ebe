"""Generated problems of middling size, each with a reference cost and a bound on the gap to it.

Each reference is the lowest cost that the method `auto` found with two threads in a few runs: with
three seeds, and but for boxes and batteries with 15 times the iterations. None is proven optimal.
Each bound lies between the worst gap of those seeds and the gap after one iteration.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import jaxvrp
from jaxvrp.instances.generator import (
    generate,
    generate_electric,
    generate_two_echelon,
    generate_with_boxes,
    generate_with_items,
)


def parsed(text):
    with TemporaryDirectory() as folder:
        path = Path(folder, "problem.txt")
        path.write_text(text)
        return jaxvrp.read(path)


class Case(NamedTuple):
    """A case bounds the gap that a seeded run with two threads may leave."""

    family: str
    build: Callable[[], jaxvrp.Problem]
    iterations: int
    reference: float
    max_gap: float


def without_windows(problem):
    return replace(problem, time_windows=None)


CASES = {
    "capacity": Case("plain", lambda: without_windows(parsed(generate(200, 1))), 200, 17088, 0.012),
    "windows": Case("plain", lambda: parsed(generate(150, 2)), 100, 14916, 0.015),
    "items": Case("floors", lambda: parsed(generate_with_items(100, 3)), 60, 16963, 0.045),
    "boxes": Case("boxes", lambda: parsed(generate_with_boxes(30, 4)), 20, 6440, 0.03),
    "batteries": Case("batteries", lambda: parsed(generate_electric(100, 12, 5)), 20, 23613, 0.025),
    "echelons": Case("trucks", lambda: parsed(generate_two_echelon(150, 6, 6)), 100, 18690, 0.01),
}


@cache
def problem_of(name):
    return CASES[name].build()


def assert_near_reference(name, plan, max_gap=None):
    """Assert that a plan is feasible at its stated cost, and within the bound on its gap."""
    case, verdict = CASES[name], jaxvrp.check(problem_of(name), plan)
    assert verdict.violations == ()
    gap = verdict.cost / case.reference - 1
    # A plan far below the reference means that the problem has changed, or that a rule is lost.
    assert -0.05 <= gap <= (max_gap or case.max_gap)
