"""The `population` method: every plan is ruined, recreated and annealed on the device.

The host only keeps the clock, deals the plans out, and checks each round's best one.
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
ROUNDS, LONGEST_ROUND = 100, 0.2  # in a run that is limited by time; seconds


def search(run: Run, parameters: PopulationParameters) -> None:
    crowd, budget = _gather(run, parameters), run.budget
    hot = parameters.start_temperature or (
        RESUMED_TEMPERATURE if run.resumed else crowd.START_TEMPERATURE
    )

    def params_at(progress: float) -> AnnealingParams:
        temperature = hot * (parameters.end_temperature / hot) ** progress
        return annealing_params(
            parameters, temperature * run.data.cost_scale, run.data.penalty_range
        )

    with ThreadPoolExecutor(crowd.threads) as pool:
        crowd.initialise(pool, params_at(0))
        budget.begin()
        is_paced = math.isinf(budget.iterations)
        steps = 1 if is_paced else parameters.steps
        for progress in budget.phase(1, is_last=True):
            start = budget.elapsed
            crowd.advance(pool, params_at(progress), steps)
            if is_paced:
                target = min(budget.search_seconds / ROUNDS, LONGEST_ROUND)
                steps = math.ceil(steps * min(target / max(budget.elapsed - start, 1e-6), 4))
                steps = min(steps, MAX_STEPS)


def _gather(run: Run, parameters: PopulationParameters) -> IslandPopulation | SubproblemPopulation:
    data, devices = run.data, find_devices(run.device)
    model = with_charging(build_model(data, devices[0]), data, devices[0])
    model = replace(model, cargo=build_cargo(data, devices[0]))
    _check_loads(data, model)
    is_one_cpu = len(devices) == 1 and devices[0].platform == "cpu"
    if parameters.decomposition and is_one_cpu and count_subproblems(run):
        return SubproblemPopulation(run, model)
    return IslandPopulation(run, model, devices, parameters.blink_rate)


def _check_loads(data: ProblemData, model: Model) -> None:
    if not (data.item_data and model.cargo):
        return
    counts, most = np.diff(data.item_data.firsts), model.cargo.max_load_items
    if counts.max() > most:
        whose = f"{label(data.problem, int(counts.argmax()))} has {counts.max()} items"
        raise InputError(f"{whose}, and method population packs at most {most}; use another method")
