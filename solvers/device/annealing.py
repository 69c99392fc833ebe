"""This module converts the parameters of annealing to the form that the kernels take."""

from typing import SupportsFloat

import numpy as np

from ...kernels.lns.annealing import AnnealingParams
from ...kernels.lns.ruin import SisrParams
from ..core.parameters import MEAN_REMOVED, DeviceAnnealingParameters


def annealing_params(
    parameters: DeviceAnnealingParameters,
    temperature: SupportsFloat,
    penalty_range: tuple[np.ndarray, np.ndarray],
) -> AnnealingParams:
    """Convert the parameters to float32, with a `temperature` in the problem's units of cost."""
    lowest, highest = np.array(penalty_range, np.float32)
    sisr = SisrParams(
        mean_removed=np.float32(parameters.mean_removed or MEAN_REMOVED),
        max_string_length=np.float32(parameters.max_string_length),
        blink_rate=np.float32(parameters.blink_rate),
    )
    return AnnealingParams(
        temperature=np.float32(float(temperature)),
        lowest_penalties=lowest,
        highest_penalties=highest,
        feasible_share=np.float32(parameters.feasible_share),
        penalty_rate=np.float32(parameters.penalty_rate),
        sisr=sisr,
    )
