"""This module tries 2-opt, 2-opt* and CROSS between neighbours, and accepts them as annealing does.

Most are ruled out by two arcs alone, so hundreds of them cost less than one ruin and recreate.
"""

import math

from ...compiler.decorators import compiled, inline, int64
from ...edits import commit, confirm, undo
from ...model import Model
from ...rng import below, uniform
from ...solution import Solution
from ..ruin import random_customer
from .cross import find_other_ends
from .cuts import Cuts, added_cost
from .two_opt import estimate_two_opt, exchange_strings, make_two_opt

NUM_PARTNERS = 10  # nearest neighbours, to which a move may join a customer
MAX_DRAWS = 200  # of customers, in one call


@compiled
def _try_move(model: Model, solution: Solution, cuts: Cuts, added: float, threshold: float) -> bool:
    """Make a 2-opt move whose arcs add `added`, or else a CROSS; keep it below `threshold`."""
    if estimate_two_opt(model, solution, cuts) < threshold:
        make_two_opt(model, solution, cuts)
    elif cuts.route == cuts.other_route:
        return False
    else:
        ends = find_other_ends(model, solution, cuts, threshold - added)
        if ends.leg == cuts.leg:
            return False
        exchange_strings(model, solution, cuts, ends.leg, ends.other_leg)
    is_accepted = confirm(model, solution, threshold)
    if is_accepted:
        commit(solution)
    else:
        undo(solution)
    return is_accepted


@inline
def _try_neighbours(model: Model, solution: Solution, customer: int, threshold: float) -> None:
    """Try to join a customer to each of its neighbours in turn, until one move is accepted."""
    here, side = solution.places[customer], below(solution.rng, 2)
    is_reversing = model.is_symmetric and not model.is_timed and uniform(solution.rng) < 0.5
    other_side = side if is_reversing else 1 - side
    for neighbour in model.neighbours[customer][1 : 1 + NUM_PARTNERS]:
        there = solution.places[neighbour]
        is_apart = is_reversing and abs(here.position - there.position) > 1
        if there.route < 0 or (there.route == here.route and not is_apart):
            continue
        legs = here.position - side, there.position - other_side
        cuts = Cuts(int64(here.route), legs[0], int64(there.route), legs[1], is_reversing)
        added = added_cost(model, solution, cuts)
        if added < threshold and _try_move(model, solution, cuts, added, threshold):
            return


@compiled
def anneal_exchanges(model: Model, solution: Solution, temperature: float) -> None:
    """Try moves at some random customers of a complete and committed plan."""
    for _ in range(min(MAX_DRAWS, solution.totals[0].num_customers // 2)):
        customer = random_customer(solution)
        if solution.places[customer].route >= 0:
            threshold = -temperature * math.log(1.0 - uniform(solution.rng))
            _try_neighbours(model, solution, customer, threshold)
