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
from ..core.parameters import DeviceAnnealingParameters
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..device.annealing import annealing_params
from ..device.charging import with_charging
from ..device.islands import IslandPopulation
from ..device.subproblems import SubproblemPopulation, count_subproblems
from ..device.transfer import build_cargo, build_model, find_devices

WARM, COLD = 0.15, 0.02  # in units of the cost scale; the first starts a resumed run
STEPS, MAX_STEPS = 100, 20_000  # in a round: if the clock does not set its length, and if it does
ROUNDS, LONGEST_ROUND = 100, 0.2  # in a run that is limited by time; seconds


def search(run: Run) -> None:
    crowd, budget = _gather(run), run.budget
    hot = WARM if run.resumed else crowd.HOT
    with ThreadPoolExecutor(crowd.threads) as pool:
        crowd.settle(pool, _climate(run.data, hot))
        budget.begin()
        is_paced = math.isinf(budget.iterations)
        steps = 1 if is_paced else STEPS
        for progress in budget.phase(1, is_last=True):
            start = budget.elapsed
            crowd.advance(pool, _climate(run.data, hot * (COLD / hot) ** progress), steps)
            if is_paced:
                target = min(budget.search_seconds / ROUNDS, LONGEST_ROUND)
                steps = math.ceil(steps * min(target / max(budget.elapsed - start, 1e-6), 4))
                steps = min(steps, MAX_STEPS)


def _gather(run: Run) -> IslandPopulation | SubproblemPopulation:
    data, devices = run.data, find_devices(run.device)
    model = with_charging(build_model(data, devices[0]), data, devices[0])
    model = replace(model, cargo=build_cargo(data, devices[0]))
    _check_loads(data, model)
    if len(devices) == 1 and devices[0].platform == "cpu" and count_subproblems(run):
        return SubproblemPopulation(run, model)
    return IslandPopulation(run, model, devices)


def _climate(data: ProblemData, heat: float) -> AnnealingParams:
    lowest, highest = np.array(data.penalty_range, np.float32)
    return annealing_params(DeviceAnnealingParameters(), heat * data.cost_scale, (lowest, highest))


def _check_loads(data: ProblemData, model: Model) -> None:
    if not (data.item_data and model.cargo):
        return
    counts, most = np.diff(data.item_data.firsts), model.cargo.load_size
    if counts.max() > most:
        whose = f"{label(data.problem, int(counts.argmax()))} has {counts.max()} items"
        raise InputError(f"{whose}, and method population packs at most {most}; use another method")
