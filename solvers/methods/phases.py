"""This module chooses the phases of the method `auto`. It loads neither JAX nor Numba."""

from collections.abc import Callable, Iterator
from enum import Enum
from typing import NamedTuple

from ...instances.features import Feature, features_of
from ...instances.problem import Problem
from ..core import fast_paths
from ..core.parameters import LargeScaleParameters
from .parameters import PhaseParameters

# A genetic search pays from so many iterations per customer, and one more for every 60 customers.
MIN_EFFORT, CUSTOMERS_PER_EFFORT = 2, 60
MIN_SECONDS = 3  # a shorter search anneals one plan
MAX_RESTARTED = 60  # customers


class Phase(Enum):
    """A phase is one stage of `auto`. Those marked may end the search before the later ones."""

    LARGE_SCALE = "decomposition with no full matrix"  # ends it, unless it finds no plan
    CONSTRUCTION = "construction and a short annealing"
    FLEET_MINIMISATION = "fleet minimisation"
    SATELLITE_SELECTION = "satellite selection"
    RESTARTS = "restarts"  # ends it if they all reach the best cost
    COLUMN_GENERATION = "column generation"
    GENETIC_SEARCH = "genetic search"
    ANNEALING = "annealing"


class Effort(NamedTuple):
    """The effort is what one thread can still do, at the speed that has been measured so far."""

    iterations: float
    seconds: float


def choose_phases(
    problem: Problem,
    parameters: PhaseParameters,
    *,
    population: int | None = None,
    needs_matrix: bool = False,
    until_converged: bool = False,
    measure_effort: Callable[[], Effort | None] = lambda: None,
) -> Iterator[Phase]:
    """Yield the phases for a problem in order, choosing each after the one before it has run.

    Parameters
    ----------
    population
        The size that the user asked for, which forces a genetic search.
    needs_matrix
        Whether the full matrices are built in any case, as they are for a bound.
    until_converged
        Whether the user gave no limit, so that the search may end early.
    measure_effort
        Gives the effort that is left, or None once the budget is spent.
    """
    features = features_of(problem)
    size = len(problem.customers) - sum(len(group) - 1 for group in problem.groups)
    if (
        isinstance(parameters, LargeScaleParameters)
        and problem.num_locations > parameters.large_scale_above
        and features <= fast_paths.LARGE_SCALE
        and not (needs_matrix or population)
    ):
        yield Phase.LARGE_SCALE

    yield Phase.CONSTRUCTION
    if parameters.fleet_minimisation:
        yield Phase.FLEET_MINIMISATION
    # With prizes, even a single satellite leaves the number of trucks to choose.
    fewest = 1 if Feature.PRIZES in features else 2
    if parameters.satellite_selection and len(problem.satellites) >= fewest:
        yield Phase.SATELLITE_SELECTION
    if until_converged and size <= MAX_RESTARTED:
        yield Phase.RESTARTS

    effort = measure_effort()
    # Packing boxes is so slow that it pays to choose which routes are packed.
    suits_columns = Feature.BOXES in features and features <= fast_paths.COLUMN_GENERATION
    if effort and parameters.column_generation and suits_columns and not population:
        yield Phase.COLUMN_GENERATION
    elif effort and parameters.genetic_search and (population or _suffices(effort, size)):
        yield Phase.GENETIC_SEARCH
    else:
        yield Phase.ANNEALING


def _suffices(effort: Effort, customers: int) -> bool:
    """Return whether there is time to anneal a whole population well."""
    needed = customers * (MIN_EFFORT + customers / CUSTOMERS_PER_EFFORT)
    return effort.iterations >= needed and effort.seconds >= MIN_SECONDS
