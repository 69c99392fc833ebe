"""Each method's parameter object. They are listed and checked without loading JAX or Numba."""

from dataclasses import dataclass

from ..core.parameters import (
    AcceleratorParameters,
    AntColonyParameters,
    DeviceAnnealingParameters,
    EducationParameters,
    GeneticParameters,
    LargeScaleParameters,
    PsiParameters,
    SoilParameters,
    parameter,
    temperature,
)


@dataclass(frozen=True, kw_only=True)
class PhaseParameters(GeneticParameters):
    """These switch the phases of `auto`, which branch-and-price also runs as its heuristic."""

    fleet_minimisation: bool = parameter(True, "Eliminate routes if the fleet is tight or dear.")
    satellite_selection: bool = parameter(True, "With trucks: search among sets of satellites.")
    genetic_search: bool = parameter(True, "Evolve a population when the time suffices.")
    column_generation: bool = parameter(True, "With boxes: use column generation as a heuristic.")


@dataclass(frozen=True, kw_only=True)
class AutoParameters(PhaseParameters, LargeScaleParameters, AcceleratorParameters):
    """These are the parameters of the method `auto`."""


@dataclass(frozen=True, kw_only=True)
class MemeticParameters(EducationParameters, PsiParameters):
    """These are the parameters of the method `memetic`, with and without batteries."""

    offspring: int = parameter(8, "Offspring in a generation.", 1, 4096)
    growth: int = parameter(20, "How far a subpopulation grows before survivor selection.", 1, 4096)
    random_plans: int = parameter(50, "Random plans at the start and at each restart.", 1, 10**6)
    restart_after: int = parameter(600, "Offspring without a new best before a restart.", 1, 10**9)
    repair_rate: float = parameter(0.5, "The share of infeasible offspring that are repaired.")
    patience: int = parameter(20, "With batteries: failures that end a phase (G).", 1, 10**6)
    constructions: int = parameter(8, "With batteries: RCRS runs for each new plan.", 1, 10**6)
    cluster_size: int = parameter(100, "With batteries: customers in a subproblem.", 10, 10_000)
    station_share: float | None = parameter(
        None, "With batteries: the share of stations tried on an arc, by the problem's size.", 1e-3
    )
    removed_share: float | None = parameter(
        None, "With batteries: the share of customers removed, by the problem's size.", 1e-3
    )


@dataclass(frozen=True, kw_only=True)
class PopulationParameters(DeviceAnnealingParameters):
    """These are the parameters of the method `population`."""

    start_temperature: float | None = temperature(
        None, "The first temperature: 3, or 0.5 with items or batteries"
    )
    end_temperature: float = temperature(0.04, "The last temperature")
    fleet_minimisation: bool = parameter(True, "Eliminate routes if vehicles are dear.")


@dataclass(frozen=True, kw_only=True)
class AcoParameters(AntColonyParameters, EducationParameters):
    """These are the parameters of the method `aco`."""

    restart_after: int = parameter(50, "Iterations without a gain before a restart.", 1, 10**9)
    move_threshold: float = parameter(
        0.7, "With over 4 depots: the least ratio of distances for a move (delta).", 0, 100
    )


@dataclass(frozen=True, kw_only=True)
class WaterDropParameters(SoilParameters, EducationParameters):
    """These are the parameters of the method `water-drops`."""

    restart_after: int = parameter(30, "Iterations without a gain before a restart.", 1, 10**9)
    educated_plans: int = parameter(4, "Plans that the local search takes each iteration.", 1, 1000)


@dataclass(frozen=True, kw_only=True)
class BranchAndPriceParameters(PhaseParameters):
    """These are the parameters of the method `branch-and-price`, and of its heuristic."""

    heuristic_share: float = parameter(0.25, "The most of the time for the first plan.", 0.01)
    ng_neighbours: int = parameter(8, "Neighbours that an ng-route remembers.", 1, 30)
    max_enumerated: int = parameter(
        400_000, "The most routes with which a node is solved by enumeration.", 0, 4_000_000
    )
