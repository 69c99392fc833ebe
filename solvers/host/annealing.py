"""Ruin and recreate under simulated annealing, with penalties that adapt."""

import math
from typing import NamedTuple

import numpy as np

from .chance import uniform
from .draft import Draft, survey
from .edits import commit, rescore, undo
from .harvest import Harvest, gather
from .jit import compiled, entry, expanded, inline
from .loading import is_worth_reversing, redraw_hopes
from .model import FLEET, NUM_RULES, Model
from .prizes import prize_gain, reconsider
from .rebasing import shift_route
from .recreate import open_route, recreate
from .ruin import cross_tails, random_customer, reverse_route, ruin
from .settling import settle
from .supply import reroute_trucks
from .transfer import Snapshot, save, save_if_best
from .vehicles import refit_vehicles, shake_vehicle

ROUNDS = 10  # in an iteration
STEPS = 100  # in a round, after which the penalties are updated
SHAKE_RATE = 0.1
SHIFT_RATE = 0.1
CROSSING_RATE = 0.2
OPENING_RATE = 0.03
UNTIMED_RARITY = 5  # without windows, crossing and opening pay this many times less often


class Climate(NamedTuple):
    temperature: float
    feasible_share: float  # of the steps, for each rule
    pace: float  # how fast the penalties move
    is_harvest: bool


@inline
def _rebate(model: Model, draft: Draft) -> float:
    """How much cheaper the ruined routes could get by taking customers in."""
    rebate = 0.0
    for index in draft.journal.touched[: draft.tally[0].num_touched]:
        route = draft.routes[index]
        rebate += route.curable
    for spare in draft.spare:
        rebate += model.is_exact * spare * draft.penalties[FLEET]
    return rebate


@expanded
def _step(model: Model, draft: Draft, temperature: float) -> bool:
    """Try one ruin and recreate, and say whether it was accepted."""
    # Drawing the threshold first lets a hopeless step stop early.
    threshold = -temperature * math.log(1.0 - uniform(draft.rng))
    tally, is_mixed = draft.tally[0], model.is_mixed
    redraw_hopes(draft, draft.loader)
    centre = random_customer(draft)
    ruin(model, draft, centre)
    if is_mixed and tally.num_touched and uniform(draft.rng) < SHAKE_RATE:
        shake_vehicle(model, draft)
    if model.is_supplied and uniform(draft.rng) < SHIFT_RATE:
        shift_route(model, draft, draft.trunk)
    rarity = 1 if model.is_timed else UNTIMED_RARITY
    if rarity * uniform(draft.rng) < CROSSING_RATE:
        cross_tails(model, draft)
    if tally.num_touched and is_worth_reversing(model, draft, draft.loader):
        reverse_route(model, draft, draft.journal.touched[0])
    if rarity * uniform(draft.rng) < OPENING_RATE:
        open_route(model, draft)
    keenness = reconsider(model, draft, centre) if model.has_prizes else 1.0
    # With any of these, the price may yet fall.
    can_give_up = model.is_metric and not (is_mixed or model.is_supplied or model.has_prizes)
    allowance = threshold + _rebate(model, draft) if can_give_up else np.inf
    recreate(model, draft, np.inf, allowance, keenness)
    if model.has_prizes:
        threshold += prize_gain(draft)
    if is_mixed:
        refit_vehicles(model, draft)
    is_accepted = not tally.num_unplanned and settle(model, draft, threshold)
    if is_accepted:
        commit(draft)
    else:
        tally.num_unplanned = 0
        undo(draft)
    return is_accepted


@compiled
def _adapt_penalties(model: Model, draft: Draft, climate: Climate, breaches: np.ndarray) -> None:
    """Raise the price of each rule that was broken too often in a round, and lower the others."""
    lowest, highest = model.penalty_range[0], model.penalty_range[1]
    for rule in range(NUM_RULES):
        shortfall = climate.feasible_share - (1 - breaches[rule] / STEPS)
        penalty = draft.penalties[rule] * math.exp(climate.pace * shortfall)
        draft.penalties[rule] = min(max(penalty, lowest[rule]), highest[rule])
        breaches[rule] = 0
    for index in range(draft.tally[0].num_routes):
        if draft.routes[index].broken or model.is_exact:
            rescore(model, draft, index)
    commit(draft)


@entry
def anneal(
    model: Model,
    draft: Draft,
    climate: Climate,
    best: Snapshot,
    harvest: Harvest,
    breaches: np.ndarray,
) -> None:
    """Search for one iteration, saving in `best` each feasible plan that beats the one there."""
    cost, broken = survey(model, draft)
    for step in range(1, ROUNDS * STEPS + 1):
        if not broken and cost < best.tally[0].cost:
            save(draft, best)
        if _step(model, draft, climate.temperature):
            cost, broken = survey(model, draft)
        for rule in range(NUM_RULES if broken else 0):
            breaches[rule] += broken >> rule & 1
        if step % STEPS == 0:
            if climate.is_harvest:
                gather(model, draft, harvest, cost)
            reroute_trucks(model, draft, draft.trunk, climate.temperature, False)
            _adapt_penalties(model, draft, climate, breaches)
            cost = survey(model, draft)[0] if model.is_supplied else cost
    save_if_best(model, draft, best)
