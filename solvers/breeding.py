"""The pool of plans that `auto` breeds: the kernels score it, rank it and choose the parents."""

import jax
import numpy as np

from ..instances.traits import has_prizes, is_electric
from ..kernels.genetics import biased_fitness, choose_parents
from .cooling import Member
from .device import build_model, draw_keys, find_device, pack
from .routes import Routes
from .run import Run

FEWEST_INHERITED, MOST_INHERITED = 0.2, 0.6  # shares of the customers that come from the father


class Stud:
    """Holds at most `size` plans, preferring those that are cheap and those unlike the rest."""

    def __init__(self, run: Run, size: int, founder: Member) -> None:
        self.run, self.size = run, size
        self.device = find_device(run.device)
        self.model = build_model(run.tables, self.device)
        self.members = [founder]
        self._choose_pairs(np.zeros(2, np.uint32))  # compiles both kernels
        self.members = []

    def admit(self, newcomers: list[Member]) -> None:
        for newcomer in newcomers:
            if not any(_are_twins(newcomer, member) for member in self.members):
                self.members.append(newcomer)
            if len(self.members) > self.size:
                del self.members[self._rank()[: len(self.members)].argmax()]

    def breed(self) -> list[Member]:
        """A child for each thread. Children leave some customers out."""
        pairs = self._choose_pairs(draw_keys(self.run.rng))
        return [self._child(self.members[one], self.members[other]) for one, other in pairs]

    def _choose_pairs(self, key: np.ndarray) -> np.ndarray:
        with jax.default_device(self.device):
            pairs = np.array(choose_parents(self._rank(), key, count=self.run.threads))
        # A plan that draws itself takes the next one instead.
        pairs[:, 1] = (pairs[:, 1] + (pairs[:, 0] == pairs[:, 1])) % len(self.members)
        return pairs

    def _rank(self) -> np.ndarray:
        """One place more than `size`, so that the shape never changes. Empty ones are infinite."""
        tables, places = self.run.tables, np.arange(self.size + 1)
        members = [self.members[place % len(self.members)] for place in places]
        penalties = tables.penalty_range[1].astype(np.float32)
        plans = pack(tables, [member.routes for member in members], tables.counts)
        is_present, prices = places < len(self.members), None
        problem = tables.problem
        if (
            is_electric(problem) or problem.trucks or has_prizes(problem)
        ):  # only the host prices them
            prices = np.array([member.cost for member in members], np.float32)
        return np.asarray(biased_fitness(self.model, plans, penalties, is_present, prices))

    def _child(self, mother: Member, father: Member) -> Member:
        routes = exchange_routes(mother.routes, father.routes, self.run)
        return Member(routes, np.inf, np.maximum(mother.penalties, father.penalties))


def exchange_routes(mother: Routes, father: Routes, run: Run) -> Routes:
    """The father's routes near a random customer, and what they leave of the mother's.

    After Nagata and Kobayashi, "A Memetic Algorithm for the Pickup and Delivery Problem with Time
    Windows Using Selective Route Exchange Crossover".
    """
    if not (len(mother.stops) and len(father.stops)):  # every customer is skipped
        return Routes.merge([mother, father])
    nearness = run.tables.distances[run.rng.choice(father.stops), father.stops]
    order = np.argsort(np.add.reduceat(nearness, father.starts) / father.sizes, kind="stable")
    wanted = run.rng.uniform(FEWEST_INHERITED, MOST_INHERITED) * len(father.stops)
    gift = father.take(order[: 1 + np.searchsorted(np.cumsum(father.sizes[order]), wanted)])
    lost = np.add.reduceat(np.isin(mother.stops, gift.stops), mother.starts) / mother.sizes
    # As many of the mother's routes make way as came in, and more if a vehicle type runs out.
    spare, kept = run.tables.counts - gift.used(len(run.tables.counts)), []
    for index in np.argsort(lost, kind="stable")[: max(len(lost) - len(gift.sizes), 0)]:
        if spare[mother.vehicles[index]]:
            spare[mother.vehicles[index]] -= 1
            kept.append(index)
    return Routes.merge([gift, mother.take(np.array(kept, int)).without(gift.stops)])


def _are_twins(one: Member, other: Member) -> bool:
    return abs(one.cost - other.cost) <= 1e-9 * one.cost
