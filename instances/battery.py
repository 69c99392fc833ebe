"""A vehicle's battery."""

import math
from dataclasses import dataclass

from . import fields


@dataclass(frozen=True, kw_only=True)
class Battery:
    """It is full on leaving the depot, and charges at a constant rate at any station.

    `consumption` is energy per unit of distance, and `charge_time` is time per unit of energy.
    """

    capacity: float
    consumption: float = 1.0
    charge_time: float = 0.0

    def __post_init__(self) -> None:
        for name in ("capacity", "consumption", "charge_time"):
            vars(self)[name] = fields.amount(vars(self)[name], f"battery_{name}")

    @property
    def range(self) -> float:
        """The distance that a full battery covers."""
        return self.capacity / self.consumption if self.consumption else math.inf
