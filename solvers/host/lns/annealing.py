"""This module runs SISR's ruin and recreate under simulated annealing, with adaptive penalties."""

import math
from typing import NamedTuple

import numpy as np

from ....instances.penalties import FLEET, NUM_PENALTIES
from ..compiler.decorators import compiled, entry, expanded, inline, int64
from ..edits import commit, confirm, undo
from ..model import Model
from ..rng import uniform
from ..route_buffer import RouteBuffer, collect_routes
from ..rules import hooks
from ..scoring import rescore
from ..snapshot import Snapshot, save, save_if_best
from ..solution import Solution, is_scheduled, score_plan
from .depot_moves import change_satellite
from .exchanges.annealing import anneal_exchanges
from .exchanges.two_opt import exchange_ruined_tails
from .granular import suits_granular
from .optional_customers import prize_gain, reconsider_optional
from .recreate import open_route, recreate
from .ruin import customer_near, random_customer, reverse_route, ruin
from .scheduled.trip_moves import relocate_trip
from .vehicle_moves import (
    choose_best_vehicles,
    choose_random_vehicle,
    match_capacities,
    unassign_unservable,
)

ROUNDS = 10  # in an iteration
STEPS = 100  # in a round, after which the penalties are updated
# How often a step also makes each of these perturbations.
VEHICLE_RATE, SATELLITE_RATE, TAIL_EXCHANGE_RATE, OPENING_RATE = 0.1, 0.1, 0.2, 0.03
UNTIMED_RARITY = 5  # without windows, a blind tail exchange or an opening is so much rarer
TAIL_EXCHANGE_LIMIT = 2.0  # in mean legs: with cheap rules, every step prices an exchange
TRIP_RATE = 0.1  # how often a step with reloads moves a whole trip
RECHOICE_RATE = 0.3  # how often scheduled routes try the spare vehicles, which is slow
GRANULAR_RATE = 0.9  # of the steps, where granular insertion is faster
# From so many locations, so many steps in a row stay near one customer, whose arcs stay cached.
MIN_FOCUSED, FOCUS_STEPS = 450, 200


class AnnealingParams(NamedTuple):
    """These parameters hold for one iteration of annealing."""

    temperature: float  # in the problem's units of cost
    feasible_share: float  # of the steps, for each rule
    penalty_rate: float  # how fast the penalties move towards that share
    collects_routes: bool  # for set partitioning
    prize_weight: float = 1.0  # by which the search multiplies the prizes


@inline
def _reducible_cost(model: Model, solution: Solution) -> float:
    """Return how much cheaper the ruined routes could get by taking customers in."""
    total = 0.0
    for index in solution.journal.touched[: solution.totals[0].num_touched]:
        total += solution.routes[index].reducible_cost
    if model.is_exact:
        for spare in solution.spare:
            total += spare * solution.penalties[FLEET]
    return total


@compiled
def _mean_leg(solution: Solution) -> float:
    """Return the mean length of the plan's legs."""
    distance, count = 0.0, 0
    for route in solution.routes[: solution.totals[0].num_routes]:
        distance += route.distance
        count += route.size + (route.size > 0)
    return distance / max(count, 1)


@inline
def _tries_vehicles(model: Model, solution: Solution) -> bool:
    """Decide whether the recreated routes try the spare vehicles."""
    if is_scheduled(solution.scheduler):
        return uniform(solution.rng) <= RECHOICE_RATE
    return not (model.has_cheap_rules and solution.totals[0].num_unassigned)


@expanded
def _perturb(model: Model, solution: Solution) -> None:
    """Now and then, change the ruined routes in a way that insertions alone cannot."""
    totals, rng = solution.totals[0], solution.rng
    if model.is_mixed and totals.num_touched and uniform(rng) < VEHICLE_RATE:
        choose_random_vehicle(model, solution)
        if model.has_cheap_rules:
            match_capacities(model, solution)
    if model.has_trucks and uniform(rng) < SATELLITE_RATE:
        change_satellite(model, solution, solution.truck_router)
    rarity = 1 if model.is_timed else UNTIMED_RARITY
    if model.has_cheap_rules:
        leg = model.vehicles[0].distance_cost * totals.mean_leg
        exchange_ruined_tails(model, solution, TAIL_EXCHANGE_LIMIT * uniform(rng) * leg)
    elif rarity * uniform(rng) < TAIL_EXCHANGE_RATE:
        exchange_ruined_tails(model, solution, np.inf)
    if totals.num_touched and hooks.wants_reversal(model, solution):
        reverse_route(model, solution, solution.journal.touched[0])
    if model.has_reloads and totals.num_touched and uniform(rng) < TRIP_RATE:
        relocate_trip(model, solution, solution.scheduler)
    if model.has_skills:
        unassign_unservable(model, solution)
    if rarity * uniform(rng) < OPENING_RATE:
        open_route(model, solution)


@expanded
def _step(model: Model, solution: Solution, params: AnnealingParams, focus: int) -> bool:
    """Try one ruin and recreate, near `focus` unless that is -1, and return whether it was kept."""
    # Drawing the threshold first lets a hopeless step stop early.
    threshold = -params.temperature * math.log(1.0 - uniform(solution.rng))
    totals = solution.totals[0]
    hooks.on_step(solution)
    totals.is_granular = suits_granular(model, solution) and uniform(solution.rng) < GRANULAR_RATE
    centre = random_customer(solution) if focus < 0 else customer_near(model, solution, focus)
    ruin(model, solution, centre)
    _perturb(model, solution)
    weight = params.prize_weight
    prize_factor = reconsider_optional(model, solution, centre, weight) if model.has_prizes else 1.0
    allowance = threshold + _reducible_cost(model, solution) if model.can_reject_early else np.inf
    recreate(model, solution, np.inf, allowance, prize_factor)
    totals.is_granular, totals.forced_share = False, 0.0
    if model.has_prizes:
        threshold += weight * prize_gain(solution)
    if model.is_mixed and _tries_vehicles(model, solution):
        choose_best_vehicles(model, solution)
    is_accepted = not totals.num_unassigned and confirm(model, solution, threshold)
    if is_accepted:
        commit(solution)
    else:
        totals.num_unassigned = 0
        undo(solution)
    return is_accepted


@compiled
def _adapt_penalties(
    model: Model, solution: Solution, params: AnnealingParams, violations: np.ndarray
) -> None:
    """Raise the penalty of each rule that was violated too often in a round, and lower the rest."""
    lowest, highest = model.penalty_range[0], model.penalty_range[1]
    for rule in range(NUM_PENALTIES):
        error = params.feasible_share - (1 - violations[rule] / STEPS)
        penalty = solution.penalties[rule] * math.exp(params.penalty_rate * error)
        solution.penalties[rule] = min(max(penalty, lowest[rule]), highest[rule])
        violations[rule] = 0
    for index in range(solution.totals[0].num_routes):
        if solution.routes[index].violated or model.is_exact:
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
    """Anneal for one iteration, which is `ROUNDS * STEPS` steps at one temperature.

    Parameters
    ----------
    solution
        A complete plan. It is changed in place, and so are its penalties.
    best
        Receives each feasible plan that is cheaper than the one that it holds.
    route_buffer
        Receives the feasible routes after each round, if `params.collects_routes`.
    violations
        Scratch, int64 of shape (penalties,), which is zero before and after.
    """
    cost, violated = score_plan(model, solution)
    solution.totals[0].mean_leg, focus = _mean_leg(solution), int64(0)
    for step in range(1, ROUNDS * STEPS + 1):
        if not violated and cost < best.totals[0].cost:
            save(solution, best)
        is_focused = model.has_cheap_rules and len(model.sites) > MIN_FOCUSED
        if is_focused and step % FOCUS_STEPS == 1:
            focus = int64(random_customer(solution))
        if _step(model, solution, params, focus if is_focused else -1):
            cost, violated = score_plan(model, solution)
        for rule in range(NUM_PENALTIES if violated else 0):
            violations[rule] += violated >> rule & 1
        if step % STEPS == 0:
            if params.collects_routes:
                collect_routes(model, solution, route_buffer, cost)
            hooks.improve_plan(model, solution, params.temperature, False)
            _adapt_penalties(model, solution, params, violations)
            if model.has_cheap_rules:
                anneal_exchanges(model, solution, params.temperature)
            cost, violated = score_plan(model, solution)
    save_if_best(model, solution, best)
