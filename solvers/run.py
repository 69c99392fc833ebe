"""What every method is given."""

from dataclasses import dataclass

import numpy as np

from .budget import Budget
from .incumbent import Incumbent
from .routes import Routes
from .tables import Tables


@dataclass(frozen=True, kw_only=True)
class Run:
    """One call of `solve`. Only the thread that leads the search draws from `rng`."""

    tables: Tables
    budget: Budget
    incumbent: Incumbent
    rng: np.random.Generator
    threads: int
    population: int | None
    device: str | None
    initial: Routes  # may leave customers out and break rules, but fits the fleet
