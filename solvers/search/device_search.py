"""This module is the device's part of `auto`: it anneals a population, in cycles of cooling.

Each cycle starts from the incumbent. A large plan cools once, for the whole run, as on the host.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import jax

from ...instances.plan import Route
from ..core.parameters import AcceleratorParameters, DeviceAnnealingParameters
from ..core.routes import Routes
from ..core.run import Run
from ..core.warm_start import routes_of
from ..device.lns.population import DevicePopulation
from ..device.lns.round_length import RoundLength
from ..device.local_search import DeviceLocalSearch

Found = tuple[tuple[Route, ...], float]  # a feasible plan, and its cost

CYCLE_SHARE, TRADE_SHARE = 0.15, 0.02  # of the budget
TEMPERATURES = 0.5, 0.02  # in cost scales: at the start and the end of a cycle
_CHEAPER = 1 - 1e-5  # beyond the noise of float32


def search_beside_host(
    run: Run, parameters: AcceleratorParameters, device: jax.Device
) -> Iterator[list[tuple[Routes, float]]]:
    """Anneal until the budget is spent, and yield after each round any plans for the host."""
    annealing, problem = DeviceAnnealingParameters(), run.data.problem
    with ThreadPoolExecutor(run.threads) as pool:
        population = DevicePopulation(run, annealing, pool)
        population.warm_up()
        length = RoundLength(run.budget, annealing.steps)
        descent = _Descent(run, device) if parameters.device_local_search else None
        while not run.budget.is_spent:
            for found in _cycle(run, population, length):
                if found and descent:
                    found += descent.improve(found[0][0])
                yield [(routes_of(problem, routes), cost) for routes, cost in found]


def _cycle(run: Run, population: DevicePopulation, length: RoundLength) -> Iterator[list[Found]]:
    """Cool the population once. Now and then, yield its best if that is new, or take the host's."""
    budget, (start, end) = run.budget, TEMPERATURES
    first = traded = budget.progress
    share = max(1 - first, TRADE_SHARE) if population.is_decomposed else CYCLE_SHARE
    incumbent, known_cost, progress = _incumbent(run), run.incumbent.cost, 0.0
    population.start([incumbent if incumbent and population.can_hold(incumbent) else run.initial])
    while progress < 1 and not budget.is_spent:
        with length.timed() as steps:
            population.advance(start * (end / start) ** progress, steps)
        progress, found = (budget.progress - first) / share, []
        if progress >= 1 or budget.progress - traded >= TRADE_SHARE:
            traded = budget.progress
            routes, cost = population.best.settle()
            if routes is not None and cost < _CHEAPER * known_cost:
                found.append((routes, known_cost := cost))
            if population.is_decomposed and (leader := _incumbent(run, cost)):
                population.admit(leader)
        yield found


def _incumbent(run: Run, below: float = math.inf) -> Routes | None:
    """Return the best plan of the run, if there is one that costs less than `below`."""
    best = run.incumbent.peek() if run.incumbent.cost < _CHEAPER * below else None
    return routes_of(run.data.problem, best.routes) if best else None


class _Descent:
    """A descent runs the device's local search, and half as often each time that gains nothing."""

    def __init__(self, run: Run, device: jax.Device) -> None:
        self._incumbent, self._search = run.incumbent, DeviceLocalSearch(run, device, batch=2)
        self._interval, self._due_in = 1, 0

    def improve(self, routes: tuple[Route, ...]) -> list[Found]:
        """Return any improvements of a plan and of the incumbent, the cheapest last."""
        self._due_in -= 1
        if self._due_in > 0 or not (best := self._incumbent.peek()):
            return []
        verdicts = map(self._incumbent.submit, self._search.descend([routes, best.routes]))
        found = [(verdict.routes, verdict.cost) for verdict in verdicts if verdict]
        self._due_in = self._interval = 1 if found else 2 * self._interval
        return sorted(found, key=lambda own: -own[1])
