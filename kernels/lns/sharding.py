"""A population spread over several devices. Each anneals its own shard, and they form a ring."""

from functools import partial

import jax
from jax import Array
from jax.sharding import Mesh, PartitionSpec
from jax.typing import ArrayLike

from ..encoding import EncodedPlan
from ..model import Model
from .annealing import AnnealingParams, Best, Population, anneal, cheapest, init_population, select

AXIS = "shards"
WHOLE, SPLIT = PartitionSpec(), PartitionSpec(AXIS)


@jax.jit(static_argnames="mesh")
def init_shards(
    model: Model,
    plans: EncodedPlan,
    missing: Array,
    penalties: Array,
    key: Array,
    blink_rate: ArrayLike,
    *,
    mesh: Mesh,
) -> Population:
    """`populate`, with a row of `plans` and of `missing` for each plan."""
    specs = WHOLE, SPLIT, SPLIT, WHOLE, WHOLE, WHOLE

    @partial(jax.shard_map, mesh=mesh, in_specs=specs, out_specs=SPLIT, check_vma=False)
    def build(
        model: Model,
        plans: EncodedPlan,
        missing: Array,
        penalties: Array,
        key: Array,
        blink_rate: ArrayLike,
    ) -> Population:
        return init_population(
            model, plans, missing, penalties, _own(key), blink_rate, size=len(missing)
        )

    return build(model, plans, missing, penalties, key, blink_rate)


@jax.jit(static_argnames="mesh")
def anneal_shards(
    model: Model,
    population: Population,
    neighbours: Population,
    params: AnnealingParams,
    key: Array,
    num_steps: Array,
    *,
    mesh: Mesh,
) -> tuple[Population, Best]:
    """`select` and `anneal`. A shard's migrants are the `neighbours` on the device before it."""
    specs = WHOLE, SPLIT, SPLIT, WHOLE, WHOLE, WHOLE
    ring = [(shard, (shard + 1) % mesh.size) for shard in range(mesh.size)]

    @partial(jax.shard_map, mesh=mesh, in_specs=specs, out_specs=(SPLIT, WHOLE), check_vma=False)
    def cool(
        model: Model,
        own: Population,
        neighbours: Population,
        params: AnnealingParams,
        key: Array,
        steps: Array,
    ) -> tuple[Population, Best]:
        key, migrants = _own(key), jax.lax.ppermute(neighbours, AXIS, ring)
        own, record = anneal(model, select(own, migrants, key[::-1]), params, key, steps)
        return own, cheapest(jax.lax.all_gather(record, AXIS))

    return cool(model, population, neighbours, params, key, num_steps)


def _own(key: Array) -> Array:
    return jax.random.fold_in(key, jax.lax.axis_index(AXIS))
