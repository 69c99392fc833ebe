"""Ruin and recreate under simulated annealing, with penalties that adapt."""

import math
from typing import NamedTuple

import numpy as np

from ....instances.penalties import FLEET, NUM_PENALTIES
from ..compiler.decorators import compiled, entry, expanded, inline
from ..edits import commit, rescore, undo
from ..model import Model
from ..rng import uniform
from ..route_buffer import RouteBuffer, gather
from ..rules.first_echelon import reroute_trucks
from ..rules.hooks import settle
from ..rules.loading import is_worth_reversing, redraw_hopes
from ..snapshot import Snapshot, save, save_if_best
from ..solution import Solution, survey
from .depot_moves import shift_route
from .optional_customers import prize_gain, reconsider
from .recreate import open_route, recreate
from .ruin import cross_tails, random_customer, reverse_route, ruin
from .vehicle_moves import refit_vehicles, shake_vehicle

ROUNDS = 10  # in an iteration
STEPS = 100  # in a round, after which the penalties are updated
SHAKE_RATE = 0.1
SHIFT_RATE = 0.1
CROSSING_RATE = 0.2
OPENING_RATE = 0.03
UNTIMED_RARITY = 5  # without windows, crossing and opening pay this many times less often


class AnnealingParams(NamedTuple):
    temperature: float
    feasible_share: float  # of the steps, for each rule
    pace: float  # how fast the penalties move
    is_harvest: bool


@inline
def _rebate(model: Model, solution: Solution) -> float:
    """How much cheaper the ruined routes could get by taking customers in."""
    rebate = 0.0
    for index in solution.journal.touched[: solution.tally[0].num_touched]:
        route = solution.routes[index]
        rebate += route.curable
    for spare in solution.spare:
        rebate += model.is_exact * spare * solution.penalties[FLEET]
    return rebate


@expanded
def _step(model: Model, solution: Solution, temperature: float) -> bool:
    """Try one ruin and recreate, and say whether it was accepted."""
    # Drawing the threshold first lets a hopeless step stop early.
    threshold = -temperature * math.log(1.0 - uniform(solution.rng))
    tally, is_mixed = solution.tally[0], model.is_mixed
    redraw_hopes(solution, solution.loader)
    centre = random_customer(solution)
    ruin(model, solution, centre)
    if is_mixed and tally.num_touched and uniform(solution.rng) < SHAKE_RATE:
        shake_vehicle(model, solution)
    if model.is_supplied and uniform(solution.rng) < SHIFT_RATE:
        shift_route(model, solution, solution.trunk)
    rarity = 1 if model.is_timed else UNTIMED_RARITY
    if rarity * uniform(solution.rng) < CROSSING_RATE:
        cross_tails(model, solution)
    if tally.num_touched and is_worth_reversing(model, solution, solution.loader):
        reverse_route(model, solution, solution.journal.touched[0])
    if rarity * uniform(solution.rng) < OPENING_RATE:
        open_route(model, solution)
    keenness = reconsider(model, solution, centre) if model.has_prizes else 1.0
    # With any of these, the price may yet fall.
    can_give_up = model.is_metric and not (is_mixed or model.is_supplied or model.has_prizes)
    allowance = threshold + _rebate(model, solution) if can_give_up else np.inf
    recreate(model, solution, np.inf, allowance, keenness)
    if model.has_prizes:
        threshold += prize_gain(solution)
    if is_mixed:
        refit_vehicles(model, solution)
    is_accepted = not tally.num_unplanned and settle(model, solution, threshold)
    if is_accepted:
        commit(solution)
    else:
        tally.num_unplanned = 0
        undo(solution)
    return is_accepted


@compiled
def _adapt_penalties(
    model: Model, solution: Solution, params: AnnealingParams, violations: np.ndarray
) -> None:
    """Raise the price of each rule that was broken too often in a round, and lower the others."""
    lowest, highest = model.penalty_range[0], model.penalty_range[1]
    for rule in range(NUM_PENALTIES):
        shortfall = params.feasible_share - (1 - violations[rule] / STEPS)
        penalty = solution.penalties[rule] * math.exp(params.pace * shortfall)
        solution.penalties[rule] = min(max(penalty, lowest[rule]), highest[rule])
        violations[rule] = 0
    for index in range(solution.tally[0].num_routes):
        if solution.routes[index].broken or model.is_exact:
            rescore(model, solution, index)
    commit(solution)


@entry
def anneal(
    model: Model,
    solution: Solution,
    params: AnnealingParams,
    best: Snapshot,
    route_buffer: RouteBuffer,
    violations: np.ndarray,
) -> None:
    """Search for one iteration, saving in `best` each feasible plan that beats the one there."""
    cost, broken = survey(model, solution)
    for step in range(1, ROUNDS * STEPS + 1):
        if not broken and cost < best.tally[0].cost:
            save(solution, best)
        if _step(model, solution, params.temperature):
            cost, broken = survey(model, solution)
        for rule in range(NUM_PENALTIES if broken else 0):
            violations[rule] += broken >> rule & 1
        if step % STEPS == 0:
            if params.is_harvest:
                gather(model, solution, route_buffer, cost)
            reroute_trucks(model, solution, solution.trunk, params.temperature, False)
            _adapt_penalties(model, solution, params, violations)
            cost = survey(model, solution)[0] if model.is_supplied else cost
    save_if_best(model, solution, best)
