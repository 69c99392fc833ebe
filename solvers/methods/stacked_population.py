"""This module runs the `population` method on a stack of problems, which share one budget."""

import time
from collections.abc import Iterator, Sequence

import jax

from ..core.run import Run
from ..device.lns.stacked import StackedPopulation, StackShape
from ..device.warmup import warm_up
from .parameters import PopulationParameters

# The first temperature, in cost scales. A problem of a batch gets too few steps to start hot.
WHOLE_TEMPERATURE, DECOMPOSED_TEMPERATURE = 0.5, 1.5
FALLBACKS = 8  # earlier best plans, in case the checker refuses one that float32 passed


def search(
    runs: Sequence[Run], parameters: PopulationParameters, shape: StackShape, device: jax.Device
) -> Iterator[int]:
    """Anneal the plans of all runs side by side, in rounds, until the budget is spent.

    Then yield the index of each run, as soon as its incumbent has been given its best plan.
    """
    budget = runs[0].budget
    population = StackedPopulation(runs, shape, parameters, device)
    usual = DECOMPOSED_TEMPERATURE if population.is_decomposed else WHOLE_TEMPERATURE
    start, end = parameters.start_temperature or usual, parameters.end_temperature
    warm_up(budget, population.start)
    history = [population.bests()]
    for number, progress in enumerate(budget.phase(1, is_last=True)):
        temperature = start * (end / start) ** progress
        if number:
            population.advance(temperature)
        else:
            warm_up(budget, lambda: population.advance(end if budget.is_spent else start))
        if progress * FALLBACKS >= len(history):
            history.append(population.bests())
    history.append(population.bests())
    for index in range(len(runs)):
        population.submit(index, history)
        yield index


def compile_stack(
    run: Run, parameters: PopulationParameters, shape: StackShape, device: jax.Device
) -> StackedPopulation:
    """Compile the kernels of a shape off the clock, and return a stack of copies of a problem."""
    population = StackedPopulation([run], shape, parameters, device)
    with run.budget.paused():
        population.start()
        population.advance(WHOLE_TEMPERATURE)
    return population


def device_step_rate(
    run: Run, parameters: PopulationParameters, shape: StackShape, device: jax.Device
) -> float:
    """Return the SISR steps that a device takes in a second, on a stack of copies of a problem.

    Replicas and further plans of one problem are not counted, since they search it no deeper.
    """
    population = compile_stack(run, parameters, shape, device)
    start = time.perf_counter()
    population.advance(WHOLE_TEMPERATURE)
    return shape.problems * parameters.steps / (time.perf_counter() - start)
