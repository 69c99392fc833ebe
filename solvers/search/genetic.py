"""This module holds the population of `auto`, which the kernels rank, and its SREX crossover."""

import jax
import numpy as np

from ...kernels.genetic import biased_fitness, choose_parents
from ..core import fast_paths
from ..core.routes import Routes
from ..core.run import Run
from ..device.transfer import build_model, draw_keys, encode, find_device
from .annealing import Individual

MIN_INHERITED, MAX_INHERITED = 0.2, 0.6  # shares of the customers that come from the donor


class Population:
    """A population holds at most `size` plans, preferring the cheap and the diverse.

    `sample` is any plan, and serves only to compile the kernels.
    """

    def __init__(self, run: Run, size: int, sample: Individual, diversity_weight: float) -> None:
        self.run, self.size, self._diversity_weight = run, size, diversity_weight
        self.device = find_device(run.device)
        self.model = build_model(run.data, self.device)
        self.members = [sample]
        self._choose_pairs(np.zeros(2, np.uint32))  # compiles both kernels
        self.members = []

    def admit(self, newcomers: list[Individual]) -> None:
        """Add the plans that are no duplicates, and drop the least fit when over the size."""
        for newcomer in newcomers:
            if not any(_are_duplicates(newcomer, member) for member in self.members):
                self.members.append(newcomer)
            if len(self.members) > self.size:
                del self.members[self._biased_fitness()[: len(self.members)].argmax()]

    def breed(self) -> list[Individual]:
        """Return an SREX child for each thread, which may leave some customers unassigned."""
        pairs = self._choose_pairs(draw_keys(self.run.rng))
        return [self._crossover(self.members[one], self.members[other]) for one, other in pairs]

    def _choose_pairs(self, key: np.ndarray) -> np.ndarray:
        """Draw the indices of two parents for each thread."""
        with jax.default_device(self.device):
            pairs = np.array(choose_parents(self._biased_fitness(), key, count=self.run.threads))
        # A plan that draws itself takes the next one instead.
        pairs[:, 1] = (pairs[:, 1] + (pairs[:, 0] == pairs[:, 1])) % len(self.members)
        return pairs

    def _biased_fitness(self) -> np.ndarray:
        """Return each slot's biased fitness: lower for a better plan, and infinite if empty.

        There is one slot more than `size`, so that the shape never changes.
        """
        data = self.run.data
        slots = np.arange(self.size + 1)
        members = [self.members[slot % len(self.members)] for slot in slots]
        penalties = data.penalty_range[1].astype(np.float32)
        plans = encode(data, [member.routes for member in members], data.counts)
        is_present = slots < len(self.members)
        costs = None
        if not data.allows(fast_paths.DEVICE_FITNESS):
            costs = np.array([member.cost for member in members], np.float32)
        return np.asarray(
            biased_fitness(self.model, plans, penalties, is_present, self._diversity_weight, costs)
        )

    def _crossover(self, receiver: Individual, donor: Individual) -> Individual:
        routes = srex(receiver.routes, donor.routes, self.run)
        return Individual(routes, np.inf, np.maximum(receiver.penalties, donor.penalties))


def srex(receiver: Routes, donor: Routes, run: Run) -> Routes:
    """Cross two plans by selective route exchange (SREX).

    The child has the donor's routes near a random customer, and what they leave of the receiver's.
    After Nagata and Kobayashi, "A Memetic Algorithm for the Pickup and Delivery Problem with Time
    Windows Using Selective Route Exchange Crossover".
    """
    if not (len(receiver.stops) and len(donor.stops)):  # every customer is skipped
        return Routes.merge([receiver, donor])
    distances = run.data.distances[run.rng.choice(donor.stops), donor.stops]
    order = np.argsort(np.add.reduceat(distances, donor.starts) / donor.sizes, kind="stable")
    wanted = run.rng.uniform(MIN_INHERITED, MAX_INHERITED) * len(donor.stops)
    donated = donor.take(order[: 1 + np.searchsorted(np.cumsum(donor.sizes[order]), wanted)])
    lost = np.add.reduceat(np.isin(receiver.stops, donated.stops), receiver.starts) / receiver.sizes
    # As many of the receiver's routes are dropped as came in, and more if a vehicle type runs out.
    spare = run.data.counts - donated.used(len(run.data.counts))
    kept = []
    for index in np.argsort(lost, kind="stable")[: max(len(lost) - len(donated.sizes), 0)]:
        if spare[receiver.vehicle_types[index]]:
            spare[receiver.vehicle_types[index]] -= 1
            kept.append(index)
    return Routes.merge([donated, receiver.take(np.array(kept, int)).without(donated.stops)])


def _are_duplicates(one: Individual, other: Individual) -> bool:
    return abs(one.cost - other.cost) <= 1e-9 * one.cost
