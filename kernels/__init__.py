"""This package holds the JAX kernels, whose public interface is the names in `__all__`.

Those are defined in `public`. They take a model from `jaxvrp.to_device` and rows of locations, and
work under the caller's `jit`, `vmap` and `scan`. The modules are private.

The five main kernels are in the modules `route_cost`, `fitness`, `charging.psi`, `aco.transitions`
and `packing.placement`. They read a problem as a `model.Model`, and plans as an
`encoding.EncodedPlan`, which `rows` converts to and from a row.

Shapes are written as `f32[plans, positions]`, for float32, and likewise with `i32` and `bool`. A
leading `...` stands for any batch axes, and `f32[]` is a scalar. The usual axes are:

- `locations`, `stations`, `items`: those of the problem, padded so that problems share compilations
- `types`: the vehicle types
- `plans`: the members of a population
- `positions`: the entries of an encoded plan; `gaps`, one fewer, lie between them
- `rules`: the rows of `instances.penalties.PENALTIES`

Distances, times, loads and costs are in the problem's own units unless a docstring says otherwise.
A penalty is a cost for each unit of violation. A `key` is a raw JAX random key, `uint32[2]`, and a
draw is a uniform number in [0, 1).
"""

# Here the functions `fitness`, `route_cost` and `split` hide the modules of those names. The form
# `from .fitness import ...` still finds the module.
from .public.aco import Insertions, transitions
from .public.annealing import State, Statistics, anneal, init
from .public.charging import ChargedRoutes, psi
from .public.genetic import order_crossover, split, tournament
from .public.packing import PlacementScores, placements
from .public.scoring import PlanScores, RouteScores, fitness, route_cost

__all__ = [
    "ChargedRoutes",
    "Insertions",
    "PlacementScores",
    "PlanScores",
    "RouteScores",
    "State",
    "Statistics",
    "anneal",
    "fitness",
    "init",
    "order_crossover",
    "placements",
    "psi",
    "route_cost",
    "split",
    "tournament",
    "transitions",
]
