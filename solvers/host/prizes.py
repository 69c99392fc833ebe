"""Optional customers as a rule of the search.

A step offers skipped customers near its ruin a place too, and `recreate` skips any whose price
would reach its prize. Prizes are summed apart from prices, since huge ones would drown them.
"""

import numpy as np

from .chance import below, uniform
from .draft import SKIPPED, Draft, customers_of
from .edits import unplan
from .jit import compiled, inline
from .model import Model
from .recreate import open_route

MOST_RECALLED = 10
EVICTION_RATE = 0.3  # how often a ruined route also loses a customer anywhere along it
# Customers may pay only together, and be skipped with profit only together.
KEEN_RATE, FOUNDING_RATE, CLOSING_RATE = 0.2, 0.02, 0.02


@inline
def _recall(draft: Draft, candidates: np.ndarray, most: int) -> None:
    tally = draft.tally[0]
    for customer in candidates:
        if most and draft.places[customer].route == SKIPPED:
            draft.unplanned[tally.num_unplanned] = customer
            tally.num_unplanned, most = tally.num_unplanned + 1, most - 1


@compiled
def recall_all(draft: Draft) -> None:
    _recall(draft, draft.customers[: draft.tally[0].num_customers], len(draft.customers))


@compiled
def _evict(model: Model, draft: Draft) -> None:
    """Make room by way of one optional customer, or give up a route that does not pay."""
    rng = draft.rng
    index = draft.journal.touched[below(rng, draft.tally[0].num_touched)]
    route, customers = draft.routes[index], customers_of(draft, index)
    if route.size and route.prize < route.price and uniform(rng) < CLOSING_RATE:
        unplan(model, draft, index, 1, route.size + 1)
    elif route.size and uniform(rng) < EVICTION_RATE:
        position = below(rng, route.size)
        if model.prizes[customers[position]] < np.inf:
            unplan(model, draft, index, position + 1, position + 2)


@compiled
def reconsider(model: Model, draft: Draft, centre: int) -> float:
    """After a ruin, put more customers in question. Gives the factor for prizes in `recreate`."""
    rng, near = draft.rng, model.neighbours[centre]
    if draft.tally[0].num_touched:
        _evict(model, draft)
    if uniform(rng) < FOUNDING_RATE:
        _recall(draft, near, 1 + below(rng, len(near)))
        open_route(model, draft)
    else:
        _recall(draft, near, 1 + below(rng, MOST_RECALLED))
    return 1 + (uniform(rng) < KEEN_RATE) * uniform(rng) * draft.tally[0].num_unplanned


@compiled
def prize_gain(draft: Draft) -> float:
    """Since the last commit."""
    gain, journal = 0.0, draft.journal
    for entry in range(draft.tally[0].num_touched):
        gain += draft.routes[journal.touched[entry]].prize - journal.routes[entry].prize
    return gain
