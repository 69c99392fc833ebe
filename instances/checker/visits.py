"""This module checks which customers a plan serves, and lists the optional ones that it skips."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..identity import identity
from ..messages import label
from ..plan import Skipped
from ..problem import Problem
from ..requests import requests_of


def visit_faults(problem: Problem, visits: Counter[int]) -> Iterator[tuple[str, str]]:
    """Yield the rule and a message for each customer or group that is served too often or never."""
    required = set(problem.required.tolist())
    for customer in problem.customers.tolist():
        if (count := visits[customer]) > 1:
            yield "visits", f"{label(problem, customer)} is visited {count} times"
        elif not count and customer in required:
            yield "visits", f"{label(problem, customer)} is not visited"
    for group in problem.groups:
        if len(served := [label(problem, own) for own in group if visits[own]]) > 1:
            yield "group", f"{' and '.join(served)} are visited, but are of one group"
        elif not (served or _is_optional(problem, group[0])):
            yield "group", f"no customer of the group of {label(problem, group[0])} is visited"


def _is_optional(problem: Problem, customer: int) -> bool:
    return math.isfinite(problem.prizes[customer]) or math.isfinite(problem.priorities[customer])


def skipped_customers(problem: Problem, visits: Counter[int]) -> Iterator[Skipped]:
    """Yield the optional customers that are not visited, unless another of their group is."""
    requests = requests_of(problem)
    served = {requests.leader[own] for own in visits if 0 <= own < problem.num_locations}
    is_optional = np.isfinite(problem.prizes) | np.isfinite(problem.priorities)
    for customer in np.flatnonzero(is_optional).tolist():
        if (leader := requests.leader[customer]) not in served:
            prize, priority = float(problem.prizes[customer]), float(problem.priorities[customer])
            counts = math.isfinite(prize) and requests.first[customer] == leader
            yield Skipped(
                **identity(problem, customer),
                prize=prize if counts else None,
                priority=priority if math.isfinite(priority) else None,
            )
