"""The compact model of the branch-and-price paper, equations 1 to 15, for tiny problems.

Its slips are mended: a vehicle may stay at home, and the floor's length bounds equation 10. Items
may also turn.
"""

import math
from itertools import combinations, permutations, product

import highspy


def compact_optimum(problem):
    """Infinite if there is no plan."""
    (vehicle,) = problem.vehicle_types
    customers = problem.customers.tolist()
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    nodes, fleet = [0, *customers], range(vehicle.count)
    x = {(i, j, k): highs.addBinary() for (i, j), k in product(permutations(nodes, 2), fleet)}
    y = {(i, k): highs.addBinary() for i, k in product(nodes, fleet)}
    place = {i: highs.addVariable(0, len(nodes)) for i in customers}
    for i in customers:
        highs.addConstr(sum(y[i, k] for k in fleet) == 1)
    for i, k in y:
        highs.addConstr(sum(x[j, i, k] for j in nodes if j != i) == y[i, k])
        highs.addConstr(sum(x[i, j, k] for j in nodes if j != i) == y[i, k])
    for k in fleet:
        highs.addConstr(sum(problem.demands[i] * y[i, k] for i in customers) <= vehicle.capacity)
    for i, j in permutations(customers, 2):
        highs.addConstr(
            place[i] + 1 <= place[j] + len(nodes) * (1 - sum(x[i, j, k] for k in fleet))
        )
    if problem.items:
        _add_floors(highs, problem, y, fleet)
    fixed = sum(vehicle.fixed_cost * y[0, k] for k in fleet)
    highs.minimize(fixed + sum(float(problem.distance(i, j)) * arc for (i, j, _), arc in x.items()))
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else math.inf


def _add_floors(highs, problem, y, fleet):
    floor, spans = problem.vehicle_types[0].cargo_space, []
    for customer in problem.customers.tolist():
        for item in problem.items[customer]:
            turn = (item.width - item.length) * highs.addIntegral(0, int(problem.loading.rotate))
            starts = [highs.addVariable(0, wall) for wall in floor]
            ends = [starts[0] + item.length + turn, starts[1] + item.width - turn]
            for end, wall in zip(ends, floor, strict=True):
                highs.addConstr(end <= wall)
            spans.append((customer, starts, ends))
    for pair in combinations(spans, 2):
        partings = []
        for ((_, _, ends), (_, starts, _)), axis in product(permutations(pair), (0, 1)):
            partings.append(is_before := highs.addBinary())
            highs.addConstr(ends[axis] <= starts[axis] + floor[axis] * (1 - is_before))
        for k in fleet:
            highs.addConstr(sum(partings) >= y[pair[0][0], k] + y[pair[1][0], k] - 1)
