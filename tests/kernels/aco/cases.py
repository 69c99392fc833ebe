"""An ant in plain Python, and the kernels' arguments for a colony."""

from functools import partial
from itertools import pairwise

import numpy as np

from jaxvrp.kernels.aco import water_drops
from jaxvrp.kernels.aco.construction import MIN_PHEROMONE_RATIO, Assignment
from jaxvrp.kernels.aco.transitions import Guidance, Policy, transitions
from jaxvrp.kernels.ops import NO_CUSTOMER
from tests.kernels.cases import PENALTIES, SIZE
from tests.reference import route_figures

MAX_STOPS = 4
EXPLOITATION = 0.8
ANT = Policy(transitions, alpha=1, beta=2, candidates=16)
DROP = Policy(water_drops.transitions, alpha=2, beta=4, candidates=16)


def random_guidance(case, strictness=1):
    pheromone = case.rng.uniform(1, 8, case.model.distances.shape).astype(np.float32)
    return Guidance(pheromone, strictness * PENALTIES, np.float32(2), np.float32(EXPLOITATION))


def random_assignments(case):
    """Some of the fleets are too small."""
    customers, counts = case.problem.customers, case.data.counts
    depots = np.full((SIZE, len(case.model.is_customer)), NO_CUSTOMER, np.int32)
    depots[:, customers] = case.rng.choice(case.data.fleet("depot"), (SIZE, len(customers)))
    return Assignment(depots, case.rng.integers(1, counts + 1, (SIZE, len(counts)), np.int32))


def attractions(problem, guidance, stops, vehicle_type, customer):
    """For each gap of a route, the numerator of equation 2, and equation 3. Zero if no fit."""
    vehicle, pheromone = problem.vehicle_types[vehicle_type], guidance.pheromone

    def cost(route):
        figures = route_figures(problem, route, vehicle_type)
        return figures.cost + figures.violations @ guidance.penalties

    weights, alone = [], route_figures(problem, [customer], vehicle_type).cost
    for gap, (i, j) in enumerate(pairwise([vehicle.depot, *stops, vehicle.depot])):
        added = cost([*stops[:gap], customer, *stops[gap:]]) - cost(stops)
        into = 1 if i == vehicle.depot else pheromone[i, customer]
        out_of = 1 if j == vehicle.depot else pheromone[customer, j]
        tau = (into + out_of) / (2 * pheromone[i, j])
        eta = vehicle.distance_cost * problem.distance(vehicle.depot, customer) - added
        fits = added <= alone + guidance.min_gain
        weights.append((fits * tau * max(eta, guidance.min_gain) ** 2, fits * tau))
    return np.array(weights).T


def plain_ant(problem, guidance, assignment, draws):
    """The (stops, vehicle type) of each route, if all customers are on the candidate list."""
    (depots, fleet), (ranks, customer_draws, type_draws) = assignment, draws
    waiting, fleet, routes, listed = problem.customers.tolist(), fleet.copy(), [], []
    vehicles = problem.vehicle_types

    def separation(stops, customer):
        return min(problem.distance(s, customer) / guidance.pheromone[s, customer] for s in stops)

    def spare_types(customer):
        return [k for k, v in enumerate(vehicles) if fleet[k] and v.depot == depots[customer]]

    for turn in range(len(waiting)):
        options = {c: attractions(problem, guidance, *routes[-1], c) for c in listed}
        weights = {c: option[0] for c, option in options.items()}
        listed = [c for c in listed if weights[c].any() and len(routes[-1][0]) < MAX_STOPS]
        if any(options[c][1].max() > MIN_PHEROMONE_RATIO for c in listed):
            stops = routes[-1][0]
            listed.sort(key=partial(separation, stops))
            customer = listed.pop(_decide([weights[c].max() for c in listed], customer_draws[turn]))
            stops.insert(weights[customer].argmax(), customer)
        elif served := [c for c in waiting if spare_types(c)]:
            customer = min(served, key=ranks.__getitem__)
            vehicle_types = spare_types(customer)
            vehicle_types = [
                k for k in vehicle_types if vehicles[k].capacity >= problem.demands[customer]
            ] or vehicle_types
            routes.append(([customer], vehicle_types[int(type_draws[turn] * len(vehicle_types))]))
            fleet[routes[-1][1]] -= 1
            listed = [c for c in waiting if c != customer and depots[c] == depots[customer]]
        else:
            break
        waiting.remove(customer)
    return routes


def _decide(weights, draw):
    if draw < EXPLOITATION:
        return np.argmax(weights)
    return np.searchsorted(
        np.cumsum(weights), (draw - EXPLOITATION) / (1 - EXPLOITATION) * sum(weights)
    )
