"""This module holds the population of `auto`, and its SREX crossover."""

import numpy as np

from ..core.routes import Routes
from ..core.run import Run
from .annealing import Individual
from .diversity import biased_fitness, broken_pairs_distances

MIN_INHERITED, MAX_INHERITED = 0.2, 0.6  # shares of the customers that come from the donor


class Population:
    """A population holds at most `size` plans, preferring the cheap and the diverse."""

    def __init__(self, run: Run, size: int, diversity_weight: float) -> None:
        self.run, self.size, self._diversity_weight = run, size, diversity_weight
        self.members: list[Individual] = []

    def admit(self, newcomers: list[Individual]) -> None:
        """Add the plans that are no duplicates, and drop the least fit when over the size."""
        for newcomer in newcomers:
            if not any(_are_duplicates(newcomer, member) for member in self.members):
                self.members.append(newcomer)
            if len(self.members) > self.size:
                del self.members[self._biased_fitness().argmax()]

    def breed(self, count: int) -> list[Individual]:
        """Return SREX children of tournament winners. A child may leave customers unassigned."""
        one, other = self.run.rng.integers(len(self.members), size=(2, count, 2))
        fitness = self._biased_fitness()
        pairs = np.where(fitness[other] < fitness[one], other, one)
        # A plan that draws itself takes the next one instead.
        pairs[:, 1] = (pairs[:, 1] + (pairs[:, 0] == pairs[:, 1])) % len(self.members)
        return [self._crossover(self.members[one], self.members[other]) for one, other in pairs]

    def _biased_fitness(self) -> np.ndarray:
        """Rank the members. Infeasible ones come last by cost, in order of their violations."""
        keys = [(member.cost, member.infeasible_routes) for member in self.members]
        ranks = np.array([sum(other < key for other in keys) for key in keys])
        distances = broken_pairs_distances(self.run.data, [own.routes for own in self.members])
        return biased_fitness(ranks, distances, self._diversity_weight)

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
    taken = run.data.related_customers(donated.stops)
    lost = np.add.reduceat(np.isin(receiver.stops, taken), receiver.starts) / receiver.sizes
    # As many of the receiver's routes are dropped as came in, and more if a vehicle type runs out.
    spare = run.data.counts - donated.used(len(run.data.counts))
    kept = []
    for index in np.argsort(lost, kind="stable")[: max(len(lost) - len(donated.sizes), 0)]:
        if spare[receiver.vehicle_types[index]]:
            spare[receiver.vehicle_types[index]] -= 1
            kept.append(index)
    return Routes.merge([donated, receiver.take(np.array(kept, int)).without(taken)])


def _are_duplicates(one: Individual, other: Individual) -> bool:
    """Return whether the costs agree. An infeasible `one` counts as a copy of any feasible plan."""
    return abs(one.cost - other.cost) <= 1e-9 * one.cost
