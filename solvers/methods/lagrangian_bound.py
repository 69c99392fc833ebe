"""This module proves a Lagrangian q-route lower bound for any problem with one echelon.

Every rule but the capacity is relaxed, and each arc costs what the cheapest vehicle would pay. The
device finds good multipliers on a sparse graph in float32. Only their value on the whole graph,
which the host works out in float64, is a bound.
"""

import math
import warnings
from typing import NamedTuple

import jax
import numpy as np

from ...instances.errors import InputWarning
from ...kernels.lagrangian import INFEASIBLE_COST, Graph, ascend, init_ascent
from ..core.budget import Budget
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..core.station_arcs import shortest_arcs
from ..device.devices import find_device

NUM_PREDECESSORS = 24  # for each customer, in the ascent
MAX_CELLS = 2 * 10**8  # load units times arcs
MIN_LOAD_UNITS, MAX_LOAD_UNITS = 20, 1000  # into which the capacity is divided
STEPS, WARN_BELOW_STEPS = 150, 20  # of the ascent
TIME_SHARE = 0.6  # of the time left, for the ascent
TEMPERATURES, STEP_SIZES = (0.5, 0.03), (0.3, 0.02)  # first and last, in cost scales


class RelaxedProblem(NamedTuple):
    """A relaxed problem holds arc costs, in cost scales, and integer loads, all by customer."""

    arcs: np.ndarray  # by customer and the one before it
    out: np.ndarray  # from the cheapest depot, with the fixed cost
    back: np.ndarray  # to the cheapest depot
    loads: np.ndarray
    capacity: int


def prove_bound(run: Run) -> None:
    """Raise the run's lower bound, first by cheap estimates and then by Lagrangian ascent."""
    relaxed = relax(run.data)
    budget, scale = run.budget, run.data.cost_scale
    entries = np.minimum(relaxed.arcs.min(axis=1), relaxed.out)
    run.proof.raise_bound(scale * math.fsum(entries) * (1 - 1e-12))
    # Each customer first pays for its share of a round trip, and for its cheapest way in.
    multipliers = (relaxed.out + relaxed.back) * relaxed.loads / relaxed.capacity + entries
    run.proof.raise_bound(scale * evaluate(relaxed, multipliers, budget))
    with jax.default_device(find_device(run.device)):
        multipliers = _ascend(relaxed, multipliers, budget)
    run.proof.raise_bound(scale * evaluate(relaxed, multipliers, budget))


def relax(data: ProblemData) -> RelaxedProblem:
    """Drop every rule but the capacity, and give each arc its least cost over all vehicles."""
    problem, customers = data.problem, data.problem.customers
    distances = (shortest_arcs(data) if problem.stations else data).distances
    depots, rates = data.fleet("depot"), data.fleet("distance_cost")[:, None]
    out = rates * distances[np.ix_(depots, customers)] + data.fleet("fixed_cost")[:, None]
    back = rates * distances[np.ix_(customers, depots)].T
    arcs = rates.min() * distances[np.ix_(customers, customers)].T
    np.fill_diagonal(arcs, np.inf)
    arcs, out, back = (c / data.cost_scale for c in (arcs, out.min(axis=0), back.min(axis=0)))
    return RelaxedProblem(arcs, out, back, *_integer_loads(data))


def _integer_loads(data: ProblemData) -> tuple[np.ndarray, int]:
    """Return integer loads and a capacity, rounded so that every feasible route still fits.

    They measure whichever of deliveries, pickups and cargo needs the most vehicles. A load of 0
    would let a route go round for ever, so it counts as 1, and the capacity grows.
    """
    problem, capacity = data.problem, data.fleet("capacity").max()
    options = [(problem.demands, capacity), (problem.pickups, capacity)]
    if item_data := data.item_data:
        options.append((item_data.volumes * ~data.is_backhaul, item_data.cargo_volumes.max()))
    amounts, limit = max(options, key=lambda pair: pair[0].sum() / pair[1] if pair[1] else 0)
    amounts, size = amounts[problem.customers], len(problem.customers)
    limit, units = (
        min(limit, amounts.sum()),
        np.clip(MAX_CELLS // size**2, MIN_LOAD_UNITS, MAX_LOAD_UNITS),
    )
    is_integer = not (amounts % 1).any() and limit <= units
    scale = 1.0 if is_integer or not limit else units / limit
    loads = np.floor(amounts * scale).astype(np.int32)
    return loads.clip(1), int(limit * scale * (1 + 1e-9)) + int((loads == 0).sum())


def _ascend(relaxed: RelaxedProblem, first: np.ndarray, budget: Budget) -> np.ndarray:
    """Improve the multipliers on the device, over each customer's nearest predecessors."""
    arcs, out, back, loads, capacity = relaxed
    sources = arcs.argsort(axis=1, kind="stable")[:, :NUM_PREDECESSORS].astype(np.int32)
    near = np.take_along_axis(arcs, sources, axis=1).clip(max=INFEASIBLE_COST)
    graph = Graph._make(
        jax.device_put(
            [loads, sources, *(c.clip(max=INFEASIBLE_COST).astype("f4") for c in (near, out, back))]
        )
    )
    ascent = init_ascent(jax.device_put(first.astype("f4")))
    jax.block_until_ready(ascend(graph, ascent, *np.ones(2, "f4"), capacity=capacity))  # compiles
    start = budget.elapsed
    progress = 0.0
    step = 0
    seconds = max(TIME_SHARE * (budget.seconds - start), 1e-9)
    while progress < 1 and not budget.is_spent:
        temperature, step_size = (
            np.float32(a * (b / a) ** progress) for a, b in (TEMPERATURES, STEP_SIZES)
        )
        ascent, _ = jax.block_until_ready(
            ascend(graph, ascent, temperature, step_size, capacity=capacity)
        )
        step += 1
        progress = max(step / STEPS, (budget.elapsed - start) / seconds)
    if step < WARN_BELOW_STEPS and not budget.is_spent:
        message = (
            f"the bound had time for {step} of its {STEPS} steps, and more time would raise it"
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return np.nan_to_num(np.array(ascent.multipliers, float))


def evaluate(relaxed: RelaxedProblem, multipliers: np.ndarray, budget: Budget) -> float:
    """Return the bound that any multipliers give, in cost scales.

    It is minus infinity if the time runs out.
    """
    arcs, out, back, loads, capacity = relaxed
    customers = np.arange(len(loads))
    rate = np.inf  # the least reduced cost of a q-route for each unit of its load
    best, second = np.full((2, capacity + 1, len(loads)), np.inf)
    source = np.full(best.shape, -1, np.int32)
    for load in range(1, capacity + 1):
        if budget.is_spent:
            return -math.inf
        before = (load - loads).clip(0)
        ways = np.where(source[before] == customers[:, None], second[before], best[before]) + arcs
        ways[customers, customers] = np.where(loads == load, out, np.inf)
        chosen = ways.argmin(axis=1)
        best[load], source[load] = ways[customers, chosen] - multipliers, chosen
        ways[customers, chosen] = np.inf
        second[load] = ways.min(axis=1) - multipliers
        rate = min(rate, (best[load] + back).min() / load)
    noise = 1e-11 * (np.abs(multipliers).sum() + abs(rate) * loads.sum())
    return math.fsum(multipliers) + rate * loads.sum() - noise
