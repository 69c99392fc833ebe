"""Problems in the kernels' form. Shapes are the same for every seed, so that code is shared."""

from dataclasses import replace
from itertools import groupby

import jax
import numpy as np

from jaxvrp import Problem
from jaxvrp.instances.penalties import (
    BATTERY,
    DISTANCE,
    FLEET,
    LOAD,
    NUM_PENALTIES,
    ORDER,
    SPACE,
    TIME,
)
from jaxvrp.kernels.encoding import NO_ROUTE
from jaxvrp.kernels.lns.annealing import AnnealingParams, init_population
from jaxvrp.kernels.lns.ruin import SisrParams
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.charging import expand_stations, with_charging
from jaxvrp.solvers.device.transfer import build_cargo, build_model, decode, draw_keys, encode
from tests.problems import CHARGING_RULES, electric_problem, planted_problem, random_routes
from tests.reference import plan_figures

PENALTIES = np.full(NUM_PENALTIES, 11, np.float32)
PENALTIES[[LOAD, TIME, DISTANCE, ORDER, SPACE, BATTERY, FLEET]] = 7, 3, 2, 50, 200, 5, 90
SIZE = 16  # of a population
MEAN_REMOVED, MAX_STRING_LENGTH, BLINK_RATE = 10, 10, 0.01
SISR = SisrParams(*np.float32([MEAN_REMOVED, MAX_STRING_LENGTH, BLINK_RATE]))
FEASIBLE_SHARE, PENALTY_RATE = 0.6, 0.005


def row(tree, index):
    return jax.tree.map(lambda rows: np.asarray(rows)[index], tree)


def key(seed):
    """A key as the searches make them."""
    return draw_keys(np.random.default_rng(seed))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=2e-3)


class Case:
    def __init__(self, rule, seed=0, customers=8):
        """`rule` may also be a problem. Neither that nor a charging rule has a planted plan."""
        if rule in CHARGING_RULES:
            rule = electric_problem(rule, seed, customers)
        is_given = isinstance(rule, Problem)
        self.problem, self.planted = (
            (rule, None) if is_given else planted_problem(rule, seed, customers)
        )
        self.data = ProblemData(self.problem)
        model = with_charging(build_model(self.data), self.data)
        self.model = replace(model, cargo=build_cargo(self.data))
        self.rng = np.random.default_rng(seed)

    def random_plans(self, count=SIZE):
        return [random_routes(self.problem, self.rng) for _ in range(count)]

    def encode(self, plans):
        return encode(self.data, plans, self.data.counts)

    def decode(self, plans):
        """The routes of each plan of a population, whose layout must be valid."""
        rows = [row(plans, index) for index in range(len(plans.stops))]
        for plan in rows:
            self.assert_laid_out(plan)
        return [decode(self.data, expand_stations(self.model, plan)) for plan in rows]

    def params(self, temperature):
        return AnnealingParams(
            temperature=np.float32(temperature),
            lowest_penalties=PENALTIES / 100,
            highest_penalties=PENALTIES * 100,
            feasible_share=np.float32(FEASIBLE_SHARE),
            penalty_rate=np.float32(PENALTY_RATE),
            sisr=SISR,
        )

    def init_population(self, start=None, seed=0):
        start = Routes.of() if start is None else start
        missing = np.array(self.model.is_customer)
        missing[start.stops] = False
        plan = row(self.encode([start]), 0)
        return init_population(
            self.model, plan, missing, PENALTIES, key(seed), SISR.blink_rate, size=SIZE
        )

    def assert_laid_out(self, plan):
        """Every vehicle has one stretch, between its own depots, and padding comes last."""
        runs = [route for route, _ in groupby(plan.routes)]
        assert runs == [*range(self.data.counts.sum()), NO_ROUTE]
        assert self.data.is_depot[plan.stops[plan.routes == NO_ROUTE]].all()
        vehicle_types = plan.vehicle_types
        if vehicle_types is None:
            vehicle_types = np.zeros_like(plan.stops)
        fleet = []
        for route in runs[:-1]:
            (vehicle_type,) = set(vehicle_types[plan.routes == route])
            first, *customers, last = plan.stops[plan.routes == route]
            assert first == last == self.problem.vehicle_types[vehicle_type].depot
            assert set(customers) <= set(self.problem.customers)
            fleet.append(vehicle_type)
        assert [fleet.count(k) for k in range(len(self.data.counts))] == [*self.data.counts]

    def assert_scored(self, plans, scores):
        """Each plan serves every customer once, and its score is that of the reference."""
        for index, routes in enumerate(self.decode(plans)):
            served = routes.without(self.problem.stations).stops
            assert sorted(served) == self.problem.customers.tolist()
            score, expected = row(scores, index), plan_figures(self.problem, routes)
            assert_close(score.fixed_cost + score.running_cost, expected.cost)
            # The reference charges more for a battery that falls short, which takes longer.
            is_compared = (np.arange(NUM_PENALTIES) != TIME) | (not expected.violations[BATTERY])
            assert_close(score.violations[is_compared], expected.violations[is_compared])
