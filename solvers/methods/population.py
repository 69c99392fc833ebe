"""The `population` method ruins, recreates and anneals every plan on the device.

The host only keeps the clock, distributes the plans, and checks each round's best one.
"""

from concurrent.futures import ThreadPoolExecutor

from ..core.run import Run
from ..core.warm_start import routes_of
from ..device.lns.population import DevicePopulation
from ..device.lns.round_length import RoundLength
from ..device.warmup import warm_up
from .parameters import PopulationParameters

# The first temperature, in cost scales. Packing or charging leaves too few steps to start hot.
USUAL_TEMPERATURE, COSTLY_TEMPERATURE, RESUMED_TEMPERATURE = 3.0, 0.5, 0.15
ELIMINATION_SHARE, ATTEMPT_SHARE = 0.5, 0.25  # of the budget


def search(run: Run, parameters: PopulationParameters) -> None:
    """Anneal a population on the device, in rounds, until the budget is spent."""
    with ThreadPoolExecutor(run.threads) as pool:
        population = DevicePopulation(run, parameters, pool)
        warm_up(run.budget, population.warm_up)
        population.start([*filter(population.can_hold, run.resumed)] or [run.initial])
        run.migration.list_population = population.plans
        run.budget.begin()
        length, share = RoundLength(run.budget, parameters.steps), 1.0
        start, end = _start_temperature(run, parameters, population), parameters.end_temperature
        if parameters.fleet_minimisation and run.data.needs_route_elimination:
            share -= _eliminate_routes(run, population, length, start)
        for progress in run.budget.phase(share, is_last=True):
            if arrival := run.migration.take():
                population.admit(routes_of(run.data.problem, arrival))
            with length.timed() as steps:
                population.advance(start * (end / start) ** progress, steps)
        population.best.settle()


def _start_temperature(
    run: Run, parameters: PopulationParameters, population: DevicePopulation
) -> float:
    usual = COSTLY_TEMPERATURE if population.has_costly_steps else USUAL_TEMPERATURE
    return parameters.start_temperature or (RESUMED_TEMPERATURE if run.resumed else usual)


def _eliminate_routes(
    run: Run, population: DevicePopulation, length: RoundLength, temperature: float
) -> float:
    """Take a vehicle away whenever there is a better plan, and return the budget's share spent."""
    reduced, attempted_at, spent = None, 0.0, 0.0
    for progress in run.budget.phase(ELIMINATION_SHARE):
        spent = progress * ELIMINATION_SHARE
        if (best := population.best.settle()[0]) is not reduced and best is not None:
            if len(best) <= run.data.min_routes:
                break
            reduced, attempted_at = best, spent
            fewer = routes_of(run.data.problem, best).without_smallest()
            population.start([fewer], fewer.used(len(population.fleet)))
        elif spent - attempted_at > ATTEMPT_SHARE:
            break
        with length.timed() as steps:
            population.advance(temperature, steps)
    if best := population.best.settle()[0]:
        population.start([routes_of(run.data.problem, best)])
    return spent
