"""The search flags, and whether they suit a problem."""

from dataclasses import dataclass
from typing import Literal, get_args

from .instances.errors import InputError
from .instances.fields import amount, whole
from .instances.limits import MAX_MATRIX_ROWS, too_many
from .instances.problem import Problem
from .solvers.methods.registry import unsupported_rules

Method = Literal["auto", "memetic", "population", "aco", "water-drops", "branch-and-price"]
Device = Literal["cpu", "gpu", "tpu"]

LARGEST_POPULATION = 65_536
LARGEST_WHOLE = 2000  # locations. With more, "auto" works by districts if it can.


@dataclass(frozen=True, kw_only=True)
class Options:
    """The search flags, checked. `solve` says what they mean."""

    time: float | None = None
    iterations: int | None = None
    seed: int = 0
    method: Method = "auto"
    population: int | None = None
    threads: int | None = None
    device: Device | None = None
    bound: bool = False

    def __post_init__(self) -> None:
        if self.time is not None and not amount(self.time, "time"):
            raise InputError("time must be more than 0 seconds")
        whole(self.seed, "seed")
        for name in ("iterations", "population", "threads"):
            if (value := getattr(self, name)) is not None:
                whole(value, name, least=1)
        if (self.population or 0) > LARGEST_POPULATION:
            limit = f"at most {LARGEST_POPULATION}, not {self.population}"
            raise InputError(f"population must be {limit}")
        _check_choice("method", self.method, get_args(Method))
        if self.device is not None:
            _check_choice("device", self.device, get_args(Device))

    def uses_districts(self, problem: Problem) -> bool:
        is_usual = self.method == "auto" and not (self.bound or self.population)
        is_large = problem.num_locations > LARGEST_WHOLE
        return is_usual and is_large and not unsupported_rules(problem, "districts")

    def check_against(self, problem: Problem) -> None:
        if self.bound and (rules := unsupported_rules(problem, "bound")):
            raise InputError(f"a bound cannot be proven for a problem with {rules}")
        if rules := unsupported_rules(problem, self.method):
            cause = f"cannot honour {rules}; use another method, such as auto"
            if self.method == "branch-and-price":
                hope = ", which can still give a bound" * (not unsupported_rules(problem, "bound"))
                cause = f"cannot prove anything with {rules}; use another method{hope}"
            raise InputError(f"method {self.method} {cause}")
        cause = too_many(problem.num_locations, MAX_MATRIX_ROWS, "locations")
        if cause and not self.uses_districts(problem):
            rules = unsupported_rules(problem, "districts")
            way = (
                f"with {rules}"
                if rules
                else "of all but method auto, with no population and no bound"
            )
            raise InputError(f"{cause} {way}")


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
