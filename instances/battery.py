"""This module defines the battery of an electric vehicle."""

import math
from dataclasses import dataclass

from . import fields
from .errors import FieldError, figure


@dataclass(frozen=True, kw_only=True)
class Battery:
    """A battery is full on leaving the depot, and charges at a constant rate at any station.

    Parameters
    ----------
    capacity
        The energy in a full battery, in any unit.
    consumption
        The energy used per unit of distance.
    charge_time
        The time taken to charge one unit of energy, in the problem's unit of time.

    Raises
    ------
    InputError
        If a value is not a number from 0 to 1e18.
    """

    capacity: float
    consumption: float = 1.0
    charge_time: float = 0.0

    def __post_init__(self) -> None:
        for name in ("capacity", "consumption", "charge_time"):
            vars(self)[name] = fields.amount(vars(self)[name], f"battery_{name}")

    @property
    def range(self) -> float:
        """Return the distance that a full battery covers, which is infinite with no consumption."""
        return self.capacity / self.consumption if self.consumption else math.inf


def as_reserve(given: float) -> float:
    """Return a checked battery reserve, which is a share from 0 to under 1."""
    if (share := fields.amount(given, "battery_reserve")) >= 1:
        cause = f"must be a share under 1, such as 0.15 for 15%, not {figure(share)}"
        raise FieldError(f"battery_reserve {cause}", "battery_reserve")
    return share
