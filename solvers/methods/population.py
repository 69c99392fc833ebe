"""The `population` method ruins, recreates and anneals every plan on the device.

The host only keeps the clock, distributes the plans, and checks each round's best one.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ...instances.errors import InputError
from ...instances.messages import label
from ...kernels.lns.annealing import AnnealingParams
from ...kernels.model import Model
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..device.annealing import annealing_params
from ..device.charging import with_charging
from ..device.islands import IslandPopulation
from ..device.subproblems import SubproblemPopulation, count_subproblems
from ..device.transfer import build_cargo, build_model, find_devices
from .parameters import PopulationParameters

RESUMED_TEMPERATURE = 0.15  # in cost scales
MAX_STEPS = 20_000  # in a round whose length the clock sets
ROUNDS = 100  # in a run that is limited by time
MAX_ROUND_SECONDS = 0.2


def search(run: Run, parameters: PopulationParameters) -> None:
    """Anneal a population on the device, in rounds, until the budget is spent."""
    population = _build_population(run, parameters)
    budget = run.budget
    start_temperature = parameters.start_temperature or (
        RESUMED_TEMPERATURE if run.resumed else population.START_TEMPERATURE
    )

    def params_at(progress: float) -> AnnealingParams:
        temperature = (
            start_temperature * (parameters.end_temperature / start_temperature) ** progress
        )
        return annealing_params(
            parameters, temperature * run.data.cost_scale, run.data.penalty_range
        )

    with ThreadPoolExecutor(population.threads) as pool:
        population.initialise(pool, params_at(0))
        budget.begin()
        is_timed = math.isinf(budget.iterations)
        steps = 1 if is_timed else parameters.steps
        for progress in budget.phase(1, is_last=True):
            start = budget.elapsed
            population.advance(pool, params_at(progress), steps)
            if is_timed:
                target = min(budget.search_seconds / ROUNDS, MAX_ROUND_SECONDS)
                steps = math.ceil(steps * min(target / max(budget.elapsed - start, 1e-6), 4))
                steps = min(steps, MAX_STEPS)


def _build_population(
    run: Run, parameters: PopulationParameters
) -> IslandPopulation | SubproblemPopulation:
    """Return a population of subproblems if that suits a single CPU, and otherwise islands."""
    data, devices = run.data, find_devices(run.device)
    model = with_charging(build_model(data, devices[0]), data, devices[0])
    model = replace(model, cargo=build_cargo(data, devices[0]))
    _check_loads(data, model)
    is_one_cpu = len(devices) == 1 and devices[0].platform == "cpu"
    if parameters.decomposition and is_one_cpu and count_subproblems(run):
        return SubproblemPopulation(run, model)
    return IslandPopulation(run, model, devices, parameters.blink_rate)


def _check_loads(data: ProblemData, model: Model) -> None:
    """Raise `InputError` if a customer has more items than the packing kernel takes."""
    if not (data.item_data and model.cargo):
        return
    counts, most = np.diff(data.item_data.firsts), model.cargo.max_load_items
    if counts.max() > most:
        whose = f"{label(data.problem, int(counts.argmax()))} has {counts.max()} items"
        raise InputError(f"{whose}, and method population packs at most {most}; use another method")
