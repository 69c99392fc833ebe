"""This module defines the context that every method is given."""

from dataclasses import dataclass, field

import numpy as np

from ...instances.plan import Route
from .budget import Budget
from .incumbent import Incumbent
from .lower_bound import LowerBound
from .migration import Migration
from .problem_data import ProblemData
from .routes import Routes

PATIENCE = 0.4  # the share of the search time without a gain that counts as convergence


class StuckError(Exception):
    """A method sees that it will find no plan, though it cannot prove that there is none."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """A run holds what the search shares in one call of `solve`.

    Only the thread that leads the search draws from `rng`.
    """

    data: ProblemData
    budget: Budget
    incumbent: Incumbent
    rng: np.random.Generator
    threads: int
    population: int | None
    device: str | None
    is_large: bool = False  # then `data` is the problem as given, whose matrices are never built
    initial: Routes  # may leave customers out and break rules, but fits the fleet
    feasible_routes: tuple[Route, ...] = ()  # those of the initial plan that break no rule
    resumed: tuple[Routes, ...] = ()  # the population of a checkpoint, its best plan first
    proof: LowerBound = field(default_factory=LowerBound)
    migration: Migration = field(default_factory=Migration)

    @property
    def has_converged(self) -> bool:
        """Return whether a run that was given no limit has gone long enough without a gain."""
        budget, history = self.budget, self.incumbent.history
        if not (budget.is_default and history):
            return False
        since = max(history[-1][0], budget.seconds - budget.search_seconds)
        return budget.elapsed - since > PATIENCE * budget.search_seconds
