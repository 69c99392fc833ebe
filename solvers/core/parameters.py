"""This module defines frozen parameter objects, in groups that shared search components read.

A method's own object, in `methods/parameters.py`, inherits the groups of the components it uses.
"""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from ...instances.errors import InputError

Value = bool | int | float | None

# With boxes, each changed route is likely not to pack, so a step had better change few.
MEAN_REMOVED, MEAN_REMOVED_WITH_BOXES = 10.0, 4.0
MEAN_REMOVED_WITH_RELOADS = 15.0  # trips are short, so that more of them have to change at once

_NUMBERS = (int, float, np.integer, np.floating)
_SWITCHES = dict.fromkeys(["true", "yes", "on", "1"], True)
_SWITCHES |= dict.fromkeys(["false", "no", "off", "0"], False)


class Specification(NamedTuple):
    """A specification says what one parameter means, and which values it takes.

    A parameter whose default is None is chosen from the problem, unless it is set.
    """

    name: str
    type: type
    default: Value
    help: str
    low: float
    high: float

    @property
    def accepted(self) -> str:
        """Describe the values that the parameter takes, for a message."""
        if self.type is bool:
            return "true or false"
        number = "a whole number" if self.type is int else "a number"
        return f"{number} from {self.low:.10g} to {self.high:.10g}"

    def checked(self, given: object) -> Value:
        """Convert a value, or its text, to the parameter's type, or else raise `InputError`."""
        value = self._parsed(given) if isinstance(given, str) else given
        if value is None and self.default is None:
            return None
        is_switch = isinstance(value, bool | np.bool)
        if self.type is bool and is_switch:
            return bool(value)
        if self.type is not bool and not is_switch and isinstance(value, _NUMBERS):
            is_in_range = self.low <= value <= self.high
            if is_in_range and (self.type is float or float(value).is_integer()):
                return self.type(value)
        raise InputError(f"parameter {self.name} must be {self.accepted}, not {given!r}")

    def _parsed(self, text: str) -> object:
        word = text.strip().lower()
        if self.type is bool:
            return _SWITCHES.get(word, text)
        try:
            return None if word == "auto" else float(word)
        except ValueError:
            return text


def parameter(default: Value, help: str, low: float = 0, high: float = 1) -> Any:
    """Declare a field of a parameter object, with one line of help and its inclusive range."""
    return field(default=default, metadata={"help": help, "low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """This is the base of every parameter object. It checks each value against its declaration."""

    def __post_init__(self) -> None:
        for own in self.specifications():
            vars(self)[own.name] = own.checked(getattr(self, own.name))

    @classmethod
    def specifications(cls) -> list[Specification]:
        """List the parameters in order of their names."""
        return [
            Specification(own.name, (*get_args(own.type), own.type)[0], own.default, **own.metadata)  # type: ignore[arg-type]
            for own in sorted(fields(cls), key=lambda own: own.name)
        ]

    @classmethod
    def of(cls, values: Mapping[str, object], method: str) -> Self:
        """Build the object from a user's values, and refuse a name that `method` does not have."""
        known = [own.name for own in cls.specifications()]
        given = {str(name).replace("-", "_"): value for name, value in values.items()}
        for name in given:
            if name not in known:
                near = difflib.get_close_matches(name, known, 1)
                hint = f" (did you mean {near[0]}?)" if near else ""
                cause = f"method {method} has no parameter {name!r}{hint}"
                raise InputError(f"{cause}; its parameters are {', '.join(known)}")
        return cls(**given)


def temperature(default: float | None, help: str) -> Any:
    """Declare a temperature. Its unit is the cost scale, so one value suits data in any units."""
    return parameter(default, f"{help}, in cost scales.", 1e-6, 1e6)


@dataclass(frozen=True, kw_only=True)
class SisrParameters(Parameters):
    """These set the ruin and recreate of "Slack Induction by String Removals" (SISR)."""

    mean_removed: float | None = parameter(
        None,
        "Mean customers removed in a step: 10; on the host, 4 with boxes, 15 with reloads.",
        1,
        1000,
    )
    max_string_length: int = parameter(10, "The longest string removed from a route.", 1, 1000)
    blink_rate: float = parameter(0.01, "How often an insertion overlooks a position.", 0, 0.5)


@dataclass(frozen=True, kw_only=True)
class AnnealingParameters(SisrParameters):
    """These set SISR with simulated annealing on the host, and what is done with its routes."""

    start_temperature: float | None = temperature(
        None, "The first temperature of a new plan: 1.5, or 3 with many customers and cheap rules"
    )
    offspring_temperature: float = temperature(
        0.25, "The first temperature of offspring and resumed plans"
    )
    end_temperature: float = temperature(0.015, "The last temperature")
    subproblem_size: int = parameter(
        400, "Customers in a subproblem, or up to 5 times as many on long routes.", 10, 3000
    )
    set_partitioning: bool = parameter(True, "Recombine known routes by set partitioning.")


@dataclass(frozen=True, kw_only=True)
class LargeScaleParameters(AnnealingParameters):
    """These set the search of a large problem, whose subproblems have their own matrices."""

    large_scale_above: int = parameter(
        2000, "Locations above which no full matrix is built.", 10, 10_000
    )
    large_scale_temperature: float | None = temperature(
        None, "The first temperature of a large problem: 1, or 2 with cheap rules"
    )
    sweeps: int = parameter(60, "How often a large problem is decomposed anew.", 1, 10**6)


@dataclass(frozen=True, kw_only=True)
class GeneticParameters(AnnealingParameters):
    """These set the genetic search, whose offspring come from SREX and are annealed."""

    generations: int = parameter(30, "Generations in the genetic phase.", 1, 10**6)
    diversity_weight: float = parameter(0.6, "The weight of diversity in the biased fitness.")


@dataclass(frozen=True, kw_only=True)
class AcceleratorParameters(Parameters):
    """These set how a device searches beside the host."""

    device_share: float | None = parameter(
        None,
        "The share of the host's threads that anneal the device's plans. If set, even on a CPU.",
    )
    device_local_search: bool = parameter(True, "Evaluate moves on the device, while that gains.")


@dataclass(frozen=True, kw_only=True)
class EducationParameters(Parameters):
    """These set the local search that educates new plans, and how its penalties adapt."""

    granularity: int = parameter(40, "Nearest customers that a move may pair one with.", 1, 99)
    feasible_share: float = parameter(0.5, "The share of new plans that should keep each rule.")
    penalty_rate: float = parameter(0.2, "How fast the penalties adapt.", 0, 10)


@dataclass(frozen=True, kw_only=True)
class PsiParameters(Parameters):
    """These set the genetic station insertion (PSI) of the memetic method with batteries."""

    psi_strings_per_arc: int = parameter(3, "With batteries: PSI's strings for each arc.", 1, 96)
    psi_generations: int = parameter(5, "With batteries: PSI's generations.", 0, 1000)
    psi_flip_rate: float = parameter(0.02, "With batteries: how often PSI flips a bit.")
    psi_clear_rate: float = parameter(0.2, "With batteries: how often PSI clears a set bit.")


@dataclass(frozen=True, kw_only=True)
class AntColonyParameters(Parameters):
    """These set how ants choose customers, and how the pheromone changes."""

    alpha: float = parameter(1.0, "The exponent of the pheromone.", 0, 5)
    beta: float = parameter(2.0, "The exponent of an insertion's gain.", 0, 5)
    candidates: int = parameter(16, "Customers nearest to a route that an ant weighs.", 1, 1000)
    exploitation: float = parameter(0.8, "How often an ant takes the likeliest one (q0).", 0, 0.999)
    elite: int = parameter(6, "The best plans, which deposit pheromone.", 1, 20)
    global_evaporation: float = parameter(0.2, "The rate of the global update (rho).")
    local_evaporation: float = parameter(0.1, "The rate of the local update.")


@dataclass(frozen=True, kw_only=True)
class SoilParameters(Parameters):
    """These set how water drops choose customers, and how the soil changes."""

    alpha: float = parameter(2.0, "The exponent of the inverse of the soil.", 0, 10)
    beta: float = parameter(4.0, "The exponent of the visibility.", 0, 10)
    candidates: int = parameter(16, "Customers nearest to a route that a drop weighs.", 1, 1000)
    packed_plans: int = parameter(20, "The cheapest plans, whose loads are packed.", 1, 1000)
    erosion: float = parameter(0.1, "The most soil that one iteration takes from an arc.")
    soil_recovery: float = parameter(0.1, "How fast the soil returns to its first level.")


@dataclass(frozen=True, kw_only=True)
class DeviceAnnealingParameters(Parameters):
    """These set SISR with simulated annealing on the device."""

    max_removed: int = parameter(10, "The most customers that a step removes.", 1, 32)
    max_string_length: int = parameter(10, "The longest string removed from a route.", 1, 1000)
    blink_rate: float = parameter(0.01, "How often an insertion overlooks a position.", 0, 0.5)
    feasible_share: float = parameter(0.85, "The share of steps that should keep each rule.")
    penalty_rate: float = parameter(0.005, "How fast the penalties adapt, in each step.")
    incremental: bool = parameter(True, "Insert with no scan of the plan, if the rules allow.")
    decomposition: bool = parameter(True, "Cut a large plan into subproblems in each round.")
    subproblem_positions: int = parameter(
        128, "The stops and depots of a subproblem, unless its routes are long.", 16, 4096
    )
    replicas: int | None = parameter(
        None, "Copies of a subproblem, of which a round keeps the best, by the device.", 1, 4096
    )
    steps: int = parameter(
        100, "Steps in a round, on an accelerator or if iterations are limited.", 1, 10**6
    )
