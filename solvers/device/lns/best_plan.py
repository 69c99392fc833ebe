"""This module takes the best plans of a device's rounds through the checker to the incumbent."""

import math
from dataclasses import replace

import numpy as np

from ....instances.plan import Route
from ....kernels.lns.annealing import Best
from ....kernels.model import Model
from ...core.problem_data import ProblemData
from ...core.run import Run
from ..charging import expand_stations
from ..encoding import decode

CHECKING_SHARE = 0.03  # of the time, at most


class BestPlan:
    """This class keeps the cheapest feasible plan of a search on a device, and has it checked.

    Checking a large plan takes as long as a round. So in a timed run an offer may wait, until a
    later one replaces it or `settle` is called.
    """

    def __init__(self, run: Run, model: Model) -> None:
        self._run, self._model = run, model
        self._routes: tuple[Route, ...] | None = None
        self._cost = math.inf
        self._waiting: Best | None = None
        self._due_at = 0.0  # on the budget's clock

    def offer(self, best: Best) -> None:
        """Take a round's best plan, if it is the cheapest so far."""
        if float(best.cost) < (float(self._waiting.cost) if self._waiting else self._cost):
            self._waiting = best
        budget = self._run.budget
        if budget.elapsed >= self._due_at or math.isfinite(budget.iterations):
            self.settle()

    def settle(self) -> tuple[tuple[Route, ...] | None, float]:
        """Submit any plan that waits, and return the best routes, or None, with their cost."""
        run, waiting, self._waiting = self._run, self._waiting, None
        if waiting:
            start, cost = run.budget.elapsed, float(waiting.cost)
            routes = to_plan_routes(run.data, self._model, waiting)
            if not run.incumbent.is_beaten_by(cost) or run.incumbent.submit(routes):
                self._routes, self._cost = tuple(routes), cost
            self._due_at = start + (run.budget.elapsed - start) / CHECKING_SHARE
        return self._routes, self._cost


def to_plan_routes(data: ProblemData, model: Model, best: Best) -> list[Route]:
    """Convert a best plan to the routes that the checker takes, with stations and items."""
    routes = decode(data, expand_stations(model, best.plan)).to_plan_routes()
    if not (item_data := data.item_data):
        return routes
    layout = np.asarray(best.layout)
    return [replace(route, items=item_data.placements(route.locations, layout)) for route in routes]
