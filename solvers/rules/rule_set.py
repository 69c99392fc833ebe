"""The rule set holds a run's managers of the costly rules, which all follow one protocol."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...instances.features import Feature
from ...instances.plan import Plan
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..host.compiler.records import RecordArray
from ..host.model import build_model
from ..host.solution import Request, RuleState
from .charging import ChargingRule
from .first_echelon import FirstEchelonRule
from .loading import LoadingRule, PackingParams
from .scheduling import SchedulingRule

ChargingFactory = Callable[[Run], ChargingRule]


class Rule(Protocol):
    """A costly rule gives each thread some state, and adds its witnesses to a finished plan."""

    def equip(self, state: RuleState) -> RuleState:
        """Add one more thread's memory for this rule to a state."""

    def write_out(self, routes: Routes, plan: Plan) -> Plan:
        """Add to `plan`, which has the customers of `routes`, what the checker needs to see."""


class RuleSet:
    """A rule set has the costly rules of a problem, and the model that the search uses with them.

    A rule that the problem lacks is None.
    """

    def __init__(self, run: Run, packing: PackingParams, charging: ChargingFactory) -> None:
        data = run.data
        is_charged = Feature.BATTERIES in data.features and not data.is_scheduled
        self.charging = charging(run) if is_charged else None
        self.model = self.charging.model if self.charging else build_model(data)
        items = data.item_data
        self.loading = LoadingRule(run, items, self.model, packing) if items else None
        self.first_echelon = FirstEchelonRule(data, self.model) if data.problem.trucks else None
        scheduling = SchedulingRule(data, self.model) if data.is_scheduled else None
        self._requests = build_requests(data) if scheduling or data.problem.groups else None
        every = self.loading, self.charging, self.first_echelon, scheduling
        self._rules: list[Rule] = [rule for rule in every if rule]

    def new_state(self) -> RuleState:
        """Allocate one thread's memory for all the rules."""
        state = RuleState(requests=self._requests)
        for rule in self._rules:
            state = rule.equip(state)
        return state

    def write_out(self, routes: Routes) -> Plan:
        """Turn routes of customers into a plan with its items, stations and trucks."""
        plan = Plan(routes=tuple(routes.to_plan_routes()))
        for rule in self._rules:
            plan = rule.write_out(routes, plan)
        return plan


def build_requests(data: ProblemData) -> RecordArray[Request]:
    """Lay out how shipments and groups tie customers together, for compiled code."""
    table, requests = data.requests, Request.zeros(data.problem.num_locations)
    requests["partner"], requests["leader"] = table.partner, table.leader
    requests["alternative"] = np.arange(len(requests))
    for group in data.problem.groups:
        firsts = table.first[list(group)]
        requests["alternative"][firsts] = np.roll(firsts, -1)
    return requests
