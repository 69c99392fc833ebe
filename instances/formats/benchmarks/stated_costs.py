"""This module compares the cost that a published plan states with that of its routes."""

import math
from dataclasses import replace

from ...checker.plan import Verdict, check
from ...errors import figure
from ...plan import Plan
from ...problem import Problem
from ...rounding import Rounding

_USUAL: tuple[Rounding, ...] = ("nearest", "dimacs", "none")


def cost_doubt(problem: Problem, plan: Plan, verdict: Verdict, stated: float, is_sol: bool) -> str:
    """Return a warning about a stated cost, or "". Only a `.sol` states more than the distance."""
    actual = verdict.cost if is_sol else sum(route.distance or 0 for route in verdict.routes)
    if verdict and (_is_close(stated, actual) or (is_sol and _scale(problem, verdict, stated))):
        return ""
    fitting = _fitting_rounding(problem, plan, stated) if is_sol else ""
    if not verdict:
        cause = f"with rounding {problem.round} the plan breaks a rule"
        return f"{cause}; it is feasible at its stated cost with {fitting}" if fitting else ""
    costs = f"states a cost of {figure(stated)}, but its routes cost {figure(actual)}"
    hint = f"; they agree with {fitting}" if fitting else ""
    return f"{costs} with rounding {problem.round}{hint}"


def _fitting_rounding(problem: Problem, plan: Plan, stated: float) -> str:
    """Word another usual rounding with which a plan is feasible at the stated cost, if any."""
    for rounding in (own for own in _USUAL if own != problem.round):
        other = replace(problem, round=rounding)
        if verdict := check(other, plan):
            if _is_close(stated, verdict.cost):
                return f"--round {rounding}"
            if scale := _scale(other, verdict, stated):
                return f"--round {rounding}, in {scale}"
    return ""


def _scale(problem: Problem, verdict: Verdict, stated: float) -> str:
    """Return "tenths" or "thousandths" if a cost is stated so, as solvers with integers do."""
    if problem.round == "dimacs":
        return "tenths" if _is_close(stated, 10 * verdict.cost) else ""
    if problem.round != "none" or not stated.is_integer():
        return ""
    # In thousandths, each arc was rounded by up to a half.
    rates = [problem.vehicle_types[r.vehicle_type or 0].distance_cost for r in verdict.routes]
    arcs = sum(rate * (len(r.stops) + 1) for rate, r in zip(rates, verdict.routes, strict=True))
    return "thousandths" if abs(stated - 1000 * verdict.cost) <= arcs / 2 else ""


def _is_close(stated: float, actual: float) -> bool:
    """Return whether two costs agree, given that published ones have two decimals at most."""
    return math.isclose(stated, actual, rel_tol=1e-9, abs_tol=0.01)
