"""Builders and assertions that the tests of the searches share."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose

from jaxvrp import Problem, VehicleType, check
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.penalties import FLEET
from jaxvrp.solvers.core.budget import Budget
from jaxvrp.solvers.core.incumbent import Incumbent
from jaxvrp.solvers.core.parameters import (
    AnnealingParameters,
    EducationParameters,
    PsiParameters,
    SisrParameters,
)
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.core.run import Run
from jaxvrp.solvers.host.lns.annealing import AnnealingParams
from jaxvrp.solvers.host.model import build_model
from jaxvrp.solvers.host.worker import Worker, sisr_settings
from jaxvrp.solvers.methods.auto import PACKING
from jaxvrp.solvers.rules.charging import ChargingRule
from jaxvrp.solvers.rules.rule_set import RuleSet
from jaxvrp.solvers.rules.station_insertion import PssiRule
from jaxvrp.solvers.search.annealing import Annealer
from jaxvrp.solvers.search.set_partitioning import RoutePool
from jaxvrp.solvers.search.worker_pool import WorkerPool
from tests.reference import route_figures

GRANULARITY = EducationParameters().granularity


class BackwardPool(ThreadPoolExecutor):
    """Ends its tasks last first, as threads may."""

    def map(self, task, *columns):
        rows = list(zip(*columns, strict=False))
        return [self.submit(task, *row).result() for row in reversed(rows)][::-1]


def new_run(problem, iterations=100, seconds=math.inf):
    budget = Budget(seconds, iterations, time.monotonic())
    return Run(
        data=ProblemData(problem),
        budget=budget,
        incumbent=Incumbent(problem, budget),
        rng=np.random.default_rng(0),
        threads=2,
        population=None,
        device=None,
        initial=Routes.of(),
    )


def new_worker(data, **sisr):
    return Worker(build_model(data), sisr_settings(SisrParameters(**sisr), data))


def new_pool(problem, packing=PACKING, charging=ChargingRule):
    """Build a worker pool whose calling thread does all the work."""
    run = new_run(problem)
    return WorkerPool(
        run, SimpleNamespace(map=map), RuleSet(run, packing, charging), SisrParameters()
    )


def pssi_pool(problem):
    """Build a worker pool that chooses stations as the memetic method does."""
    return new_pool(problem, charging=partial(PssiRule, share=1.0, parameters=PsiParameters()))


def new_annealer(run, workers):
    return Annealer(run, workers, AnnealingParameters(), RoutePool())


def labelled_cost(problem, charging, customers, vehicle_type):
    route, violations = replay(
        problem, charging.with_stations(route_through(customers, vehicle_type))
    )
    return math.inf if violations else route.cost


def loaded_worker(problem, routes, strictness=1, **sisr):
    data = ProblemData(problem)
    worker = new_worker(data, **sisr)
    worker.load(routes, problem.customers, data.counts, strictness * data.penalties)
    return worker


def params(problem, temperature=1.0, collects_routes=False):
    return AnnealingParams(temperature * ProblemData(problem).cost_scale, 0.5, 0.3, collects_routes)


def verdict_on(problem, routes):
    return check(problem, map(route_through, routes.lists(), routes.vehicle_types.tolist()))


def penalised_route_cost(problem, stops, vehicle_type, penalties):
    """A route's penalised cost. In an exact fleet, it saves the penalty of an idle vehicle."""
    figures = route_figures(problem, stops, vehicle_type)
    saving = penalties[FLEET] if problem.exact_fleet and stops else 0
    return figures.cost + figures.violations @ penalties - saving


def packing_problem(vehicles=6, **fields):
    """Demands that fill every vehicle to the brim, three at a time, scattered at random."""
    rng = np.random.default_rng(0)
    pairs = rng.integers(20, 41, (vehicles, 2))
    return Problem(
        coordinates=rng.uniform(0, 100, (3 * vehicles + 1, 2)),
        demands=[0, *pairs.flat, *(100 - pairs.sum(axis=1))],
        vehicle_types=[VehicleType(**{"count": vehicles, "capacity": 100} | fields)],
    )


def assert_consistent(problem, worker, customers=None, fleet=None):
    """Each customer is in once, within the fleet, and the figures are the reference's."""
    customers = problem.customers if customers is None else customers
    fleet = ProblemData(problem).counts if fleet is None else fleet
    solution, routes = worker.solution, worker.current()
    unassigned = solution.unassigned[: solution.totals["num_unassigned"][0]]
    assert sorted([*routes.stops, *unassigned]) == sorted(customers)
    assert solution.spare.tolist() == (fleet - routes.used(len(fleet))).tolist()
    assert solution.spare.min() >= 0
    records = solution.routes[solution.routes["size"] > 0]
    for record, (stops, vehicle_type) in zip(records, routes.with_types(), strict=True):
        figures = route_figures(problem, stops, vehicle_type)
        penalised = penalised_route_cost(problem, stops, vehicle_type, worker.penalties)
        assert_allclose(
            [record["cost"], record["penalised_cost"]], [figures.cost, penalised], rtol=1e-9
        )
        assert record["violated"] == sum(1 << rule for rule in np.flatnonzero(figures.violations))
    verdict = verdict_on(problem, routes)
    assert_allclose(worker.cost, verdict.cost, rtol=1e-9)
    if len(routes.stops) == len(problem.customers):
        assert worker.is_feasible == verdict.feasible
