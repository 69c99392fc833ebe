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
    UNASSIGNED,
)
from jaxvrp.kernels.encoding import NO_ROUTE
from jaxvrp.kernels.lns.annealing import anneal, cheapest, init_population
from jaxvrp.solvers.core.parameters import DeviceAnnealingParameters
from jaxvrp.solvers.core.problem_data import ProblemData
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.device.charging import expand_stations, with_charging
from jaxvrp.solvers.device.devices import draw_keys
from jaxvrp.solvers.device.encoding import decode, encode
from jaxvrp.solvers.device.lns.model import annealing_params, with_annealing
from jaxvrp.solvers.device.model import build_cargo, build_model
from tests.problems import CHARGING_RULES, electric_problem, planted_problem, random_routes
from tests.reference import plan_figures

PENALTIES = np.full(NUM_PENALTIES, 11, np.float32)
PENALTIES[[LOAD, TIME, DISTANCE, ORDER, SPACE, BATTERY, FLEET]] = 7, 3, 2, 50, 200, 5, 90
PENALTIES[UNASSIGNED] = 5000
SIZE = 16  # of a population
BLINK_RATE, FEASIBLE_SHARE, PENALTY_RATE = np.float32(0.01), 0.6, 0.005


def row(tree, index):
    return jax.tree.map(lambda rows: np.asarray(rows)[index], tree)


def key(seed):
    """A key as the searches make them."""
    return draw_keys(np.random.default_rng(seed))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=2e-3)


class Case:
    def __init__(self, rule, seed=0, customers=8, **parameters):
        """`rule` may also be a problem. Neither that nor a charging rule has a planted plan."""
        if rule in CHARGING_RULES:
            rule = electric_problem(rule, seed, customers)
        is_given = isinstance(rule, Problem)
        self.problem, self.planted = (
            (rule, None) if is_given else planted_problem(rule, seed, customers)
        )
        self.data = ProblemData(self.problem)
        model = with_charging(build_model(self.data), self.data)
        self.parameters = DeviceAnnealingParameters(
            feasible_share=FEASIBLE_SHARE, penalty_rate=PENALTY_RATE, **parameters
        )
        model = replace(model, cargo=build_cargo(self.data))
        self.model = with_annealing(model, self.data, None, self.parameters, self.data.counts)
        self.limit_penalties(0.01, 100)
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

    def limit_penalties(self, lowest, highest):
        """Let the penalties move between two multiples of `PENALTIES`, from which they start."""
        penalties = np.float32([[1], [lowest], [highest]]) * PENALTIES
        self.model = replace(self.model, lns=replace(self.model.lns, penalties=penalties))

    def params(self, temperature):
        """`temperature` is in units of cost."""
        return annealing_params(self.parameters, temperature / self.data.cost_scale)

    def init_population(self, start=None, seed=0):
        plans = self.encode(SIZE * [Routes.of() if start is None else start])
        seeds = draw_keys(np.random.default_rng(seed), SIZE)[:, 0]
        return init_population(self.model, plans, seeds, BLINK_RATE)

    def anneal(self, population, temperature, seed, steps):
        """The population after a round, and the best plan that it met."""
        arguments = self.model, population, self.params(temperature), key(seed), np.int32(steps)
        population, bests, _ = jax.device_get(anneal(*arguments, steps=1))
        return population, cheapest(bests)

    def assert_laid_out(self, plan):
        """Every vehicle has one stretch, between its own depots, and padding comes last."""
        runs = [route for route, _ in groupby(plan.routes)]
        assert runs == [*range(self.data.counts.sum()), NO_ROUTE]
        first, *rest = self.data.is_depot[plan.stops[plan.routes == NO_ROUTE]]
        assert first
        assert rest == sorted(rest)  # unassigned customers, and then padding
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
        """Each plan lists every customer once, and its score is that of the reference."""
        for index, routes in enumerate(self.decode(plans)):
            stops = np.asarray(plans.stops[index])
            assert sorted(stops[self.data.is_customer[stops]]) == self.problem.customers.tolist()
            prizes = self.problem.prizes[np.setdiff1d(self.problem.customers, routes.stops)]
            score, expected = row(scores, index), plan_figures(self.problem, routes)
            expected.violations[UNASSIGNED] = np.isinf(prizes).sum()
            forgone = prizes[np.isfinite(prizes)].sum()
            assert_close(score.fixed_cost + score.running_cost, expected.cost + forgone)
            # The reference charges more for a battery that falls short, which takes longer.
            is_compared = (np.arange(NUM_PENALTIES) != TIME) | (not expected.violations[BATTERY])
            assert_close(score.violations[is_compared], expected.violations[is_compared])
