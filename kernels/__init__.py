"""This package holds the JAX kernels: pure functions of arrays, and not a public interface.

The five main kernels are `route_cost`, `fitness`, `charging.psi`, `aco.transitions` and
`packing.placement`. They read a problem as a `model.Model`, and plans as an `encoding.EncodedPlan`.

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
