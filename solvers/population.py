"""The `population` method: every plan is ruined, recreated and annealed on the device.

The host only keeps the clock, deals the plans out, and checks each round's best one.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..instances.errors import InputError
from ..instances.traits import label
from ..kernels.annealing import Climate
from ..kernels.model import Model
from .archipelago import Archipelago
from .device import build_cargo, build_model, find_devices
from .device_charging import with_charging
from .patchwork import Patchwork, count_patches
from .run import Run
from .tables import Tables

WARM, COLD = 0.15, 0.02  # in units of the cost scale; the first starts a resumed run
STEPS, MOST_STEPS = 100, 20_000  # in a round: if the clock does not set its length, and if it does
ROUNDS, LONGEST_ROUND = 100, 0.2  # in a run that is limited by time; seconds


def search(run: Run) -> None:
    crowd, budget = _gather(run), run.budget
    hot = WARM if run.ancestors else crowd.HOT
    with ThreadPoolExecutor(crowd.threads) as pool:
        crowd.settle(pool, _climate(run.tables, hot))
        budget.begin()
        is_paced = math.isinf(budget.iterations)
        steps = 1 if is_paced else STEPS
        for progress in budget.stint(1, is_last=True):
            start = budget.elapsed
            crowd.advance(pool, _climate(run.tables, hot * (COLD / hot) ** progress), steps)
            if is_paced:
                target = min(budget.search_seconds / ROUNDS, LONGEST_ROUND)
                steps = math.ceil(steps * min(target / max(budget.elapsed - start, 1e-6), 4))
                steps = min(steps, MOST_STEPS)


def _gather(run: Run) -> Archipelago | Patchwork:
    tables, devices = run.tables, find_devices(run.device)
    model = with_charging(build_model(tables, devices[0]), tables, devices[0])
    model = replace(model, cargo=build_cargo(tables, devices[0]))
    _check_loads(tables, model)
    if len(devices) == 1 and devices[0].platform == "cpu" and count_patches(run):
        return Patchwork(run, model)
    return Archipelago(run, model, devices)


def _climate(tables: Tables, heat: float) -> Climate:
    lowest, highest = np.array(tables.penalty_range, np.float32)
    return Climate(np.float32(heat * tables.cost_scale), lowest, highest)


def _check_loads(tables: Tables, model: Model) -> None:
    if not (tables.manifest and model.cargo):
        return
    counts, most = np.diff(tables.manifest.firsts), model.cargo.load_size
    if counts.max() > most:
        whose = f"{label(tables.problem, int(counts.argmax()))} has {counts.max()} items"
        raise InputError(f"{whose}, and method population packs at most {most}; use another method")
