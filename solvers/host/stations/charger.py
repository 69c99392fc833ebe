"""This module bundles one thread's means of finding the stations of a route."""

from typing import NamedTuple

import numpy as np

from ..compiler.references import by_reference
from .labelling import Labeller
from .ssi import Inserter


@by_reference
class Charger(NamedTuple):
    """A charger finds stations either by labelling or by sequential insertion, never by both."""

    batteries: np.ndarray  # by vehicle type
    has_shortcuts: bool  # passing a station can be shorter or faster than an arc
    labeller: Labeller | None
    inserter: Inserter | None
