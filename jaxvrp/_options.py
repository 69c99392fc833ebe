"""This module checks the options of a search, and whether they suit a problem."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from .instances.errors import InputError, InputWarning
from .instances.features import Features, features_of, names_of
from .instances.fields import amount, whole
from .instances.limits import MAX_MATRIX_ROWS, too_many
from .instances.problem import Problem
from .solvers.core import fast_paths
from .solvers.core.parameters import Parameters
from .solvers.methods.parameters import AutoParameters
from .solvers.methods.phases import Phase, choose_phases
from .solvers.methods.registry import BOUND_FEATURES, METHODS

Method = Literal["auto", "memetic", "population", "aco", "water-drops", "branch-and-price"]
Device = Literal["cpu", "gpu", "tpu"]

MAX_POPULATION = 65_536
MAX_AUTO_POPULATION = 64  # since "auto" compares every plan with every other


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options are the checked arguments of `solve` that steer a search."""

    time: float | None = None
    iterations: int | None = None
    seed: int = 0
    method: Method = "auto"
    parameters: Mapping[str, object] = field(default_factory=dict, hash=False)
    population: int | None = None
    threads: int | None = None
    device: Device | None = None
    bound: bool = False
    usual_time: float | None = None  # the limit if none is given, in place of one by the size

    def __post_init__(self) -> None:
        if self.time is not None and not amount(self.time, "time"):
            raise InputError("time must be more than 0 seconds")
        whole(self.seed, "seed")
        for name in ("iterations", "population", "threads"):
            if (value := getattr(self, name)) is not None:
                whole(value, name, least=1)
        if (self.population or 0) > MAX_POPULATION:
            raise InputError(f"population must be at most {MAX_POPULATION}, not {self.population}")
        _check_choice("method", self.method, tuple(METHODS))
        if self.device is not None:
            _check_choice("device", self.device, get_args(Device))
        if not isinstance(self.parameters, Mapping):
            raise InputError(f"parameters must be a dict by name, not {self.parameters!r}")
        vars(self)["parameters"] = dict(self.parameters)
        self.method_parameters()

    def method_parameters(self) -> Parameters:
        """Build the method's parameter object. Raises `InputError` for a bad name or value."""
        return METHODS[self.method].parameters.of(self.parameters, self.method)

    def capped_population(self) -> int | None:
        """Return `population`, or with a warning the most that the method takes."""
        most = MAX_AUTO_POPULATION
        if self.method != "auto" or (self.population or 0) <= most:
            return self.population
        message = f"method auto breeds at most {most} plans; method population takes more"
        warnings.warn(message, InputWarning, stacklevel=6)
        return most

    def is_large_scale(self, problem: Problem) -> bool:
        """Return whether the search will start without the problem's full matrices."""
        if not isinstance(parameters := self.method_parameters(), AutoParameters):
            return False
        phases = choose_phases(
            problem, parameters, population=self.population, needs_matrix=self.bound
        )
        return next(phases) is Phase.LARGE_SCALE

    def check_against(self, problem: Problem) -> None:
        """Raise `InputError` if the method cannot honour a rule, or the problem is too large."""
        features = features_of(problem)
        if self.bound and (rules := _others(features, BOUND_FEATURES)):
            raise InputError(f"a bound cannot be proven for a problem with {rules}")
        if rules := _others(features, METHODS[self.method].features):
            cause = f"cannot honour {rules}; use another method, such as auto"
            if self.method == "branch-and-price":
                hint = ", which can still give a bound" if features <= BOUND_FEATURES else ""
                cause = f"cannot prove anything with {rules}; use another method{hint}"
            raise InputError(f"method {self.method} {cause}")
        cause = too_many(problem.num_locations, MAX_MATRIX_ROWS, "locations")
        if cause and not self.is_large_scale(problem):
            if rules := _others(features, fast_paths.LARGE_SCALE):
                raise InputError(f"{cause} with {rules}")
            raise InputError(f"{cause} of all but method auto, with no population and no bound")


def _others(features: Features, allowed: Features) -> str:
    """Name the features that are not allowed, or return an empty text."""
    return " or ".join(names_of(features - allowed))


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
