"""This module anneals one subproblem, with the worker and the rules of any small problem."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....instances.penalties import FLEET
from ...core.parameters import LargeScaleParameters
from ...core.routes import Routes
from ...core.run import Run, StuckError
from ...host.lns.annealing import AnnealingParams
from ...host.lns.fleet_minimisation import PROHIBITIVE
from ...host.worker import Worker, sisr_settings
from ...rules.charging import ChargingRule
from ...rules.rule_set import RuleSet
from ..annealing import PACKING, STRICT, penalty_policy
from ..cooling import params_at
from .restriction import Restriction
from .scored_routes import FIRST_PENALTY, ScoredRoutes

FLEET_SHARE = 0.4  # of a subproblem's budget, for fitting its customers into fewer routes
HURRY_AFTER = 0.1  # the progress of the run, after which a feasible first plan is not annealed
ELIMINATION_UNTIL = 0.6  # the progress of the run
REPAIRS, REPAIR_FACTOR = 2, 10  # iterations that end an infeasible plan, and their penalties' rise


class SweepParams(NamedTuple):
    """Sweep parameters say how each subproblem is annealed in one sweep."""

    initial_temperature: float  # of the whole run, in cost scales
    progress: tuple[float, float]  # at its start and at its end
    share: float  # of the budget, for each subproblem; with none, its plan is only completed


class Outcome(NamedTuple):
    """An outcome holds the plan from which the next sweep goes on, and the best one."""

    last: ScoredRoutes
    best: ScoredRoutes
    search_seconds: float = 0.0  # of the thread's processor time


class SubproblemSearch:
    """A subproblem search owns a worker for one restriction."""

    def __init__(
        self, run: Run, parameters: LargeScaleParameters, restriction: Restriction, seed: int
    ) -> None:
        self._budget, self._parameters, self._restriction = run.budget, parameters, restriction
        self._data = data = restriction.data
        own = replace(run, data=data, initial=restriction.routes)
        self._rules = RuleSet(
            replace(own, feasible_routes=restriction.witnesses), PACKING, ChargingRule
        )
        self._worker = Worker(
            self._rules.model, sisr_settings(parameters, data), self._rules.new_state()
        )
        self._worker.seed(seed)

    def improve(self, start: ScoredRoutes, sweep: SweepParams) -> Outcome:
        """Complete the plan and anneal it. A plan that was feasible and complete stays so."""
        worker, restriction = self._worker, self._restriction
        if (loading := self._rules.loading) and sweep.share:
            loading.keep_loads(restriction.witnesses)
        elif loading:
            with suppress(StuckError):  # another subproblem's vehicles may take the items
                loading.prepare()
        penalties = start.joint_penalties * self._data.penalties
        self._load(restriction.routes, penalties)
        worker.complete()
        if not sweep.share and worker.is_feasible and self._budget.progress > HURRY_AFTER:
            scored = restriction.score(worker, self._rules, worker.current(), penalties)
            return Outcome(scored, scored)
        began = time.thread_time()
        share = sweep.share * (1 - self._minimise_fleet(sweep, penalties)) if sweep.share else 0
        first, final = sweep.progress
        for done in self._budget.phase(share or 1e-9):
            params = self._params_at(sweep.initial_temperature, first + (final - first) * done)
            worker.anneal(params)
        penalties = worker.penalties
        self._repair(params)
        seconds = time.thread_time() - began
        last, has_best = worker.current(), math.isfinite(worker.best_cost)
        # Witnesses are slow to find, so only one plan gets them.
        goes_on = worker.is_feasible and not restriction.has_witnesses
        best = restriction.score(
            worker, self._rules, worker.best() if has_best else last, penalties
        )
        if not best.is_feasible and start.is_feasible and sweep.share and len(start.costs):
            return Outcome(start, start, seconds)
        scored = restriction.score(worker, self._rules, last, penalties) if goes_on else best
        return Outcome(scored if scored.is_feasible else best, best, seconds)

    def _load(self, routes: Routes, penalties: np.ndarray, fleet: np.ndarray | None = None) -> None:
        data = self._data
        fleet = data.counts if fleet is None else fleet
        self._worker.load(routes, data.problem.customers, fleet, penalties)

    def _params_at(self, initial_temperature: float, progress: float) -> AnnealingParams:
        data, temperatures = self._data, (initial_temperature, self._parameters.end_temperature)
        params = params_at(penalty_policy(data), data, temperatures, progress)
        return params._replace(collects_routes=False)

    def _repair(self, params: AnnealingParams) -> None:
        """Anneal an infeasible plan under higher penalties, as one such plan spoils the whole."""
        worker = self._worker
        for _ in range(REPAIRS):
            if worker.is_feasible or self._budget.is_spent:
                return
            worker.solution.penalties[:] = np.minimum(
                REPAIR_FACTOR * worker.penalties, self._data.penalty_range[1]
            )
            worker.anneal(params._replace(feasible_share=1.0, penalty_rate=STRICT.penalty_rate))

    def _minimise_fleet(self, sweep: SweepParams, penalties: np.ndarray) -> float:
        """Fit the plan into its fleet, or close routes; return the share of the budget it took."""
        worker, data = self._worker, self._data
        routes, cost = worker.current(), worker.cost if worker.is_feasible else math.inf
        closes_routes = data.needs_route_elimination and sweep.progress[0] < ELIMINATION_UNTIL
        hard = np.full_like(penalties, PROHIBITIVE)
        hard[FLEET] = data.penalty_range[1][FLEET]
        is_trying = False
        done = 0.0
        for done in self._budget.phase(sweep.share * FLEET_SHARE):  # noqa: B007
            if not is_trying and math.isinf(cost):
                self._load(routes.take(~worker.infeasible_routes), hard)
            elif not is_trying and closes_routes and len(routes.sizes) > data.min_routes:
                fewer = routes.without_smallest()
                self._load(fewer, hard, fewer.used(len(data.counts)))
            elif not is_trying:
                break
            if not (is_trying := not worker.fit_unassigned()):
                # Annealing wins back much of the distance that the new plan adds.
                if (
                    not worker.is_feasible
                    or worker.cost > cost + data.fleet("fixed_cost").min() / 2
                ):
                    break
                routes, cost = worker.current(), worker.cost
                penalties = np.minimum(penalties, FIRST_PENALTY * data.penalties)
        self._load(routes, penalties)
        return FLEET_SHARE * done
