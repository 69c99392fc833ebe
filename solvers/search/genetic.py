"""The pool of plans that `auto` breeds: the kernels score it, rank it and choose the parents."""

import jax
import numpy as np

from ...kernels.genetic import biased_fitness, choose_parents
from ..core import fast_paths
from ..core.routes import Routes
from ..core.run import Run
from ..device.transfer import build_model, draw_keys, encode, find_device
from .annealing import Individual

MIN_INHERITED, MAX_INHERITED = 0.2, 0.6  # shares of the customers that come from the father


class Population:
    """Holds at most `size` plans, preferring those that are cheap and those unlike the rest."""

    def __init__(self, run: Run, size: int, founder: Individual, diversity_weight: float) -> None:
        self.run, self.size, self._diversity_weight = run, size, diversity_weight
        self.device = find_device(run.device)
        self.model = build_model(run.data, self.device)
        self.members = [founder]
        self._choose_pairs(np.zeros(2, np.uint32))  # compiles both kernels
        self.members = []

    def admit(self, newcomers: list[Individual]) -> None:
        for newcomer in newcomers:
            if not any(_are_twins(newcomer, member) for member in self.members):
                self.members.append(newcomer)
            if len(self.members) > self.size:
                del self.members[self._rank()[: len(self.members)].argmax()]

    def breed(self) -> list[Individual]:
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
        data, places = self.run.data, np.arange(self.size + 1)
        members = [self.members[place % len(self.members)] for place in places]
        penalties = data.penalty_range[1].astype(np.float32)
        plans = encode(data, [member.routes for member in members], data.counts)
        is_present, prices = places < len(self.members), None
        if not data.allows(fast_paths.DEVICE_FITNESS):
            prices = np.array([member.cost for member in members], np.float32)
        return np.asarray(
            biased_fitness(self.model, plans, penalties, is_present, self._diversity_weight, prices)
        )

    def _child(self, mother: Individual, father: Individual) -> Individual:
        routes = srex(mother.routes, father.routes, self.run)
        return Individual(routes, np.inf, np.maximum(mother.penalties, father.penalties))


def srex(mother: Routes, father: Routes, run: Run) -> Routes:
    """The father's routes near a random customer, and what they leave of the mother's.

    After Nagata and Kobayashi, "A Memetic Algorithm for the Pickup and Delivery Problem with Time
    Windows Using Selective Route Exchange Crossover".
    """
    if not (len(mother.stops) and len(father.stops)):  # every customer is skipped
        return Routes.merge([mother, father])
    nearness = run.data.distances[run.rng.choice(father.stops), father.stops]
    order = np.argsort(np.add.reduceat(nearness, father.starts) / father.sizes, kind="stable")
    wanted = run.rng.uniform(MIN_INHERITED, MAX_INHERITED) * len(father.stops)
    gift = father.take(order[: 1 + np.searchsorted(np.cumsum(father.sizes[order]), wanted)])
    lost = np.add.reduceat(np.isin(mother.stops, gift.stops), mother.starts) / mother.sizes
    # As many of the mother's routes make way as came in, and more if a vehicle type runs out.
    spare, kept = run.data.counts - gift.used(len(run.data.counts)), []
    for index in np.argsort(lost, kind="stable")[: max(len(lost) - len(gift.sizes), 0)]:
        if spare[mother.vehicle_types[index]]:
            spare[mother.vehicle_types[index]] -= 1
            kept.append(index)
    return Routes.merge([gift, mother.take(np.array(kept, int)).without(gift.stops)])


def _are_twins(one: Individual, other: Individual) -> bool:
    return abs(one.cost - other.cost) <= 1e-9 * one.cost
