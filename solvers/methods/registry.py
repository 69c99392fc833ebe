"""The registry lists every method that a user can name, with its features and parameters.

A method's module is imported only when it runs, so that this list loads neither JAX nor Numba.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...instances.features import (
    ARCS,
    CVRP,
    FLEET_RULES,
    ITEMS,
    RESTATED,
    ROUTE_RULES,
    Feature,
    Features,
)
from ..core.fast_paths import DEVICE_FLEET_RULES
from ..core.parameters import Parameters
from ..core.run import Run
from . import parameters

# The second argument is an instance of the method's own class of parameters.
Search = Callable[[Run, Any], None]


class Method(NamedTuple):
    """A method is a search, with what a user needs to know to choose it."""

    summary: str
    features: Features  # it honours these, and refuses any other by name
    parameters: type[Parameters]
    load: Callable[[], Search]


def _auto() -> Search:
    from .auto import search

    return search


def _memetic() -> Search:
    from .memetic import search

    return search


def _population() -> Search:
    from .population import search

    return search


def _aco() -> Search:
    from .aco import search

    return search


def _water_drops() -> Search:
    from .water_drops import search

    return search


def _branch_and_price() -> Search:
    from .branch_and_price.method import search

    return search


_HEURISTIC = ROUTE_RULES | ITEMS | {Feature.VEHICLE_TYPES, Feature.BATTERIES, Feature.SKILLS}
_HEURISTIC |= RESTATED
_ON_THE_HOST = _HEURISTIC | {Feature.FLEET_LIMIT, Feature.TRUCKS}

METHODS: dict[str, Method] = {
    "auto": Method(
        "SISR with simulated annealing, SREX crossover and set partitioning. The strongest.",
        _ON_THE_HOST | {Feature.PRIZES, Feature.COMMITMENTS} | FLEET_RULES,
        parameters.AutoParameters,
        _auto,
    ),
    "memetic": Method(
        "A genetic search whose offspring are educated by local search.",
        _ON_THE_HOST | {Feature.PRIZES, Feature.PRIORITIES},
        parameters.MemeticParameters,
        _memetic,
    ),
    "population": Method(
        "SISR with simulated annealing on a population of plans, wholly on the device.",
        _HEURISTIC | {Feature.PRIZES} | DEVICE_FLEET_RULES,
        parameters.PopulationParameters,
        _population,
    ),
    "aco": Method(
        "An ant colony on the device, with local search on the host.",
        _ON_THE_HOST,
        parameters.AcoParameters,
        _aco,
    ),
    "water-drops": Method(
        "Intelligent water drops on the device, with local search on the host.",
        _ON_THE_HOST,
        parameters.WaterDropParameters,
        _water_drops,
    ),
    "branch-and-price": Method(
        "Column generation with cuts and branching, which proves a bound or optimality.",
        CVRP | ARCS | {Feature.RECTANGLES, Feature.FIXED_ITEMS},
        parameters.BranchAndPriceParameters,
        _branch_and_price,
    ),
}

# The Lagrangian bound relaxes these, and holds only if every customer is served from a depot.
BOUND_FEATURES = _HEURISTIC | {Feature.FLEET_LIMIT}
